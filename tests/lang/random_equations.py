"""Seeded random terms for `return`, each with a reference that evaluates it.

A term is its text and a function of an environment and a start. That gives the term's value and the
move in which it is known, where the first is 0, if evaluation may begin in move `start`. A name in
the environment is such a pair. Each call is appended to `calls`.
"""

import random

CALLEES = "rule r <- inc(x) = return x + 1\nrule r <- add(x, y) = return x + y\n"


class Equations:
    def __init__(self, seed):
        self.chance = random.Random(seed)
        self.calls = []
        self.count = 0

    def fresh(self):
        self.count += 1
        return f"v{self.count % 3}"  # so that names hide each other

    def strict(self, layout, function, *parts, call=False):
        def evaluate(env, start):
            values, moves = zip(*[part(env, start) for _, part in parts])
            self.calls += [layout] * call
            return function(*values), max(moves) + call

        return layout.format(*[text for text, _ in parts]), evaluate

    def either(self, layout, condition, then, otherwise):
        def evaluate(env, start):
            truth, move = condition[1](env, start)
            return (then if truth else otherwise)[1](env, move)

        return layout.format(condition[0], then[0], otherwise[0]), evaluate

    def leaf(self, names):
        name, number = self.chance.choice(names), self.chance.randrange(4)
        if number == 0:
            return "3", lambda env, start: (3, start)
        return name, lambda env, start: (env[name][0], max(start, env[name][1]))

    def call(self, names, depth):
        return self.strict("inc({})", lambda x: x + 1, self.number(names, depth), call=True)

    def collection(self, names, depth):
        a, b = self.number(names, depth), self.number(names, 0)
        layout, function = self.chance.choice([
            ("[{0}, {1}, 1]", lambda x, y: [x, y, 1]),
            ("{{{0}, {1}}}", lambda x, y: sorted({x, y})),
            ("[{0} mod 3..{1} mod 4]", lambda x, y: list(range(x % 3, y % 4 + 1))),
        ])
        return self.strict(layout, function, a, b)

    def let(self, names, depth):
        name = self.fresh()
        (first, value), (second, body) = self.number(names, depth), self.number([*names, name], depth)

        def evaluate(env, start):
            bound = value(env, start)
            result, move = body(env | {name: bound}, start)
            return result, max(move, bound[1])

        return f"(let {name} = {first} in {second})", evaluate

    def comprehension(self, names, depth):
        name = self.fresh()
        over, element = self.collection(names, depth), self.call([*names, name], depth)
        test = self.chance.choice([("true", lambda env, start: (True, start)), self.truth([*names, name], depth)])

        def evaluate(env, start):
            items, begun = over[1](env, start)
            total, last = 0, begun
            for item in items:
                inner = env | {name: (item, begun)}
                holds, move = test[1](inner, begun)
                value, move = element[1](inner, move) if holds else (0, move)
                total, last = total + value, max(last, move)
            return total, last

        return f"sum([{element[0]} | {name} in {over[0]} with {test[0]}])", evaluate

    def quantifier(self, names, depth):
        name, exists = self.fresh(), self.chance.random() < 0.5
        over = self.collection(names, depth)
        body = self.strict("{} mod 2 = 0", lambda x: x % 2 == 0, self.call([*names, name], depth))

        def evaluate(env, start):
            items, move = over[1](env, start)
            for item in items:
                holds, move = body[1](env | {name: (item, move)}, move)
                if holds == exists:
                    return exists, move
            return not exists, move

        word, link = ("exists", "with") if exists else ("forall", "holds")
        return f"({word} {name} in {over[0]} {link} {body[0]})", evaluate

    def truth(self, names, depth):
        form = self.chance.randrange(6 if depth else 1)
        if form <= 1:
            return self.strict("({} < {})", lambda x, y: x < y, self.number(names, depth), self.leaf(names))
        if form == 2:
            return self.quantifier(names, depth - 1)
        a, b = self.truth(names, depth - 1), self.truth(names, depth - 1)
        yes, no = (("", lambda env, start, truth=truth: (truth, start)) for truth in (True, False))
        return [self.either("({0} and {1})", a, b, no), self.either("({0} or {2})", a, yes, b),
                self.either("({0} implies {1})", a, b, yes)][form - 3]

    def number(self, names, depth):
        form = self.chance.randrange(8) if depth else 0
        if form == 0:
            return self.leaf(names)
        if form <= 3:
            return [self.call, self.let, self.comprehension][form - 1](names, depth - 1)
        a, b = self.number(names, depth - 1), self.number(names, depth - 1)
        if form == 4:
            return self.strict("({} - {})", lambda x, y: x - y, a, b)
        if form == 5:
            return self.strict("add({}, {})", lambda x, y: x + y, a, b, call=True)
        return self.either("(if {} then {} else {})", self.truth(names, depth - 1), a, b)


def equation_model(seed):
    """A model that takes 2, with its result, its agents and its span.

    The term reads an input, a bound name and locations of each kind, which the same move changes.
    """
    writer = Equations(seed)
    names = {"n": 2, "bound": 7, "own": 1, "family(1, 2)": 5, "common": 4, "cell(0)": 6}
    text, evaluate = writer.number(list(names), 4)
    result, last = evaluate({name: (value, 0) for name, value in names.items()}, 0)
    model = f"""shared common = 4  shared cell(i)
rule r <- main(n) = local own = 1 in
  if cell(0) = undef then {{ cell(0) := 6  family(1, 2) := 5 }} else let bound = n + 5 in {{
    own := 0  family(1, 2) := 0  common := 0  cell(0) := 0
    return {text} }}
{CALLEES}"""
    return model, result, 1 + len(writer.calls), 2 + 2 * last
