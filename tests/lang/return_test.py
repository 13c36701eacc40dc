"""`return` beside a reference evaluator, and beside the plain rules that it stands for."""

import unittest

from command import SANITIZED, CommandTest
from random_equations import equation_model


class Return(CommandTest):
    def test_random_terms(self):
        for seed in range(20 if SANITIZED else 100):
            text, result, agents, span = equation_model(seed)
            with self.subTest(text):
                model = self.model(text)
                plain = self.model(self.recasm("translate", model, "--to", "plain").stdout, "plain.rasm")
                for each in model, plain:
                    report = self.json("run", each, 2, "--threads=1")
                    self.assert_members(report, {"result": result, "agents": agents, "span": span})

    def test_a_long_search_is_linear(self):
        text = "rule r <- main(n) = return exists i in to_set([1..n]) with same(i) = n\nrule r <- same(x) = return x"
        report = self.json("run", self.model(text), 50000, "--timeout=60")
        self.assert_members(report, {"result": True, "agents": 50001})

    def test_a_long_chain_of_conditions(self):
        text = f"rule r <- main = return {' and '.join(['same(true)'] * 300)}\nrule r <- same(x) = return x"
        self.assert_members(self.json("run", self.model(text)), {"result": True, "agents": 301})

    def test_the_translations_need_not_know_of_it(self):
        model = self.model("rule r <- f(n) = return if n = 0 then 1 else sum([f(n - 1) | i in [1, 1]])")
        concurrent = self.model(self.recasm("translate", model, "--to", "concurrent").stdout, "concurrent.rasm")
        self.assertEqual(self.recasm("run", concurrent, 3).stdout, "8\n")
        self.assert_members(self.json("explore", model, 2), {"complete": True, "independent": True})


if __name__ == "__main__":
    unittest.main()
