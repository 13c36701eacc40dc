"""What is too large is refused in little memory and time, and docs/limits.md has the number."""

import re
import resource
import unittest

from command import ROOT, SANITIZED, CommandTest

STATED = set(re.findall(r"\d+", (ROOT / "docs/limits.md").read_text("utf-8").replace(",", "")))
MANY = 20000
NAMES = [f"a{i}" for i in range(5000)]


def confine():
    """As `ulimit -v 1000000 -t 20` does. Sanitizers need terabytes of address space."""
    if not SANITIZED:
        resource.setrlimit(resource.RLIMIT_AS, (1000000 << 10,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


class Limits(CommandTest):
    def refusal(self, *arguments, status=2):
        return self.recasm(*arguments, status=status, preexec_fn=confine).stderr

    def assert_stated(self, *arguments):
        message = self.refusal(*arguments)
        limit = re.search(r"(?:limit of|at most|up to|from \d+ to) (\d+)", message)
        self.assertIn(limit and limit[1], STATED, message[:300])

    def test_models(self):
        doubling = "".join(f"function f{i + 1} = f{i} + f{i}\n" for i in range(60))
        for text in [
            "rule r = x := " + "(" * MANY + "1" + ")" * MANY,
            "rule r = x := " + "[" * MANY,
            "rule r = x := " + "not " * MANY + "true",
            "rule r = x := 1" + " + 1" * MANY,
            "rule r = x := x" + "[0]" * MANY,
            "rule r = " + "{" * MANY,
            "rule r = " + "if true then skip else " * MANY + "skip",
            "rule r = m0\n" + "".join(f"macro m{i} = m{i + 1}\n" for i in range(MANY)),
            "rule r = x := f0\n" + "".join(f"function f{i} = f{i + 1}\n" for i in range(MANY)),
            "rule r = x := f60\nfunction f0 = 1\n" + doubling,
            "rule r = {" + " ".join(f"{name} := 1" for name in NAMES) + "}",
            "rule r = let " + ", ".join(f"{name} = 1" for name in NAMES) + " in skip",
            "rule r(" + ", ".join(NAMES) + ") = skip",
            "rule r = f(" + ", ".join(NAMES) + ") := 1",
            "rule " + "n" * 256 + " = skip",
            "rule r = skip" + " " * (16 << 20),
            "rule r = skip\n" + "".join(f"shared s{i}\n" for i in range(65535)),
        ]:
            with self.subTest(text[:40]):
                self.assert_stated("run", self.model(text))

    def test_endless_files(self):
        for name in "zero.rasm", "zero.pnml":
            (self.folder / name).symlink_to("/dev/zero")
            self.assert_stated("check", name)
        self.assertIn("not a trace", self.refusal("verify", "zero.rasm"))

    def test_options(self):
        for arguments in [
            ["run", "fib", 93],
            ["run", "queens", 28],
            ["run", "fib", 5, "--threads", 1025],
            ["sort", *["-k1"] * 65],
            ["sort", *["-T."] * 17],
            ["bench", "fib", 5, "--repeat", 1001],
            ["bench", "fib", "--sweep", ",".join(map(str, range(1, 34)))],
            ["view", "trace", "-o", "out.dot", "--max-nodes", 2001],
        ]:
            with self.subTest(arguments[:5]):
                self.assert_stated(*arguments)

    @unittest.skipIf(SANITIZED, "sanitizers need terabytes of address space")
    def test_a_sort_fits_itself_to_a_small_limit(self):
        lines = [f"{i * 7919 % 400000}\n" for i in range(400000)]
        name, expected = self.model("".join(lines), "in"), "".join(sorted(lines))
        small = lambda: resource.setrlimit(resource.RLIMIT_AS, (40 << 20,) * 2)
        self.assertTrue(self.recasm("sort", name, preexec_fn=small).stdout == expected)
        self.assertTrue(self.recasm("sort", name, "--max-memory", "12M").stdout == expected)

    @unittest.skipIf(SANITIZED, "there is no limit on the address space")
    def test_what_would_fill_the_memory(self):
        deeper = self.model("rule r <- deeper(n) = r <- deeper(n + 1)")
        for arguments in [
            ["run", deeper, "[1..1000000000]"],
            ["run", deeper, "{1..100000000000}"],
            ["run", "fib", 60, "--schedule", "sync"],
            ["explore", deeper, 0, "--runs"],
        ]:
            with self.subTest(arguments):
                self.assertRegex(self.refusal(*arguments, "--threads", 2, status=3), "limit.* memory")
        self.assertIn("rule deeper", self.refusal("run", deeper, 0, status=3))
        self.assertIn("sixteenth of the memory", self.refusal("run", deeper, "@/dev/zero"))


if __name__ == "__main__":
    unittest.main()
