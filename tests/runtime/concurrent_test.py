"""Shared locations, spawned and idle agents, outputs and choices, under every schedule."""

import unittest

from command import MODELS, SANITIZED, SCHEDULES, CommandTest

COUNTER = """
shared counter = 0
init(agents, times) = forall i in [1..agents] do spawn add(times)
rule add(times) = local done = 0 in if done < times then { counter := counter + 1  done := done + 1 }
"""


class Concurrent(CommandTest):
    def everywhere(self, text, *inputs):
        for schedule in SCHEDULES:
            yield self.json("run", self.model(text), *inputs, options=schedule)

    def test_moves_are_atomic(self):
        times = 200 if SANITIZED else 3000
        for run in self.everywhere(COUNTER, 5, times):
            self.assertEqual((run["shared"], run["moves"], run["agents"]), ({"counter": 5 * times}, 5 * times, 5))

    def test_racing_moves_take_a_step_each_unless_reads_are_stale(self):
        atomic = self.json("run", self.model(COUNTER), 4, 3, options="--schedule sync")
        stale = self.json("run", self.model(COUNTER), 4, 3, options="--schedule sync --stale-reads")
        self.assertEqual((atomic["shared"], atomic["steps"]), ({"counter": 12}, 12))
        self.assertEqual((stale["shared"], stale["steps"]), ({"counter": 3}, 3))

    def test_equal_assignments_share_a_step_and_different_ones_clash(self):
        text = "shared x\ninit(a, b) = { spawn one(a)  spawn two(b) }\nrule one(v) = { x := v  stop }\nrule two(v) = { x := v  stop }"
        self.assertEqual(self.json("run", self.model(text), 7, 7, options="--schedule sync")["steps"], 1)
        self.assertEqual(self.json("run", self.model(text), 7, 8, options="--schedule sync")["steps"], 2)
        said = self.recasm("run", "m.rasm", 7, 8, options="--schedule sync --stale-reads", status=1).stderr
        for word in "m.rasm:3", "m.rasm:4", "7", "8", " x":
            self.assertIn(word, said)

    def test_a_united_step_has_no_states_inside_it(self):
        text = """shared x = 0  shared y = 0  invariant x = y
            init = { spawn one()  spawn two() }
            rule one = { x := y + 1  stop }  rule two = { y := x + 1  stop }"""
        self.recasm("run", self.model(text), options="--schedule sync --stale-reads")
        self.assertIn("invariant", self.recasm("run", "m.rasm", options="--schedule sync", status=1).stderr)

    def test_the_invariant_is_checked_after_a_synchronous_step_and_not_inside_it(self):
        text = "shared x = 0  shared y = 0  invariant x = y  init = { spawn one()  spawn two() }\n"
        model = self.model(text + "rule one = { x := 1  stop }  rule two = { y := 1  stop }")
        self.assertEqual(self.recasm("run", model, options="--schedule sync").stdout, "x = 1\ny = 1\n")
        self.recasm("run", model, options="--schedule interleave", status=1)

    def test_a_broken_invariant_names_the_assignment(self):
        model = self.model("""shared x = 0  shared y = 0  invariant x = 0 or x = 2
            rule guilty(n) = { x := n  stop }
            rule innocent = { y := 1  stop }
            init = { spawn innocent()  spawn guilty(7)  spawn innocent() }""")
        for schedule in SCHEDULES:
            said = self.recasm("run", model, options=schedule, status=1).stderr
            self.assertEqual(said.count("m.rasm:2: this last changed x\n"), 1)
            self.assertNotIn("innocent", said)
            self.assertEqual("in guilty(7)" in said, "sync" not in schedule and "schedule random" not in schedule)

    def test_an_equal_number_is_no_change(self):
        for declared in "", "shared x":
            model = self.model(declared + " rule main(a, b) = { x := if x = undef then a else b  assert x != 0.5 }")
            for pair in (0, 0.0), (15, 15.0), (16, 16.0), (0.0, 0), (0.0, "-0.0"):
                self.assertEqual(self.json("run", model, *pair)["moves"], 1, pair)

    def test_the_span_runs_through_shared_locations(self):
        start = "shared turn = 0  shared cell(i)  init(n) = forall i in [0..n - 1] do spawn w(i)\n"
        for rule, span in [
            ("if turn = i then { turn := i + 1  stop }", 20),
            ("if length(domain(cell)) = i then { cell(i) := 1  stop }", 20),
            ("if turn = i then { call next(i)  stop }  rule next(i) = { turn := i + 1  stop }", 40),
            ("{ cell(i) := turn  stop }", 1),
        ]:
            for schedule in SCHEDULES:
                with self.subTest(rule=rule, schedule=schedule):
                    run = self.json("run", self.model(f"{start}rule w(i) = {rule}"), 20, "--trace", "t", options=schedule)
                    self.assertEqual((run["span"], self.json("run", "--replay", "t")["span"]), (span, span))

    def test_the_invariant_holds_in_the_first_state_and_the_last(self):
        for first, last in (1, 0), (0, 1):
            text = f"shared x = {first}  invariant x = 0  rule main = {{ x := {last}  stop }}"
            for schedule in SCHEDULES:
                self.assertIn("invariant", self.recasm("run", self.model(text), options=schedule, status=1).stderr)

    def test_no_wake_up_is_lost(self):
        text = """shared token = 0  output seen
            init(n, laps) = forall i in [0..n - 1] do spawn pass(i, n, n * laps)
            rule pass(i, n, last) = if token mod n = i and token < last then { token := token + 1  seen := token }"""
        for run in self.everywhere(text, 7, 100):
            self.assertEqual(run["outputs"], {"seen": list(range(700))})

    def test_an_agent_wakes_for_what_any_choice_or_a_domain_read(self):
        text = """shared a = 0  shared b = 0  shared f(i)  shared woke(who)
            init = { spawn chooser()  spawn scanner()  spawn writer() }
            rule chooser = choose if a = 1 then skip | if b = 1 then { woke(1) := true  stop }
            rule scanner = if domain(f) != {} then { woke(2) := true  stop }
            rule writer = local n = 0 in if n < 200 then n := n + 1 else { b := 1  f(9) := 1  stop }"""
        for run in self.everywhere(text):
            self.assertEqual(run["shared"], {"b": 1, "f(9)": 1, "woke(1)": True, "woke(2)": True})

    def test_an_agent_that_never_rests_starves_no_other(self):
        text = """shared flag = false
            init = { spawn spin()  spawn raise()  spawn spin() }
            rule spin = local n = 0 in if flag then stop else n := n + 1
            rule raise = local n = 0 in if n < 100 then n := n + 1 else { flag := true  stop }"""
        for schedule in SCHEDULES:
            self.assertEqual(self.json("run", self.model(text), options=schedule + " --timeout 60")["ended"], "terminated")

    def test_spawned_agents_outlive_the_main_one(self):
        text = """shared total = 0
            rule r <- main(n) = { r := "done"  spawn chain(n)  stop }
            rule chain(n) = { total := total + n  if n > 0 then spawn chain(n - 1)  stop }"""
        for run in self.everywhere(text, 300):
            self.assertEqual((run["result"], run["shared"], run["span"]), ("done", {"total": 45150}, 302))

    def test_an_idle_main_agent_is_no_deadlock_but_an_idle_callee_is(self):
        for run in self.everywhere("shared x = 1  rule r <- main = r := x"):
            self.assertEqual(run["result"], 1)
        for schedule in SCHEDULES:
            text = "shared x = 1\nrule main = { call get()  stop }\nrule r <- get = r := x"
            self.assertRegex(self.recasm("run", self.model(text), options=schedule, status=1).stderr, "m.rasm:3: .*deadlock")

    def test_a_limit_that_is_just_enough_is_not_reached(self):
        for schedule in SCHEDULES:
            for limit, status in (12, 0), (11, 3):
                run = self.json("run", self.model(COUNTER), 4, 3, options=f"{schedule} --max-moves {limit}", status=status)
                self.assertEqual(run["shared"], {"counter": limit})

    def test_choices_side_by_side_are_searched_side_by_side(self):
        text = """rule r <- main(n) = {
            forall i in [1..n] do choose j in [0..9] do choose k in [0..2] do if j = i mod 10 and k = 1 then done(i) := true
            r := length(domain(done)) }"""
        for run in self.everywhere(text, 100):
            self.assertEqual(run["result"], 100)

    def test_a_seed_repeats_a_random_schedule(self):
        def run(seed):
            options = f"--schedule random --threads 4 --seed {seed}"
            return self.json("run", MODELS / "races/lost_update.rasm", 200, options=options)["result"]

        results = [run(seed) for seed in range(5)]
        self.assertEqual(results, [run(seed) for seed in range(5)])
        self.assertGreater(len(set(results)), 1)


if __name__ == "__main__":
    unittest.main()
