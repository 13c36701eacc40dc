"""Running the command on models that a test writes."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

MODELS = Path(__file__).resolve().parents[2] / "models"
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


class CommandTest(unittest.TestCase):
    """Each test runs in a folder of its own."""

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def model(self, text, name="m.rasm"):
        (self.folder / name).write_text(text)
        return name

    def recasm(self, *arguments, options="", status=0):
        command = [os.environ["RECASM"], *map(str, arguments), *options.split()]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=120)
        self.assertEqual(done.returncode, status, f"{command}: {done.stderr}")
        return done

    def json(self, *arguments, **keywords):
        return json.loads(self.recasm(*arguments, "--json", **keywords).stdout)
