"""Each construction beside its source, and the witness."""

import collections
import itertools
import unittest

from command import MODELS, ROOT, SANITIZED, CommandTest, canonical, outcomes
from random_models import concurrent_model, one_step_rule, recursive_model

SCRIPTS = ROOT / "tests/lang/scripts"
SEEDS = range(3 if SANITIZED else 20)


class Translation(CommandTest):
    def translate(self, kind, model, *inputs):
        return self.model(self.recasm("translate", model, *inputs, "--to", kind).stdout, f"{kind}.rasm")

    def explore(self, model, *inputs):
        return self.json("explore", model, *inputs)

    def assert_refused(self, kind, model, why, *inputs):
        done = self.recasm("translate", model, *inputs, "--to", kind, status=2)
        self.assertEqual(done.stdout, "")
        self.assertIn(why, done.stderr)


class Concurrent(Translation):
    def compare(self, model, *inputs):
        translated = self.translate("concurrent", model)
        self.assert_members(
            self.json("check", translated),
            {"kind": "concurrent", "calls_per_move": 0, "warnings": []},
        )
        report = self.explore(translated, *inputs)
        self.assertEqual(outcomes(report), outcomes(self.explore(model, *inputs)))
        self.assert_members(report, {"independent": True, "stuck": 0})

    def test_shipped_models(self):
        for name, *inputs in [
            ("fib", 4),
            ("gcd", 12, 18),
            ("ackermann", 1, 2),
            ("newton", 2),
            ("queens", 3, []),
            ("subset_sums", [1, 2, 5]),
            ("mergesort", [3, 1, 2]),
            ("quicksort", [2, 3, 1]),
            ("mergesort_parallel", [3, 1, 2]),
        ]:
            with self.subTest(name):
                self.compare(MODELS / f"{name}.rasm", *inputs)

    def test_every_form_is_printed_faithfully(self):
        names = "syntax_forms names_families runs_calls runs_many_callees runs_stop runs_streams"
        terms = "precedence numbers order collections builtins"
        scripts = [(name,) for name in names.split()] + [("terms_" + t,) for t in terms.split()]
        scripts += [("names_macros", 5), ("names_order", 1), ("syntax_paper", 2)]
        for name, *inputs in scripts:
            with self.subTest(name):
                script = SCRIPTS / f"{name}.rasm"
                translated = self.translate("concurrent", script)
                self.assertEqual(*[self.recasm("run", m, *inputs).stdout for m in (script, translated)])

    def test_a_clash_of_calls_remains(self):
        translated = self.translate("concurrent", ROOT / "tests/lang/cases/clash.rasm")
        self.assertEqual(self.recasm("run", translated, 1, 2).stdout, "2\n")
        self.recasm("run", translated, 1, 1, status=1)

    def test_its_own_names_are_free(self):
        self.compare(
            self.model(
                "rule result <- length(self) = if result = undef then {\n"
                "  forall site in [self, self] with site > 0 do call length(site - 1)\n"
                "  called := 1  returned := 2  result := self }"
            ),
            1,
        )

    def test_a_bound_name_does_not_hide_a_built_in_from_a_function(self):
        text = "function total(xs) = sum(xs)  rule r <- main = let sum = 4 in r := total([sum, 1])"
        self.compare(self.model(text))

    def test_one_name_bound_many_times_over(self):
        text = "rule x <- r(a) = " + "forall a in [a + 1] do " * 200 + "x := a"
        self.compare(self.model(text), 0)

    def test_random_models(self):
        for seed in SEEDS:
            with self.subTest(seed):
                self.compare(self.model(recursive_model(seed, chooses=True)), 1, 1)


class FromConcurrent(Translation):
    def test_shipped_models(self):
        for name, inputs in [("quicksort_concurrent", [2, 1]), ("mergesort_concurrent", [2, 1])]:
            model = MODELS / f"{name}.rasm"
            translated = self.translate("recursive", model)
            self.assertEqual(*[outcomes(self.explore(m, inputs)) for m in (model, translated)])

    def test_a_race_gets_a_warning(self):
        racy = self.recasm("translate", MODELS / "races/swap.rasm", "--to", "sequential")
        self.assertIn("warning: the model is not independent", racy.stderr)
        apart = "shared x(i) = 0  init = { spawn up(1)  spawn up(2) }  rule up(i) = x(i) := min(x(i) + 1, 3)"
        self.assertEqual(self.recasm("translate", self.model(apart), "--to", "sequential").stderr, "")

    def test_constants_keep_their_meaning(self):
        model = self.model("enum W = { w1, w2 }  shared last  init(w) = spawn set(w)\n"
                           "rule set(w) = if w = w2 then last := w1")
        for kind, inputs in ("recursive", ["w2"]), ("plain", ["w2"]), ("sequential", []):
            self.assertEqual(self.json("run", self.translate(kind, model, "w2"), *inputs)["shared"], {"last": "w1"})

    def test_there_and_back(self):
        back = self.translate("recursive", self.translate("concurrent", MODELS / "fib.rasm"))
        self.assertEqual(self.recasm("run", back, 8).stdout, "21\n")

    def test_one_delegate_for_each_move(self):
        model = SCRIPTS / "shared_idle.rasm"
        source = self.json("run", model)
        translated = self.json("run", self.translate("recursive", model))
        self.assertEqual(translated["agents"], source["agents"] + source["moves"])
        self.assertEqual(translated["shared"], source["shared"])

    def test_streams_survive_delegation(self):
        model = self.model(
            "output o\ninit = spawn r()\n"
            "rule r = local i = 0 in if i < 3 then { o := i div 2  i := i + 1 } else o := 1"
        )
        self.assertEqual(self.recasm("run", self.translate("recursive", model)).stdout, "0\n0\n1\n")

    def test_agents_that_call(self):
        model = self.model(
            "shared x\ninit = spawn r(2)\nrule out <- square(n) = out := n * n\n"
            "rule r(n) = if a(1, n) = undef then { forall i in [1, 2] do a(i, n) <- square(i + n)\n"
            "  b <- square(5)  call square(0) } else { x := [a(1, n), a(2, n), b]  stop }"
        )
        report = self.explore(self.translate("recursive", model))
        self.assertEqual(outcomes(report), {canonical([None, {"x": [9, 16, 25]}])})

    def test_random_models_that_call(self):
        for seed in SEEDS[::4]:
            with self.subTest(seed):
                model = self.model(recursive_model(seed, chooses=True) + "rule never = spawn never()")
                translated = self.translate("recursive", model)
                self.assertEqual(*[outcomes(self.explore(m, 1, 1)) for m in (model, translated)])

    def test_choices_under_forall(self):
        model = self.model(
            "shared x(k) = 0\ninit = spawn r()\n"
            "rule r = if x(1) + x(2) + x(3) = 0 then forall k in [1..3] do\n"
            "  choose v in [0..2] with k < 3 do { choose x(k) := v | i(k) := undef }\n"
            "  ifnone choose skip | x(k) := 7"
        )
        translated = self.translate("recursive", model)
        self.assertEqual(len(outcomes(self.explore(model))), 3 * 3 * 2 - 1)
        self.assertEqual(outcomes(self.explore(translated)), outcomes(self.explore(model)))
        self.assertEqual(self.json("explore", translated, "--runs")["runs"], 3 * 3 * 2 - 1)

    def test_a_choice_that_changes_nothing_does_not_clash(self):
        model = self.model(
            "shared x = 0\nshared y\ninit = { spawn a()  spawn b() }\n"
            "rule a = if done = undef then { choose x := x | { y := 1  done := true } } else stop\n"
            "rule b = { x := 1  stop }"
        )
        source = self.explore(model)
        self.assertTrue(source["independent"])
        self.assertEqual(outcomes(self.explore(self.translate("sequential", model))), outcomes(source))

    def test_swap_gains_an_outcome(self):
        model = MODELS / "races/swap.rasm"
        translated = self.translate("sequential", model)
        self.assertEqual(self.json("check", translated)["kind"], "sequential")
        expected = outcomes(self.explore(model)) | {canonical([None, {"x": 2, "y": 1}])}
        self.assertEqual(outcomes(self.explore(translated)), expected)

    def test_many_agents_end(self):
        model = self.model(
            "shared x(i)\ninit(n) = forall i in [1..n] do spawn r(i)\nrule r(i) = x(i) := i"
        )
        report = self.json("run", self.translate("sequential", model, 60))
        self.assertEqual(report["shared"], {f"x({i})": i for i in range(1, 61)})

    def test_inputs_are_written_into_the_model(self):
        model = self.model(
            "shared got(k)\ninit(xs) = forall x in xs do spawn r(x)\n"
            "rule r(x) = local y = [x] in { got(x) := y  stop }"
        )
        inputs = '[-1, -1, 0.1, "a\\n", undef, {[true]}]'
        translated = self.translate("sequential", model, inputs)
        self.assertEqual(outcomes(self.explore(translated)), outcomes(self.explore(model, inputs)))

    def test_random_models(self):
        independent = 0
        for seed in SEEDS:
            with self.subTest(seed):
                model = self.model(concurrent_model(seed))
                source = self.explore(model, 1)
                independent += source["independent"]
                relation = self.assertEqual if source["independent"] else self.assertLessEqual
                recursive = self.explore(self.translate("recursive", model), 1)
                relation(outcomes(source), outcomes(recursive))
                sequential = self.explore(self.translate("sequential", model, 1))
                relation(outcomes(source), outcomes(sequential))
        self.assertGreaterEqual(independent, len(SEEDS) // 2)


class Refusals(Translation):
    def test_wrong_kinds(self):
        self.assert_refused("concurrent", MODELS / "races/swap.rasm", "concurrent already")
        self.assert_refused("recursive", MODELS / "fib.rasm", "not concurrent")
        self.assert_refused("sequential", MODELS / "fib.rasm", "no 'init'", 3)
        growing = self.model("init = spawn r() rule r = spawn r()")
        self.assert_refused("sequential", growing, "fixed set")
        self.assert_refused("sequential", self.model("init = choose skip | skip"), "chooses")
        self.assert_refused("sequential", MODELS / "peterson.rasm", "input")

    def test_a_built_in_that_the_model_hides(self):
        model = self.model(
            "shared length(q)  shared max(a, b)  init = spawn r()\n"
            "rule r = choose q in [1, 2] do { max(q, q) := 0  stop }"
        )
        self.assert_refused("recursive", model, "the built-in 'length'")
        model = self.model((self.folder / model).read_text().replace("length", "size"))
        self.assertEqual(*[outcomes(self.explore(m)) for m in (model, self.translate("recursive", model))])

    def test_an_error_of_init_is_shown_in_the_source(self):
        model = self.model("init(n) =\n  forall i in [1..n] do spawn r()\nrule r = stop")
        done = self.recasm("translate", model, "true", "--to", "sequential", status=1)
        self.assertEqual(done.stderr, self.recasm("run", model, "true", status=1).stderr)

    def test_a_limit_is_named(self):
        terms = " ".join(f"x({i}) := n + {i}" for i in range(300))
        wide = self.model(f"init = spawn r(1)  rule r(n) = {{ {terms} }}")
        self.assert_refused("recursive", wide, "too many witness terms")
        values = ", ".join(f"a{i + 1} = [a{i}, a{i}]" for i in range(50))
        enormous = self.model(f"init(a0) = let {values} in spawn r(a50)  rule r(a) = stop")
        self.assert_refused("sequential", enormous, "past the limit", '"%s"' % ("x" * 1000))

    def test_text_that_would_explode(self):
        model = self.model("rule r(a) = " + "let a = a + a in " * 60 + "x := a")
        self.assert_refused("concurrent", model, "past a limit")
        self.recasm("check", "--witness", model, status=3)


class Witness(CommandTest):
    def test_fib(self):
        self.assertEqual(
            self.json("check", "--witness", MODELS / "fib.rasm")["witness"],
            {"fib": ["n < 2", "n", "a = undef", "n - 1", "n - 2", "a + b"]},
        )

    def test_states_that_agree_on_it_give_the_same_update_sets(self):
        """A state is three inputs, and the update sets of a step are the outcomes of a model."""
        states = [list(state) for state in itertools.product(range(3), repeat=3)]
        agreed = 0
        for seed in SEEDS:
            text = one_step_rule(seed)
            terms = self.json("check", "--witness", self.model(text))["witness"]["step"]
            evaluate = (
                f"function witness(a, b, c) = [{', '.join(terms)}]\n"
                "rule r <- main(states) = r := [witness(s[0], s[1], s[2]) | s in states]"
            )
            values = self.json("run", self.model(text + evaluate), states)["result"]
            step = (
                "rule r <- main(states) =\n"
                "  choose s in states do { r := s  call step(s[0], s[1], s[2])  stop }"
            )
            updates = collections.defaultdict(set)
            for outcome in self.json("explore", self.model(text + step), states)["outcomes"]:
                updates[tuple(outcome["result"])].add(canonical(outcome["shared"]))
            self.assertEqual(len(updates), len(states))
            seen = {}
            for state, value in zip(map(tuple, states), map(canonical, values)):
                agreed += value in seen
                self.assertEqual(updates[state], seen.setdefault(value, updates[state]), text)
        self.assertGreater(agreed, len(SEEDS))


if __name__ == "__main__":
    unittest.main()
