"""recasm-mpi with 1 to 5 ranks, on this machine only."""

import gzip
import os
import random
import re
import shlex
import shutil
import struct
import unittest
from unittest import mock

from command import RECASM, ROOT, SANITIZED
from optional import needs, skip_unless
from sorting import MPIRUN, SortCase, joined, random_flags, random_lines

PROGRAM = RECASM + "-mpi"


@skip_unless(os.path.exists(PROGRAM) and shutil.which("mpirun"), "there is no recasm-mpi, or no mpirun")
class Ranks(SortCase):
    def setUp(self):
        super().setUp()
        # Open MPI does not free all that it allocates.
        self.enterContext(mock.patch.dict(os.environ, ASAN_OPTIONS="detect_leaks=0"))

    def launch(self, *arguments):
        return self.call([*MPIRUN, *arguments], input=b"")

    def assert_as_alone(self, ranks, *arguments):
        """The other tests hold `recasm sort` to GNU sort and NumPy. Returns what was said."""
        done = self.launch("-n", str(ranks), PROGRAM, "sort", *arguments, "-o", "out", "--stats")
        self.assertEqual(done.returncode, 0, done.stderr)
        self.sort(*arguments, "-o", "wanted")
        self.assert_same(self.read("out"), self.read("wanted"), (ranks, arguments))
        return done.stderr.decode()

    def test_random_lines(self):
        for ranks in [3] if SANITIZED else [1, 2, 3, 4, 5]:
            rng = random.Random(ranks)
            files = [self.file(name, joined(random_lines(rng, count))[:-1])
                     for name, count in [("a", 5000), ("b", 0), ("c", 900)]]
            self.assert_as_alone(ranks, *random_flags(rng), *files, *(["-S64", "-u"] if ranks % 2 else []))

    def test_more_ranks_than_lines(self):
        self.assert_as_alone(3, "-V", self.file("in", b"10\n9\n1.2\n1.10\n"))
        self.assert_as_alone(4, "--header", self.file("in", b"a long header\nb\na"))
        self.assert_as_alone(2, self.file("in", b""))

    def test_a_saved_table(self):
        rows = ["name,n", *(f"\u0a0a{i},{i * 7 % 100}" for i in range(3000)), "last,1e3"]
        self.file("in", "\r\n".join(rows).encode("utf-16"))
        said = self.assert_as_alone(3, "--header", "-t,", "-k2,2n", "in", "in")
        self.assertEqual(re.findall(r"warning: in:\d+", said), ["warning: in:3002"])

    def test_csv_whose_last_rank_settles_the_dates(self):
        rows = b"".join(b'0%d/0%d/2024,"%s"\n' % (i % 7 + 1, i % 9 + 1, b"x,\n" * (i % 50)) for i in range(2000))
        self.file("in", b"Title\nday,note\n" + rows + b"01/13/2024,y\nsoon,z")
        self.assertIn("warning: in:51004:", self.assert_as_alone(3, "--csv", "--by=day:D", "in", "in"))
        self.file("in", b"day\n" + b"2024-01-01\n" * 99 + b"01/02/2024\n")
        done = self.launch("-n", "2", PROGRAM, "sort", "--csv", "-k1D", "in", "-o", "out")
        self.assertEqual((done.returncode, done.stderr.count(b"in:101: '01/02/2024'")), (2, 1), done.stderr)

    def test_records_and_a_compressed_shuffle(self):
        self.file("in", random.Random(1).randbytes(7000))
        self.assert_as_alone(3, "--record-size=7", "--key-size=1", "-s", "in")
        self.file("in", joined(b"%d" % (i % 500) for i in range(1000)))
        self.assertEqual(self.launch("-n", "3", PROGRAM, "sort", "-R", "--header", "in", "-o", "out.gz").returncode, 0)
        lines = gzip.decompress(self.read("out.gz")).split()
        self.assertEqual((lines[0], len(lines), sum(a == b for a, b in zip(lines[1:], lines[2:]))), (b"0", 1000, 499))

    @unittest.skipIf(SANITIZED, "LeakSanitizer cannot run under strace")
    @needs("strace")
    def test_ranks_take_turns_where_a_lock_is_refused(self):
        """The second rank's lock fails."""
        command = [PROGRAM, "sort", "--threads=1", self.file("in", joined(b"%d" % i for i in range(9000))), "-o", "out"]
        traced = ["-n", "1", *command, ":", "-n", "1", "strace", "-o", "calls", "-e", "trace=fcntl"]
        self.launch(*traced, *command)
        lock = max(i for i, call in enumerate(self.read("calls").splitlines(), 1) if b"F_WRLCK" in call)
        (self.folder / "out").unlink()
        done = self.launch(*traced, "-e", f"inject=fcntl:error=ENOLCK:when={lock}", *command)
        self.assertRegex(self.read("calls"), rb"F_WRLCK.*ENOLCK")
        self.assertEqual((done.returncode, self.read("out")), (0, self.gnu("in")))

    def test_an_array(self):
        header = b"{'descr': '>i2', 'fortran_order': False, 'shape': (9001,)}"
        keys = random.Random(1).randbytes(2 * 9001)
        self.assert_as_alone(3, "-ru", self.file("in.npy", b"\x93NUMPY\1\0%c\0%s%s" % (len(header), header, keys)))

    def test_equal_keys_and_skew_overload_no_rank(self):
        rng = random.Random(1)
        keys = [int(rng.paretovariate(2)) for _ in range(20000)]
        self.file("skewed", struct.pack("20000q", *keys))
        self.file("equal", joined(b"key %d" % key for key in keys))
        for arguments in ["--type=i64 skewed", "-s -k1,1 equal"]:
            said = self.assert_as_alone(4, *arguments.split())
            for verb in ["read", "merged"]:
                shares = [int(size) for size in re.findall(verb + r" (\d+)", said)]
                self.assertEqual(len(shares), 4)
                self.assertLess(max(shares), 1.02 * sum(shares) / 4)

    def test_a_failed_rank_leaves_the_old_output(self):
        self.file("in", joined(b"%d" % i for i in range(9000)))
        command = [PROGRAM, "sort", "in", "-o", "out"]
        moves = int(re.search(r"moves +(\d+)", self.assert_as_alone(2, "in"))[1])
        self.file("out", b"old")
        # The second rank fails as it parses, before it reads, in the exchange, and as they write.
        for fault, status, cause in [("-k0", 2, b"invalid key"), ("-Tnowhere", 2, b"nowhere"),
                                     ("--max-memory=7M", 3, b"memory"), (f"--max-moves={moves - 6}", 3, b"moves")]:
            done = self.launch("-n", "1", *command, ":", "-n", "1", *command, fault)
            self.assertEqual((done.returncode, done.stderr.count(b"recasm: ")), (status, 1), done.stderr)
            self.assertIn(cause, done.stderr)
            self.assertEqual((self.read("out"), self.names()), (b"old", ["in", "out", "wanted"]))

    def test_a_mistake_is_told_once(self):
        done = self.launch("-n", "3", PROGRAM, "sort", "-m", "in", "-o", "out")
        self.assertEqual((done.returncode, done.stderr.count(b"no option -m; see 'recasm-mpi sort")), (2, 1))

    def test_files_that_ranks_cannot_share(self):
        os.mkfifo(self.folder / "pipe")
        self.file("packed", gzip.compress(b"a"))
        for source, output, cause in [("/proc/version", "out", b"size is known"), (PROGRAM, "pipe", b"only a regular"),
                                      ("packed", "out", b"compressed file")]:
            done = self.launch("-n", "2", PROGRAM, "sort", source, "-o", output)
            self.assertEqual((done.returncode, done.stderr.count(cause), self.names()), (2, 1, ["packed", "pipe"]))

    def test_the_manual(self):
        """Stand-ins keep its launchers on this machine. That of srun takes only the manual's options."""
        local = shlex.join(["env", f"PATH={os.path.dirname(RECASM)}:{os.environ['PATH']}", *MPIRUN])
        for name, options in [("mpirun", "-n 2 --bind-to none"), ("srun", "--mpi=pmix --cpu-bind=none")]:
            count = len(options.split())
            script = f'#!/bin/bash\n[ "${{*:1:{count}}}" = "{options}" ] && shift {count} && exec {local} -n 2 "$@"\n'
            (self.folder / self.file(name, script)).chmod(0o755)
        os.environ["PATH"] = f"{self.folder}:{os.path.dirname(RECASM)}:{os.environ['PATH']}"
        blocks = dict(re.findall(r"^```(\w+)\n(.*?)^```", (ROOT / "docs/mpi.md").read_text("utf-8"), re.M | re.S))
        self.assertEqual(list(blocks), ["console", "bash"])
        self.replay(blocks["console"], self.folder)
        self.file("events.csv", b"a,10\nb,9\nc,-1\n")
        self.assertEqual(self.call(["bash", "-c", blocks["bash"]], input=b"").returncode, 0)
        self.assertEqual(self.read("sorted.csv"), b"c,-1\nb,9\na,10\n")


if __name__ == "__main__":
    unittest.main()
