"""Programs in C under run, bench and stress, and the race detector on planted faults."""

import json
import os
import re
import signal
import subprocess
import unittest
from pathlib import Path

from command import RECASM, ROOT, SANITIZED, CommandTest

BUILD = Path(RECASM).parent
PLANTED = ROOT / "tests/check/programs/planted.c"
# Each with what its report says of the memory.
RACES = {
    "global": "for total", "same_value": "for total", "read_next": "byte 8 of cells",
    "read_previous": "byte 8 of cells", "far_apart": "for total", "many_readers": "for total",
    "one_byte": "byte 3 of cells", "bit_field": "for bits", "set_overlap": "byte 10 of a block of 4096 bytes",
    "copy_overlap": "byte 8 of bytes", "string_end": "byte 4 of a block", "struct_copy": "byte 40 of records",
    "sort_overlap": "byte 32 of cells", "static_local": "calls", "callers_stack": "a local variable",
    "freed": "byte 24 of a block of 64 bytes", "two_locks": "for total", "half_locked": "for total",
    "beside_atomic": "for total", "atomic_and_plain": "for counter", "relaxed_flag": "for total",
    "nested_shared": "byte 0 of cells", "library_sort": "byte 256 of cells", "wrong_join": "byte 16 of cells",
    "freed_first": "byte 24 of a block of 64 bytes", "grown_first": "byte 24 of a block of 64 bytes",
    "shared_job": "for a job", "shared_output": "byte 0 of results",
}
BREACHES = {
    "step_writes": "a step writes byte 0 of cells", "step_sets": "a step writes its location out",
    "input_written": "a kernel writes its location from", "write_outside": "spans, to byte 8 of cells",
    "read_outside": "spans, to byte 8 of other", "write_to_read": "spans, to byte 0 of other",
}
CORRECT = "neighbours all_read reused_heap reused_stack nested_local nested_sort maths within_spans right_join " \
          "many_spans step_allocates step_runs handed_on"
UNPROVEN = {"atomic": "atomic", "mutex": "mutexes", "spin_lock": "atomic", "published": "atomic",
            "thread_local_scratch": "thread-local", "unseen_call": "see into: snprintf$", "mapped": "see into: mmap$",
            "exits": "did not end all", "cancels": "cancelled", "callee_has_hooks": "hooks"}
TWO_RUNS = r"""
#include <recasm/loop.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>
static recasm_value count(void *context, size_t first, size_t end) { return recasm_int(end - first); }
static recasm_value add(recasm_value a, recasm_value b) { return recasm_int(a.i + b.i); }
int main(int argc, char **argv) {
    recasm_runtime *runtime;
    long size = 0, status = argc > 1 ? atoi(argv[1]) : 0;
    if (scanf("%ld", &size) != 1)
        return 9;
    usleep(status == 3 ? 100000 : 0);
    recasm_create(0, &runtime);
    for (int i = 1; i <= 2; i++) {
        recasm_job *job;
        recasm_value sum = {0};
        recasm_job_create(runtime, &job);
        recasm_reduce(job, 0, size * i, 1, count, add, NULL, &sum);
        printf("%ld%s\n", (long)sum.i, WORD);
        recasm_job_destroy(job);
    }
    if (status == 4)
        printf("%ld\n", (long)getpid());
    recasm_destroy(runtime);
    return status;
}
"""
FLAGS = ["--cflags", "-D_DEFAULT_SOURCE '-DWORD=\" a b\"'"]


@unittest.skipIf(SANITIZED, "the hooks cannot be linked beside a sanitizer")
class Detector(CommandTest):
    def stress(self, name, status, runs=2, options=""):
        return self.json("stress", "--program", BUILD / "tests/planted", name, "--runs", runs, options=options,
                         status=status)

    def assert_lines(self, name, finding):
        marked = {number for number, line in enumerate(PLANTED.read_text().splitlines(), 1)
                  if any(name in comment.split() for comment in re.findall(r"/\* ([a-z_ ]+) \*/", line))}
        shown = re.findall(r"planted\.c:(\d+)", finding["where"] + finding["message"])
        self.assertLessEqual(marked, set(map(int, shown)))
        self.assertTrue(marked or re.search("a declared span|a shared library", finding["where"]))

    def test_each_race_is_found_in_one_run(self):
        for name, memory in RACES.items():
            with self.subTest(name):
                report = self.stress(name, 1)
                self.assert_members(report, {"race": True, "independent": False, "threaded_runs": 0})
                self.assertIn(memory, report["finding"]["message"])
                self.assert_lines(name, report["finding"])

    def test_both_chains_of_calls(self):
        where = self.stress("far_apart", 1)["finding"]["where"]
        self.assertRegex(where, r"(?s)writes it\n +in halves\(0, 1\)\n +called by halves\(0, 2\)\n.*halves\(0, 4096\)\n"
                                r".*reads it\n +in halves\(4095, 4096\)\n +called by halves\(4094, 4096\)\n")

    def test_moves_that_break_a_rule(self):
        for name, message in BREACHES.items():
            with self.subTest(name):
                report = self.stress(name, 1)
                self.assert_members(report, {"race": False, "error": True, "independent": None})
                self.assertIn(message, report["finding"]["message"])
                self.assert_lines(name, report["finding"])

    def test_correct_programs_are_proved_so(self):
        for name in CORRECT.split():
            with self.subTest(name):
                self.assert_members(self.stress(name, 0, 8), {"independent": True, "unchecked": [], "runs": 8})

    def test_what_is_no_proof_says_why(self):
        for name, reason in UNPROVEN.items():
            with self.subTest(name):
                report = self.stress(name, 0, 8)
                self.assertIsNone(report["independent"])
                self.assertRegex("\n".join(report["unchecked"]), reason)

    def test_other_faults(self):
        self.assertIn("a bad pick", self.stress("one_pick_fails", 1, 2000)["finding"]["message"])
        self.assertIn("crashed during a run", self.stress("crashes", 1)["finding"]["message"])
        self.assertIn("different outcomes", self.stress("order_shows", 1, 2000)["finding"]["message"])
        self.stress("order_shows", 0, 12, "--ignore-output")
        self.assertGreater(self.stress("same_value", 0, 12, "--allow-races")["threaded_runs"], 0)
        done = self.recasm("stress", "--program", BUILD / "tests/planted", "waits", "--timeout", 0.1, status=3)
        self.assertIn("hung", done.stderr)
        self.assertIn("no verdict", done.stdout)
        self.assertIn("made no run", self.recasm("stress", "--program", BUILD / "tests/planted", status=2).stderr)

    def test_a_slow_schedule_is_no_hang(self):
        third_sleeps = 'test -e second && export SLEEP=1; test -e first && : >second; : >first; exec "$0" may_sleep'
        done = self.recasm("stress", "--runs", 3, "--program", "sh", "--", "-c", third_sleeps, BUILD / "tests/planted")
        self.assertIn("too slow   1 of them", done.stdout)

    def test_a_source_and_the_trace_of_its_finding(self):
        done = self.recasm("stress", PLANTED, "global", "--trace", "t", "--cflags", "-D_GNU_SOURCE", status=1)
        self.assertRegex(done.stderr, r"race for total\n  \S+planted.c:\d+ writes it\n")
        self.assertTrue(self.json("verify", "t")["partial_order_run"])

    def test_a_plain_build_gets_no_verdict(self):
        report = self.json("stress", "--program", BUILD / "tests/example_matrix", "--runs", 3)
        self.assertIsNone(report["independent"])
        self.assertIn("recasm-race", report["unchecked"][0])

    def test_our_own_sorts(self):
        report = self.json("stress", "--program", BUILD / "tests/instrumented_sorts", "--runs", 2)
        self.assert_members(report, {"race": False, "error": False})
        self.assertEqual(report["outcomes"][0]["exit_status"], 0)
        self.assertNotRegex(" ".join(report["unchecked"]), "rule |recasm-race|out of memory")

    def test_the_examples(self):
        self.assertTrue(self.json("stress", ROOT / "examples/matrix.c", 64, "--runs", 6)["independent"])
        self.assertIn("atomic", self.recasm("stress", ROOT / "examples/knapsack.c", "--runs", 6).stdout)

    def test_thread_sanitizer_in_a_users_build(self):
        build = ["cc", "-D_GNU_SOURCE", "-fsanitize=thread", PLANTED, "-I", ROOT / "include", "-L", BUILD,
                 f"-Wl,-rpath,{BUILD}", "-lrecasm", "-lm"]
        self.assertEqual(self.call(build).returncode, 0)
        for schedule in "async", "sync", "random":
            for name in "right_join", "nested_local", "nested_sort", "reused_heap":
                done = self.call(["setarch", "-R", RECASM, "run", "--program", "a.out", name, "--threads", "4",
                                  "--schedule", schedule, "--commit", "step"], text=True)
                self.assertEqual((done.returncode, done.stderr), (0, ""))


class Commands(CommandTest):
    def setUp(self):
        super().setUp()
        self.source = self.model(TWO_RUNS, "-$(two) 'runs'.c")
        (self.folder / "tmp").mkdir()
        self.environment = os.environ | {"TMPDIR": "tmp"}

    def tearDown(self):
        self.assertEqual(list((self.folder / "tmp").iterdir()), [])

    def two_runs(self, command, options="", arguments=(), status=0, size=4):
        return self.recasm(command, *FLAGS, *options.split(), "--", self.source, *arguments, input=f"{size}\n",
                           status=status, env=self.environment)

    def test_options_and_counts_are_of_all_runs(self):
        self.assertEqual(self.two_runs("run").stdout, "4 a b\n8 a b\n")
        report = json.loads(self.two_runs("run", "--json --schedule sync --trace t").stdout)
        self.assert_members(report, {"result": 8, "runs": 2, "agents": 22, "moves": 32, "steps": 12,
                                     "exit_status": 0, "printed": "4 a b\n8 a b\n"})
        done = self.recasm("verify", "t")
        self.assertIn("34 moves of 23 agents", done.stdout)
        self.assertIn("only the structure was checked", done.stdout)
        self.recasm("view", "t", "-o", "t.html")
        done = self.two_runs("run", "--json --max-moves 15 --trace t", status=3)
        self.assertIn("limit of 15 moves", done.stderr)
        self.assert_members(json.loads(done.stdout), {"moves": 15, "ended": "limit"})
        self.assert_members(self.json("verify", "t"), {"moves": 17, "ended": "limit"})

    def test_bench_times_the_runs_alone(self):
        report = json.loads(self.two_runs("bench", "--json --repeat 1 --threads 1 --schedule sync", [3]).stdout)
        self.assert_members(report["rows"][0], {"moves": 32, "steps": 12, "agrees": True})
        self.assertEqual(report["analyses"][0]["ready_agents"], [1, 2, 4, 2, 1, 1, 2, 4, 8, 4, 2, 1])

    def test_output_that_always_differs(self):
        self.assertIn("on one thread differ too", self.two_runs("stress", "--runs 5", [4], status=1).stderr)

    def test_errors(self):
        self.assertIn("exited with status 5", self.two_runs("run", arguments=[5], status=1).stderr)
        self.assertRegex(self.recasm("run", "--", self.source, status=2).stderr, "(?s)WORD.*does not compile")
        missing = self.environment | {"CC": "no-such-compiler"}
        self.assertIn("no-such-compiler", self.recasm("run", "--", self.source, status=2, env=missing).stderr)
        self.assertIn("does not use the library", self.recasm("run", "--program", "true", status=2).stderr)
        self.assertIn("also an input", self.recasm("run", "--trace", self.source, "--", self.source, status=2).stderr)
        self.assertIn(".c file", self.recasm("run", "fib", 3, "--cflags", "-O0", status=2).stderr)

    def test_a_signal_ends_the_program_too(self):
        script = "echo $$; exec sleep 100"
        with subprocess.Popen([RECASM, "run", "--program", "sh", "--", "-c", script], stdout=subprocess.PIPE,
                              cwd=self.folder, env=self.environment) as process:
            child = int(process.stdout.readline())
            process.terminate()
            self.assertEqual(process.wait(), -signal.SIGTERM)
        self.assertRaises(ProcessLookupError, os.kill, child, 0)


if __name__ == "__main__":
    unittest.main()
