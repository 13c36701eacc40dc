"""recasm explore: known counts, findings, limits, and random models beside a naive reference."""

import decimal
import itertools
import json
import math
import os
import pty
import random
import re
import select
import subprocess
import unittest

from command import RECASM, ROOT, SANITIZED, CommandTest
from explore_reference import Model, TooLarge

MODELS = int(os.environ.get("EXPLORE_MODELS", 25 if SANITIZED else 120))

FIB = """rule f <- fib(n) = if n < 2 then f := n
  else if a = undef then { a <- fib(n - 1)  b <- fib(n - 2) } else f := a + b"""
LOST_UPDATE = """shared counter = 0
init(n) = forall i in [1..n] do spawn add(i)
rule add(id) = if seen = undef then seen := counter else { counter := seen + 1  stop }"""
PHILOSOPHERS = """shared taken(fork) = false
init(n) = forall i in [0..n - 1] do spawn philosopher(i, (i + 1) mod n)
rule philosopher(left, right) = local forks = 0 in {
  if forks = 0 and not taken(left) then { taken(left) := true  forks := 1 }
  if forks = 1 and not taken(right) then { taken(right) := true  forks := 2 }
  if forks = 2 then { taken(left) := false  taken(right) := false  forks := 0 } }"""
LAST_ZERO = """shared cell(i) = 0
init(n) = { spawn scanner(n)  forall j in [1..n] do spawn writer(j) }
rule scanner(n) = local i = n in if cell(i) = 0 then stop else i := i - 1
rule writer(j) = if seen = undef then seen := cell(j - 1) else { cell(j) := seen + 1  stop }"""
COUNTERS = """shared count(i) = 0
init(agents, n) = forall i in [1..agents] do spawn counter(i, n)
rule counter(i, n) = if count(i) < n then count(i) := count(i) + 1 else stop"""


def below(levels, calls):
    """A main rule that makes the calls at the end of a chain."""
    return f"""rule main = {{ call chain({levels})  stop }}
        rule chain(n) = {{ if n > 1 then call chain(n - 1) else {{ {calls} }}  stop }}"""


class Exploring(CommandTest):
    trace = "found.jsonl"

    def explore(self, text, *arguments, status=0):
        done = self.recasm("explore", self.model(text), *arguments, "--json", status=None)
        self.assertEqual(done.returncode, status, f"{text}\n{done.stderr}")
        self.said = done.stderr
        return json.loads(done.stdout)

    def expect(self, text, *arguments, status=0, **members):
        result = self.explore(text, *arguments, status=status)
        self.assertEqual({name: result[name] for name in members}, members, text)
        return result

    def moves_to(self, what):
        """How many moves the run that is shown has. A step that fails is none."""
        if f"the initial state has {what}" in self.said:
            return 0
        lines = re.search(f"run to {what}:\n((?: .*\n)*)", self.said).group(1)
        return int(re.findall(r"^ {0,3}(\d+)  ", lines, re.M)[-1]) - (" fails\n" in lines)


class States(Exploring):
    def test_counts_do_not_depend_on_threads(self):
        for threads in 1, 2, 7:
            self.expect(FIB, 5, "--threads", threads, states=1206, edges=4606, independent=True)
            self.expect(PHILOSOPHERS, 10, "--threads", threads, states=6726, stuck=1)

    def test_locations_with_more_values_than_a_byte_has(self):
        side = 302
        edges = 2 * side * (side - 1)
        self.expect(COUNTERS, 2, side - 2, "--threads", 3, states=side**2, edges=edges)

    def test_one_state_with_more_successors_than_the_table_has_room_for(self):
        wide = "rule r <- main = { choose x in [1..20000] do r := x div 2  stop }"
        result = self.expect(wide, states=10002, edges=10001)
        self.assertEqual([o["result"] for o in result["outcomes"]], list(range(10001)))

    def test_a_dropped_output_is_no_part_of_a_state(self):
        model = """rule main = if on = undef then { call f()  call g()  on := true }
            rule r <- f = { choose x in [1..9] do r := x  stop }  rule g = stop"""
        self.expect(model, states=5, edges=21)

    def test_outputs_reach_a_family_in_either_order(self):
        model = """rule r <- main =
            if on = undef then { forall i in [1..3] do a(i) <- f(i)  on := 1 }
            else r := [a(1), a(2), a(3)]   rule r <- f(i) = r := 2 * i"""
        self.expect(model, states=10, outcomes=[{"result": [2, 4, 6], "shared": {}}])

    def test_equal_assignments_do_not_race(self):
        model = "shared x = 0  init(k) = { spawn f(1)  spawn f(k) }  rule f(k) = { x := k  stop }"
        self.expect(model, 1, independent=True)
        self.expect(model, 0, independent=False)

    def test_assignments_in_vain_beside_others(self):
        model = """shared x = 0  shared y = 0  init = { spawn a()  spawn b()  spawn a() }
            rule a = { y := 0  x := 1  stop }  rule b = { y := 1  stop }"""
        self.assertEqual(len(self.expect(model, states=11)["outcomes"]), 2)

    def test_a_repeated_choice_hides_no_later_race(self):
        model = """shared x = 0  shared y = 0  init = { spawn a()  spawn b() }
            rule a = { x := 1  choose skip | skip  stop }
            rule b = { x := 1  spawn c(1)  spawn c(2)  stop }  rule c(v) = { y := v  stop }"""
        self.expect(model, independent=False)
        self.assertIn("race for y", self.said)

    def test_a_state_keeps_the_form_of_its_numbers(self):
        model = """shared x = 0  rule r <- main = local k = 0 in
            if k < 3 then { k := k + 1  x := [%s][k] } else { r := [x, to_text(x)]  stop }"""
        for first, last in ("2", "2.0"), ("2.0", "2"), ("[{0.0}]", "[{-0.0}]"):
            result = self.expect(model % f"{first}, 1, {last}", states=5)
            self.assertEqual(result["outcomes"][0]["result"][1], last)
        for location in "a", "a(1)":
            model = f"rule r <- main = if {location} = undef then choose x in [4, 4.0] do {location} := x else r := to_text({location})"
            for mode in [], ["--runs"]:
                self.expect(model, *mode, outcomes=[{"result": text, "shared": {}} for text in ("4", "4.0")])

    def test_equal_numbers_are_one_value_to_races_and_outcomes(self):
        model = "shared x(i)  init = forall v in [4, 4.0] do spawn f(v)  rule f(v) = { x(v) := v  stop }"
        self.assertEqual(len(self.expect(model, independent=True)["outcomes"]), 1)

    def test_rules_in_c(self):
        done = self.recasm("explore", "fib", 5, "--json")
        self.assertEqual(json.loads(done.stdout)["states"], 1206)
        self.assertEqual(self.json("explore", "fib", 4, "--runs")["interleavings"], 6600)
        for how in "", "--runs":
            refused = self.recasm("explore", "quicksort", 100000, options=how, status=2)
            self.assertEqual(refused.stdout, "")
            self.assertIn("cannot be explored", refused.stderr)

    def test_memory_grows_with_a_chain_and_not_with_its_square(self):
        depth = 5000 if SANITIZED else 20000
        spawns = "init(n) = spawn f(n)  rule f(n) = { if n > 0 then spawn f(n - 1)  stop }"
        limit = "--max-memory", 4000 * depth
        self.expect(below(depth, "skip"), *limit, states=depth + 2, complete=True)
        self.expect(spawns, depth, *limit, states=depth + 2, complete=True)

    def test_depth_adds_only_its_own_states(self):
        for levels in 62, 63, 64, 100:
            model = below(levels, "call fib(5)") + FIB
            self.expect(model, "--threads", 3, states=1206 + levels + 1, edges=4606 + levels + 1)

    def test_wide_moves(self):
        model = """shared x(i) = 0  init(n, k) = { spawn f(1, n)  spawn f(k, k + n) }
            rule f(a, b) = { forall i in [a..b] do x(i) := a  stop }"""
        self.expect(model, 5000, 5001, states=4, independent=True)
        self.expect(model, 5000, 5000, states=5, independent=False)

    def test_a_race_needs_two_agents_whatever_each_may_choose(self):
        model = """shared x = 0  init(a, b) = { spawn f(a)  spawn f(b) }
            rule f(values) = { choose v in values do x := v  stop }"""
        self.expect(model, [1, 2], [], independent=True)
        for a, b in ([1, 2], [1]), ([1], [1, 2]), ([2, 1], [2]):
            self.expect(model, a, b, independent=False)
            self.assertEqual(sorted(re.findall(r"assigns it (\d)", self.said)), ["1", "2"])

    @unittest.skipIf(SANITIZED, "it is slow")
    def test_a_state_that_is_too_large(self):
        model = "shared x(i)  rule main = { forall i in [1..530000] do x(i) := 1  stop }"
        self.expect(model, status=3, complete=False)
        self.assertIn("a state is past the limit", self.said)


class Runs(Exploring):
    def test_a_recursive_model_has_one(self):
        self.expect(FIB, 4, "--runs", runs=1, interleavings=6600, moves=13)
        self.assertRegex(self.explore(FIB, 18, "--runs")["interleavings"], r"^\d\.\d{4}e\+\d{5}$")

    def test_interleavings_of_two_long_callees(self):
        model = """rule main(a, b) = { call f(a)  call f(b)  stop }
            rule f(n) = local i = 0 in if i < n then i := i + 1"""
        self.expect(model, 26, 26, "--runs", interleavings=math.comb(52, 26))
        for a, b in (27, 27), (33, 34), (3, 300000), (3000, 2000):
            ways = f"{decimal.Decimal(math.comb(a + b, a)):.4e}"
            self.expect(model, a, b, "--runs", interleavings=ways)

    def test_calls_that_print_are_many_or_have_one_choice(self):
        model = """output seen  rule r <- main(k) =
              if a(1) = undef then forall i in [1..20000] do a(i) <- f([i], k) else r := a(7)
            rule r <- f(x, k) = { choose j in [1..if x = [2] then k else 1] do r := concat(x, [j])
              seen := x  stop }"""
        self.expect(model, 1, "--runs", runs=1, outcomes=[{"result": [7, 1], "shared": {}}])
        self.expect(model.replace("20000", "9"), 3, "--runs", runs=3)

    def test_a_deep_chain_of_calls(self):
        model = "rule r <- f(n) = if n = 0 then r := 0 else { r <- f(n - 1)  stop }"
        self.expect(model, 100000, "--runs", runs=1, interleavings=1)

    def test_published_counts(self):
        self.expect(LAST_ZERO, 5, "--runs", runs=64)
        self.expect(LAST_ZERO, 10, "--runs", runs=3328, abandoned=0)
        self.expect(LOST_UPDATE, 4, "--runs", runs=math.factorial(4) ** 2, interleavings=None)

    def test_independent_agents(self):
        ways = math.factorial(15) // math.factorial(5) ** 3
        self.expect(COUNTERS, 3, 4, "--runs", runs=1, interleavings=ways, abandoned=0)

    def test_waiting_for_a_turn_costs_no_runs(self):
        model = """shared turn = 0  init(n) = forall i in [0..n - 1] do spawn f(i)
            rule f(i) = if turn = i then { turn := i + 1  stop }"""
        self.expect(model, 40, "--runs", runs=1, abandoned=0, moves=40)

    def test_each_choice_is_a_run(self):
        model = """shared x = 0  init = { spawn f()  spawn g() }  rule g = { seen := x  stop }
            rule f = { choose k in [1..200] do x := k  stop }"""
        self.expect(model, "--runs", runs=400, abandoned=0)

    def test_choices_with_one_effect_lose_no_outcome(self):
        model = """shared x = 0  shared y = 0  init = { spawn f()  spawn g()  spawn h() }
            rule f = choose { if x = 0 then set } | { if y = 2 then set }
            macro set = { y := 1  stop }
            rule g = { x := 1  stop }  rule h = { y := 2 * x  stop }"""
        self.expect(model, "--runs", outcomes=self.explore(model)["outcomes"])

    def test_choices_that_come_to_have_one_effect_lose_no_outcome(self):
        model = """shared x = 0  shared y = 0  init = { spawn a()  spawn b() }
            rule a = { choose x := 0 | y := 1  stop }
            rule b = { choose { if x = 0 then x := 1 } | y := 1  stop }"""
        self.expect(model, "--runs", outcomes=self.explore(model)["outcomes"])

    def test_equal_choices_are_counted_alike_in_any_order_of_spawning(self):
        rules = """rule a = choose { if x = 1 then stop } | { stop }
            rule b = { x := 0  stop }  rule c = { x := 1  stop }"""
        for order in itertools.permutations("abc"):
            spawns = " ".join(f"spawn {name}()" for name in order)
            self.expect(f"shared x = 0  init = {{ {spawns} }}  {rules}", "--runs", runs=4)
        either = "shared x = 0  shared y = 0  rule main = choose { if x = 0 then stop } | { if y = 0 then stop }"
        self.expect(either, "--runs", runs=1, interleavings=1)

    def test_endless_runs_are_a_limit(self):
        self.expect(PHILOSOPHERS, 3, "--runs", status=3, complete=False)
        self.assertIn("never end", self.said)


class Termination(Exploring):
    def decide(self, text, terminates):
        for how in [], ["--reduce"]:
            self.expect(text, *how, terminates=terminates, complete=True)
            result = self.explore(text, *how, "--require", "termination", status=not terminates)
        return result["finding"]

    def test_a_callee_that_spins(self):
        model = """shared flag = false  rule r <- main = if a = undef then a <- wait() else r := a
            rule r <- wait = local t = 0 in if flag then { r := 1  stop } else t := 1 - t"""
        finding = self.decide(model, False)
        self.assertEqual([move["call"] for move in finding["run"]], ["main()", "wait()", "wait()"])
        self.assertEqual((finding["kind"], finding["loop"]), ("loop", 1))
        self.explore(model, "--trace", self.trace)
        self.recasm("verify", self.trace)

    def test_fairness_is_weak(self):
        waiter = """shared flag = false  shared open = true  init = { spawn wait()  spawn raise() }
            rule raise = if open then { flag := true  stop }  rule wait = local t = 0 in if flag then stop else """
        self.decide(waiter + "t := 1 - t", True)
        self.decide(waiter + "open := not open", False)

    def test_any_choice_may_be_taken(self):
        self.decide("rule main = local t = 0 in choose stop | t := 1 - t", False)

    def test_a_move_that_leads_to_its_own_state(self):
        self.assertEqual(len(self.decide("rule main = call f()  rule f = skip", False)["run"]), 1)

    def test_a_stuck_state_is_an_end(self):
        self.decide("shared x = 0  init = spawn f()  rule f = if x = 1 then stop", True)

    def test_a_long_loop(self):
        moves = 3000 if SANITIZED else 30000
        finding = self.decide(f"rule main = local i = 0 in i := (i + 1) mod {moves}", False)
        self.assertEqual((finding["loop"], len(finding["run"])), (0, moves))

    @unittest.skipIf(SANITIZED, "it is slow")
    def test_many_states_are_decided_only_on_request(self):
        model = "init = forall k in [1..3] do spawn f()  rule f = local i = 0 in i := (i + 1) mod 101"
        self.expect(model, states=101**3, terminates=None, complete=True)
        self.assertIn("--require termination", self.said)
        self.expect(model, "--require", "termination", status=1, terminates=False)

    def test_no_verdict_without_all_states(self):
        self.expect(FIB, 5, "--require", "termination", "--max-states", 100, status=3, terminates=None)
        self.assertIn("--reduce", self.said)
        for option in "--require=termination", "--reduce":
            self.recasm("explore", "fib", 3, "--runs", option, status=2)


class Reduction(Exploring):
    def test_a_recursive_model_has_a_state_for_each_move(self):
        moves = self.explore(FIB, 16, "--runs")["moves"]
        self.expect(FIB, 16, "--reduce", "--max-memory", 4000 * moves, states=moves + 1, terminates=True)
        self.assertEqual(self.json("explore", "fib", 16, "--reduce")["states"], moves + 1)
        sort = self.json("explore", ROOT / "models/mergesort.rasm", "shuffle([1..200], 1)", "--reduce")
        self.assertEqual(sort["outcomes"], [{"result": list(range(1, 201)), "shared": {}}])

    def test_memory_grows_with_the_agents_and_not_with_their_square(self):
        agents = 2000 if SANITIZED else 20000
        starts = "init(n) = forall i in [1..n] do spawn f()", "rule main(n) = { forall i in [1..n] do call f()  stop }"
        for start in starts:
            self.expect(start + "  rule f = stop", agents, "--reduce", "--max-memory", 5000 * agents, complete=True)

    def test_counts_do_not_depend_on_threads(self):
        model = """shared x = 0  init = forall k in [1..4] do spawn f(k)
            rule f(k) = if a = undef then choose n in [5, 7] do a <- fib(n + x) else { x := k mod 3  stop }""" + FIB
        counts = {self.explore(model, "--reduce", "--threads", threads)["states"] for threads in (1, 2, 7)}
        self.assertEqual(len(counts), 1)

    def test_an_agent_that_loops_alone_hides_nothing(self):
        spinner = "shared x = 0  rule spin = local t = 0 in t := 1 - t  rule set(k) = { x := k  stop }" + FIB
        spinner += " rule late(k) = if a = undef then a <- fib(10) else { call set(k)  stop }"
        model = spinner + "  init = { spawn spin()  spawn late(1)  spawn late(2) }"
        self.assertLess(self.expect(model, "--reduce", independent=False, terminates=False)["states"], 2000)
        self.expect(model + "  invariant x != 2", "--reduce", "--trace", self.trace, status=1)
        self.assertIn("invariant", self.recasm("run", "--replay", self.trace, status=1).stderr)

    def test_what_lies_near_the_start_is_found_beside_an_endless_agent(self):
        model = """shared x = 0  invariant x < 3  rule main = { call count()  call up()  stop }
            rule count = local i = 0 in i := i + 1  rule up = x := x + 1"""
        self.assertEqual(len(self.explore(model, "--reduce", "--max-states", 5000, status=1)["finding"]["run"]), 4)

    def test_findings_far_from_the_start(self):
        model = """shared x = 0  rule main = if a = undef then a <- fib(10) else { call f(1)  call f(2)  stop }
            rule f(k) = { x := x + k  stop }""" + FIB
        self.expect(model, "--reduce", "--require", "independent", "--trace", self.trace, status=1)
        self.assertIn("race for x", self.recasm("run", "--replay", self.trace, status=1).stderr)
        for fault in "  invariant x != 2", "  invariant 1 div (x - 3) < 9":
            self.explore(model + fault, "--reduce", "--trace", self.trace, status=1)
            self.recasm("run", "--replay", self.trace, status=1)


class Causes(Exploring):
    def test_init_starts_nothing(self):
        model = "init(k) = choose v in [1..3] with v > k do spawn f()  rule f = stop"
        for how in [], ["--runs"]:
            for k in 2, 3:
                self.explore(model, k, *how)
                self.assertEqual("warning: init spawns no agent" in self.said, k == 3)

    def test_an_error_in_init_is_a_finding(self):
        finding = self.explore("shared x = 0  init = x := 1 div 0", status=1)["finding"]
        self.assertIn("division by zero", finding["message"])
        self.assertEqual(finding["run"], [])

    def test_a_choice_of_init_that_fails_has_a_seed_and_a_trace(self):
        text = "shared x = 0  init = choose v in [0..99] do x := 1 div (v - 77)"
        self.explore(text, "--trace", "t", status=1)
        self.assertRegex(self.said, r"init chooses as with --seed \d+")
        self.assertIn("division by zero", self.recasm("run", "--replay", "t", status=1).stderr)
        self.recasm("verify", "t")

    def test_a_call_that_repeats_its_callers_arguments(self):
        model = "rule f(n) = { call g(n)  stop }  rule g(n) = { call f(if n > 3 then n - 1 else 5)  stop }"
        for how in [], ["--reduce"], ["--runs"]:
            self.assertRegex(self.explore(model, 9, *how, status=3)["cause"], r"[fg]\([345]\) repeats.*for ever")
        self.expect(model, 9, "--require", "termination", status=1, terminates=False)
        self.expect(model, 9, "--max-states", 10100, status=3, states=10100, terminates=False)
        choosing = "rule f(n) = { choose k in [n, n + 1] do call f(k mod 2)  stop }"
        self.assertIn("repeats", self.explore(choosing, 0, "--runs", status=3)["cause"])

    def test_a_shared_location_may_end_such_recursion(self):
        model = "shared x = 0  rule main(n) = { if x < n then { x := x + 1  call main(n) }  stop }"
        self.expect(model, 50, terminates=True, cause=None)
        result = self.expect(model, 50, "--max-states", 20, status=3, terminates=None)
        self.assertIn("only if a shared location", result["cause"])

    def test_an_unbounded_net(self):
        def net(tokens, gives):
            marks = "<initialMarking><text>%d</text></initialMarking>"
            arcs = [("p", "t"), ("t", "a"), ("a", "u"), ("u", "b")] + [("u", "p")] * gives
            text = f'<place id="p">{marks % tokens}</place><place id="a"/><place id="b">{marks % 5}</place>'
            text += '<transition id="t"/><transition id="u"/>'
            text += "".join(f'<arc id="{a}{b}" source="{a}" target="{b}"/>' for a, b in arcs)
            return self.model(f'<pnml><net id="n"><page id="g">{text}</page></net></pnml>', "n.pnml")

        self.assertIn("unbounded: the tokens in b ", self.json("explore", net(2, True), status=3)["cause"])
        self.assertIsNone(self.json("explore", net(90, False), "--max-states", 1000, status=3)["cause"])

    def test_progress_on_a_terminal(self):
        ours, theirs = pty.openpty()
        command = [RECASM, "explore", self.model(COUNTERS), "2", str(10**9), "--threads", "1"]
        with subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL, stderr=theirs) as child:
            shown = b""
            while b"MiB" not in shown and select.select([ours], [], [], 60)[0]:
                shown += os.read(ours, 1000)
            child.kill()
        os.close(ours)
        os.close(theirs)
        self.assertRegex(shown, rb"\d+ states  depth \d+  \d+ MiB")


class Findings(Exploring):
    def replay(self):
        self.recasm("view", self.trace, "-o", "found.dot")
        return self.recasm("run", "--replay", self.trace, status=None)

    def test_each_fault_has_a_shortest_run_that_replays(self):
        idler = "rule idler = local n = 0 in if n < 5 then n := n + 1"
        faults = {
            "invariant": (2, "invariant x < 2  init = { spawn idler()  spawn f() }"
                          "rule f = if x < 9 then x := x + 1"),
            "zero": (1, "init = { spawn idler()  spawn f()  spawn g() }  rule f = { x := 1  stop }"
                     "rule g = { choose skip | y := 1 div (1 - x)  stop }"),
            "deadlock": (6, "rule main = { call idler()  call f()  stop }"
                         "rule f = if x = 1 then stop"),
            "assert": (0, "init = { choose k in [1..50] do x := k  spawn f() }"
                       "rule f = { assert x != 37  stop }"),
        }
        for word, (moves, text) in faults.items():
            for how in ["--runs"], []:
                model = f"shared x = 0  {text}  {idler}"
                self.expect(model, *how, "--trace", self.trace, status=1, complete=False)
                self.assertIn(word, self.said)
                replayed = self.replay()
                self.assertEqual(replayed.returncode, 1)
                self.assertIn(word, replayed.stderr)
            self.assertEqual(self.moves_to("that fault"), moves)

    def test_findings_deep_in_a_chain(self):
        rules = " shared x = 0  rule f(k) = if x = 0 then { x := k  stop }"
        self.expect(below(90, "call f(1)  call f(2)") + rules, "--trace", self.trace, status=1)
        self.assertEqual((self.moves_to("that race"), self.moves_to("that fault")), (91, 92))
        self.assertIn("deadlock", self.replay().stderr)

    def test_a_trace_does_not_replace_the_model(self):
        self.recasm("explore", self.model(LOST_UPDATE), 2, "--trace", "m.rasm", status=2)
        self.assertEqual((self.folder / "m.rasm").read_text(), LOST_UPDATE)

    def test_races_and_stuck_states_fail_only_when_asked(self):
        self.expect(PHILOSOPHERS, 4, independent=False, stuck=1, complete=True)
        self.assertIn("two moves race for taken(", self.said)
        self.assertEqual((self.moves_to("that race"), self.moves_to("a stuck state")), (1, 4))
        for requirement in "independent", "no-stuck":
            self.explore(PHILOSOPHERS, 4, "--require", requirement, "--trace", self.trace, status=1)
            self.assertNotEqual(self.replay().returncode, 2)
            self.expect(COUNTERS, 2, 2, "--require", requirement, complete=True)

    def test_a_limit_gives_no_verdict(self):
        limits = {"--max-states": 500, "--max-moves": 500, "--max-memory": "4M", "--timeout": 0.05}
        for limit in limits.items():
            self.expect(COUNTERS, 3, 10**9, *limit, status=3, complete=False, independent=None)
            self.expect(COUNTERS, 3, 10**9, "--runs", *limit, status=3, complete=False)
        self.expect(FIB, 5, "--max-states", 1205, status=3, states=1205)
        self.expect(FIB, 5, "--max-states", 1206, complete=True)
        self.expect(FIB, 4, "--runs", "--max-moves", 12, status=3, moves=12)
        self.expect(FIB, 4, "--runs", "--max-moves", 13, runs=1)


class Output(Exploring):
    def test_text_stays_text(self):
        text = '"\\<&=1+1\n\x1b[2J\x9b\u202e'
        model = f"""shared x(k) = 0  init = {{ spawn f({json.dumps(text)})  spawn f("") }}
            rule f(s) = if x({json.dumps(text)}) = 0 then {{ x({json.dumps(text)}) := s  y := s }}"""
        name = self.model(model, "a\x1b[2J\u202e.rasm")
        for options in "", "--runs", "--json":
            done = self.recasm("explore", name, options=options)
            self.assertIn("\\u001b[2J", done.stdout)
            self.assertNotRegex(done.stdout + done.stderr, "[\x1b\x9b\u202e]")
        found = [list(each["shared"].values()) for each in json.loads(done.stdout)["outcomes"]]
        self.assertEqual(found, [[""], [text]])

    def test_an_outcome_whose_text_is_enormous(self):
        model = self.model("""rule r <- f = local n = 0, x = [] in
            if n < 50 then { x := [x, x]  n := n + 1 } else { r := x  stop }""")
        self.assertTrue(self.recasm("explore", model).stdout.endswith("...\n"))
        cut = self.json("explore", model, "--max-memory", "2M", status=3)
        self.assertEqual((cut["complete"], cut["outcomes"]), (False, []))

    def test_the_text_shows_the_first_outcomes(self):
        model = self.model("rule r <- f = { choose k in [1..13] do r := k  stop }")
        self.assertIn("  10\n  and 3 more", self.recasm("explore", model).stdout)

    def test_options_with_no_effect_are_refused(self):
        for option in "--schedule=sync", "--stale-reads", "--timed":
            self.recasm("explore", "fib", 3, option, status=2)
            self.assertNotIn(option.split("=")[0], self.recasm("explore", "--help").stdout)


class RandomModels(Exploring):
    def each(self, loops, reference, local=0):
        tried = 0
        for seed in range(MODELS):
            model = Model(random.Random(seed), loops, local)
            try:
                expected = reference(model)
            except TooLarge:
                continue
            tried += 1
            self.generated = model
            yield model.text(), expected
        self.assertGreater(tried, MODELS // 2)

    def expect_outcomes(self, result, expected, text):
        found = [(o["result"], tuple(sorted(o["shared"].items()))) for o in result["outcomes"]]
        self.assertCountEqual(found, expected["outcomes"], text)

    def expect_lasso(self, result):
        if not result["terminates"]:
            agents = [move["agent"] for move in result["finding"]["run"]]
            self.assertTrue(self.generated.is_fair_lasso(agents, result["finding"]["loop"]), self.generated.text())

    def test_states(self):
        for text, expected in self.each(True, lambda model: model.states(1500)):
            if "fault" in expected:
                self.explore(text, status=1)
                self.assertEqual(self.moves_to("that fault"), expected["fault"], text)
                continue
            counts = {name: expected[name] for name in ("states", "edges", "stuck", "terminates")}
            result = self.expect(text, "--threads", 3, independent="race" not in expected, **counts)
            self.expect_outcomes(result, expected, text)
            if "race" in expected:
                self.assertEqual(self.moves_to("that race"), expected["race"], text)

    def test_runs(self):
        def reference(model):
            states = model.states(800)
            return states, None if "fault" in states else model.runs(2500)

        for text, (states, runs) in self.each(False, reference):
            if not runs:
                self.explore(text, "--runs", status=1)
                continue
            result = self.expect(text, "--runs", complete=True, runs=runs[0])
            if not re.search(r":= 1 \| skip|= 0 or cell|with cell\(i\) !=", text):
                self.assertEqual(result["abandoned"], 0, text)
            self.assertIn(result["interleavings"], (None, runs[1]), text)
            self.expect_outcomes(result, states, text)
            if self.generated.has_init:
                self.generated.roots.reverse()
                self.expect(self.generated.text(), "--runs", runs=runs[0], stuck=result["stuck"])

    def test_reduced_states(self):
        verdicts, saved = [], 0
        for text, expected in self.each(True, lambda model: model.states(1500), local=4):
            late = self.generated.text(late=True)
            if "fault" in expected:
                self.explore(late, "--reduce", status=1)
                continue
            same = {"independent": "race" not in expected, "terminates": expected["terminates"], "complete": True}
            self.expect_lasso(self.expect(text, "--require", "termination", status=not same["terminates"], **same))
            options = "--reduce", "--require", "termination", "--threads", 3
            result = self.expect(text, *options, status=not same["terminates"], **same)
            self.expect_lasso(result)
            self.assertEqual(result["stuck"], expected["stuck"], text)
            self.expect_outcomes(result, expected, text)
            self.expect_outcomes(self.expect(late, "--reduce", stuck=expected["stuck"], **same), expected, late)
            verdicts.append(result["terminates"])
            saved += result["states"] < expected["states"]
        self.assertEqual(set(verdicts), {False, True})
        self.assertGreater(saved, MODELS // 4)


if __name__ == "__main__":
    unittest.main()
