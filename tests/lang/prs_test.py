"""models/prs.rasm beside a direct search of a Process Rewrite System."""

import itertools
import json
import random
import unittest

from command import MODELS, SANITIZED, CommandTest

EMPTY = ("|",)


def parts(sign, process):
    return [] if process == EMPTY else list(process[1:]) if process[0] == sign else [process]


def compose(sign, processes):
    flat = [part for process in processes for part in parts(sign, process)]
    flat = sorted(flat, key=str) if sign == "|" else flat
    return (sign, *flat) if len(flat) > 1 else (flat or [EMPTY])[0]


def successors(process, rules):
    """Splits the process in every way, as the inference rules allow."""
    found = {right for left, right in rules if left == process}
    sign, items = process[0], process[1:]
    for count in range(1, len(items)):
        for chosen in [range(count)] if sign == "." else itertools.combinations(range(len(items)), count):
            rest = [item for i, item in enumerate(items) if i not in chosen]
            moving = compose(sign, [items[i] for i in chosen])
            found |= {compose(sign, [result, *rest]) for result in successors(moving, rules)}
    return found


def text(process):
    return process[0] if len(process) == 1 and process != EMPTY else f"({process[0].join(map(text, process[1:]))})"


def read(value):
    return tuple(value) if len(value) == 1 else compose(value[0], map(read, value[1:]))


def random_process(chance, size):
    if size <= 1:
        return (chance.choice("AB"),) if size else EMPTY
    cut = chance.randrange(1, size)
    return compose(chance.choice(".|"), [random_process(chance, cut), random_process(chance, size - cut)])


class Prs(CommandTest):
    def finals(self, start, rules):
        report = self.json("explore", MODELS / "prs.rasm", json.dumps(start), json.dumps(rules))
        self.assertTrue(report["complete"])
        return {read(outcome["result"]) for outcome in report["outcomes"]}

    def test_random_systems(self):
        """No rule makes a process larger, so each search ends."""
        chance = random.Random(3)
        for _ in range(5 if SANITIZED else 40):
            sizes = [chance.randint(1, 3) for _ in range(3)]
            rules = [(random_process(chance, n), random_process(chance, chance.randint(0, n))) for n in sizes]
            seen = [random_process(chance, 6)]
            for process in seen:
                seen += successors(process, rules) - set(seen)
            expected = {process for process in seen if not successors(process, rules)}
            written = [[text(side) for side in rule] for rule in rules]
            self.assertEqual(self.finals(text(seen[0]), written), expected, (text(seen[0]), written))


if __name__ == "__main__":
    unittest.main()
