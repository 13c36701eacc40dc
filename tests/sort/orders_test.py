"""The rest of GNU sort: its other orders and options, its locales, and standing in for it."""

import os
import random
import resource
import subprocess
import tempfile
import unittest
from pathlib import Path
from unittest import mock

from command import RECASM
from optional import skip_unless
from sorting import SortCase, joined, random_flags, random_lines, scaled, some

PIECES = [*b"0 00 1 01 2 10 99 100 0100 . . .. ~ - _ a b A Z rc .tar .gz .a1 .~ : \x01 \x7f \xff \xc3\xa9 \0"
          b" jan Feb MAR may DEC ju Sept".split(b" "), b" ", b"\t", b"9" * 19, b"1" * 20,
          b"1" * 301, b"long/stem-" * 15]
WORDS = [*"a A b B c h ch Ch CH d dz ä Ä é e e\u0301 ß ss z Z я и й и\u0306 α 中 文 😀 l l· _ - . , 1 10 1,000 1.000,5"
          " 2,,0K 1,024K -,5 ,7 1,.5K 1,5e2 Mär Dez Okt úno jan \u0378 ’ ệ เ ก".split(),
         " ", "\0", "\udcff", "long/stem-" * 20]


def made_of(rng, pieces, count):
    fields = [b"".join(rng.choices(pieces, k=rng.randrange(6))) for _ in range(rng.choice([8, count]))]
    return [rng.choice([b" ", b","]).join(rng.choices(fields, k=rng.randint(1, 3))) for _ in range(count)]


def other_flags(rng):
    def letters():
        return rng.choice(["V", "V", "M", "d", "i", "R", "dV", "iR", "VR", "di", ""]) + "".join(
            letter for letter in "bfr" if rng.random() < 0.25)

    flags = [f"-{letter}" for letter in letters() + rng.choice(["", "", "s", "u"])] + rng.choice([[], ["-t,"]])
    flags += [f"-k{rng.randint(1, 2)}{rng.choice(['', '.2'])}{letters()}{rng.choice(['', ',2'])}"
              for _ in range(rng.randrange(3))]
    return [*flags, "--random-source", __file__]


class Orders(SortCase):
    def test_random_files(self):
        for seed in range(scaled(80)):
            rng = random.Random(seed)
            self.file("in", joined(made_of(rng, PIECES, 3000 if seed % 12 == 0 else 300)))
            flags = other_flags(rng)
            with self.subTest(seed=seed):
                self.assert_as_gnu(*flags, "in", ours=["-S64"])
                if seed % 6 == 0:
                    self.gnu(*flags, "in", "-o", "sorted")
                    self.sort("-c", *flags, "sorted")
                    self.assert_as_gnu("-m", *flags, "sorted", "in")

    def test_large_groups(self):
        rng = random.Random(1)
        self.file("in", joined(b"pkg-name-1.%d.tar Jan" % rng.randrange(3000) for _ in range(scaled(110000))))
        for flags in some([["-V"], ["-k2M", "-k1,1dr"], ["-k2,2R", "-s", "--random-source=in"]]):
            self.assert_as_gnu(*flags, "in")

    def test_a_shuffle_changes_unless_it_is_seeded(self):
        self.file("in", joined(b"%d" % (i % 50) for i in range(100)))
        self.assertNotEqual(self.sort("-R", "in"), self.sort("-R", "in"))
        lines = self.sort("-R", "--seed=1", "in").split()
        self.assertEqual((lines, lines[::2]), (self.sort("-R", "--seed=1", "-S64", "in").split(), lines[1::2]))
        self.assert_refused("fewer than 16 bytes", "-R", "--random-source=/dev/null", "in")


class StandInCase(SortCase):
    def setUp(self):
        super().setUp()
        (self.folder / "sort").symlink_to(RECASM)

    def assert_stands_in(self, *arguments, **variables):
        env = {**os.environ, "LC_ALL": "C", "LANGUAGE": "en", **variables}
        found, wanted = (self.call([name, *arguments], input=b"b 1\na 2\n", env=env) for name in ["./sort", "sort"])
        self.assertEqual(found.returncode, wanted.returncode, (arguments, found.stderr))
        self.assert_same(found.stdout, wanted.stdout, (arguments, variables))
        if b"--help" not in wanted.stderr and wanted.returncode < 2:
            self.assertEqual(found.stderr, wanted.stderr, arguments)
        else:
            self.assertRegex(found.stderr, rb"\Asort: ")


class StandIn(StandInCase):
    def test_options(self):
        self.file("f", b"\xef\xbb\xbfb 10 x\r\na 9 \x1b\nc 1e3 z\n")
        self.file("+1", b"plus\n")
        self.file("z.gz", b"\x1f\x8b\x08\n")
        for name, names in [("two", b"f\0+1"), ("none", b""), ("gap", b"f\0\0f"), ("dash", b"-\0")]:
            self.file(name, names)
        lines = """f; -k2n f; -c f; -cu; -C f; --check=q f; --check=d; -cC; -c f f; z.gz; +1; +1 -2 f; +1n -2 +0r f;
            +0.1 -0.2 f; -k3 +1.1b -2.0n f; -t +1 f; -t+ +1 -0; -- +1; +1x; -1; --key 2 +0 f; -T +1 -c; --sort=v f;
            --sort=h; --sort=x; --sort=; --st --rev; --vers f; -dn; -Vn; -RM; -k1in; -nM -k1,1r; -nM -k1;
            --files0-from=two; --files0-from=none; --files0-from=gap; --files0-from=dash; --files0-from=two f;
            --files0-from=missing; --batch-size=1; --batch-size=2 -m f f f f f; --compress-program=gzip; --parallel=0;
            --parallel=99999; --header; --csv; --stats; -k1D; missing; --random-source=f --random-source=two"""
        for line in some(lines.split(";")):
            self.assert_stands_in(*line.split())
        self.assertEqual(self.call(["./sort", "-o", "-", "--", "+1"]).returncode, 0)
        self.assertEqual((self.read("-"), self.sort("+1")), (b"plus\n", b"plus\n"))

    def test_a_merge_with_few_descriptors_left(self):
        names = [self.file(f"in{i}", b"%d\n" % i) for i in range(60)]
        inherited = [self.enterContext(open(os.devnull, "rb")).fileno() for _ in range(16)]
        found = self.sort("-mn", *names, "-o", "out", pass_fds=inherited,
                          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (28, 28)))
        self.assertEqual((found, self.read("out")), (b"", self.gnu("-n", *names)))


@skip_unless(Path("/usr/share/i18n/locales/cs_CZ").exists(), "the sources of locales are missing (locales)")
class Locales(StandInCase):
    """Czech has the contraction ch, and German a decimal comma."""

    @classmethod
    def setUpClass(cls):
        cls.path = cls.enterClassContext(tempfile.TemporaryDirectory())
        # glibc's newlocale does not free its copy of LOCPATH.
        Path(cls.path, "leaks").write_text("leak:argz_add_sep\n")
        options = f"suppressions={cls.path}/leaks:print_suppressions=0"
        cls.enterClassContext(mock.patch.dict(os.environ, LSAN_OPTIONS=options))
        cls.locales = some(["en_US.UTF-8", "cs_CZ.UTF-8", "de_DE.ISO-8859-1"])
        for name in cls.locales:
            source, charset = name.split(".")
            subprocess.run(["localedef", "-i", source, "-f", charset, f"{cls.path}/{name}"], check=True)

    def test_random_files(self):
        pieces = [os.fsencode(word) for word in WORDS]
        for seed in range(scaled(60)):
            rng = random.Random(seed)
            name = [*self.locales, "C.UTF-8"][seed % (len(self.locales) + 1)]
            count = 2000 if seed % 9 == 0 else 200
            self.file("in", joined(made_of(rng, pieces, count) if seed % 7 else random_lines(rng, count)))
            flags = rng.choice([[], ["-u"], ["-f"], ["-n"], ["-h"], other_flags(rng), random_flags(rng)])
            with self.subTest(seed=seed):
                self.assert_stands_in(*flags, "-S64", "in", LOCPATH=self.path, LC_ALL=name)
                if seed % 9 == 0:
                    for mode in ["-c", "-m"]:
                        self.assert_stands_in(mode, *flags, "in", LOCPATH=self.path, LC_ALL=name)

    def test_a_contraction_that_the_table_of_weights_misses(self):
        """Here 10 is one character, after 9. Only the check against strcoll puts that right."""
        order = "".join(f"<U003{digit}>\n" for digit in range(10))
        self.file("tens", 'LC_COLLATE\ncollating-element <ten> from "<U0031><U0030>"\norder_start forward\n'
                          f"{order}<ten>\nUNDEFINED\norder_end\nEND LC_COLLATE\n")
        self.call(["localedef", "-c", "-i", "./tens", f"{self.path}/tens"])
        variables = {"LOCPATH": self.path, "LC_ALL": "", "LANG": "C", "LC_COLLATE": "tens"}
        self.assertEqual(self.sort("--locale", stdin=b"10\n9\n1\n", env={**os.environ, **variables}), b"1\n9\n10\n")
        self.file("in", joined(b"%d %d" % (i % 7, i * 7919 % 1200) for i in range(scaled(12000))))
        for flags in ["-u", "-k1,1n -k2", "-k1,1n -k2,2.2r -u -S64"]:
            self.assert_stands_in(*flags.split(), "in", **variables)

    def test_the_flag(self):
        env = {**os.environ, "LOCPATH": self.path, "LC_ALL": "en_US.UTF-8"}
        self.file("in", b"a\nB\nc\n")
        self.assertEqual(self.sort("in", env=env), b"B\na\nc\n")
        self.assertEqual(self.sort("--locale", "in", env=env), b"a\nB\nc\n")
        self.assertEqual(self.sort("--locale=en_US.UTF-8", "in", env={**env, "LC_ALL": "C"}), b"a\nB\nc\n")
        self.assertIn(b"use --locale", self.attempt("-c", "in", env=env).stderr)
        self.assertNotIn(b"--locale", self.attempt("-c", stdin=b"b\na\n", env=env).stderr)
        self.assert_refused("xx_XX is not installed", "--locale=xx_XX", "in")
        self.assert_stands_in("in", LC_ALL="xx_XX")


if __name__ == "__main__":
    unittest.main()
