"""gzip and zstd, in and out, against Python's gzip and the zstd program."""

import bz2
import gzip
import io
import lzma
import random
import subprocess
import sys
import unittest
import zipfile

from command import RECASM, SANITIZED
from optional import require
from sorting import SortCase, joined, scaled, some


def zstd(data, *flags):
    require("zstd")
    return subprocess.run(["zstd", "-cq", *flags], input=data, stdout=subprocess.PIPE, check=True).stdout


CODECS = {".gz": (gzip.compress, gzip.decompress), ".zst": (zstd, lambda data: zstd(data, "-d"))}
TEXT = joined(b"%d line %d" % (i * 7919 % 40000, i % 3) for i in range(scaled(24000)))


class Compression(SortCase):
    def test_in_place_from_pipes_and_past_memory(self):
        for suffix, (pack, unpack) in CODECS.items():
            for flags, text in some([(["-n"], TEXT), (["-u", "-S64"], TEXT + b"x" * 600000), (["-m"], TEXT), ([], b""),
                                     (["-n"], b"3\n1\n2\n"), (["-k3", "-s", "-S64", "--compress-program=gzip"], TEXT)]):
                data, wanted = pack(text[:999]) + pack(text[999:]), self.gnu(*flags, stdin=text)
                self.assert_same(self.sort(*flags, stdin=data), wanted, flags)
                name = self.file("in" + suffix, data)
                self.sort(*flags, name, "-o", name)
                self.assertTrue(self.read(name))
                self.assert_same(unpack(self.read(name)), wanted, flags)

    def test_what_is_inside_is_recognised(self):
        self.sort("--csv", "-o", "out.gz", stdin=gzip.compress('h\r\nb\r\n"a\nz"'.encode("utf-16")) + bytes(99))
        self.assertEqual(gzip.decompress(self.read("out.gz")), b'\xef\xbb\xbfh\r\n"a\nz"\r\nb\r\n')
        self.assertEqual(self.sort("--record-size=2", stdin=zstd(b"b1a2")), b"a2b1")

    def test_binary_keys_that_only_begin_like_gzip(self):
        for count in [1, 30000]:
            keys = [0x88B1F, *random.Random(1).choices(range(1 << 32), k=count)]
            data, wanted = (b"".join(key.to_bytes(4, "little") for key in each) for each in (keys, sorted(keys)))
            self.assert_same(self.sort("--type=u32", stdin=data), wanted)
            self.assert_same(self.sort("--type=u32", self.file("in", data)), wanted)

    def test_a_damaged_stream_leaves_the_file_alone(self):
        for suffix, (pack, _) in CODECS.items():
            good = pack(TEXT)
            for cause, data in [("cut short", good[:-1]), ("cut short", good[:5]), ("damaged", good + b"trailing\n"),
                                ("damaged", good[:-6] + bytes([good[-6] ^ 1]) + good[-5:])]:
                name = self.file("in" + suffix, data)
                self.assert_refused(cause, name, "-o", name)
                self.assertEqual(self.read(name), data)

    def test_other_formats_and_raw(self):
        archive = io.BytesIO()
        with zipfile.ZipFile(archive, "w") as writer:
            writer.writestr("a", "a")
        for name, data in [("xz", lzma.compress(b"a")), ("bzip2", bz2.compress(b"a")), ("zip", archive.getvalue())]:
            self.assert_refused(f"compressed with {name},", stdin=data)
        self.assert_refused("bzip2 is not written", "-o", "out.bz2")
        self.assertEqual(self.sort(stdin=b"BZh9 is text\n"), b"BZh9 is text\n")
        self.sort("--raw", self.file("in.gz", gzip.compress(TEXT)), "-o", "out.gz")
        self.assertEqual((self.read("out.gz"), self.names()), (self.gnu("in.gz"), ["in.gz", "out.gz"]))

    @unittest.skipIf(SANITIZED, "the sanitizers take memory of their own")
    def test_memory_stays_within_the_budget(self):
        self.file("in", zstd((b"x" * 999 + b"\n") * 4000) * 40)
        command = [RECASM, "sort", "-S8M", "--compress-program=zstd", "-o", "out.zst", "in"]
        measure = "import os, sys; print(*os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[1:])"
        said = self.call([sys.executable, "-c", measure, *command], text=True).stdout
        self.assertTrue(said.startswith("0 "), said)
        self.assertLess(int(said.split("ru_maxrss=")[1].split(",")[0]), (10 + 32) << 10)
        self.assert_refused("raise -S", "-S8M", stdin=zstd(TEXT, "--long=27"))


if __name__ == "__main__":
    unittest.main()
