"""Files as people save them, warnings, bad input, and an output that arrives whole or not at all."""

import codecs
import json
import os
import random
import resource
import signal
import stat
import subprocess
import threading
import unittest

from command import RECASM, SANITIZED
from sorting import SortCase, joined, some

MANY = joined(b"%d line" % (i * 7919 % 40000) for i in range(40000))


class SavedFiles(SortCase):
    def test_marks_encodings_and_line_ends(self):
        rng = random.Random(1)
        words = ["a", "a\t", "b", "é", "\u0a0a", "😀", ""]
        lines = [f"{rng.randrange(99)},{''.join(rng.choices(words, k=3))}" for _ in range(9000)]
        for encoding, end, flags in [("utf-8", "\n", ["-n"]), ("utf-8", "\r\n", ["-t,", "-k2"]),
                                     ("utf-16-le", "\r\n", []), ("utf-16-be", "\n", ["-u"])]:
            wanted = self.gnu(*flags, stdin="\n".join(lines).encode()).replace(b"\n", end.encode())
            data = ("\ufeff" + end.join(lines)).encode(encoding)
            self.assert_same(self.sort(*flags, self.file("in", data)), wanted, encoding)
            self.assert_same(self.sort(*flags, "-S64", stdin=data), wanted, encoding)
            self.assert_as_gnu(*flags, "in", ours=["--raw"])
            self.sort(*flags, "in", "-o", "in")
            self.assert_same(self.read("in"), codecs.BOM_UTF8 + wanted, encoding)

    def test_each_file_keeps_its_ends(self):
        files = [self.file("unix", b"a\t\nb\n10"), self.file("dos", codecs.BOM_UTF8 + b"b\r\na\r\n9")]
        self.assertEqual(self.sort(*files), b"10\n9\r\na\r\na\t\nb\nb\r\n")
        self.assertEqual(self.sort("-u", *files), b"10\n9\r\na\r\na\t\nb\n")
        self.assertEqual(self.sort("-n", stdin=b"10\r\n-2\r\n9"), b"-2\r\n9\r\n10\r\n")
        self.assertEqual(self.sort("-n", stdin=b"10\r\n31\n"), b"10\r\n31\n")
        self.assertEqual(self.sort("-c", stdin=b"a\r\na\t\r\n"), b"")
        self.assert_as_gnu(stdin=b"first\na\r\na\t\n")

    def test_a_late_crlf_pipe_sorts_as_a_file_would(self):
        """Its ends hold for the stray CRs of earlier inputs too, though those have spilled."""
        rng = random.Random(1)
        ends = [b"", b"\r", b"\t"]
        early = b"first\n" + joined(b"%d%s" % (rng.randrange(3000), rng.choice(ends)) for _ in range(30000))
        self.file("early", early)
        for late in [b"7\r\n", b"7" * 100000 + b"\r\n", b"7\n"]:
            self.file("late", late)
            for flags in some([[], ["-u"], ["-sn"]]):
                wanted = self.sort(*flags, "early", "late")
                self.assert_same(self.sort(*flags, "-S64", "early", "-", stdin=late), wanted, (late[-9:], flags))

    def test_a_late_crlf_pipe_in_a_merge_of_several_passes(self):
        names = [self.file(f"in{i}", b"a\n") for i in range(40)]
        self.assertEqual(self.sort("-mu", "-S64", *names, "-", stdin=b"a\r\nb\r\n"), b"a\nb\r\n")
        self.file("in0", b"a\nb\r\n")
        self.assert_refused("standard input: its CRLF", "-m", "-S64", *names, "-", stdin=b"b\r\n")
        self.assertEqual(self.sort("-mu", *names, "-", stdin=b"b\r\n"), b"a\nb\r\n")

    def test_utf32_is_not_taken_for_utf16(self):
        self.assert_as_gnu(stdin=codecs.BOM_UTF32_LE + "b\na\n".encode("utf-32-le"))

    def test_a_slow_pipe(self):
        reader, writer = os.pipe2(os.O_NONBLOCK)
        self.addCleanup(os.close, reader)
        self.assert_refused("limit of 0.1 seconds", "--timeout=0.1", status=3, preexec_fn=lambda: os.dup2(reader, 0))
        threading.Timer(0.1, lambda: (os.write(writer, b"b\na\n"), os.close(writer))).start()
        self.assertEqual(self.sort(preexec_fn=lambda: os.dup2(reader, 0)), b"a\nb\n")

    def test_headers(self):
        self.file("one", b"title\nn\n3\n1\n")
        self.assertEqual(self.sort("--header=2", "-n", "one"), b"title\nn\n1\n3\n")
        self.assertEqual(self.sort("--header", "one"), b"title\n1\n3\nn\n")
        self.assertEqual(self.sort("--header=9", stdin=b"b\na"), b"b\na\n")
        self.assertEqual(self.sort("--header", stdin=b""), b"")
        self.assert_same(self.sort("--header", "-S64", stdin=b"z\n" + MANY), b"z\n" + self.gnu(stdin=MANY))
        files = [self.file("a", b"h\n1\n4\n"), self.file("b", b"h\n2\n"), self.file("c", b"3\n5\n")]
        for flags in [[], ["-m"]]:
            self.assertEqual(self.sort("--header", *flags, *files), b"h\n1\n2\n3\n4\n5\n")
        self.assertIn(b"one:4: disorder: 1", self.attempt("--header=2", "-c", "one").stderr)

    def test_warnings_name_the_first_line_and_the_cure(self):
        for flags, text, place, cure in [
            ("-n", b"size\n2\nx\n", "in:1: 'size'", "--header"),
            ("-g", b"2\n\nn/a\n", "in:3: 'n/a'", "--header=N"),
            ("-t; -k2n", b"a;1\nb;1,5\nc;2,5\n", "in:2: 'b;1,5'", "decimal comma"),
            ("-k1,1 -k2n", b"a 1\nb 1e-3\n", "in:2", "use -g"),
            ("-n", b"1\n+2\n", "in:2", "use -g"),
            ("-t, -k2,2", b'"a",1\n"b, c",2\n', "in:2", "quoted field"),
            ("-t, -k2n", b"b;2\na;1\n", "in:1: 'b;2'", "check -t"),
            ("-n", b"2\r1\r", "in:1", "carriage return"),
            ("-t, -k2n", b'a,"2"\nb,"1"\n', "in:1", "after the quote"),
            ("-n", b"1\n7-\n", "in:2", "put it in front"),
            ("-n", b"1.5\n1.234.567\n", "in:2", "second point"),
            ("-n", b"NA\n1\n", "in:1", "a missing value"),
            ("-u", b"z\np\r\np\n", "in:2", "line ends are mixed"),
            ("-m", b"a\nb\r\n", "in:2", "line ends are mixed"),
            ("-t, -k1,1", b'1,y\n2,"top ""x""\nbottom"\n', "in:2", "ends inside quotes"),
            ("", b'1,y\n' * 40 + b'2,"top\nbottom"\n', "in:41", "use --csv"),
            ("-mn", b"1\n2e3\n", "in:2", "use -g"),
            ("-n -S64 many", b"1\n" * 30000 + b"\x1b[m\n", r"in:30001: '\x1b[m'", "text"),
        ]:
            self.file("many", MANY)
            done = self.attempt(*flags.split(), self.file("in", text))
            self.assert_same(done.stdout, self.gnu(*flags.split(), "in"), flags)
            self.assertEqual((done.returncode, done.stderr.count(b"\n")), (0, 1), flags)
            self.assertIn("warning: " + place, done.stderr.decode())
            self.assertIn(cure, done.stderr.decode())
            self.assertEqual(self.attempt("--raw", *flags.split(), "in").stderr, b"")

    def test_what_only_the_first_line_or_the_end_shows(self):
        self.assertIn(b"-:2: 'p': the line ends are mixed", self.attempt("-u", stdin=b"p\r\np\n").stderr)
        self.assertEqual(self.attempt(self.file("a", b"a\r\nb"), self.file("b", b"c\n")).stderr, b"")
        for encoding, appended, flag in [("utf-16-le", b"zebra\napple\n", "-s"), ("utf-16-be", b"odd", "-m")]:
            said = self.attempt(flag, stdin="\ufeffh\n".encode(encoding) + appended).stderr
            self.assertRegex(said, rb"\Arecasm: warning: -:2: the file is UTF-16, but .*iconv")

    def test_a_header_shows_a_wrong_separator_or_line_end(self):
        for flags, text, cure in [("-t, -k2n", b"name;price\nfig;1,5\npear;2,x\n", b"check -t"),
                                  ("-m -t, -k2n", b"name;price\nfig;1,x\n", b"check -t"),
                                  ("-n", b"n\r2\r1\r", b"carriage return")]:
            said = self.attempt("--header", *flags.split(), stdin=text).stderr
            self.assertRegex(said, rb"\Arecasm: warning: -:1: .*%s.*\n\Z" % cure)
            self.assertEqual(self.attempt("--raw", "--header", *flags.split(), stdin=text).stderr, b"")

    def test_sound_files_get_no_warning(self):
        for flags, text in [("-t, -k1n", b"1,2\n,3\n"), ("-n", b"3 eggs\n\n2eggs\n"), ("-g", b"+1e3\n"),
                            ("-t, -k1,1", b'a,"b,c"\n5",x"\n'), ("-h", b"1E\n2K\n"), ("--header -n", b"n\n1\n"),
                            ("-n", b"2024-01-02\n1.5.\n"), ("", b'he said, "no\n["a,","b\\""]\n'),
                            ("", "\u4e2d\u6587\u4e0a".encode("utf-16"))]:
            self.assertEqual(self.attempt(*flags.split(), stdin=text).stderr, b"", flags)


class BadInput(SortCase):
    def test_options(self):
        for key in ["0", "1.0", "1,0", "", "a", "1,", "1.", "1x", "1,2,3", "1ng", "1Vn", "1Md", "-1"]:
            self.assert_refused(f"invalid key -k '{key}'", "-k", key)
        for flags, cause in [("--debug", "no option --debug"), ("-nh", "only one of"), ("-tab", "single byte"),
                             ("-t, -t;", "two different"), ("-S1X", "-S"), ("-c a b", "one input"),
                             ("--type i64 -k1", "binary keys"), ("--type i16", "--type"),
                             ("--stale-reads", "no option"), ("-k1 " * 65, "at most 64"), ("-T. " * 17, "at most 16")]:
            self.assert_refused(cause, *flags.split())
        self.assertIn(b"by bytes whatever the", self.sort("--help"))

    def test_names_and_lines_stay_text(self):
        odd = "\x1b[2J\x9b\u202e".encode() + b"\xff"
        name = self.file(os.fsdecode(b"a\n" + odd), b"1\n" + odd + b"\n")
        for arguments, lines in [(["-n", name], 1), (["-cn", name], 2), ([name + "?"], 1), (["-T", name], 1)]:
            said = self.attempt(*arguments).stderr.decode().split("\n")
            self.assertEqual(len(said), lines + 1)
            for line in said[:-1]:
                self.assertTrue(line.isprintable() and "[2J" in line, line)

    def test_the_old_output_survives(self):
        self.file("in", MANY + b"odd")
        self.file("out", b"old")
        small_disk = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9999, 9999))}
        for cause, flags, options in [
            ("missing: No such file", "in missing", {}),
            (".: Is a directory", ".", {}),
            ("standard input: Bad file", "-", {"preexec_fn": lambda: os.close(0)}),
            ("no multiple of a key's 8", "--type i64 in", {}),
            ("no multiple of a key's 4", "--type f32", {"stdin": b"12345"}),
            ("temporary file in nowhere", "-T nowhere in", {}),
            ("temporary file in nowhere", "-S64 in", {"env": {**os.environ, "TMPDIR": "nowhere"}}),
            ("write out: File too large", "in", small_disk),
            ("write a temporary file in .: File too large", "-S64 -T. in", small_disk),
            ("moves", "--max-moves 9 in", {"status": 3}),
            ("memory", "--max-memory 10K in", {"status": 3}),
        ]:
            self.assert_refused(cause, *flags.split(), "-o", "out", **options)
            self.assertEqual((self.read("out"), self.names()), (b"old", ["in", "out"]))
        self.assert_refused("No space left", "in", "-o", "/dev/full")
        self.assert_refused("nowhere/out: No such file", "in", "-o", "nowhere/out")
        self.assert_refused("Is a directory", "in", "-o", ".")

    def test_an_input_that_shrinks(self):
        """The sort opens its first input, and then waits for the pipe, which the test ends."""
        os.mkfifo(self.folder / "pipe")
        self.file("in", MANY)
        with subprocess.Popen([RECASM, "sort", "-m", "in", "pipe", "-o", "out"], cwd=self.folder,
                              stderr=subprocess.PIPE) as child:
            with open(self.folder / "pipe", "wb"):
                os.truncate(self.folder / "in", 1003)
            self.assertRegex(child.stderr.read(), rb"\Arecasm: in: .*shrank")
        self.assertEqual((child.returncode, self.names()), (2, ["in", "pipe"]))
        self.assert_as_gnu("/sys/devices/system/cpu/online")  # which holds less than its size

    @unittest.skipIf(SANITIZED, "the sanitizers need vast address space")
    def test_a_line_beyond_memory(self):
        with open(self.folder / "in", "wb") as sparse:
            sparse.write(b"\n")
            sparse.truncate(1 << 30)
        self.file("out", b"old")
        self.assert_refused("out of memory", "--parallel=1", "in", "-o", "out",
                            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (200 << 20, 200 << 20)))
        self.assertEqual(self.read("out"), b"old")


class Output(SortCase):
    def test_an_input_or_nothing(self):
        self.sort(self.file("in", MANY), "-S64", "-o", "in")
        self.assert_same(self.read("in"), self.gnu(stdin=MANY))
        self.sort("-o", "in")
        self.assertEqual((self.read("in"), self.names()), (b"", ["in"]))

    def test_extended_attributes_stay(self):
        out = self.folder / self.file("out", b"b\na\n")
        try:
            os.setxattr(out, "user.origin", b"here")
        except OSError:
            self.skipTest("this file system has none")
        self.sort("out", "-o", "out")
        self.assertEqual((self.read("out"), os.getxattr(out, "user.origin")), (b"a\nb\n", b"here"))

    def test_modes_and_links(self):
        out = self.folder / "out"
        self.sort("-o", "out", preexec_fn=lambda: os.umask(0o027))
        self.assertEqual(stat.S_IMODE(out.stat().st_mode), 0o640)
        out.chmod(0o604)
        (self.folder / "soft").symlink_to("out")
        self.sort("-o", "soft", stdin=b"long line\n")
        self.assertEqual((self.read("out"), stat.S_IMODE(out.stat().st_mode)), (b"long line\n", 0o604))
        os.link(out, self.folder / "hard")
        self.sort("-o", "hard", stdin=b"b\na\n")
        self.assertEqual(self.read("out"), b"a\nb\n")
        out.unlink()
        self.sort("-o", "soft", stdin=b"c\n")
        self.assertEqual((self.read("out"), self.names()), (b"c\n", ["hard", "out", "soft"]))

    def test_devices_are_written_not_replaced(self):
        self.assertEqual(self.sort("-o", "/dev/stdout", stdin=b"b\na\n"), b"a\nb\n")
        os.mkfifo(self.folder / "pipe")
        reader = os.open(self.folder / "pipe", os.O_RDONLY | os.O_NONBLOCK)
        self.addCleanup(os.close, reader)
        self.sort("-o", "pipe", stdin=b"b\na\n")
        self.assertEqual(os.read(reader, 9), b"a\nb\n")

    def test_a_signal_leaves_nothing_behind(self):
        self.file("out", b"old")
        for fatal in [signal.SIGTERM, signal.SIGKILL]:
            with subprocess.Popen([RECASM, "sort", "-S64", "-T.", "-o", "out"], cwd=self.folder,
                                  stdin=subprocess.PIPE) as child:
                child.stdin.write(MANY * 4)  # more than a pipe holds, so it has spilled
                child.stdin.flush()
                handles = [entry.path for entry in os.scandir(f"/proc/{child.pid}/fd")]
                ours = [path for path in handles if os.readlink(path).startswith(str(self.folder.resolve()))]
                self.assertEqual([stat.S_IMODE(os.stat(path).st_mode) for path in ours], [0o600] * 2)
                child.send_signal(fatal)
                self.assertEqual(child.wait(), -fatal)
            self.assertEqual((self.read("out"), self.names()), (b"old", ["out"]))

    def test_a_closed_pipe_is_silent(self):
        reader, writer = os.pipe()
        os.close(reader)
        self.addCleanup(os.close, writer)
        for schedule in ["async", "sync"]:
            done = self.attempt("--schedule", schedule, stdin=MANY, stdout=writer)
            self.assertEqual((done.returncode, done.stderr), (-signal.SIGPIPE, b""))

    def test_counts_keep_out_of_the_lines(self):
        done = self.attempt("--json", stdin=b"b\na\n")
        self.assertEqual(done.stdout, b"a\nb\n")
        self.assertGreater(json.loads(done.stderr)["moves"], 0)
        self.assertRegex(self.attempt("--stats", stdin=b"a\n").stderr, rb"agents +[1-9]")


if __name__ == "__main__":
    unittest.main()
