"""The compiler and its machine: random terms against Python, and models at the edges of a frame."""

import math
import operator
import random
import unittest

from command import SANITIZED, SCHEDULES, CommandTest

# On both sides of what fits in an instruction, in a word, and in 64 bits.
EDGES = [2**29 - 1, 2**29, 2**31, 2**61 - 1, 2**61, 2**62, 2**63 - 1]
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
ARITHMETIC |= {"div": operator.floordiv, "mod": operator.mod}
COMPARISONS = {"=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
COMPARISONS |= {">": operator.gt, ">=": operator.ge}
SET_FUNCTIONS = {"union": operator.or_, "intersect": operator.and_, "minus": operator.sub}
FAILURES = (OverflowError, ZeroDivisionError, IndexError, ValueError)


def fitting(number):
    if not -(2**63) <= number < 2**63:
        raise OverflowError
    return number


def natural(number):
    if number < 0:
        raise IndexError
    return number


def tail(items):
    _, *rest = items
    return rest


def total(numbers):
    result = 0
    for number in numbers:
        result = fitting(result + number)
    return result


class Terms:
    """Each method gives a random term as its text and a function of the names that are bound."""

    def __init__(self, seed):
        self.random = random.Random(seed)

    def form(self, text, function, *parts):
        return (
            text.format(*(part[0] for part in parts)),
            lambda bound: function(*(part[1](bound) for part in parts)),
        )

    def conditional(self, kind, depth, names):
        (c, test), (a, yes), (b, no) = (f(depth - 1, names) for f in (self.truth, kind, kind))
        return f"(if {c} then {a} else {b})", lambda bound: (yes if test(bound) else no)(bound)

    def binder(self, depth, names):
        """A new name, what it ranges over, and the bindings that this gives."""
        name = f"x{len(names)}"
        text, items = self.random.choice([self.list, self.set])(depth - 1, names)

        def each(bound):
            found = items(bound)
            return (bound | {name: x} for x in (found if isinstance(found, list) else sorted(found)))

        return name, text, each

    def integer(self, depth, names):
        pick = self.random.choice
        if depth <= 0:
            if self.random.random() < 0.5:
                name = pick(names)
                return name, lambda bound: bound[name]
            n = pick(EDGES) * pick([1, -1]) if self.random.random() < 0.2 else pick(range(-3, 9))
            return f"({n})", lambda bound: n
        number = lambda: self.integer(depth - pick([1, 1, depth]), names)
        items = lambda: self.list(depth - 1, names)
        sign = pick(list(ARITHMETIC))
        arithmetic = lambda: self.form(
            f"({{}} {sign} {{}})", lambda a, b: fitting(ARITHMETIC[sign](a, b)), number(), number()
        )
        others = [
            lambda: self.form("(-{})", lambda a: fitting(-a), number()),
            lambda: self.form("abs({})", lambda a: fitting(abs(a)), number()),
            lambda: self.form("min({}, {})", min, number(), number()),
            lambda: self.form("max({})", max, items()),
            lambda: self.form("sum({})", total, items()),
            lambda: self.form("head({})", lambda xs: xs[0], items()),
            lambda: self.form("{}[{}]", lambda xs, i: xs[natural(i)], items(), number()),
            lambda: self.form("length({})", len, self.set(depth - 1, names)),
            lambda: self.form("floor({} mod 99 / 4)", lambda a: math.floor(a % 99 / 4), number()),
            lambda: self.conditional(self.integer, depth, names),
        ]
        return pick([arithmetic] * 6 + others)()

    def truth(self, depth, names):
        pick = self.random.choice
        number = lambda: self.integer(depth - pick([1, 9]), names)
        sign = pick(list(COMPARISONS))
        how = pick(range(9 if depth > 0 else 2))
        if how < 3:
            operand = number if how < 2 else lambda: self.list(depth - 1, names)
            return self.form(f"({{}} {sign} {{}})", COMPARISONS[sign], operand(), operand())
        if how == 3:
            items = pick([self.list, self.set])(depth - 1, names)
            return self.form("({} in {})", lambda x, xs: x in xs, number(), items)
        if how == 4:
            return self.form("(not {})", operator.not_, self.truth(depth - 1, names))
        if how < 7:
            (a, left), (b, right) = self.truth(depth - 1, names), self.truth(depth - 1, names)
            if how == 5:
                return f"({a} and {b})", lambda bound: left(bound) and right(bound)
            return f"({a} or {b})", lambda bound: left(bound) or right(bound)
        name, over, each = self.binder(depth, names)
        text, test = self.truth(depth - 1, [*names, name])
        words, fold = (("exists", "with"), any) if how == 7 else (("forall", "holds"), all)
        return (
            f"({words[0]} {name} in {over} {words[1]} {text})",
            lambda bound: fold(map(test, each(bound))),
        )

    def range(self, text, kind, names):
        bounds = self.integer(0, names), self.integer(0, names)
        return self.form(text, lambda a, b: kind(range(a % 5, b % 40 + 1)), *bounds)

    def list(self, depth, names):
        number = lambda: self.integer(depth - 1, names)
        items = lambda: self.list(depth - 1, names)

        def comprehension():
            name, over, each = self.binder(depth, names)
            (t, term), (c, test) = (f(depth - 1, [*names, name]) for f in (self.integer, self.truth))
            return (
                f"[{t} | {name} in {over} with {c}]",
                lambda bound: [term(inner) for inner in each(bound) if test(inner)],
            )

        simple = [
            lambda: self.form("[{}, {}]", lambda *xs: list(xs), number(), number()),
            lambda: self.range("[{} mod 5..{} mod 40]", list, names),
        ]
        others = [
            lambda: ("[]", lambda bound: []),
            lambda: self.form("tail({})", tail, items()),
            lambda: self.form("take({}, {})", lambda xs, n: xs[: natural(n)], items(), number()),
            lambda: self.form("drop({}, {})", lambda xs, n: xs[natural(n) :], items(), number()),
            lambda: self.form("concat([{}], {})", lambda x, xs: [x, *xs], number(), items()),
            lambda: self.form("concat({}, [{}])", lambda xs, x: [*xs, x], items(), number()),
            lambda: self.form("concat({}, {})", operator.add, items(), items()),
            lambda: self.form("to_list({})", sorted, self.set(depth - 1, names)),
            lambda: self.conditional(self.list, depth, names),
            comprehension,
        ]
        return self.random.choice(simple + others * (depth > 0))()

    def set(self, depth, names):
        how = self.random.randrange(5 if depth > 0 else 2)
        if how == 0:
            return self.range("{{{} mod 5..{} mod 40}}", set, names)
        if how == 1:
            parts = (self.integer(depth - 1, names) for _ in range(3))
            return self.form("{{{}, {}, {}}}", lambda *xs: set(xs), *parts)
        if how == 2:
            return self.form("to_set({})", set, self.list(depth - 1, names))
        if how == 3:
            name = self.random.choice(list(SET_FUNCTIONS))
            parts = self.set(depth - 1, names), self.set(depth - 1, names)
            return self.form(name + "({}, {})", SET_FUNCTIONS[name], *parts)
        name, over, each = self.binder(depth, names)
        text, test = self.truth(depth - 1, [*names, name])
        return (
            f"{{{name} | {name} in {over} with {text}}}",
            lambda bound: {inner[name] for inner in each(bound) if test(inner)},
        )


class RandomTerms(CommandTest):
    INPUTS = {"a": 3, "b": -7, "c": 2**61}

    def run_terms(self, body, **keywords):
        model = self.model(f"rule r <- main(a, b, c) = {body}")
        return self.recasm("run", model, *self.INPUTS.values(), **keywords)

    def test_they_agree_with_python(self):
        terms = Terms(1)
        sound, failing = [], []
        for i in range(600 if SANITIZED else 3000):
            text, value = (terms.integer, terms.truth, terms.list)[i % 3](4, list(self.INPUTS))
            try:
                sound.append((text, str(value(self.INPUTS)).lower()))
            except FAILURES:
                failing.append(text)
        body = "\n".join(f"if i = {i} then o := [i, {text}]" for i, (text, _) in enumerate(sound))
        done = self.run_terms(f"local i = 0 in if i < {len(sound)} then {{ i := i + 1\n{body} }} output o")
        for i, (line, (text, value)) in enumerate(zip(done.stdout.splitlines()[:-1], sound, strict=True)):
            self.assertEqual(line, f"[{i}, {value}]", text)
        for text in failing[: 10 if SANITIZED else 60]:
            self.assertRegex(self.run_terms(f"r := {text}", status=1).stderr, r"^m.rasm:1:\d+: error")

    def test_a_filter_means_the_same_on_an_endless_set(self):
        terms = Terms(2)
        checks, filters, members = [], [], []
        while len(checks) < 200:
            text, test = terms.truth(3, ["x", *self.INPUTS])
            try:
                kept = [x for x in range(9) if test(self.INPUTS | {"x": x})]
            except FAILURES:
                continue
            lazy = f"{{x | x in {{0..}} with {text}}}"
            checks.append(f"assert [y | y in [-2..8] with y in {lazy}] = {kept}")
            filters.append(lazy)
            members.append(kept)
        self.assertEqual(self.run_terms("{ r := 1\n" + "\n".join(checks) + "}").stdout, "1\n")
        written = self.run_terms(f"r := [{', '.join(filters)}]").stdout
        model = self.model(f"rule r <- main = r := [[y | y in [-2..8] with y in s] | s in {written}]")
        self.assertEqual(self.json("run", model)["result"], members)


class Edges(CommandTest):
    def result(self, text, *inputs):
        model = self.model(text)
        results = [self.json("run", model, *inputs, options=each)["result"] for each in SCHEDULES[1:5]]
        self.assertEqual(results, results[:1] * len(results))
        return results[0]

    def test_any_number_of_inputs_and_locals(self):
        for inputs, locals_ in [(1, 60), (1, 61), (1, 62), (61, 2), (62, 2), (63, 2), (255, 300)]:
            ins = [f"p{i}" for i in range(inputs)]
            own = [f"v{i}" for i in range(locals_)]
            first = ", ".join(f"{v} = [{w}[0] + 1]" for v, w in zip(own, [f"[{ins[-1]}]", *own]))
            text = f"""
                rule r <- f({", ".join(ins)}) = local {first} in
                  if p0 > 0 then r := [{", ".join(ins + own)}]
                  else if asked = undef then {{
                    {own[-1]} <- f({", ".join(["1", *ins[1:]])})  {own[-2]} := "set"  asked := true
                  }}
                  else r := [{own[-2]}, {own[-1]}]"""
            given = [1, *range(1, inputs)]
            expected = given + [[given[-1] + 1 + i] for i in range(locals_)]
            self.assertEqual(self.result(text, *range(inputs)), ["set", expected])

    def test_folded_locals_clash_and_stream_as_others_do(self):
        padding = " ".join(f"v{i} := 0" for i in range(70))
        model = self.model(f"output o rule main(n) = {{ {padding} o := 1 o := 1.0 last := 1\nlast := n }}")
        self.assertEqual(self.recasm("run", model, 1).stdout, "1\n")
        said = self.recasm("run", model, 2, status=1).stderr
        self.assertRegex(said, r"^m.rasm:2:1: error: .* last gets both 1 and 2\n(.*\n)+m.rasm:1:")

    def test_many_values_at_once(self):
        names = ", ".join(f"x{i} = [{f'x{i - 1}[0]' if i else 'n'} + 1]" for i in range(900))
        self.assertEqual(self.result(f"rule r <- main(n) = let {names} in r := x899", 1), [901])
        nested = "n"
        for _ in range(300):
            nested = f"concat({'n, ' * 254}{nested})"
        said = self.recasm("run", self.model(f"rule r <- main(n) = r := {nested}"), "[]", status=2)
        self.assertIn("past the limit of 65535 values", said.stderr)

    def test_thousands_of_filters(self):
        text = """rule r <- nth(n, s) =
            if n = 1 then r := min(s)
            else let p = min(s) in { r <- nth(n - 1, {x | x in s with x mod p != 0})  stop }"""
        count, prime = (1000, 7919) if SANITIZED else (3000, 27449)
        self.assertEqual(self.json("run", self.model(text), count, "{2..}")["result"], prime)
        said = self.recasm("run", "m.rasm", count, "{2..}", "--max-moves", 99, status=3).stderr
        self.assertRegex(said, r"in nth\(\d+, {x \| x in {2..} with x mod 2 != 0 and x mod 3 .*\.\.\.")
        written = self.recasm("run", self.model(text.replace("r := min(s)", "r := to_text(s)")), 100, "{2..}")
        self.assertEqual(written.stdout.count(" mod "), 99)

    def test_filters_that_ask_about_each_other(self):
        model = self.model(
            """rule r <- f(n, s) =
                 if n = 0 then r := min(s)
                 else { r <- f(n - 1, {x | x in {0..} with x - 1 in s})  stop }"""
        )
        self.assertEqual(self.json("run", model, 300, "{0..}")["result"], 300)
        self.assertIn("more than 1000 deep", self.recasm("run", model, 1200, "{0..}", status=1).stderr)

    def test_a_filter_keeps_the_functions_that_it_read(self):
        text = """
            shared weight(i, j) = i + j
            shared mark(i)
            rule r <- main = local phase = 0 in {
              if phase = 0 then { own(4) := true  mark(6) := 1  weight(1, 1) := 7 }
              if phase = 1 then s := {x | x in {0..} with
                own(x) = true or x in domain(mark) or weight(x, 1) = 7 or x = 9 + length(domain(own))}
              if phase = 2 then { own(4) := undef  own(5) := true  mark(6) := undef  weight(1, 1) := 0 }
              if phase = 3 then { r := [[x | x in [0..12] with x in s], to_text(s)]  stop }
              phase := phase + 1
            }"""
        members, written = self.result(text)
        self.assertEqual(members, [1, 4, 6, 10])
        self.assertEqual(self.members(written), members)

    def members(self, term):
        return self.result("rule r <- main(s) = r := [x | x in [0..12] with x in s]", term)

    def test_a_filtered_set_is_printed_as_a_term(self):
        text = """
            shared offset(i) = [x + i | x in [1]][0]
            function divides(x, y) = exists k in [1..y] with x * k = y
            rule r <- main(s, x) = let n = -x in r := {y | y in s with CONDITION}"""
        odd = "{x | x in {1..} with x mod 2 = 1}"
        for condition, expected, members in [
            ("y > x or y = -n", "x mod 2 = 1 and (x > 3 or x = --3)", [3, 5, 7, 9, 11]),
            ("y + 2 in s and (true or n[0])", f"x mod 2 = 1 and x + 2 in {odd} and (true or (-3)[0])", None),
            ("exists k in [9] with divides(y, k)", None, [1, 3, 9]),
            ("exists x in [2] with offset(offset(y + x)) = 9", None, [5]),
            ("min({z | z in s with z > y + x}) = 9", None, [5]),
        ]:
            model = self.model(text.replace("CONDITION", condition))
            written = self.recasm("run", model, odd, 3).stdout.strip()
            if expected:
                self.assertEqual(written, f"{{x | x in {{1..}} with {expected}}}")
            self.assertEqual(self.members(written), members or [1, 3, 5, 7, 9, 11])
        deep = """rule r <- main = local n = 0, s = {0..} in
            if n < 30000 then { n := n + 1  s := {x | x in {0..} with x in s} } else r := s"""
        written = self.recasm("run", self.model(deep)).stdout
        self.assertEqual(written, "{x | x in {0..} with x in " * 30000 + "{0..}" + "}" * 30000 + "\n")

    def test_ranges_are_not_built_to_be_searched(self):
        text = """rule r <- main(n) = choose x in [-n - 1..n] do {
            r := [x in {-n - 1..n}, exists y in [n - 1..n] with y = n, exists y in [1..n] with y = 3]
            stop }"""
        self.assertEqual(self.result(text, 2**63 - 1), [True] * 3)

    def test_seeded_lists_never_change(self):
        state = 7

        def below(bound):
            nonlocal state
            state = x = (state + 0x9E3779B97F4A7C15) % 2**64
            x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
            x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
            return (x ^ x >> 31) * bound >> 64

        text = "rule r <- main(x) = r := x"
        self.assertEqual(self.result(text, "random(9, 1000, 7)"), [below(1000) for _ in range(9)])
        state, items = 7, []
        for i in range(9):
            items.append(i)
            j = below(i + 1)
            items[i], items[j] = items[j], items[i]
        self.assertEqual(self.result(text, "shuffle([0..8], 7)"), items)


if __name__ == "__main__":
    unittest.main()
