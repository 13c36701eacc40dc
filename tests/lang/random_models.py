"""Seeded random models that always end and never fail.

Every term is an integer or a boolean. Each location has one assignment in the text, which fires
only while the location is undef, so there is no clash and a run has finitely many moves.
"""

import random

PRELUDE = """
function known(x) = if x = undef then 0 else x
function mix(x, y) = (3 * x - y) mod 7
"""


class Writer:
    def __init__(self, seed, chooses):
        self.chance = random.Random(seed)
        self.chooses = chooses
        self.count = 0
        self.readable = []  # locations that a term may read
        self.actions = []  # beside assignments to locals: functions of (names, turns)

    def fresh(self, stem):
        self.count += 1
        return f"{stem}{self.count}"

    def key(self, turns):
        return f"[{', '.join([self.fresh(''), *turns])}]"

    def number(self, names, depth=2):
        form = self.chance.randrange(8 if depth else 3)
        if form == 0:
            return str(self.chance.randint(-2, 3))
        if form == 1 and self.readable:
            return f"known({self.chance.choice(self.readable)})"
        if form <= 2:
            return self.chance.choice(names)
        a, b = self.number(names, depth - 1), self.number(names, depth - 1)
        if form == 3:
            return f"mix({a}, {b})"
        if form == 4:
            return f"(if {self.condition(names, depth - 1)} then {a} else {b})"
        if form == 5:
            return f"sum([{self.number(names + ['x'], depth - 1)} | x in [{a}, {b}]])"
        return f"({a} {self.chance.choice('+-')} {b})" if form == 6 else f"-({a} * 2)"

    def condition(self, names, depth=1):
        form = self.chance.randrange(6 if depth else 3)
        if form <= 2:
            sign = self.chance.choice(["<", "!=", ">=", "<=", "="])
            return f"{self.number(names, depth)} {sign} {self.number(names, 0)}"
        if form == 3:
            return f"(exists y in {{0, 2}} with {self.condition(names + ['y'], 0)})"
        a, b = self.condition(names, 0), self.condition(names, 0)
        return f"({a} or {b})" if form == 4 else f"not ({a} and {b})"

    def once(self, turns, action):
        """`action` takes a new local, with an argument for each forall round it."""
        name = self.fresh("v")
        location = f"{name}({', '.join(turns)})"
        text = f"if {location} = undef then {action(location)} endif"
        self.readable.append(f"{name}({', '.join('1' for _ in turns)})")
        return text

    def action(self, names, turns):
        if self.actions and self.chance.random() < 0.6:
            return self.chance.choice(self.actions)(names, turns)
        return self.once(turns, lambda location: f"{location} := {self.number(names)}")

    def rule(self, names, turns=(), depth=3):
        form = self.chance.randrange(7 if self.chooses else 5) if depth else -1

        def inner(*bound, turn=()):
            return "{ " + self.rule([*names, *bound], (*turns, *turn), depth - 1) + " }"

        name = self.chance.choice(["x", "y", "site", "u", "i"])
        while name in turns:
            name += "_2"
        binder = f"{name} in [0..{self.number(names, 0)} mod 3]"
        binder += f" with {self.condition([*names, name], 0)}"
        if form in (0, 1):
            return f"{inner()} {inner()}"
        if form == 2:
            return f"if {self.condition(names)} then {inner()} else {inner()}"
        if form == 3:
            return f"let {name} = {self.number(names)} in {inner(name)}"
        if form == 4:
            return f"forall {binder} do {inner(name, turn=[name])}"
        if form == 5:
            return f"choose {inner()} | {inner()} | skip"
        if form == 6:
            return f"choose {binder} do {inner(name)} ifnone {inner()}"
        return self.action(list(names), turns)

    def digest(self):
        return " + ".join(f"{i} * known({each})" for i, each in enumerate(self.readable, 1)) or "0"


def recursive_model(seed, chooses=False):
    """Takes a depth and a number."""
    writer = Writer(seed, chooses)

    def call(names, turns):
        callee = f"r{writer.chance.randrange(2)}(n - 1, {writer.number(names)})"
        return writer.once(turns, lambda location: f"{location} <- {callee}")

    writer.actions = [call]
    text = PRELUDE
    for index in range(2):
        writer.readable = []
        body = writer.rule(["n", "a", "b"])
        ending = f"if {writer.condition(['a'])} and out != undef then stop"
        ending *= writer.chance.randrange(2)
        text += (
            f"rule out <- r{index}(n, a) = local b = a + 1 in if n = 0 then out := b else {{\n"
            f"{body}\nout := (a + {writer.digest()}) mod 101\n{ending} }}\n"
        )
    return text


def concurrent_model(seed):
    """Takes a number. Each agent has cells of its own, and may wait for those of the agent before
    it, so many are independent; some also look at a cell without waiting."""
    writer = Writer(seed, chooses=True)

    def publish(names, turns):
        cell = f"cell(me, {writer.key(turns)})"
        return f"if {cell} = undef then {cell} := {writer.number(names)} endif"

    writer.actions = [publish]
    text = PRELUDE + "shared cell(owner, key)\nshared base = 0\n"
    text += "init(n) = { forall k in [1..2] do spawn r0(k, n + k)  spawn r1(3, n) "
    text += "base := n }\n" if writer.chance.randrange(2) else "}\n"
    for index in range(2):
        writer.readable = ["base"] + ["cell(me - 1, 0)"] * writer.chance.randrange(2)
        wait = "me = 1 or cell(me - 1, 0) != undef" if writer.chance.randrange(4) else "true"
        body = writer.rule(["me", "a", "b"], depth=2)
        ending = "else stop" if writer.chance.randrange(2) else ""
        text += (
            f"rule r{index}(me, a) = local b = a + 1 in if {wait} then {{\n{body}\n"
            f"if cell(me, 0) = undef then cell(me, 0) := {writer.number(['a'])} {ending} }}\n"
        )
    return text


def one_step_rule(seed):
    """`step(a, b, c)`, which assigns shared cells from its inputs and stops."""
    writer = Writer(seed, chooses=True)
    writer.action = lambda names, turns: f"cell({writer.key(turns)}) := {writer.number(names, 1)}"
    body = writer.rule(["a", "b", "c"])
    return PRELUDE + f"shared cell(key)\nrule step(a, b, c) = {{ {body} stop }}\n"
