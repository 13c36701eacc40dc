"""`recasm verify`: true runs pass, and traces that were changed or damaged do not."""

import copy
import itertools
import json
import math
import random
import unittest

from command import SANITIZED
from traces import COUNTER, MIXED, SCHEDULES, TraceTest

# Each agent makes three moves, on locations and with values that its number decides.
CELLS = """
shared cell(i) = 0
shared mark(i)
rule work(id) = local n = 0 in
  if n < 3 then let r = random(3, 60, 10 * id + n) in {
    n := n + 1
    if r[0] mod 5 < 2 then cell(r[1] mod 3) := r[2] mod 2
    else if r[0] mod 5 = 2 then seen := cell(r[1] mod 3)
    else if r[0] mod 5 = 3 then mark(r[1] mod 2) := 1
    else seen := length(domain(mark)) }
init(first) = forall id in [first..first + 2] do spawn work(id)
"""


def fib_segments(n):
    return 2 if n < 2 else 2 + fib_segments(n - 1) * fib_segments(n - 2)


def tree_segments(moves, agent=0):
    own = [move for move in moves if move["agent"] == agent]
    return 1 + sum(math.prod(tree_segments(moves, call["agent"]) for call in move["calls"]) for move in own)


def apply(move, state):
    """What a move of CELLS reads in a state, and the next state."""
    marks = sorted(name for name in state if name.startswith("mark"))
    seen = [state.get(name, 0) for name in move.get("reads", [])], "scans" in move and marks
    changed = {**state, **{u["location"]: u["value"] for u in move["updates"] if u.get("shared")}}
    return seen, {name: value for name, value in changed.items() if value}


def is_coherent(moves):
    """By the definition: tries every move in every initial segment of the paper's order."""
    before = [{i for i, m in enumerate(moves) if m["write"] <= move["read"]} for move in moves]
    states, reads, pending = {frozenset(): {}}, {}, [frozenset()]
    for segment in pending:
        for index, move in enumerate(moves):
            if index not in segment and before[index] <= segment:
                seen, state = apply(move, states[segment])
                if segment | {index} not in states:
                    pending.append(segment | {index})
                if reads.setdefault(index, seen) != seen:
                    return False
                if states.setdefault(segment | {index}, state) != state:
                    return False
    return True


class TrueRuns(TraceTest):
    def test_small_runs_have_all_their_segments_checked(self):
        for n, schedule in enumerate(SCHEDULES, 1):
            self.record("fib", n, *schedule)
            verdict = self.verify()
            self.assertEqual((verdict["segments"], verdict["exhaustive"]), (fib_segments(n), True))
        self.assertIn("exhaustive: all 1206", self.recasm("verify", self.trace).stdout)

    def test_larger_runs_are_sampled(self):
        self.record("fib", 6)
        self.assertGreater(fib_segments(6), 100_000)
        self.assertFalse(self.verify()["exhaustive"])
        self.assertIn("sampled", self.recasm("verify", self.trace).stdout)

    def test_models_under_every_schedule(self):
        for schedule in SCHEDULES:
            self.record(self.model(MIXED), 3, "--seed", 5, *schedule)
            self.assertEqual(self.verify()["segments"], 2 + 2**3)
            self.record(self.model(COUNTER), 5, *schedule)
            self.assertEqual(self.verify()["segments"], 6)
            self.record(self.model(CELLS), 1, *schedule)
            self.assertTrue(self.verify()["exhaustive"])

    def test_sorts(self):
        for sort, keys in [("quicksort", 0), ("quicksort", 600_000), ("mergesort", 600_000)]:
            self.record(sort, keys)
            self.assertEqual(self.verify()["spans"] > 0, keys > 0)

    def test_kernels_are_run_in_every_segment(self):
        moves = self.record("mergesort", 262_145)[1:-1]
        verdict = self.verify()
        self.assertEqual((verdict["segments"], verdict["exhaustive"]), (tree_segments(moves), True))
        self.assertGreater(verdict["segments"], len(moves) + 1)

    def test_one_step_may_assign_one_value_twice(self):
        text = "shared x = 0 rule set = x := 1 init = { spawn set()  spawn set() }"
        moves = self.record(self.model(text), "--schedule", "sync")[1:-1]
        self.assertEqual([move["write"] for move in moves], [1, 1])
        self.assertEqual(self.verify()["segments"], 4)

    def test_a_choice_is_found_again_among_other_candidates(self):
        text = """
            shared free(i) = true
            rule take = { choose i in [0..1] with free(i) do got := i  stop }
            rule block = { free(0) := false  stop }
            init = { spawn block()  spawn take() }"""
        for seed in range(6):
            lines = self.record(self.model(text), *SCHEDULES[-1], "--seed", seed)
            got = [u["value"] for m in lines[1:-1] for u in m["updates"] if u["location"] == "got"]
            self.assertEqual(self.verify()["segments"], 4 if got == [1] else 3)

    def test_other_spellings_and_encodings(self):
        self.rewrite(self.record(self.model(MIXED), 2))
        text = self.trace.read_text()
        for encoding in ("utf-8", "utf-8-sig", "utf-16"):
            self.trace.write_bytes(text.replace("\n", "\r\n\r\n").encode(encoding))
            self.assertEqual(self.verify()["moves"], 4)
        self.recasm("verify", "/dev/stdin", input=text.strip())

    def test_a_step_that_never_ends_obeys_the_timeout(self):
        first, *rest = self.record(self.model("rule r <- main = r := 1"))
        self.rewrite([{**first, "text": "rule r <- main = r := min({x | x in {0..} with x < 0})"}, *rest])
        self.recasm("verify", self.trace, "--timeout", 0.05, status=3)

    def test_a_limit_on_memory_is_no_verdict(self):
        self.record("fib", 18)
        for more in ([], ["--structure"]):
            done = self.recasm("verify", self.trace, "--max-memory", "300K", *more, status=3)
            self.assertEqual(done.stdout, "")


class FalseRuns(TraceTest):
    def rejected(self, lines, *words):
        self.rewrite(lines)
        reason = self.verify(status=1)["reason"]
        for word in words:
            self.assertIn(word, reason)

    def changed(self, lines, index, **members):
        return [{**line, **members} if at == index else line for at, line in enumerate(lines)]

    def test_a_lost_update(self):
        lines = self.record(self.model(COUNTER), 2, "--schedule", "sync", "--stale-reads")
        self.rejected(lines, "not coherent", "counter", "line 2", "line 3")

    def test_overlaps_are_judged_as_the_definition_does(self):
        choose, verdicts = random.Random(1), []
        for first in range(0, 18 if SANITIZED else 60, 3):
            lines = self.record(self.model(CELLS), first, *SCHEDULES[-1], "--seed", first)
            for _ in range(5):
                altered = copy.deepcopy(lines)
                index = choose.randrange(2, len(lines) - 1)
                own = [m["write"] for m in lines[1:index] if m["agent"] == lines[index]["agent"]]
                altered[index]["read"] = choose.randint(max(own, default=0), lines[index]["read"])
                self.rewrite(altered)
                verdicts.append(is_coherent(altered[1:-1]))
                self.verify("--structure", status=0 if verdicts[-1] else 1)
        self.assertEqual(set(verdicts), {True, False})

    def test_a_changed_value(self):
        lines = self.record("fib", 3, "--schedule", "interleave")
        self.rejected(
            self.changed(lines, 3, updates=[{"location": "f", "value": 7}]),
            "line 4", "for f, the trace has 7 and the rule gives 1",
        )
        self.rejected(self.changed(lines, 3, updates=[]), "line 4", "nothing")
        self.rejected(self.changed(lines, 3, stop=False), "stop")
        self.rejected(self.changed(lines, 0, inputs=["4"]), "the start of the run")
        self.rejected(self.changed(lines, 8, outcome="0"), "another outcome")

    def test_changed_picks_digests_and_reads(self):
        lines = self.record(self.model(MIXED), 1)
        self.rejected(self.changed(lines, 2, picks=[(lines[2]["picks"][0] + 1) % 100]), "for r")
        self.rejected(self.changed(lines, 2, picks=[100]), "cannot be made")
        self.rejected(self.changed(lines, 0, text=MIXED.replace("[1..1000]", "[1..999]")), "for big")
        lines = self.record(self.model(COUNTER), 2, "--schedule", "sync", "--stale-reads")
        self.rejected([{**line, "reads": []} for line in lines], '"reads"')

    def test_any_missing_or_repeated_move(self):
        lines = self.record("fib", 3)
        for index in range(1, len(lines) - 1):
            self.rejected(lines[:index] + lines[index + 1 :])
            self.rejected(lines[: index + 1] + lines[index:])
        self.record("fib", 9, "--max-moves", 5, status=3)
        text = self.trace.read_text().splitlines(keepends=True)
        self.trace.write_text("".join(text[:-2] + text[-1:]))
        self.assertIn("counts 5 moves, but there are 4", self.verify(status=1)["reason"])

    def test_moves_out_of_order(self):
        lines = self.record("fib", 2, "--schedule", "interleave")
        self.rejected([*lines[:2], lines[3], lines[2], *lines[4:]], "out of order")
        self.rejected(self.changed(lines, 2, read=2), "not before")
        self.rejected(self.changed(lines, 2, read=0), "before it is created")
        self.rejected(self.changed(lines, 4, read=0), "not sequential")
        self.rejected(self.changed(lines, 4, read=2), "resumes before")
        early = [{**lines[4], "read": 2, "write": 3}, {**lines[3], "read": 3, "write": 4}]
        self.rejected([*lines[:3], *early, lines[5]], "resumes before")
        self.verify("--structure", status=1)


class DamagedFiles(TraceTest):
    def refused(self, text, words):
        self.trace.write_bytes(text)
        done = self.recasm("verify", self.trace, status=2)
        self.assertEqual(done.stdout, "")
        self.assertIn(words, done.stderr)

    def test_what_is_no_whole_trace(self):
        self.record("fib", 2)
        whole = self.trace.read_bytes()
        ends = list(itertools.accumulate(map(len, whole.splitlines(keepends=True))))
        for length in [5, 60, *ends[:-1], ends[2] + 9, len(whole) - 2]:
            self.refused(whole[:length], "cut short")
        for text in (b"", b"\n", b"rule main = skip\n", b'{"format": "x"}\n{}\n', b"\0\xff" * 99):
            self.refused(text, "not a trace")
        self.refused(whole.replace(b"\n", b"\r"), "end in CR")
        self.refused(whole.replace(b'"version":1', b'"version":2'), "version 2, which is newer")
        self.refused(whole.replace(b'"read":0', b'"read":-1'), 'line 2: "read" must be')
        self.refused(whole.replace(b'"read":0', b'"read":0,"read":0'), "line 2")
        self.refused(whole.replace(b'"value":0', b'"value":' + b"[" * 10**5), "JSON")
        self.refused(whole.replace(b'"seed":0', b'"seed":null'), '"seed" must be')
        self.refused(whole.replace(b'"model":"fib"', b'"model":"fob"'), "fob")
        for path in (self.folder, self.folder / "none", "/dev/zero"):
            self.recasm("verify", path, status=2)

    def test_no_change_to_a_member_crashes_a_reader(self):
        choose = random.Random(2)
        values = [None, True, 0, 1, 3, 2**32 - 2, 2**64 - 1, -1, "", "x(", [], [0], [{}], {}]
        traces = [self.record(self.model(text), 2) for text in (MIXED, CELLS)]
        for _ in range(12 if SANITIZED else 60):
            lines = copy.deepcopy(choose.choice(traces))
            at = choose.choice(lines)
            while True:
                key = choose.choice(list(at) if isinstance(at, dict) else range(len(at)))
                if not (at[key] and isinstance(at[key], (dict, list)) and choose.random() < 0.8):
                    break
                at = at[key]
            at[key] = choose.choice(values)
            self.rewrite(lines)
            form = choose.choice(["html", "dot", "json"])
            for command in (["verify"], ["run", "--replay"], ["view", "-o", self.folder / f"o.{form}"]):
                done = self.recasm(*command, self.trace, status=None)
                self.assertIn(done.returncode, (0, 1, 2), json.dumps(lines))
                self.assertNotIn("Sanitizer", done.stderr)
                self.assertNotIn("runtime error", done.stderr)


if __name__ == "__main__":
    unittest.main()
