"""What the language's tests share: the command, the schedules, and models from strings."""

import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

RECASM = os.path.abspath(os.environ["RECASM"])
SANITIZED = bool(os.environ.get("SANITIZED"))
HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent

SCHEDULES = [
    words.split()
    for words in [
        "--schedule async --threads 4",
        "--schedule sync --threads 2",
        "--schedule random --seed 5",
        "--schedule async --threads 2 --commit step",
        "--schedule interleave",
        "--schedule interleave --order breadth",
    ]
]


def recasm(*arguments, cwd=None):
    return subprocess.run(
        [RECASM, *map(str, arguments)], capture_output=True, encoding="utf-8", timeout=60, cwd=cwd
    )


COMMANDS = set(re.findall(r"^  (\w+) ", recasm("--help").stdout, re.M))


def canonical(value):
    """Tells true from 1, which Python's equality does not."""
    return json.dumps(value, sort_keys=True)


def outcomes(report):
    return {canonical([each["result"], each["shared"]]) for each in report["outcomes"]}


class ModelTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def write(self, text, name="model.rasm"):
        path = self.folder / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    def succeed(self, *arguments):
        done = recasm(*arguments)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def report(self, *arguments):
        return json.loads(self.succeed(*arguments, "--json"))

    def assert_members(self, report, expected):
        for name, value in expected.items():
            if name == "outcomes" and isinstance(value, list):
                self.assertEqual(outcomes(report), outcomes(expected))
            else:
                self.assertEqual(canonical(report.get(name)), canonical(value), name)
