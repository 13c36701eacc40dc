"""Models with nothing shared give one result and the same counts under every schedule."""

import random
import unittest

from driving import ROOT, SANITIZED, SCHEDULES, ModelTest
from random_models import recursive_model


class Schedules(ModelTest):
    def test_random_models(self):
        agents = 0
        for seed in range(4 if SANITIZED else 24):
            text = recursive_model(seed, chooses=seed % 2)
            model = self.write(text)
            command = ["run", model, 4, 1]
            first, *rest = [self.report(*command, *how, "--seed", seed) for how in SCHEDULES]
            for other in rest:
                for name in ["result", "agents", "moves", "span"]:
                    self.assertEqual(other[name], first[name], text)
            agents += first["agents"]
        self.assertGreater(agents, 50)

    def test_choose_varies_with_the_seed(self):
        model = self.write("rule r <- main = { choose x in [1..3] do r := x  stop }")
        picks = {self.succeed("run", model, "--seed", seed) for seed in range(24)}
        self.assertEqual(picks, {"1\n", "2\n", "3\n"})

    def test_every_sort_sorts(self):
        chance = random.Random(1)
        models = sorted((ROOT / "models").glob("*sort*.rasm"))
        self.assertEqual(len(models), 6)
        for model in models:
            for length, how in zip([40, 25, 9, 2, 1, 0][: 2 if SANITIZED else None], SCHEDULES):
                keys = [chance.randint(-9, 9) for _ in range(length)]
                report = self.report("run", model, keys, *how)
                self.assertEqual(report["result"], sorted(keys), model.name)
                self.assertEqual(report["shared"], {}, model.name)


if __name__ == "__main__":
    unittest.main()
