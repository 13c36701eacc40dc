"""`recasm run` on the built-in models."""

import json
import os
import random
import subprocess
import tempfile
import unittest
from pathlib import Path

SORTS = ["quicksort", "mergesort"]
MODES = [
    "--threads 1",
    "--threads 3",
    "--threads 2 --commit step",
    "--threads 2 --schedule sync",
    "--schedule interleave --order breadth",
    "--schedule random --seed 5",
]


def run(*arguments, **environment):
    return subprocess.run(
        [os.environ["RECASM"], "run", *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=60,
        env=os.environ | environment,
    )


class Builtin(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.file = Path(folder.name) / "keys.txt"

    def result(self, *arguments, **environment):
        done = run(*arguments, **environment)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        return json.loads(done.stdout)

    def refused(self, words, *arguments):
        done = run(*arguments)
        self.assertEqual((done.returncode, done.stdout), (2, ""))
        self.assertEqual(done.stderr.count("\n"), 1)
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
        for model in [("fib", 14), ("queens", 6)] + ([] if os.environ.get("SANITIZED") else sorts):
            reports = [self.result(*model, "--json", *mode.split()) for mode in MODES]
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
                self.assertEqual(self.result(sort, self.file, RECASM_ISA=isa), sorted(keys))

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
        done = run("quicksort", 270000, "--max-moves", 9, "--json")
        report = json.loads(done.stdout)
        self.assertEqual((done.returncode, report["ended"], report["moves"]), (3, "limit", 9))
        self.assertEqual(run("mergesort", 270000, "--max-memory", "1M").returncode, 3)


if __name__ == "__main__":
    unittest.main()
