"""`recasm run --trace`: what the lines hold, and that the file is whole however the run ends."""

import json
import os
import resource
import signal
import subprocess
import unittest

from traces import COUNTER, MIXED, SCHEDULES, TraceTest, lines_of


class Recording(TraceTest):
    def test_the_lines_of_a_small_run(self):
        first, *moves, last = self.record("fib", 2, "--schedule", "sync", "--seed", 2**64 - 1)
        self.assertEqual((first["format"], first["version"]), ("recasm-trace", 1))
        self.assertEqual((first["model"], first["inputs"], first["seed"]), ("fib", ["2"], 2**64 - 1))
        self.assertEqual(
            sorted((m["read"], m["write"], m["agent"], m["updates"]) for m in moves),
            [
                (0, 1, 0, []),
                (1, 2, 1, [{"location": "f", "value": 1}]),
                (1, 2, 2, [{"location": "f", "value": 0}]),
                (2, 3, 0, [{"location": "f", "value": 1}]),
            ],
        )
        self.assertEqual(
            moves[0]["calls"][1], {"agent": 2, "rule": "fib", "inputs": [0], "output": "f", "into": "b"}
        )
        self.assertEqual((last["ended"], last["moves"]), ("terminated", 4))
        self.verify()

    def test_logs_that_spill_are_merged_in_order(self):
        for schedule in SCHEDULES[:3]:
            moves = self.record("fib", 19, "--json", *schedule)[1:-1]
            self.assertEqual(len(moves), json.loads(self.ran.stdout)["moves"])
            self.assertEqual([m["write"] for m in moves], sorted(m["write"] for m in moves))
            self.assertEqual(os.listdir(self.folder), [self.trace.name])

    def test_values_families_choices_and_outputs(self):
        first, start, *leaves, end, _ = self.record(self.model(MIXED), 2)
        self.assertEqual(first["text"], MIXED)
        values = {update["location"]: update["value"] for update in start["updates"]}
        self.assertEqual(values.keys(), {"phase", "big", 'note("a")'})
        self.assertEqual(values['note("a")'], {"set": [2.5, "é"]})
        self.assertTrue(values["big"]["begins"].startswith("[1, 2, 3"))
        self.assertEqual([call["into"] for call in start["calls"]], ["part(1)", "part(2)", "none"])
        self.assertEqual([len(leaf["picks"]) for leaf in leaves], [1, 1])
        self.assertEqual(end["outputs"], [{"stream": "log", "value": 1000}])

    def test_init_and_shared_locations(self):
        first, *moves, _ = self.record(self.model(COUNTER), 2)
        self.assertEqual([agent["agent"] for agent in first["start"]["spawns"]], [0, 1])
        self.assertEqual(
            [(move["reads"], move["updates"]) for move in moves],
            [(["counter"], [{"location": "counter", "value": n, "shared": True}]) for n in (1, 2)],
        )

    def test_a_limit_leaves_a_whole_trace(self):
        lines = self.record("fib", 30, "--max-moves", 1000, status=3)
        self.assertEqual((len(lines), lines[-1]["ended"]), (1002, "limit"))
        self.assertEqual(self.verify()["moves"], 1000)

    def test_a_limit_may_come_before_the_first_state(self):
        model = self.model("shared x rule idle = stop init = { x := [1..500000]  spawn idle() }")
        for job in (["mergesort", 300_000], [model]):
            self.assertEqual(len(self.record(*job, "--max-memory", "1M", status=3)), 2)
            self.assertEqual(self.verify()["segments"], 1)
            self.recasm("run", "--replay", self.trace, status=3)

    def test_an_interrupt_leaves_a_whole_trace(self):
        model = self.model("output o rule main = local n = 0 in { o := [n..n + 200]  n := n + 1 }")
        command = [os.environ["RECASM"], "run", model, "--trace", self.trace]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, cwd=self.folder) as running:
            running.stdout.readline()
            self.assertFalse(self.trace.exists())
            running.send_signal(signal.SIGINT)
            running.communicate(timeout=60)
        self.assertEqual(running.returncode, -signal.SIGINT)
        self.assertEqual(lines_of(self.trace)[-1]["ended"], "stopped")
        self.assertGreater(self.verify()["moves"], 0)

    def test_a_full_disk_leaves_the_old_file(self):
        def limit():
            signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_FSIZE, (10000, 10000))

        self.trace.write_text("old")
        for size in (12, 22):
            done = self.recasm("run", "fib", size, "--trace", self.trace, preexec_fn=limit, status=2)
            self.assertIn(f"cannot write {self.trace}: File too large", done.stderr)
            self.assertEqual((os.listdir(self.folder), self.trace.read_text()), (["trace.jsonl"], "old"))

    def test_a_bad_path_is_found_before_the_run(self):
        for path in (self.folder / "no" / "trace", self.folder, ""):
            done = self.recasm("run", "fib", 5, "--trace", path, status=2)
            self.assertEqual(done.stdout, "")
            self.assertIn("cannot write", done.stderr)

    def test_the_model_is_not_overwritten(self):
        model = self.model(COUNTER)
        self.recasm("run", model, 2, "--trace", model, status=2)
        self.assertEqual((self.folder / model).read_text(), COUNTER)


if __name__ == "__main__":
    unittest.main()
