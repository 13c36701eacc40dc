"""What the tests of `recasm sort` share: GNU sort, and seeded lines and flags."""

import os

from command import RECASM, ROOT, SANITIZED, CommandTest

MPIRUN = [str(ROOT / "tests/sort/mpirun")]


def scaled(count):
    return max(count // 6, 1) if SANITIZED else count


def some(cases):
    """All of them, or every third under a sanitizer."""
    return list(cases)[:: 3 if SANITIZED else 1]


def joined(lines, end=b"\n"):
    return b"".join(line + end for line in lines)


class SortCase(CommandTest):
    def file(self, name, data):
        return self.model(data, name)

    def read(self, name):
        return (self.folder / name).read_bytes()

    def names(self):
        return sorted(os.listdir(self.folder))

    def attempt(self, *arguments, stdin=b"", **options):
        return self.call([RECASM, "sort", *arguments], input=stdin, **options)

    def sort(self, *arguments, **options):
        done = self.attempt(*arguments, **options)
        self.assertEqual(done.returncode, 0, (arguments, done.stderr))
        return done.stdout

    def attempt_gnu(self, *arguments, stdin=b""):
        return self.call(["sort", *arguments], input=stdin, env={**os.environ, "LC_ALL": "C"})

    def gnu(self, *arguments, stdin=b""):
        done = self.attempt_gnu(*arguments, stdin=stdin)
        self.assertEqual(done.returncode, 0, (arguments, done.stderr))
        return done.stdout

    def assert_same(self, found, wanted, context=None):
        """Unlike assertEqual, it is quick and brief on megabytes."""
        if found != wanted:
            at = len(os.path.commonprefix([found, wanted]))
            near = slice(max(at - 60, 0), at + 60)
            self.fail(f"{context}: at byte {at}, {found[near]!r} should be {wanted[near]!r}")

    def assert_as_gnu(self, *arguments, ours=(), stdin=b""):
        found = self.sort(*arguments, *ours, stdin=stdin)
        self.assert_same(found, self.gnu(*arguments, stdin=stdin), (arguments, ours))

    def assert_refused(self, cause, *arguments, status=2, **options):
        done = self.attempt(*arguments, **options)
        self.assertEqual(done.returncode, status, (arguments, done.stderr))
        self.assertRegex(done.stderr.decode(), r"\Arecasm: [^\n]*\n\Z")
        self.assertIn(cause, done.stderr.decode())
        self.assertFalse(done.stdout)


# No NaN: GNU sort 9.1 compares their padding bytes.
ODD_FIELDS = [
    *b"- -0 0 00 -.0 . .5 0.50 -.5 5. +5 --5 1e3 1E-3 1e 0x1f 0x inf -inf INFINITY 1e5000 1e-4940"
    b" 1K 1k 1.K 0K -1K 2M 2m 1024K 1Y 1,5 9223372036854775807 9223372036854775808"
    b" -9223372036854775808 -9223372036854775809 18446744073709551617 1.00000000000000001"
    b" a A b B _ [ ` { z Z @ \xff \xe1 \xc3\xa9 \0 a\0 a\0\0 \x01 a\x0b".split(b" "),
    b"",
]


def random_field(rng):
    kind = rng.randrange(7)
    if kind < 2:
        return rng.choice(ODD_FIELDS)
    if kind == 2:
        return b"%d" % rng.randint(-20, 20)
    if kind == 3:
        digits = b"1234567890" * rng.choice([0, 1, 3, 26]) + b"%d" % rng.getrandbits(rng.randint(1, 20))
        point = rng.choice([1, 15, len(digits)])
        return rng.choice([b"", b"-", b"00"]) + digits[:point] + b"." + digits[point:]
    if kind == 4:
        return rng.choice([b"%.2f", b"%.1e", b"%.0fK", b"%.1fG"]) % rng.uniform(-50, 50)
    return b"Common/prefix/" * rng.choice([0, 0, 1, 3]) + bytes(rng.choices(b"abAB\0", k=rng.randrange(10)))


def random_lines(rng, count):
    fields = [random_field(rng) for _ in range(rng.choice([4, 30, 300]))]
    gaps = rng.choice([[b","], [b" "], [b" ", b"  ", b"\t", b",", b", ", b"."]])
    fields = [rng.choice([b"", b"", b"", b" "]) + field + rng.choice(gaps) for field in fields]
    return [b"".join(rng.choices(fields, k=rng.randrange(5)))[:-1] for _ in range(count)]


def random_flags(rng):
    def letters(chance):
        kind = rng.choice("nngh") if rng.random() < 2 * chance else ""
        return kind + "".join(letter for letter in "bfr" if rng.random() < chance)

    def bound(least):
        return str(rng.randint(1, 4)) + rng.choice(["", "", f".{rng.randint(least, 9)}"])

    flags = [f"-{letter}" for letter in letters(0.2) + rng.choice(["", "", "s", "u", "su"])]
    flags += rng.choice([[], [], ["-t,"], ["-t,"], ["-t", " "], ["-t."], ["-t", "\\0"]])
    for _ in range(rng.randrange(4)):
        start = bound(1)
        end = rng.choice(["", "," + start[0], "," + bound(0), "," + bound(0) + "b"])
        flags.append(f"-k{start}{letters(0.25)}{end}")
    return flags
