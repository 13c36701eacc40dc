"""What `recasm stress` finds by varying picks and cutting runs, and how a finding is told."""

import os
import random
import subprocess
import unittest

from command import MODELS, RECASM, SANITIZED
from traces import TraceTest

SEEDS = range(1 if SANITIZED else 3)

JUGS = """shared big = 0  shared small = 0  invariant big != 4
rule main = choose big := 5 | small := 3 | big := 0 | small := 0
  | let t = min(small, 5 - big) in { big := big + t  small := small - t }
  | let t = min(big, 3 - small) in { big := big - t  small := small + t }"""

LOCKS = """shared held(i) = false  init = { spawn p(0, 1)  spawn p(1, 0) }
rule p(a, b) = local pc = 0 in
  if pc = 0 then { if not held(a) then { held(a) := true  pc := 1 } }
  else if not held(b) then { held(a) := false  stop }"""

# The coordinator commits when all but one have prepared, and the last may still abort.
COMMIT = """shared rm(i) = "working"  shared tm = "init"  shared ticks = 0
invariant not (exists i in [1..5] with rm(i) = "aborted") or not (exists i in [1..5] with rm(i) = "committed")
init = { spawn coordinator()  spawn clock()  forall i in [1..5] do spawn member(i) }
rule clock = ticks := (ticks + 1) mod 3
rule coordinator = if tm = "init" then
  choose { if length([i | i in [1..5] with rm(i) = "prepared"]) >= 4 then tm := "commit" } | tm := "abort"
rule member(i) =
  choose { if rm(i) = "working" then rm(i) := "prepared" } | { if rm(i) = "working" then rm(i) := "aborted" }
       | { if tm = "commit" and rm(i) = "prepared" then rm(i) := "committed" }
       | { if tm = "abort" then rm(i) := "aborted" }"""


class Picks(TraceTest):
    def test_a_pick_that_fails_is_found(self):
        text = "rule r <- main = if d = undef then choose x in [0..999] do d := x else r := 12 div (d - 777)"
        for seed in SEEDS:
            found = self.json("stress", self.model(text), "--seed", seed, "--runs", 100, status=1)["finding"]
            self.assertIn("division by zero", found["message"])
            self.assertEqual([move["picks"] for move in found["run"]], [[777]])
            self.assertEqual(found["steps"], [{"agent": 0, "call": "main()", "picks": []}])

    def test_a_late_pick_that_fails_is_found_with_another_seed(self):
        text = """rule main = local n = 0, sum = 0 in
            if n < 40 then choose x in [0..9] do { sum := 10 * (sum mod 1000000) + x  n := n + 1 }
            else { assert sum mod 10 != 3  stop }"""
        for seed in SEEDS:
            found = self.json("stress", self.model(text), "--seed", seed, "--runs", 400, "--trace", "t", status=1)
            self.assertEqual(len(found["finding"]["run"]), 40)
            self.assertIn("assert", self.recasm("run", "--replay", "t", status=1).stderr)

    def test_the_summary_names_a_failure_beside_a_race(self):
        summary = self.recasm("stress", self.model(LOCKS), "--require", "no-stuck", status=1).stdout
        self.assertEqual(summary.splitlines()[0], "Not independent. A run got stuck too.")
        summary = self.recasm("stress", self.model(COMMIT), status=1).stdout
        self.assertEqual(summary.splitlines()[0], "Not independent. A run failed too.")

    def test_a_race_hides_no_broken_invariant(self):
        text = """shared noise = 0  shared x = 0  invariant x != 2
            init = { spawn w(1)  spawn w(2)  spawn picker() }
            rule w(k) = { noise := k  stop }  rule picker = choose v in [1..3] do { x := v  stop }"""
        for seed in SEEDS:
            found = self.json("stress", self.model(text), "--seed", seed, status=1)
            self.assertEqual((found["race"], found["error"], found["finding"]["kind"]), (True, True, "fault"))

    def test_other_candidates_are_no_other_outcome(self):
        text = """shared open(i) = i = 0  shared got  init = { spawn picker()  spawn opener() }
            rule picker = choose i in [0, 1] with open(i) do { got := i  stop }
            rule opener = { open(1) := true  stop }"""
        for seed in SEEDS:
            self.assertTrue(self.json("stress", self.model(text), "--seed", seed, "--runs", 60)["independent"])

    def test_a_fault_of_seven_moves_in_a_commit_protocol(self):
        for seed in SEEDS:
            found = self.json("stress", self.model(COMMIT), "--allow-races", "--depth", 30, "--seed", seed, status=1)
            self.assertEqual(len(found["finding"]["run"]), 7)


class Verdicts(TraceTest):
    def test_races_may_be_allowed(self):
        found = self.json("stress", MODELS / "races/lost_update.rasm", 3, "--allow-races", "--runs", 40)
        self.assert_members(found, {"independent": False, "race": True, "runs": 40, "threaded_runs": 20})
        self.assertEqual(found["finding"]["kind"], "race")

    def test_runs_are_cut(self):
        model = self.model("shared x = 0  init = { spawn w(1)  spawn w(2) }  rule w(k) = x := (x + k) mod 5")
        found = self.json("stress", model, "--allow-races", "--depth", 50, "--runs", 40)
        self.assert_members(found, {"runs": 40, "threaded_runs": 20, "ended_runs": 0, "cut_runs": 39})
        model = self.model("rule main = local i = 0 in if i < 9 then i := i + 1")
        for depth, independent in (8, None), (9, True):
            found = self.json("stress", model, "--depth", depth, "--runs", 8)
            self.assert_members(found, {"independent": independent, "cut_runs": 0 if independent else 8})
        self.assertIsNone(self.json("stress", model, "--max-moves", 5, status=3)["independent"])

    def test_stuck_runs_are_counted_or_refused(self):
        found = self.json("stress", self.model(LOCKS), "--allow-races", "--runs", 60)
        self.assertTrue(0 < found["stuck"] < found["ended_runs"])
        more = ["--allow-races", "--require", "no-stuck", "--trace", self.trace]
        told = self.recasm("stress", self.model(LOCKS), *more, status=1)
        replayed = self.recasm("run", "--replay", self.trace)
        for said in told.stderr, replayed.stderr, self.recasm("verify", self.trace).stdout:
            self.assertIn("p(0, 1) waits on held(1) = true (m.rasm:4), with pc = 1\n", said)
        self.assertEqual([agent["waits_on"] for agent in self.verify()["last"]["agents"]], [["held(1)"], ["held(0)"]])

    def test_what_never_moved_is_listed(self):
        text = """rule r <- main(n) =
            if n > 5 then r <- big()
            else if r = undef then choose r := 1 | r := 2 | r := undef
            rule r <- big = r := 9"""
        found = self.json("stress", self.model(text), 3, "--runs", 60)
        branches = [{"rule": "main", "line": 2, "column": 27}, {"rule": "main", "line": 3, "column": 61}]
        self.assertEqual(found["unmoved"], [*branches, {"rule": "big"}])
        self.assertIn("rule main at m.rasm:2:27\n", self.recasm("stress", "m.rasm", 3, "--runs", 60).stdout)
        self.assertEqual(self.json("stress", MODELS / "fib.rasm", 4, "--runs", 1)["unmoved"], [])

    def test_it_agrees_with_exploration(self):
        """On random protocols with few states, for which the search of short runs is complete."""
        chance = random.Random(2)
        kinds = set()

        def guarded():
            guard = f"x({chance.randrange(2)}) {chance.choice(['=', '!='])} {chance.randrange(3)}"
            target, source = chance.randrange(2), chance.randrange(2)
            return f"{{ if {guard} then x({target}) := (x({source}) + {chance.randrange(1, 4)}) mod 5 }}"

        for _ in range(4 if SANITIZED else 25):
            text = "shared x(i) = 0  invariant x(0) + x(1) < 7  init = { spawn a()  spawn b() }"
            model = self.model(text + "".join(f"\nrule {name} = choose {guarded()} | {guarded()}" for name in "ab"))
            explored = self.json("explore", model, status=None)
            found = self.json("stress", model, "--allow-races", "--depth", 30, "--runs", 24, status=None)
            self.assertEqual((found["error"], found["ended"]), (explored["ended"] == "failed", explored["ended"]), text)
            if found["error"]:
                self.assertEqual(len(found["finding"]["run"]), len(explored["finding"]["run"]), text)
            kinds.add(found["error"])
        self.assertTrue(SANITIZED or len(kinds) == 2)


class Stories(TraceTest):
    def test_a_finding_has_both_states_and_each_move(self):
        for seed in SEEDS:
            done = self.recasm("stress", self.model(JUGS), "--seed", seed, status=1)
            self.assertIn("  initial state:\n      main()\n      big = 0\n      small = 0\n", done.stderr)
            self.assertIn("   6  main(): big := 4; small := 3\n  last state:\n      main()\n      big = 4", done.stderr)
        found = self.json("stress", "m.rasm", status=1)["finding"]
        state = found["initial"]["shared"]
        for move in found["run"]:
            state |= {update["location"]: update["value"] for update in move["updates"]}
        self.assertEqual((len(found["run"]), state), (6, found["last"]["shared"]))

    def test_a_long_way_is_shortened_where_no_search_reaches(self):
        text = """shared x = 0  shared y = 0  shared z = 0  invariant x < 60
            rule main = choose x := x + 1 | x := max(0, x - 1) | y := (y + 1) mod 97 | z := (z + y) mod 89"""
        for seed in SEEDS:
            found = self.json("stress", self.model(text), "--seed", seed, status=1)["finding"]
            self.assertLessEqual(len(found["run"]), 120)

    def test_agents_of_one_name_are_told_apart(self):
        text = "shared x = 0  init = { spawn add()  spawn add() }  rule add = { x := x + 1  stop }"
        said = self.recasm("stress", self.model(text), "--runs", 1, status=1).stderr
        self.assertIn("two race:\n      add(): x := 1; stop\n      add() #2: x := 1; stop\n", said)

    def test_a_run_at_a_limit_says_where_it_is(self):
        text = """shared x = 0  output o  rule main = call count(7)
            rule count(k) = local i = 0 in { i := i + 1  x := k * i  o := i }"""
        self.record(self.model(text), "--max-moves", 4, status=3)
        for done in self.ran, self.recasm("run", "--replay", self.trace, status=3):
            self.assertEqual(done.stdout, "0\n1\n2\n")
            self.assertRegex(done.stderr, r"main\(\) waits for its callees\n +count\(7\), with i = 3.*\n +x = 14\n$")

    def test_a_trace_that_is_emptied_while_it_is_read(self):
        self.record("fib", 17)
        whole = self.trace.read_bytes()
        for command in ["verify"], ["view", "-o", "v.html"], ["run", "--replay"]:
            self.trace.write_bytes(whole)
            reader = subprocess.Popen([RECASM, *command, self.trace], cwd=self.folder, stdout=subprocess.PIPE,
                                      stderr=subprocess.PIPE, text=True)
            while reader.poll() is None and not self.has_opened(reader.pid):
                pass
            os.truncate(self.trace, 0)
            said = reader.communicate()[1]
            self.assertIn(reader.returncode, (0, 2), said)
            self.assertRegex(said, "shrank|changed|empty|cut short" if reader.returncode else "^$")

    def has_opened(self, pid):
        """Whether the process has read much, or has mapped the trace."""
        try:
            with open(f"/proc/{pid}/io") as counts, open(f"/proc/{pid}/maps") as maps:
                return int(counts.readline().split()[1]) > 500000 or str(self.trace) in maps.read()
        except OSError:
            return True


if __name__ == "__main__":
    unittest.main()
