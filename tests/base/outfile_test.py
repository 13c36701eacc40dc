"""Whatever fails and whenever, an output has its old contents or its complete new ones.

strace fails each system call on the output's path in turn, or kills the command there. That needs no root.
"""

import collections
import os
import re
import shutil
import subprocess
import unittest

from command import RECASM, SANITIZED, CommandTest
from optional import skip_unless

LINES = [b"%d\n" % (i * 7919 % 9000 + 1000) for i in range(9000)]
OLD = b"".join(LINES)
CALLS = ("openat,write,pwrite64,pread64,lseek,fsync,ftruncate,rename,renameat,linkat,close,fcntl,fchown,fchmod,"
         "newfstatat,readlink,readlinkat,listxattr,flistxattr,getxattr,fsetxattr").split(",")
TRACED = ",".join("?" + name for name in CALLS)
# LeakSanitizer cannot work in a process that is being traced.
ENVIRONMENT = os.environ | {"ASAN_OPTIONS": "detect_leaks=0", "TMPDIR": "."}
SORT = ["sort", "--threads", "1", "data"]


def can_trace():
    return shutil.which("strace") and subprocess.run(["strace", "-o", os.devnull, "true"]).returncode == 0


class OutputTest(CommandTest):
    def prepare(self, linked=False):
        for path in self.folder.iterdir():
            path.unlink()
        self.data = self.folder / "data"
        self.data.write_bytes(OLD)
        (self.folder / "more").write_bytes(b"5\n" * 30000)
        if linked:
            os.link(self.data, self.folder / "link")

    def shell(self, line):
        return self.call(["bash", "-c", line, RECASM], env=ENVIRONMENT)


@skip_unless(can_trace(), "strace is missing, or may not trace here")
class Faults(OutputTest):
    def traced(self, arguments, *options):
        with open(self.data, "r+b") as file:
            command = ["strace", "-o", "log", "-e", f"trace={TRACED}", *options, RECASM, *arguments]
            return self.call(command, stdin=file, env=ENVIRONMENT, text=True)

    def calls(self, arguments):
        """Those from the first look at the output on, each as its name and its number among those of that name."""
        self.assertEqual(self.traced(arguments).returncode, 0)
        counts, found = collections.Counter(), []
        for name, rest in re.findall(r"^(\w+)\((.*)", (self.folder / "log").read_text(), re.M):
            counts[name] += 1
            if found or f'"{arguments[-1]}"' in rest:
                found.append((name, counts[name]))
        return found

    def check_all(self, arguments, is_new, linked):
        """Returns how often a failure kept the draft."""
        self.prepare(linked)
        calls, kept = self.calls(arguments), 0
        self.assertTrue(is_new(self.data.read_bytes()))
        self.assertGreater(len(calls), 8)
        faults = ["error=ENOSPC:when={}", "error=EIO:when={}+", "signal=KILL:when={}"]
        for fault in faults[:1] if SANITIZED else faults:
            for name, nth in calls[::3] if SANITIZED else calls:
                with self.subTest(call=name, fault=fault.format(nth)):
                    self.prepare(linked)
                    done = self.traced(arguments, "-e", f"inject={name}:{fault.format(nth)}")
                    kept += self.check_one(done, is_new, linked, mute=name == "write" and "+" in fault)
        return kept

    def check_one(self, done, is_new, linked, mute):
        now = self.data.read_bytes()
        drafts = [path for path in self.folder.iterdir() if "recasm" in path.name]
        if linked:
            self.assertTrue(self.data.samefile(self.folder / "link"))
        if done.returncode == 0:
            self.assertTrue(is_new(now))
        elif now != OLD and not is_new(now):
            self.assertEqual([bool(is_new(path.read_bytes())) for path in drafts], [True])
        if done.returncode < 0 or mute:
            return False
        self.assertEqual([path.name for path in drafts], re.findall(r"kept in \S*?(recasm-\S+)", done.stderr))
        return bool(drafts)

    def test_a_rename(self):
        self.assertEqual(self.check_all([*SORT, "-o", "data"], b"".join(sorted(LINES)).__eq__, linked=False), 0)

    def test_a_copy_that_grows(self):
        new = b"".join(sorted(LINES + [b"5\n"] * 30000))
        self.assertGreater(self.check_all([*SORT, "more", "-o", "data"], new.__eq__, linked=True), 0)

    def test_a_copy_that_shrinks_into_a_descriptor(self):
        self.check_all([*SORT, "-u", "-k1.1,1.1", "-o", "/dev/fd/0"], lambda now: now.count(b"\n") == 9 and
                       [line[0] for line in now.split()] == list(b"123456789"), linked=False)

    def test_a_trace(self):
        whole = re.compile(rb'\{"[^\n]*\n(\{"agent"[^\n]*\n){13}\{[^\n]*terminated[^\n]*\n').fullmatch
        self.check_all(["run", "fib", "4", "--threads", "1", "--trace", "data"], whole, linked=True)

    def test_a_full_disk_at_the_tail_leaves_the_old_contents(self):
        self.prepare(linked=True)
        done = self.traced([*SORT, "more", "-o", "data"], "-P", "data", "-e", "inject=write:error=ENOSPC:when=2")
        self.assertIn("No space left", done.stderr)
        self.assertTrue(self.data.read_bytes() == OLD)

    def test_only_a_draft_that_may_replace_an_input_waits_for_the_disk(self):
        for source, expected in ("data", ["fsync", "rename"]), ("-", ["fsync", "rename"]), ("more", ["rename"]):
            self.prepare()
            names = [name[:6] for name, _ in self.calls(["sort", source, "-o", "data"])]
            self.assertEqual([name for name in names if name in ("fsync", "rename")], expected)

    def test_a_link_that_the_kernel_refuses_is_not_followed(self):
        self.prepare()
        (self.folder / "out").symlink_to("data")
        done = self.traced(["sort", "more", "-o", "out"], "-P", "out", "-e", "inject=newfstatat:error=EACCES")
        self.assertIn("Permission denied", done.stderr)
        self.assertTrue(self.data.read_bytes() == OLD)

    def test_attributes_are_kept_by_a_rename_or_else_by_a_copy(self):
        for options, renamed in ([], True), (["-e", "inject=fsetxattr:error=EPERM"], False):
            self.prepare()
            try:
                os.setxattr(self.data, "user.note", b"\0kept")
            except OSError:
                self.skipTest("this file system has no extended attributes")
            before = self.data.stat().st_ino
            self.assertEqual(self.traced([*SORT, "-o", "data"], *options).returncode, 0)
            self.assertEqual(os.getxattr(self.data, "user.note"), b"\0kept")
            self.assertEqual(self.data.stat().st_ino != before, renamed)


class Descriptors(OutputTest):
    def test_what_a_descriptor_holds(self):
        for line, expected in [
            ('"$0" sort -u f -o /dev/fd/3 3<>f', "a\nb\n"),
            ('"$0" sort -u -o /dev/stdin <f', "a\nb\n"),
            ('"$0" sort -u f -o /dev/stdout 1<>f', "a\nb\n"),
            ('{ cat <&3 >/dev/null; "$0" sort -u f -o /dev/fd/3; } 3<>f', "a\nb\n"),
            ('echo c | "$0" sort -o /dev/fd/3 3>>f', "b\nb\na\nc\n"),
            ('{ echo top; echo c | "$0" sort -o /dev/stdout; echo end; } >f', "top\nc\nend\n"),
            ('{ echo top; "$0" run fib 1 --trace -; } >g; head -n 1 g >f', "top\n"),
        ]:
            with self.subTest(line):
                self.model("b\nb\na\n", "f")
                self.assertEqual(self.shell(line).returncode, 0)
                self.assertEqual((self.folder / "f").read_text(), expected)

    def test_closed_standard_descriptors_and_a_limit_on_size(self):
        self.prepare()
        for line, status in [
            ('"$0" sort -o data <&-', 2),
            ('"$0" sort more >&-', 2),
            ('"$0" sort more -o /dev/stdout >&-', 2),
            ('ulimit -f 1; "$0" run fib 12 --trace data', 2),
            ('"$0" sort missing -o data 2>&-', 2),
            ('"$0" run fib 4 --trace t --stats >&- 2>&-; "$0" verify t', 0),
            ('"$0" sort more -o new --stats <&- >&- 2>&- && cmp more new', 0),
        ]:
            with self.subTest(line):
                self.assertEqual(self.shell(line).returncode, status)
                self.assertTrue(self.data.read_bytes() == OLD)


if __name__ == "__main__":
    unittest.main()
