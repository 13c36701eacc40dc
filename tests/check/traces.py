"""What the tests of traces share."""

import json

from command import CommandTest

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


def lines_of(path):
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]]


class TraceTest(CommandTest):
    def setUp(self):
        super().setUp()
        self.trace = self.folder / "trace.jsonl"

    def record(self, *arguments, status=0):
        """Returns the lines of the trace."""
        self.ran = self.recasm("run", "--threads", 2, *arguments, "--trace", self.trace, status=status)
        return lines_of(self.trace)

    def rewrite(self, lines):
        """In another spelling than recasm's, and with the moves counted again."""
        lines = [*lines[:-1], {**lines[-1], "moves": len(lines) - 2}]
        self.trace.write_text("".join(json.dumps(line, sort_keys=True) + "\n" for line in lines))

    def verify(self, *arguments, status=0):
        verdict = self.json("verify", self.trace, *arguments, status=status)
        self.assertEqual(verdict["partial_order_run"], status == 0)
        return verdict
