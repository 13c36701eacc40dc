"""Each line of cases/expected.jsonl is a command line, with its exit status and its report."""

import json
import unittest

from driving import COMMANDS, HERE, SANITIZED, SCHEDULES, ModelTest, recasm

CASES = HERE / "cases"


class Cases(ModelTest):
    def check_case(self, case, extra):
        done = recasm(*case["args"], *extra, "--json", cwd=CASES)
        self.assertEqual(done.returncode, case["exit"], done.stderr)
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
        for line in (CASES / "expected.jsonl").read_text("utf-8").splitlines():
            case = json.loads(line)
            command = case["args"][0]
            for extra in SCHEDULES[: 1 if SANITIZED else None] if command == "run" else [[]]:
                with self.subTest(" ".join(case["args"] + extra)[:120]):
                    if command not in COMMANDS:
                        self.skipTest(f"there is no command {command}")
                    self.check_case(case, extra)


if __name__ == "__main__":
    unittest.main()
