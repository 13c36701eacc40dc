"""The order of lines is that of `LC_ALL=C sort`, in memory and past it."""

import random
import unittest

from sorting import SortCase, joined, random_flags, random_lines, scaled, some

SCHEDULES = ["async", "sync", "interleave", "random"]


class RandomFiles(SortCase):
    def some_files(self, rng, lines, end=b"\n"):
        cuts = [0, *sorted(rng.choices(range(len(lines) + 1), k=rng.randrange(3))), len(lines)]
        texts = [joined(lines[first:last], end) for first, last in zip(cuts, cuts[1:])]
        return [self.file(f"in{i}", text[: rng.choice([None, -1])]) for i, text in enumerate(texts)]

    def test_flags(self):
        for seed in range(scaled(150)):
            rng = random.Random(seed)
            lines, flags, end = random_lines(rng, rng.choice([3, 40, 400])), random_flags(rng), b"\n"
            if seed % 8 == 0:
                lines, flags, end = [line.replace(b"\0", b"\n") for line in lines], flags + ["-z"], b"\0"
            with self.subTest(seed=seed):
                self.assert_as_gnu(*flags, *self.some_files(rng, lines, end))

    def test_spilling_under_every_schedule(self):
        for seed in range(scaled(12)):
            rng = random.Random(seed)
            files = self.some_files(rng, random_lines(rng, 6000))
            ours = ["-S64", "--schedule", SCHEDULES[seed % 4], f"--parallel={1 + seed % 3}"]
            ours += ["--algorithm", rng.choice(["quick", "merge"])]
            with self.subTest(seed=seed):
                self.assert_as_gnu(*random_flags(rng), "-", *files[1:], ours=ours, stdin=self.read(files[0]))

    def test_merge_and_check(self):
        for seed in range(scaled(24)):
            rng = random.Random(seed)
            flags = random_flags(rng)
            files = self.some_files(rng, random_lines(rng, rng.choice([10, 3000])))
            ours = rng.choice([[], ["-S64"]])
            with self.subTest(seed=seed):
                self.assert_as_gnu("-m", *flags, *files, ours=ours)  # though they are not sorted
                for name in files:
                    self.gnu(*flags, name, "-o", name)
                self.assert_as_gnu("-m", *flags, *files, ours=ours)
                text = self.read(files[0]) + rng.choice([b"", self.read(files[-1])])
                wanted = self.attempt_gnu("-c", *flags, stdin=text)
                found = self.attempt("-c", *flags, *ours, stdin=text)
                self.assertEqual(found.returncode, wanted.returncode)
                if wanted.returncode:
                    self.assertIn(b"-:%s: disorder" % wanted.stderr.split(b":")[2], found.stderr)

    def test_merge_of_more_files_than_one_pass_takes(self):
        rng = random.Random(1)
        lines = [[b"%d %d" % (key, i) for key in sorted(rng.choices(range(50), k=9))] for i in range(300)]
        files = [self.file(f"in{i}", joined(part)) for i, part in enumerate(lines)]
        for flag in ["-s", "-u"]:
            self.assert_as_gnu("-mn", flag, *files, ours=["-S64"])


class Integers(SortCase):
    def test_every_length(self):
        rng = random.Random(1)
        values = [sign * (10**power + step) for power in range(19) for step in (-1, 0, 1) for sign in (1, -1)]
        values += [2**63 - 1, -(2**63)]
        values += [rng.randint(-(2**63), 2**63 - 1) >> rng.randrange(64) for _ in range(scaled(30000))]
        self.file("in", joined(b"%d" % value for value in values))
        for flags in ["-n", "-nr", "-nu", "-nru", "-h", "-k1,1nr", "-k1.2n", "-k1,1.2n", "-nt-", "-k1,1n -t5"]:
            self.assert_as_gnu(*flags.split(), "in")
        self.assert_as_gnu("-nru", "in", ours=["-S64"])

    def test_one_line_of_another_form(self):
        plain = [b"%d" % value for value in [7, -7, 0, 10, -(2**63), 2**63 - 1, 1, -1]]
        odd = [b"", b"-", b"-0", b"00", b"07", b"-07", b" 7", b"7 ", b"+7", b"7.0", b"7\r", b"1:", b"1/", b"1\xb1"]
        odd += [b"%d" % value for value in [2**63, -(2**63) - 1, 2**64 + 1, 10**19, 10**24 + 1]]
        for line in some(odd):
            self.assert_as_gnu("-n", stdin=joined(plain + [line] + plain))


class HardShapes(SortCase):
    def test_large_groups_of_ties(self):
        rng = random.Random(1)
        prefix = b"a/long/common/prefix/"
        lines = [b"%d,%s%x" % (i % 20 == 0, prefix, rng.getrandbits(18)) for i in range(120000)]
        lines[5000:5000] = [b"", b"0,a", b"0," + prefix, b"0,a/long/uncommon", b"0,a/lone", b"zzz"]
        self.file("in", joined(lines))
        for flags in some(["-t, -k1,1n", "-ru -t, -k2", "-s -t, -k1,1r", "-u -t, -k1,1"]):
            self.assert_as_gnu(*flags.split(), "in")

    def test_lines_that_part_one_at_a_time(self):
        """Too deep for words, so they are compared."""
        stairs = [b"a" * length + b"b" for length in range(600)] * 2
        random.Random(1).shuffle(stairs)
        self.assert_as_gnu("-u", stdin=joined(stairs))
        # Case hides the common prefix, and the group is large.
        stem = [b"a" * 180, b"A" * 180, b"aA" * 90]
        lines = [stem[i % 3] + b"%d" % (i * 7919 % 50000) for i in range(scaled(100000))]
        self.assert_as_gnu("-fu", stdin=joined(lines))

    def test_long_lines(self):
        """One is longer than a record can say, and all are longer than the buffer."""
        lines = [b"m" * (1 << 24) + b" 2", b"z 1", b"m" * 70000 + b" 3", b"", b"m" * 300000 + b"\0 0"]
        self.file("in", joined(lines * 2 + [b"%d" % i for i in range(9000)]))
        for flags, ours in some([("-u", ["-S64"]), ("-k2n", [])]):
            self.assert_as_gnu(flags, "in", ours=ours)

    def test_very_short_lines_among_long_ones(self):
        self.file("in", (b"\n" * 200 + b"x" * 900 + b"\n") * 500)
        self.assert_as_gnu("in", ours=["-S64"])

    def test_no_final_newline_at_the_end_of_a_buffer(self):
        self.file("next", b"b\na")
        for size in [1 << power for power in (15, 17, 18)]:
            for near in some([size, size - 1, size - 2]):
                self.file("in", (b"line of text\n" * size)[: near - 1] + b"!")
                self.assert_as_gnu("in", "-", "next", stdin=self.read("in"))

    def test_nans_come_between_text_and_numbers(self):
        wanted = [b"text", b"nan", b"-nan", b"-inf", b"0"]
        self.assertEqual(self.sort("-g", stdin=joined(reversed(wanted))), joined(wanted))

    def test_long_options(self):
        self.file("in", b"b:2K\0A: 3\0a:1M\0B:2K\0")
        self.assert_as_gnu("--zero-terminated", "--field-separator=:", "--key=2", "--sort=human-numeric",
                           "--reverse", "--stable", "--buffer-size=1M", "--temporary-directory=.", "in")
        self.assert_as_gnu("-z", "--ignore-case", "--ignore-leading-blanks", "--unique", "--parallel=2", "in")
        for flag in ["-C", "--check=quiet", "--check=silent"]:
            done = self.attempt(flag, "-z", "in")
            self.assertEqual((done.returncode, done.stdout, done.stderr), (1, b"", b""))


if __name__ == "__main__":
    unittest.main()
