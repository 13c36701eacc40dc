"""Runs scripts/*.rasm, each of which says in its comments what should happen.

    // run: ARGUMENTS      or `explore:`; what follows, up to the next of them, is about this one
    // prints: LINE        together, the whole of standard output
    // json: OBJECT        members of the report
    // exit: STATUS        0 unless given
    // says: TEXT          on standard error

At the end of a line:

    // error: TEXT         or `warning:` or `strict:`; `check` finds these and no others
    // fails on ARGUMENTS  that run exits with 1 and an error on this line
"""

import json
import re
import shlex
import unittest

from command import ROOT, SOME_SCHEDULES, CommandTest

SCRIPTS = sorted((ROOT / "tests/lang/scripts").glob("*.rasm"))
FINDINGS = {"error": "errors", "warning": "warnings", "strict": "strict"}


def annotations(script, pattern):
    for number, line in enumerate(script.read_text("utf-8").splitlines(), 1):
        if found := re.search(pattern, line):
            yield number, *found.groups()


def trials(script):
    found = []
    for _, word, text in annotations(script, r"^// (run|explore|prints|json|exit|says): ?(.*)"):
        if word in ("run", "explore"):
            found.append({"arguments": [word, script, *shlex.split(text)]})
        else:
            found[-1].setdefault(word, []).append(text)
    return found


class Scripts(CommandTest):
    def test_findings(self):
        for script in SCRIPTS:
            with self.subTest(script.name):
                report = self.json("check", "--strict", script, status=None)
                for word, member in FINDINGS.items():
                    expected = list(annotations(script, rf"// {word}: (.*)"))
                    if word == "strict" and not expected:
                        continue
                    found = report[member]
                    self.assertEqual([f["line"] for f in found], [e[0] for e in expected], found)
                    for finding, (_, text) in zip(found, expected):
                        self.assertIn(text, finding["message"])

    def check_trial(self, trial, extra):
        options = extra + " --json" * ("json" in trial)
        done = self.recasm(*trial["arguments"], options=options, status=int(trial.get("exit", [0])[0]))
        if "prints" in trial:
            self.assertEqual(done.stdout.splitlines(), trial["prints"])
        for members in trial.get("json", []):
            self.assert_members(json.loads(done.stdout), json.loads(members))
        for text in trial.get("says", []):
            self.assertIn(text, done.stderr)

    def test_trials(self):
        for script in SCRIPTS:
            for trial in trials(script):
                words = trial["arguments"]
                free = words[0] == "run" and not {"--schedule", "--seed"} & set(words)
                for extra in SOME_SCHEDULES if free else [""]:
                    with self.subTest(script.name, arguments=[*words[2:], extra]):
                        self.check_trial(trial, extra)

    def test_failures(self):
        for script in SCRIPTS:
            for line, arguments in annotations(script, r"// fails on(.*)"):
                with self.subTest(script.name, line=line):
                    done = self.recasm("run", script, *shlex.split(arguments), status=1)
                    self.assertRegex(done.stderr, rf"(?m)^{re.escape(str(script))}:{line}:\d+: ")


if __name__ == "__main__":
    unittest.main()
