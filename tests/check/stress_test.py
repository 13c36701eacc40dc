"""`recasm stress` on models. faults_test.c has the planted faults."""

import random
import unittest

from command import MODELS, SANITIZED, CommandTest

RUNS = f"--runs {40 if SANITIZED else 200}"


class Stress(CommandTest):
    def test_independent_models_pass(self):
        keys = "[5, 3, 8, 3, 1, 9, 2]"
        for model, *inputs in [
            (MODELS / "mergesort.rasm", keys),
            (MODELS / "mergesort_concurrent.rasm", keys),
            (MODELS / "quicksort_concurrent.rasm", keys),
            (MODELS / "subset_sums.rasm", "[1, 2, 4, 8]"),
            (MODELS / "queens.rasm", 4, "[]"),
            ("fib", 8),
        ]:
            found = self.json("stress", model, *inputs, options=RUNS + " --seed 3")
            once = self.json("run", model, *inputs, options="--seed 3")
            self.assertTrue(found["independent"])
            self.assertEqual(found["outcomes"], [{"result": once["result"], "shared": once["shared"]}])
            self.assertGreater(found["snapshots"], 0)

    def test_the_sorts_keep_to_their_spans(self):
        for model in "quicksort", "mergesort":
            found = self.json("stress", model, 300000, options="--runs 2")
            self.assertEqual((found["independent"], found["outcomes"][0]["result"]), (True, 300000))

    def test_a_sort_that_needs_no_move_has_its_outcome(self):
        for keys, result in (0, 0), ("[]", []), ("[7]", [7]):
            found = self.json("stress", "quicksort", keys, options="--runs 4")
            self.assertEqual(found["outcomes"], [{"result": result, "shared": {}}])

    def test_equal_assignments_are_no_race(self):
        text = """shared x  init = forall i in [1..3] do spawn set()
            rule set = local n = 0 in if n < 3 then n := n + 1 else { x := 1  stop }"""
        self.assertTrue(self.json("stress", self.model(text), options=RUNS)["independent"])

    def test_a_race_is_found_in_a_model_that_never_ends(self):
        model = self.model("""shared x = 0  init = { spawn a()  spawn b() }
            rule a = local i = 0 in { i := (i + 1) mod 4  if i = 0 then x := 1 - x }
            rule b = local j = 0 in { j := (j + 1) mod 4  if j = 2 then seen := x }""")
        self.assertTrue(self.json("stress", model, "--runs", 1, status=1)["race"])

    def test_a_race_is_found_that_needs_other_picks(self):
        model = self.model("""shared x = 0  init = { choose k in [0, 1] do spawn a(k)  spawn b() }
            rule a(k) = { choose c in [0, 1] do if c + k = 2 then x := 1 endif  stop }  rule b = { y := x  stop }""")
        for seed in range(4):
            self.recasm("stress", model, "--runs", 400, "--seed", seed, "--trace", "t", status=1)
            self.assertIn("race for x", self.recasm("run", "--replay", "t", status=1).stderr)

    def test_other_picks_are_no_other_outcome(self):
        model = self.model("shared x  rule main = { choose c in [1..99] do x := c  stop }")
        self.assertEqual(len(self.json("stress", model, options=RUNS)["outcomes"]), 1)

    def test_a_race_is_found_where_the_outcomes_agree(self):
        text = """shared x = 0
            init = { spawn idler()  spawn add()  spawn add() }
            rule add = local n = 0 in if n < 4 then n := n + 1 else {
              x := x + 1  stop }
            rule idler = local n = 0 in if n < 50 then n := n + 1"""
        done = self.recasm("stress", self.model(text), options=RUNS + " --trace race.jsonl", status=1)
        self.assertRegex(done.stderr, r"race for x\n  m.rasm:4: add\(\) assigns it 1\n  m.rasm:4: add\(\) reads it\n.* has 8 moves")
        self.assertIn("outcomes   1\n", done.stdout)
        self.assertIn(self.recasm("run", "--replay", "race.jsonl", status=1).stderr, done.stderr)
        self.recasm("verify", "race.jsonl")

    def test_each_kind_of_access_races_with_a_change(self):
        for access, races in [
            ("y := x(1)", True),
            ("y := domain(x)", True),
            ("x(1) := 2", True),
            ("x(1) := undef", True),
            ("x(1) := 1", False),
            ("y := x(2)", False),
            ("y := domain(z)", False),
        ]:
            for agents in "spawn a()  spawn b()", "spawn b()  spawn a()":
                text = f"""shared x(i)  shared y  shared z(i)  init = {{ {agents} }}
                    rule a = {{ x(1) := 1  stop }}  rule b = {{ {access}  stop }}"""
                found = self.json("stress", self.model(text), "--runs", 1, status=int(races))
                self.assertEqual(found["race"], races, text)

    def test_many_agents_that_wake_each_other(self):
        text = """shared turn(i)  init(n) = { turn(0) := 0  forall i in [1..n] do spawn r(i) }
            rule r(i) = if turn(i - 1) != undef then { turn(i) := i  stop }"""
        count = 2000 if SANITIZED else 50000
        [outcome] = self.json("stress", self.model(text), count, "--runs", 3)["outcomes"]
        self.assertEqual(outcome["shared"], {f"turn({i})": i for i in range(count + 1)})

    def test_many_agents_that_assign_one_value(self):
        text = """shared x  init(n, last) = { forall i in [1..n] do spawn r(1)  spawn r(last) }
            rule r(value) = { x := value  stop }"""
        count = 2000 if SANITIZED else 50000
        self.assertEqual(self.json("stress", self.model(text), count, 1, "--runs", 1)["runs"], 1)
        self.assertTrue(self.json("stress", self.model(text), count, 2, "--runs", 1, status=1)["race"])

    def test_it_finds_the_races_that_exploration_does(self):
        chance = random.Random(1)
        accesses = ["x(%d) := 0", "x(%d) := 1", "seen := x(%d)", "seen := [%d, domain(x)]"]
        verdicts = set()
        for _ in range(5 if SANITIZED else 30):
            text = "shared x(i)  init = { x(0) := 0  x(1) := 1  spawn r0()  spawn r1()  spawn r2() }"
            for agent in range(3):
                first, second = (chance.choice(accesses) % chance.randrange(4) for _ in range(2))
                text += f"\nrule r{agent} = if on = undef then {{ {first}  on := 1 }} else {{ {second}  stop }}"
            independent = self.json("explore", self.model(text))["independent"]
            found = self.json("stress", self.model(text), "--runs", 100, status=int(not independent))
            self.assertEqual(found["race"], not independent, text)
            verdicts.add(independent)
        self.assertTrue(SANITIZED or len(verdicts) == 2)

    def test_a_rare_failure_is_shrunk_and_replayed(self):
        done = self.recasm("stress", MODELS / "races/rare_race.rasm", 20, "--trace", "rare.jsonl", status=1)
        self.assertRegex(done.stderr, r"invariant is broken(?s:.*) has 20 moves")
        self.assertIn(self.recasm("run", "--replay", "rare.jsonl", status=1).stderr, done.stderr)

    def test_outcomes_are_listed_after_a_race(self):
        found = self.json("stress", MODELS / "races/lost_update.rasm", 3, status=1)
        self.assertEqual((found["independent"], sorted(o["result"] for o in found["outcomes"])), (False, [1, 2, 3]))
        self.assertGreaterEqual(found["runs"], 1000)

    def test_a_racing_model_need_not_end(self):
        text = "shared x = 0  init = { spawn add()  spawn add() }  rule add = x := x + 1"
        self.assertFalse(self.json("stress", self.model(text), status=1)["independent"])

    def test_an_endless_model_with_no_race_reaches_a_limit(self):
        text = "rule main = local n = 0 in n := n + 1"
        self.assertIn("first run", self.recasm("stress", self.model(text), "--seconds", 1, status=3).stderr)

    def test_an_endless_step_reaches_it_too(self):
        text = "rule r <- main = r := min({x | x in {1..} with x < 0})"
        self.assertIn("first run", self.recasm("stress", self.model(text), "--seconds", 1, status=3).stderr)

    def test_the_text_of_an_enormous_outcome_is_cut_or_refused(self):
        model = self.model("rule r <- main = local n = 0 in if n < 60 then { r := [r, r]  n := n + 1 }")
        self.assertTrue(self.recasm("stress", model, "--runs", 2).stdout.endswith("...\n"))
        self.assertIn("no room", self.recasm("stress", model, "--json", "--max-memory", "1M", status=3).stderr)

    def test_text_stays_text(self):
        text = r"""shared x(key)  init = { spawn r("a")  spawn r("\u001b[2J\u009b\u202e\n\"\\") }
            rule r(s) = { x("\u001b\u202e") := s  stop }"""
        model = self.model(text, "m\x1b\x9b\u202e.rasm")
        done = self.recasm("stress", model, "--runs", 20, status=1)
        self.assertNotRegex(done.stdout + done.stderr, "[\x1b\x9b\u202e]")
        found = self.json("stress", model, "--runs", 20, status=1)
        values = {value for each in found["outcomes"] for value in each["shared"].values()}
        self.assertEqual(values, {"a", '\x1b[2J\x9b\u202e\n"\\'})

    def test_limits_and_options(self):
        found = self.json("stress", MODELS / "fib.rasm", 10, options="--max-moves 1000", status=3)
        self.assertEqual((found["moves"], found["ended"]), (1000, "limit"))
        self.assertIn("--schedule", self.recasm("stress", "fib", 5, options="--schedule sync", status=2).stderr)


if __name__ == "__main__":
    unittest.main()
