"""`recasm run --replay` prints what the run printed, and ends as it ended."""

import json
import unittest

from traces import COUNTER, MIXED, SCHEDULES, TraceTest

RACE = """
shared last = 0
output order
rule write(id) = { last := id  order := id  stop }
init = forall id in [1..6] do spawn write(id)
"""

FAILURES = {
    "step": "rule r <- f(n) = if n = 0 then r := head([]) else { a <- f(n - 1)  b <- f(0)  stop }",
    "first step": "rule r <- f(n) = r := n div 0",
    "init": "shared x init(n) = x := n div 0",
    "invariant": COUNTER + "invariant counter < 2",
    "first invariant": COUNTER + "invariant counter < 0",
    "deadlock": "shared go = false rule main(n) = { call wait()  stop } rule wait = if go then stop",
}


class Replaying(TraceTest):
    def replay(self, *arguments):
        return self.recasm("run", "--replay", self.trace, *arguments, status=None)

    def assert_repeats(self, *arguments):
        again = self.replay(*arguments)
        self.assertEqual(
            (again.returncode, again.stdout, again.stderr),
            (self.ran.returncode, self.ran.stdout, self.ran.stderr),
        )

    def test_a_racy_run_is_repeated_without_its_model(self):
        printed = set()
        for seed, schedule in enumerate(SCHEDULES):
            model = self.model(RACE)
            self.record(model, "--seed", seed, *schedule)
            (self.folder / model).unlink()
            self.assert_repeats()
            printed.add(self.ran.stdout)
        self.assertGreater(len(printed), 1)

    def test_the_counts_are_those_of_the_run(self):
        for job in (["fib", 9], ["mergesort", "[3, 1, 2]"], [self.model(MIXED), 3]):
            self.record(*job, "--json", "--schedule", "sync", "--seed", 4)
            ran, again = json.loads(self.ran.stdout), json.loads(self.replay("--json").stdout)
            for member in ("result", "shared", "outputs", "agents", "moves", "span", "steps", "ended"):
                self.assertEqual(again[member], ran[member], member)

    def test_stale_reads_lose_the_same_update(self):
        self.record(self.model(COUNTER), 3, "--schedule", "sync", "--stale-reads", "--json")
        self.assertEqual(json.loads(self.replay("--json").stdout)["shared"], {"counter": 1})

    def test_failures_are_found_again(self):
        for kind, text in FAILURES.items():
            for schedule in SCHEDULES[::2]:
                with self.subTest(kind=kind, schedule=schedule):
                    lines = self.record(self.model(text), 3, *schedule, status=1)
                    self.assertEqual(lines[-1]["ended"], "failed")
                    self.assert_repeats()
                    self.verify()

    def test_a_step_that_was_cut_short_breaks_no_invariant(self):
        text = """shared x = 0  shared y = 0  invariant x = y  init(n) = { spawn a()  spawn f(n)  spawn b() }
            rule a = { x := 1  stop }  rule b = { y := 1  stop }  rule f(n) = assert n > 0"""
        for status, more in (3, [1, "--max-moves", 1]), (1, [0]):
            self.record(self.model(text), *more, "--schedule", "sync", "--threads", 1, status=status)
            again = self.replay()
            self.assertEqual((again.returncode, again.stderr.splitlines()[0]), (status, self.ran.stderr.splitlines()[0]))

    def test_a_clash_between_agents(self):
        self.record(self.model(RACE), "--schedule", "sync", "--stale-reads", status=1)
        again = self.replay()
        self.assertEqual(again.returncode, 1)
        self.assertEqual(again.stderr.splitlines()[0], self.ran.stderr.splitlines()[0])

    def test_a_failure_is_not_taken_on_trust(self):
        *lines, last = self.record("fib", 3)
        self.rewrite([*lines, {**last, "ended": "failed", "message": "invented"}])
        again = self.replay()
        self.assertEqual(again.returncode, 2)
        self.assertIn("does not fail as the last line says", again.stderr)

    def test_a_failure_is_found_although_it_was_worded_otherwise(self):
        for text in FAILURES.values():
            *lines, last = self.record(self.model(text), 3, status=1)
            self.rewrite([*lines, {**last, "message": "as an older release put it"}])
            self.assert_repeats()

    def test_a_trace_cannot_command_the_terminal(self):
        escape = "\x1b[2J\x9b\u202e"
        for text, more in (RACE, ["--stale-reads"]), (FAILURES["invariant"], [3]):
            first, *moves, last = self.record(self.model(text), "--schedule", "sync", *more, status=1)
            last.update(message=escape, where=last.get("where", "") + escape)
            self.rewrite([{**first, "model": f"{escape}.rasm"}, *moves, last])
            again = self.replay()
            self.assertEqual(again.returncode, 1)
            self.assertIn(r"\x1b[2J\u009b\u202e", again.stderr)
            self.assertNotRegex(again.stderr, "[\x1b\x9b\u202e]")

    def test_limits(self):
        self.record("fib", 20, "--max-moves", 50, status=3)
        for more, moves in ([], 50), (["--max-moves", 7], 7):
            again = self.replay("--json", *more)
            self.assertEqual((again.returncode, json.loads(again.stdout)["moves"]), (3, moves))

    def test_a_model_may_be_given(self):
        model = self.model(MIXED)
        self.record(model, 2, "--seed", 9)
        self.assert_repeats(model)
        self.assert_repeats(model, 2)
        for operands in ([model, 3], [self.model(MIXED.replace("i * x", "i + x + 500"), "other.rasm")]):
            again = self.replay(*operands)
            self.assertEqual(again.returncode, 2)
            self.assertIn("is not what the rule does", again.stderr)
        self.assertEqual(self.replay("--trace", self.folder / "other").returncode, 2)


if __name__ == "__main__":
    unittest.main()
