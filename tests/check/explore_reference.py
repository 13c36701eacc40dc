"""Seeded random models, with a naive account of their states and partial-order runs.

A rule is a list of instructions. `pc` says which is next, and each sets it. Nothing here is shared
with the product: the rules are interpreted, and every interleaving is tried.
"""

import collections
import functools

CELLS = 3
Move = collections.namedtuple("Move", "pc v writes reads callees spawns stops")
Agent = collections.namedtuple("Agent", "rule pc v spawned running into stopped")


class TooLarge(Exception):
    pass


def random_action(rng, rule, rules, local):
    def cell():
        return rng.randrange(CELLS)

    kinds = ["read", "write", "write", "add", "copy", "indirect", "await", "await", "lock"]
    kinds += ["either", "pick", "mark", "count", "branch", "twice", "assert"]
    kinds += ["pair", "pair", "same", "maybe", "equal", "equal", "any"]
    kinds += ["flip", "flip", "skip", "retry"] * local
    kinds += ["call", "call", "spawn"] * (rule + 1 < rules)
    kind = rng.choice(kinds)
    if kind == "assert" and rng.random() < 0.7:
        kind = "read"
    if kind in ("call", "spawn"):
        return kind, [rng.randrange(rule + 1, rules) for _ in range(rng.randint(1, 2))], 0, 0
    return kind, cell(), cell(), rng.randrange(3)


class Model:
    def __init__(self, rng, loops, local=0):
        """`local` weights the instructions that touch nothing shared. Some of those can loop."""
        count = rng.randint(2, 4)
        self.rules = [
            [random_action(rng, rule, count, local) for _ in range(rng.randint(rule < 2, 3))]
            for rule in range(count)
        ]
        self.loops = [
            loops and len(rule) > 1 and rng.random() < 0.4 and "spawn" not in (a[0] for a in rule)
            for rule in self.rules
        ]
        self.stops = [rng.random() < 0.5 for _ in self.rules]
        self.roots = [rng.randrange(count) for _ in range(rng.randint(2, 4))]
        self.has_init = rng.random() < 0.8
        self.starts = [0, 1] if self.has_init and rng.random() < 0.2 else [0]
        self.forbidden = (rng.randint(1, 2), rng.randrange(3)) if rng.random() < 0.2 else None
        if not self.has_init:
            self.rules.append([("call", self.roots[:3], 0, 0), ("read", 0, 0, 0)])
            self.loops.append(False)
            self.stops.append(True)

    def following(self, rule, pc):
        last = pc + 1 == len(self.rules[rule])
        if last and self.loops[rule]:
            return 0, False
        return pc + 1, last and self.stops[rule]

    def text(self, late=False):
        """`late` has the same verdicts, but begins with a crowd of agents that only stop. They use up the full search
        with which a reduced one begins, and push the other agents out of a state's bytes."""
        lines = ["shared cell(i) = 0", "shared mark(i)"]
        if self.forbidden:
            lines.append("invariant not (cell(1) = %d and cell(2) = %d)" % self.forbidden)
        if self.has_init:
            spawns = " ".join(f"spawn r{rule}()" for rule in self.roots)
            spawns += " forall i in [1..300] do spawn crowd()" * late
            lines.append(f"init = {{ choose s in {self.starts} do cell(0) := s  {spawns} }}")
        for rule, actions in enumerate(self.rules):
            name = "main" if not self.has_init and rule + 1 == len(self.rules) else f"r{rule}"
            lines.append(f"rule v <- {name} = local pc = 0 in {{")
            for pc, action in enumerate(actions):
                after, stops = self.following(rule, pc)
                go = f"pc := {after}" + " stop" * stops
                lines.append(f"  if pc = {pc} then {{ {self.action_text(*action, go)} }}")
            lines.append("}")
        return "\n".join(lines + ["rule crowd = stop"] * late) + "\n"

    @staticmethod
    def action_text(kind, a, b, k, go):
        if kind in ("call", "spawn"):
            words = ["v <-", "call", "call"] if kind == "call" else ["spawn"] * 2
            return " ".join(f"{word} r{rule}()" for word, rule in zip(words, a)) + " " + go
        return {
            "read": f"v := cell({a}) {go}",
            "write": f"cell({a}) := {k} {go}",
            "add": f"cell({a}) := (cell({b}) + 1) mod 3 {go}",
            "copy": f"cell({a}) := if v = undef then 1 else v {go}",
            "indirect": f"cell(cell({a})) := {k} {go}",
            "await": f"if cell({a}) != {k} and cell({b}) != 1 then {{ {go} }}",
            "lock": f"if cell({a}) = 0 then {{ cell({a}) := 1 {go} }}",
            "either": f"choose {{ if cell({a}) = {k} then {{ v := 1 {go} }} }}"
            f" | {{ if cell({b}) != 0 then {{ v := 2 {go} }} }}",
            "pick": f"choose i in [0..2] with cell(i) = {k} do {{ v := i {go} }}"
            + f" ifnone {{ {go} }}" * (a > 0),
            "mark": f"mark({a}) := {k or 'undef'} {go}",
            "count": f"v := length(domain(mark)) mod 3 {go}",
            "branch": f"if cell({a}) = 0 then v := cell({b}) else cell({b}) := {k} endif {go}",
            "twice": f"choose i in [0..3] do v := i mod 2 {go}",
            "pair": f"mark({a}) := {k or 'undef'} cell({b}) := {k} {go}",
            "same": f"cell({a}) := {k} choose skip | skip {go}",
            "maybe": f"choose mark({a}) := 1 | skip cell({b}) := {k} {go}",
            "equal": f"choose {{ if cell({a}) = {k} then {{ {go} }} }}"
            f" | {{ if {b} = 0 or cell({b}) = 0 then {{ {go} }} }}",
            "any": f"choose i in [0..2] with cell(i) != {k} do {{ {go} }}",
            "flip": f"v := if v = 1 then 0 else 1 {go}",
            "skip": go,
            "retry": f"choose {{ {go} }} | v := if v = 1 then 0 else 1",
            "assert": f"assert cell({a}) != 2 or cell({b}) != {k} {go}",
        }[kind]

    def moves(self, agent, shared):
        """The distinct moves, or None if the step fails."""
        kind, a, b, k = self.rules[agent.rule][agent.pc]
        pc, stops = self.following(agent.rule, agent.pc)
        cell = shared[:CELLS]

        def move(v=agent.v, writes=(), reads=(), callees=(), spawns=()):
            return Move(pc, v, writes, frozenset(reads), callees, spawns, stops)

        if kind == "assert":
            fails = cell[a] == 2 and cell[b] == k
            return None if fails else [move(reads=[a, b][: 1 + (cell[a] == 2)])]
        if kind in ("equal", "any"):
            # Choices with one effect are one move, which reads what any of them does.
            if kind == "any":
                choices = [[i] for i in range(CELLS) if cell[i] != k]
            else:
                choices = [[a]] * (cell[a] == k) + [[b] * (b != 0)] * (b == 0 or cell[b] == 0)
            found = [move(reads=sum(choices, []))] * bool(choices)
        elif kind == "pick":
            found = [move(i, reads=[i]) for i in range(CELLS) if cell[i] == k]
            found = found or [move(reads=range(CELLS))] * (a > 0)
        else:
            marks = range(CELLS, 2 * CELLS)
            found = {
                "call": lambda: [move(callees=tuple(a))],
                "spawn": lambda: [move(spawns=tuple(a))],
                "read": lambda: [move(cell[a], reads=[a])],
                "write": lambda: [move(writes=((a, k),))],
                "add": lambda: [move(writes=((a, (cell[b] + 1) % 3),), reads=[b])],
                "copy": lambda: [move(writes=((a, 1 if agent.v is None else agent.v),))],
                "indirect": lambda: [move(writes=((cell[a], k),), reads=[a])],
                "await": lambda: [move(reads=[a, b])] * (cell[a] != k and cell[b] != 1),
                "lock": lambda: [move(writes=((a, 1),), reads=[a])] * (cell[a] == 0),
                "either": lambda: [move(1, reads=[a])] * (cell[a] == k)
                + [move(2, reads=[b])] * (cell[b] != 0),
                "mark": lambda: [move(writes=((CELLS + a, k),))],
                "count": lambda: [move(sum(shared[i] > 0 for i in marks) % 3, reads=marks)],
                "branch": lambda: [
                    move(writes=((b, k),), reads=[a]) if cell[a] else move(cell[b], reads=[a, b])
                ],
                "flip": lambda: [move(int(agent.v != 1))],
                "skip": lambda: [move()],
                "retry": lambda: [move(), move(int(agent.v != 1))._replace(pc=agent.pc, stops=False)],
                "twice": lambda: [move(0), move(1)],
                "pair": lambda: [move(writes=((CELLS + a, k), (b, k)))],
                "same": lambda: [move(writes=((a, k),))],
                "maybe": lambda: [move(writes=((CELLS + a, 1), (b, k)))]
                + [move(writes=((b, k),))] * (shared[CELLS + a] != 1),
            }[kind]()
        return found

    # A state is the shared locations, the main output and the agents by identity.

    def begin(self, start):
        agents = {}
        roots = self.roots if self.has_init else [len(self.rules) - 1]
        for index, rule in enumerate(roots):
            if self.rules[rule]:
                agents[(("spawn", index),)] = Agent(rule, 0, None, 0, 0, False, False)
        return (start,) + (0,) * (2 * CELLS - 1), None, frozenset(agents.items())

    def after(self, state, who, move):
        shared, result, agents = list(state[0]), state[1], dict(state[2])
        for location, value in move.writes:
            shared[location] = value
        spawned = agents[who].spawned
        agents[who] = agents[who]._replace(
            pc=move.pc,
            v=move.v,
            stopped=move.stops,
            running=len(move.callees),
            spawned=spawned + len(move.spawns),
        )
        created = []
        for index, rule in enumerate(move.callees + move.spawns):
            name = who + (("call", index) if move.callees else ("spawn", spawned + index),)
            while name in agents:
                name += (("spawn", "again"),)
            agents[name] = Agent(rule, 0, None, 0, 0, bool(move.callees) and not index, False)
            created.append(name)
        for name in created + [who]:
            while name in agents and not agents[name].running and self.has_ended(agents[name]):
                ended = agents.pop(name)
                if name[-1][0] == "spawn":
                    result = ended.v if len(name) == 1 and not self.has_init else result
                    break
                name = name[:-1]
                v = ended.v if ended.into else agents[name].v
                agents[name] = agents[name]._replace(v=v, running=agents[name].running - 1)
        return (tuple(shared), result, frozenset(agents.items())), created

    def has_ended(self, agent):
        return agent.stopped or agent.pc == len(self.rules[agent.rule])

    def offers(self, state):
        """Each agent's moves, and whether the state is at fault."""
        offers = []
        fault = state[0][1:3] == self.forbidden
        for who, agent in state[2]:
            moves = [] if agent.running else self.moves(agent, state[0])
            fault = fault or moves is None
            offers += [(who, move) for move in moves or []]
        return offers, fault or (not offers and any(agent.running for _, agent in state[2]))

    @staticmethod
    def outcome(state):
        names = [f"{family}({i})" for family in ("cell", "mark") for i in range(CELLS)]
        return state[1], tuple(sorted((name, v) for name, v in zip(names, state[0]) if v))

    def states(self, most):
        level = {self.begin(start) for start in self.starts}
        seen, edges, stuck, outcomes, depths = set(level), 0, 0, set(), {}
        graph = {}
        for depth in range(most):
            following = set()
            for state in level:
                offers, fault = self.offers(state)
                if fault:
                    return {"fault": depth}
                edges += len(offers)
                graph[state] = [(offer[0], self.after(state, *offer)[0]) for offer in offers]
                following.update(after for _, after in graph[state])
                if any(p != q and races(state[0], m, n) for p, m in offers for q, n in offers):
                    depths.setdefault("race", depth)
                if not offers:
                    outcomes.add(self.outcome(state))
                    stuck += bool(state[2])
            level = following - seen
            seen |= level
            if len(seen) > most:
                raise TooLarge
            if not level:
                break
        counts = {"states": len(seen), "edges": edges, "stuck": stuck, "terminates": not has_fair_cycle(graph)}
        return {**counts, "outcomes": outcomes, **depths}

    def is_fair_lasso(self, agents, loop):
        """Whether these agents, numbered in order of creation, can move in turn so that the moves from `loop` on are a
        fair cycle."""
        roots = tuple((("spawn", i),) for i in range(len(self.roots) if self.has_init else 1))
        ways = {(self.begin(start), roots, None, None) for start in self.starts}
        for index, agent in enumerate(agents):
            following = set()
            for state, names, first, starved in ways:
                offers, _ = self.offers(state)
                enabled = frozenset(who for who, _ in offers)
                if index >= loop:
                    first, starved = (state, enabled) if index == loop else (first, starved & enabled)
                for who, move in offers:
                    if agent < len(names) and names[agent] == who:
                        after, created = self.after(state, who, move)
                        following.add((after, names + tuple(created), first, starved and starved - {who}))
            ways = following
        return any(state == first and not starved for state, _, first, starved in ways)

    def runs(self, most):
        """Counts runs and interleavings. A run is its moves, each with those that it conflicts with
        and follows; a move is known by its agent and how many that had made."""
        runs = set()

        @functools.cache
        def interleavings(start, state, past, lives):
            if interleavings.cache_info().currsize > most:
                raise TooLarge
            offers, _ = self.offers(state)
            if not offers:
                runs.add((start, past))
            total = 0
            for who, move in offers:
                life = dict(lives).get(who, who)
                name = life, sum(other[0] == life for other, _, _ in past)
                follows = frozenset(other for other, made, _ in past if conflict(move, made))
                following, created = self.after(state, who, move)
                born = {**dict(lives), **{new: (name, i) for i, new in enumerate(created)}}
                total += interleavings(
                    start, following, past | {(name, move, follows)}, frozenset(born.items())
                )
            return total or 1

        total = 0
        for start in self.starts:
            total += interleavings(start, self.begin(start), frozenset(), frozenset())
        return len(runs), total


def has_fair_cycle(graph):
    """By the greatest fixed point of Emerson and Lei: keeps the states from which, for each agent, an edge among
    them can be reached on which it moves, or at whose source it cannot."""
    number = {state: i for i, state in enumerate(graph)}
    edges = [(number[state], who, number[after]) for state, out in graph.items() for who, after in out]
    enabled, sources = collections.defaultdict(set), collections.defaultdict(list)
    for state, who, after in edges:
        enabled[state].add(who)
        sources[after].append(state)
    kept, before = set(enabled), None
    while kept != before:
        before = set(kept)
        for agent in {who for _, who, _ in edges}:
            stack = [s for s, who, t in edges if s in kept and t in kept and (who == agent or agent not in enabled[s])]
            reached = set()
            while stack:
                state = stack.pop()
                if state in kept and state not in reached:
                    reached.add(state)
                    stack += sources[state]
            kept = reached
    return bool(kept)


def races(shared, changer, other):
    return any(
        shared[location] != value
        and (location in other.reads or dict(other.writes).get(location, value) != value)
        for location, value in changer.writes
    )


def conflict(a, b):
    assigned_a, assigned_b = set(dict(a.writes)), set(dict(b.writes))
    return bool(assigned_a & (assigned_b | b.reads) or assigned_b & a.reads)
