"""What all commands do alike: `-` for a standard stream, `ended` in JSON, and hints at files."""

import unittest

from command import RECASM, CommandTest

LENGTH = "rule r <- main(xs) = r := length(xs)"


class Streams(CommandTest):
    def test_a_dash_is_standard_input_or_output(self):
        self.assertEqual(self.recasm("run", "-", "[1, 2]", input=LENGTH).stdout, "2\n")
        self.assertEqual(self.recasm("run", self.model(LENGTH), "@-", input="7\n8\n9\n").stdout, "3\n")
        trace = self.recasm("run", "fib", 3, "--trace", "-").stdout
        self.assertTrue(self.json("verify", "-", input=trace)["partial_order_run"])
        self.assertEqual(self.recasm("run", "--replay", "-", input=trace).stdout, "2\n")
        self.assertIn("digraph", self.recasm("view", "-", "-o", "-", "--format", "dot", input=trace).stdout)
        self.assertEqual(self.recasm("sort", "-o", "-", input="b\na\n").stdout, "a\nb\n")
        self.assertFalse((self.folder / "-").exists())

    def test_dev_stdout_shares_its_place_in_a_file(self):
        self.model("b\na\n", "in")
        self.call(["sh", "-c", '{ echo head; "$0" sort in -o /dev/stdout; echo tail; } > out', RECASM])
        self.assertEqual((self.folder / "out").read_text(), "head\na\nb\ntail\n")

    def test_json_says_how_it_ended(self):
        failing = self.model("rule r = assert false")
        for command in "run", "stress", "explore":
            self.assertEqual(self.json(command, "fib", 3)["ended"], "terminated")
            self.assertEqual(self.json(command, "fib", 9, "--max-moves", 3, status=3)["ended"], "limit")
        for command in "stress", "explore":
            self.assertEqual(self.json(command, failing, status=1)["ended"], "failed")
        self.assertEqual(self.json("sort", failing, "-o", "out")["ended"], "terminated")

    def test_an_input_past_a_limit_is_a_limit(self):
        for command in "run", "stress", "explore", "bench":
            self.recasm(command, self.model(LENGTH), "[1..100000000]", "--max-memory", "10M", status=3)

    def test_a_file_in_place_of_a_term(self):
        self.assertIn("put @", self.recasm("run", self.model(LENGTH), self.model("1\n", "n.txt"), status=2).stderr)


if __name__ == "__main__":
    unittest.main()
