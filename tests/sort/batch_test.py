"""Large batches: their one run and its trace, repeats that are left out, and parallel writes."""

import json
import random
import resource
import struct
import unittest

from command import RECASM, SANITIZED
from optional import needs
from sorting import SortCase, joined, random_flags, random_lines, scaled


class Repeats(SortCase):
    def test_any_unique_order_keeps_the_first_of_each(self):
        for seed in range(scaled(12)):
            rng = random.Random(seed)
            distinct = random_lines(rng, rng.choice([5, 3000])) + [b"x" * 4094, b"x" * 4095, b"x" * 9000]
            name = self.file("in", joined(rng.choices(distinct[:-3], k=70000) + distinct * 2))
            self.assert_as_gnu("-u", *random_flags(rng), name)

    def test_a_warning_still_names_its_line(self):
        done = self.attempt("-nu", self.file("in", b"1.5\n" * 80000 + b"7-\n" * 2))
        self.assertEqual(done.stdout, b"1.5\n7-\n")
        self.assertIn(b"in:80001: '7-'", done.stderr)


class Outputs(SortCase):
    def cases(self):
        rng = random.Random(1)
        numbers = [rng.choice([-1, 1]) * rng.getrandbits(rng.randrange(1, 63)) for _ in range(130000)]
        lengths = [rng.choice([0, 3, 40, 40, 900]) for _ in range(6000)] + [300000, 140000]
        lines = self.file("lines", joined(b"%d" % rng.getrandbits(8) + b"." * length for length in lengths))
        integers = self.file("integers", joined(b"%d" % number for number in numbers))
        keys = self.file("keys", struct.pack("<260000q", *numbers * 2))
        table = self.file("table", b"a,b\r\n" + b"".join(b'%d,"x\ny"\r\n' % number for number in numbers))
        for flags in [], ["-r"], ["-u"], ["-ru"]:
            yield from [[*flags, lines], [*flags, "-n", integers], [*flags, "--type=i64", keys]]
        yield ["--csv", "--by", "a:n", table]

    def test_a_file_gets_what_a_pipe_does(self):
        for arguments in self.cases():
            piped = self.sort(*arguments)
            self.sort(*arguments, "-o", "out")
            self.assert_same(self.read("out"), piped, arguments)
            if "--type=i64" not in arguments and "--csv" not in arguments:
                self.assert_same(piped, self.gnu(*arguments), arguments)

    def test_what_others_write_to_the_same_descriptor_stays(self):
        arguments = next(self.cases())
        for mode in "wb", "ab":
            with (self.folder / mode).open(mode, buffering=0) as file:
                file.write(b"before\n")
                self.sort(*arguments, stdout=file)
                file.write(b"after\n")
            self.assert_same(self.read(mode), b"before\n" + self.gnu(*arguments) + b"after\n", mode)

    def test_a_write_that_fails_midway_leaves_the_old_file(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (700000, 700000))

        arguments = next(self.cases())
        self.file("out", b"old\n")
        self.assert_refused("cannot write out: File too large", *arguments, "-o", "out", preexec_fn=limit)
        self.assertEqual(self.read("out"), b"old\n")


class Traces(SortCase):
    def rules_in(self, trace):
        moves = map(json.loads, self.read(trace).splitlines())
        return {call["rule"] for move in moves for call in move.get("calls", [])}

    def test_each_kind_of_batch_is_one_run_that_can_be_verified(self):
        rng = random.Random(1)
        bed = joined(b"chr%d\t%d" % (rng.randrange(2), rng.getrandbits(20)) for _ in range(40000))
        cases = [
            (["-k1,1", "-k2,2n"], bed, {"index", "group", "probe", "ties", "sort"}),
            (["-n"], joined(b"%d" % rng.getrandbits(40) for _ in range(30000)), {"parse", "sort"}),
            (["-n"], b"1\n" * 70000 + b"0.5\n", {"parse", "index", "group"}),
            (["-u"], b"b\na\n" * 40000, {"index", "group"}),
            ([], b"", {"group"}),
        ]
        for flags, data, rules in cases:
            arguments = [*flags, self.file("in", data)]
            self.assert_as_gnu(*arguments, ours=["--trace", "t"])
            self.assertLessEqual(rules, self.rules_in("t"))
            self.assertFalse(self.json("verify", "t")["executed"])
            verdict = json.loads(self.recasm("verify", "t", "--json", "--", "sort", *arguments).stdout)
            self.assertTrue(verdict["executed"] and verdict["partial_order_run"])
        self.recasm("view", "t", "-o", "t.html")

    def test_lines_that_words_cannot_part_are_compared_in_the_same_run(self):
        name = self.file("in", joined(b"7" * 500 + b"%04d" % (i * 7919 % 9973) for i in range(17000)))
        for flags in ["-n"], ["-nus", "-k1"]:
            self.assert_as_gnu(*flags, name, ours=["--trace", "t"])
            self.assertIn("compare", self.rules_in("t"))

    def test_other_lines_make_other_moves(self):
        self.sort(self.file("in", b"b\na\n"), "--trace", "t")
        self.recasm("verify", "t", "--", "sort", self.file("other", b"c\nb\na\n"), status=1)
        self.assertIn("regular files", self.recasm("verify", "t", "--", "sort", status=2).stderr)

    def test_a_trace_replaces_no_data(self):
        name = self.file("in", b"b\na\n")
        self.assert_refused("it is also an input", name, "--trace", name)
        self.assert_refused("different files", name, "--trace", "t", "-o", "t")
        self.assert_refused("no run for --trace", "-c", name, "--trace", "t")
        self.assert_refused("cannot read", "absent", "--trace", "t")
        self.assertEqual((self.names(), self.read(name)), (["in"], b"b\na\n"))

    @unittest.skipIf(SANITIZED, "LeakSanitizer cannot run under strace")
    @needs("strace")
    def test_a_timeout_takes_one_thread(self):
        name = self.file("in", joined(b"%d x" % i for i in range(50000)))
        self.call(["strace", "-fo", "log", "-e", "trace=clone,clone3", RECASM, "sort", name, "-S64", "--threads=1",
                   "--timeout=100", "-o", "out"])
        self.assertEqual(self.read("log").count(b"CLONE_THREAD"), 1)


if __name__ == "__main__":
    unittest.main()
