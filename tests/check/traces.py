"""What the tests of traces share."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

SANITIZED = bool(os.environ.get("SANITIZED"))
SCHEDULES = [
    ["--schedule", "async"],
    ["--schedule", "async", "--commit", "step"],
    ["--schedule", "sync"],
    ["--schedule", "random"],
    ["--schedule", "interleave", "--order", "random"],
]

COUNTER = """
shared counter = 0
rule add = { counter := counter + 1  stop }
init(n) = forall i in [1..n] do spawn add()
"""

# Choices, a family that calls return into, a large value, an output and a callee with no move.
MIXED = """
output log
rule r <- main(n) =
  if phase = undef then {
    forall i in [1..n] do part(i) <- leaf(i)
    none <- nothing()
    big := [1..1000]
    note("a") := {2.5, "é"}
    phase := 1 }
  else { r := sum([part(i) | i in [1..n]])  log := length(big)  stop }
rule r <- leaf(i) = { choose x in [1..100] do r := i * x  stop }
rule r <- nothing = if false then r := 1
"""


def recasm(*arguments, **options):
    command = [os.environ["RECASM"], *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, **options)


def lines_of(path):
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]]


class TraceTest(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.trace = self.folder / "trace.jsonl"

    def model(self, text, name="model.rasm"):
        (self.folder / name).write_text(text)
        return self.folder / name

    def record(self, *arguments, status=0):
        """Returns the lines of the trace."""
        self.ran = recasm("run", "--threads", 2, *arguments, "--trace", self.trace)
        self.assertEqual(self.ran.returncode, status, self.ran.stderr)
        return lines_of(self.trace)

    def rewrite(self, lines):
        """In another spelling than recasm's, and with the moves counted again."""
        lines = [*lines[:-1], {**lines[-1], "moves": len(lines) - 2}]
        self.trace.write_text("".join(json.dumps(line, sort_keys=True) + "\n" for line in lines))

    def verify(self, *arguments, status=0):
        done = recasm("verify", self.trace, "--json", *arguments)
        self.assertEqual(done.returncode, status, done.stderr)
        verdict = json.loads(done.stdout)
        self.assertEqual(verdict["partial_order_run"], status == 0)
        return verdict
