"""recasm.run and recasm.outcome."""

import doctest
import enum
import os
import signal
import threading
import unittest

import python_package  # noqa: F401

import numpy as np
import recasm
from command import MODELS, ROOT, CommandTest

ECHO = "enum Colour = {red, green}\nrule out <- echo(x) = return x\n"
ENDLESS = "rule spin = n := if n = 0 then 1 else 0\n"


class Models(CommandTest):
    def test_a_file_a_shipped_model_and_a_text(self):
        for model in MODELS / "fib.rasm", str(MODELS / "fib.rasm"), "fib", (MODELS / "fib.rasm").read_text():
            self.assertEqual(recasm.run(model, 20, threads=2), 6765)

    def test_values_come_back_as_they_went(self):
        for value in (None, True, 0, -2**63, 2**63 - 1, 2.0, -1e-300, 1e22, "", 'a"\\\n\0é\U0001f600 // x', [], set(),
                      [1, [2.5, "x"], None], {1, 2}, {(1, 2), frozenset({3})}, list(range(50_000)),
                      [i / 7 for i in range(10_000)], [list(range(50_000))], set(range(50_000)), "x" * 10**6):
            found = recasm.run(ECHO, value)
            self.assertTrue(found == value and type(found) is type(value), str(value)[:60])

    def test_values_that_are_converted(self):
        colour = enum.Enum("Colour", "red green")
        self.assertEqual(recasm.run(ECHO, [(1, 2), range(2), np.eye(2, dtype=int), np.float32(0.5), colour.green]),
                         [[1, 2], [0, 1], [[1, 0], [0, 1]], 0.5, "green"])

    def test_values_that_one_side_lacks(self):
        for value in {}, b"x", 1j, np.datetime64(1, "ns"):
            self.assertRaisesRegex(TypeError, "no value for", recasm.run, ECHO, value)
        self.assertRaisesRegex(ValueError, "finite", recasm.run, ECHO, [np.nan])
        self.assertRaisesRegex(recasm.Error, "input 1", recasm.run, ECHO, 2**63)
        self.assertRaisesRegex(recasm.Error, "takes for equal", recasm.run, "rule r <- f = return {true, 1}\n")
        self.assertRaisesRegex(recasm.Error, "no end", recasm.run, "rule r <- f = return {1..}\n")

    def test_failures_have_the_commands_message(self):
        for text in "rule r <- f(n) = return 1 div (n - 1)\n", "rule r <- f(n) = return +\n", "rule f = skip\n":
            path = self.folder / self.model(text)
            with self.assertRaises(recasm.Error) as raised:
                recasm.run(path, 1)
            self.assertIn(str(raised.exception).splitlines()[0], self.recasm("run", path, 1, status=None).stderr)
        self.assertRaisesRegex(recasm.Error, "cannot read.*nothing", recasm.run, "nothing")

    def test_the_seed_decides_choices(self):
        model = self.folder / self.model("rule r <- f = choose x in {1..1000000} do return x\n")
        for seed in 1, 2**64 - 1:
            self.assertEqual(recasm.run(model, seed=seed), self.json("run", model, "--seed", seed)["result"])
        self.assertRaises(ValueError, recasm.run, model, seed=-1)

    def test_ctrl_c_from_a_thread_that_needs_the_gil(self):
        self.addCleanup(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
        with self.assertRaises(KeyboardInterrupt):
            threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
            recasm.run(ENDLESS)
        self.assertEqual(recasm.run("fib", 10), 55)

    def test_the_manual(self):
        page = (ROOT / "docs/python.md").read_text("utf-8").replace("```", "")
        failed, tried = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(page, {}, "python", "", 0))
        self.assertEqual((failed, tried > 5), (0, True))


if __name__ == "__main__":
    unittest.main()
