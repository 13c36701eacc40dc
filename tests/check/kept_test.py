"""A trace that any release has written opens whole in every later one.

The traces in kept/ are such. Never change or record again one of them: if one fails, mend the program.
Between them they pin the hashes of values, places, stores and locations, the size at which a value
becomes a digest, the order of candidates, the picks of a seed, and the moves of fib and queens.
"""

import unittest
from pathlib import Path

from traces import TraceTest, lines_of

HERE = Path(__file__).parent
# Its initial segments, the exit status of its replay, and something that the replay prints.
KEPT = {
    "trace_version1": (14, 0, "cell(1) = 12\n"),
    "kept/concurrent": (131, 0, "load(0) = 10\nload(1) = 14\nload(2) = 8\nload(3) = 18\n"),
    "kept/values": (6, 0, "\n[298, 100, 2]\n"),
    "kept/net": (3, 0, "hydrogen = 0\nO2 = 1\nH2O = 2\n"),
    "kept/failed": (4, 1, "failing.rasm:2:"),
    "kept/invariant": (3, 1, "invariant.rasm:4:"),
    "kept/deadlock": (2, 1, "deadlock.rasm:3:"),
    "kept/race": (1, 1, "race for counter"),
    "kept/limit": (5, 3, "4 moves"),
    "kept/fib": (86, 0, "3\n"),
    "kept/queens": (18498, 0, "2\n"),
    "kept/equations": (12, 0, "[green, {2, 4, 6, 7, 9}, 2.5]\n"),
}


def as_a_later_release(part):
    """With a new member in every object, other previews, and its sets in another order."""
    if isinstance(part, list):
        return [as_a_later_release(each) for each in part]
    if not isinstance(part, dict):
        return part
    later = {name: as_a_later_release(value) for name, value in part.items()}
    for name in later.keys() & {"updates", "reads", "scans", "begins"}:
        later[name] = later[name][::-1]
    return {**later, "later": [{"agent": -1}]}


class KeptTraces(TraceTest):
    def assert_drawn(self, moves):
        done = self.recasm("view", self.trace, "-o", "run.html")
        self.assertEqual(done.stderr, "")
        self.assertIn(f'"moveCount":{moves},', (self.folder / "run.html").read_text())

    def assert_whole(self, segments, status, printed):
        moves = len(lines_of(self.trace)) - 2
        self.assert_members(
            self.verify(), {"moves": moves, "executed": True, "exhaustive": True, "segments": segments}
        )
        again = self.recasm("run", "--replay", self.trace, status=status)
        self.assertIn(printed, again.stderr if status else again.stdout)
        self.assert_drawn(moves)

    def test_they_are_verified_replayed_and_drawn(self):
        for name, facts in KEPT.items():
            with self.subTest(name):
                self.trace = HERE / f"{name}.jsonl"
                self.assert_whole(*facts)

    def test_members_that_are_not_known_are_ignored(self):
        for name in ("trace_version1", "kept/values", "kept/race", "kept/fib"):
            with self.subTest(name):
                self.rewrite(as_a_later_release(lines_of(HERE / f"{name}.jsonl")))
                self.assert_whole(*KEPT[name])

    def test_a_lost_update_is_still_rejected(self):
        self.trace = HERE / "kept/stale.jsonl"
        self.assertIn("counter", self.verify(status=1)["reason"])
        self.assertEqual(self.recasm("run", "--replay", self.trace).stdout, "counter = 1\n")

    def test_sorts_pass_whatever_has_become_of_their_rules(self):
        for name, moves in ("quicksort", 1), ("mergesort", 22), ("file_sort", 9):
            self.trace = HERE / f"kept/{name}.jsonl"
            self.assertEqual(self.verify()["moves"], moves)
            self.assert_drawn(moves)

    def test_a_later_version_is_refused_by_every_reader(self):
        self.trace.write_text('{"format": "recasm-trace", "version": 2}\n\0 in some other form')
        for command in (["verify"], ["run", "--replay"], ["view", "-o", "run.html"]):
            self.assertIn("version 2, which is newer", self.recasm(*command, self.trace, status=2).stderr)


class OtherRules(TraceTest):
    """A built-in model has been edited since the trace was made, or the machine is another."""

    def test_the_revision_of_fib_and_queens_follows_no_edit_and_no_machine(self):
        for name in ("fib", "queens"):
            first, kept = self.record(name, 4)[0], lines_of(HERE / f"kept/{name}.jsonl")[0]
            self.assertEqual((first["revision"], first.get("isa")), (kept["revision"], None))

    def test_rules_that_make_the_same_moves_check_it_in_full(self):
        first, *rest = self.record("quicksort", "[3, 1, 2]")
        for member in ("revision", "isa"):
            self.rewrite([{**first, member: "other"}, *rest])
            self.assert_members(self.verify(), {"executed": True, "exhaustive": True})
            self.assertEqual(self.recasm("run", "--replay", self.trace).stdout, "[1, 2, 3]\n")

    def test_rules_that_make_other_moves_give_no_verdict(self):
        first, *moves, last = self.record("mergesort", 262_145)
        moves[-1]["saw"] = "0" * 16
        self.rewrite([first, *moves, last])
        self.verify(status=1)
        for member in ("revision", "isa"):
            self.rewrite([{**first, member: "other"}, *moves, last])
            done = self.recasm("verify", self.trace)
            self.assertRegex(done.stderr, "other.*only the structure")
            self.assertIn(f"structure of a partial-order run that terminated: {len(moves)} moves", done.stdout)
            self.assertRegex(self.recasm("run", "--replay", self.trace, status=2).stderr, "made by.* other")
        self.assertFalse(self.verify()["executed"])
        self.rewrite([{**first, "revision": "other"}, *moves[1:], last])
        self.verify(status=1)

    def test_the_rules_of_another_program(self):
        first, *rest = self.record("fib", 3)
        self.rewrite([{**first, "model": "", "inputs": []}, *rest])
        self.assert_members(self.verify(), {"executed": False, "moves": 7})
        self.assertIn("another program", self.recasm("run", "--replay", self.trace, status=2).stderr)


if __name__ == "__main__":
    unittest.main()
