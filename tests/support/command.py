"""Running the command on models that a test writes."""

import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
MODELS = ROOT / "models"
RECASM = os.path.abspath(os.environ["RECASM"])
SANITIZED = bool(os.environ.get("SANITIZED"))
SCHEDULES = [
    "--threads 1",
    "--threads 4",
    "--threads 2 --commit step",
    "--schedule sync --threads 3",
    "--schedule interleave",
    "--schedule interleave --order breadth",
    "--schedule interleave --order random",
    "--schedule random --seed 5",
]
# For tests of many models.
SOME_SCHEDULES = SCHEDULES[1:2] if SANITIZED else SCHEDULES[1:6] + SCHEDULES[7:]


def canonical(value):
    """Tells true from 1, which Python's equality does not."""
    return json.dumps(value, sort_keys=True)


def outcomes(report):
    return {canonical([each["result"], each["shared"]]) for each in report["outcomes"]}


class CommandTest(unittest.TestCase):
    """Each test runs in a folder of its own."""

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def model(self, text, name="m.rasm"):
        (self.folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return name

    def call(self, command, **keywords):
        """Runs any program. The keywords are for subprocess.run."""
        usual = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "cwd": self.folder, "timeout": 120}
        return subprocess.run(command, check=False, **usual | keywords)

    def recasm(self, *arguments, options="", status=0, **keywords):
        """With a `status` of None, any will do. The keywords are for subprocess.run."""
        command = [RECASM, *map(str, arguments), *options.split()]
        done = self.call(command, text=True, **keywords)
        if status is not None:
            self.assertEqual(done.returncode, status, f"{command}: {done.stderr}")
        return done

    def json(self, *arguments, **keywords):
        return json.loads(self.recasm(*arguments, "--json", **keywords).stdout)

    def replay(self, block, folder, line=".*"):
        """The shell runs each `$` line, which must print the lines after it."""
        examples = re.findall(r"^\$ (.*)\n((?:(?!\$ )%s\n)*)" % line, block, re.M)
        self.assertTrue(examples)
        env = os.environ | {"PATH": f"{Path(RECASM).parent}:{os.environ['PATH']}"}
        for command, expected in examples:
            with self.subTest(command):
                done = self.call(["bash", "-c", command], stderr=subprocess.STDOUT, encoding="utf-8", cwd=folder, env=env)
                self.assertEqual(done.stdout, expected)

    def assert_members(self, report, expected):
        for name, value in expected.items():
            if name == "outcomes" and isinstance(value, list):
                self.assertEqual(outcomes(report), outcomes(expected))
            else:
                self.assertEqual(canonical(report.get(name)), canonical(value), name)
