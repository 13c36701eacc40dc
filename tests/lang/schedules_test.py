"""Models with nothing shared give one result and the same counts under every schedule."""

import random
import unittest

from command import MODELS, SANITIZED, SCHEDULES, CommandTest
from random_models import recursive_model


class Schedules(CommandTest):
    def test_random_models(self):
        agents = 0
        for seed in range(4 if SANITIZED else 24):
            text = recursive_model(seed, chooses=seed % 2)
            model = self.model(text)
            command = ["run", model, 4, 1]
            first, *rest = [self.json(*command, options=f"{how} --seed {seed}") for how in SCHEDULES]
            for other in rest:
                for name in ["result", "agents", "moves", "span"]:
                    self.assertEqual(other[name], first[name], text)
            agents += first["agents"]
        self.assertGreater(agents, 50)

    def test_choose_varies_with_the_seed(self):
        model = self.model("rule r <- main = { choose x in [1..3] do r := x  stop }")
        picks = {self.recasm("run", model, "--seed", seed).stdout for seed in range(24)}
        self.assertEqual(picks, {"1\n", "2\n", "3\n"})

    def test_every_sort_sorts(self):
        chance = random.Random(1)
        models = sorted(MODELS.glob("*sort*.rasm"))
        self.assertEqual(len(models), 6)
        for model in models:
            for length, how in zip([40, 25, 9, 2, 1, 0][: 2 if SANITIZED else None], SCHEDULES[1:]):
                keys = [chance.randint(-9, 9) for _ in range(length)]
                report = self.json("run", model, keys, options=how)
                self.assertEqual(report["result"], sorted(keys), model.name)
                self.assertEqual(report["shared"], {}, model.name)


if __name__ == "__main__":
    unittest.main()
