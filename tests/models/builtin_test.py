"""`recasm run` on the built-in models."""

import json
import os
import random
import unittest
from unittest.mock import patch

from command import SANITIZED, SCHEDULES, CommandTest

SORTS = ["quicksort", "mergesort"]


class Builtin(CommandTest):
    def setUp(self):
        super().setUp()
        self.file = self.folder / "keys.txt"

    def result(self, *arguments):
        done = self.recasm("run", *arguments)
        self.assertEqual(done.stderr, "")
        return json.loads(done.stdout)

    def refused(self, words, *arguments):
        done = self.recasm("run", *arguments, status=2)
        self.assertEqual((done.stdout, done.stderr.count("\n")), ("", 1))
        self.assertIn(words, done.stderr)

    def test_known_results(self):
        self.assertEqual([self.result("fib", n) for n in (0, 1, 2, 25)], [0, 1, 1, 75025])
        self.assertEqual([self.result("queens", n) for n in (1, 3, 4, 8)], [1, 0, 2, 92])
        for sort in SORTS:
            self.assertEqual([self.result(sort, n) for n in (0, 1, 1000)], [0, 1, 1000])

    def test_fib_makes_two_calls_and_two_moves_above_one(self):
        report = self.result("fib", 10, "--json")
        self.assertEqual([report[key] for key in ("agents", "moves", "span")], [177, 265, 19])

    def test_every_schedule_makes_the_same_run(self):
        sorts = [(sort, 270000) for sort in SORTS]
        for model in [("fib", 14), ("queens", 6)] + ([] if SANITIZED else sorts):
            reports = [self.result(*model, "--json", *mode.split()) for mode in SCHEDULES]
            runs = {(r["result"], r["agents"], r["moves"], r["span"], r["ended"]) for r in reports}
            self.assertEqual(len(runs), 1, model)
            self.assertGreater(reports[0]["agents"], 1)

    def test_a_file_is_sorted_by_each_instruction_set(self):
        rng = random.Random(1)
        ends = [-(2**63), 2**63 - 1]
        keys = ends + [rng.randint(*ends) >> i % 64 for i in range(999)]
        self.file.write_text("\n".join(map(str, keys)))
        for sort in SORTS:
            for isa in ("scalar", "avx2", "avx512"):
                with patch.dict(os.environ, RECASM_ISA=isa):
                    self.assertEqual(self.result(sort, self.file), sorted(keys))

    def test_files_as_people_save_them(self):
        for encoding in ("utf-8", "utf-8-sig", "utf-16"):
            self.file.write_bytes(" 3\r\n\r\n-1\t\r\n+2".encode(encoding))
            self.assertEqual(self.result("quicksort", f"@{self.file}"), [-1, 2, 3])
        self.file.write_text("")
        self.assertEqual(self.result("mergesort", self.file), [])

    def test_bad_input_is_named(self):
        self.refused("keys.txt", "quicksort", self.file)
        for line in ("1.5", "x", "1 2", str(2**63)):
            self.file.write_text(f"1\n{line}\n")
            self.refused(f"keys.txt:2: '{line}'", "quicksort", self.file)
        self.refused("'93'", "fib", 93)
        self.refused("'-1'", "queens", -1)
        self.refused(f"'{10**18}'", "mergesort", 10**18)
        self.refused("one input", "fib")

    def test_limits(self):
        report = self.json("run", "quicksort", 270000, "--max-moves", 9, status=3)
        self.assertEqual((report["ended"], report["moves"]), ("limit", 9))
        self.recasm("run", "mergesort", 270000, "--max-memory", "1M", status=3)


if __name__ == "__main__":
    unittest.main()
