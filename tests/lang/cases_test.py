"""Each line of cases/expected.jsonl is a command line, with its exit status and its report."""

import json
import unittest

from command import ROOT, SOME_SCHEDULES, CommandTest

CASES = ROOT / "tests/lang/cases"


class Cases(CommandTest):
    def check_case(self, case, extra):
        done = self.recasm(*case["args"], "--json", options=extra, status=case["exit"])
        for text in case.get("says", []):
            self.assertIn(text, done.stderr)
        expected = dict(case.get("json", {}))
        if "span" in expected and "sync" in extra:
            expected["steps"] = expected["span"]
        if "span" in expected and "interleave" in extra:
            expected["steps"] = expected["moves"]
        if expected:
            self.assert_members(json.loads(done.stdout), expected)

    def test_cases(self):
        self.folder = CASES
        for line in (CASES / "expected.jsonl").read_text("utf-8").splitlines():
            case = json.loads(line)
            command = case["args"][0]
            # A stress that finds nothing would go on for seconds.
            brief = "--runs 50" if command == "stress" and case["exit"] == 0 else ""
            for extra in SOME_SCHEDULES if command == "run" else [brief]:
                with self.subTest(" ".join([*case["args"], extra])[:120]):
                    self.check_case(case, extra)


if __name__ == "__main__":
    unittest.main()
