"""`recasm bench`: its table, JSON and CSV, and its page as Chromium lays it out."""

import csv
import html
import json
import re
import signal
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

from optional import require
from command import MODELS, RECASM, SANITIZED, CommandTest

PARALLEL = [("sync", "step"), ("random", "step"), ("async", "step"), ("async", "batch")]
ROWS = [("interleave", "step", 1)] + [(*kind, threads) for kind in PARALLEL for threads in (1, 2)]

# Added to a copy of the page, it says what the browser made of it.
PROBE = """<script>
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const outside = (inner, outer) => inner.left < outer.left - 1 || inner.right > outer.right + 1 ||
    inner.top < outer.top - 1 || inner.bottom > outer.bottom + 1;
const box = element => element.getBoundingClientRect();
document.body.textContent = JSON.stringify({
    heading: all("h1")[0].textContent,
    foreign: all("script, img, link, iframe").length - 1,
    rows: all("table").map(table => table.rows.length),
    figures: all("figure").map(figure => ({
        caption: figure.querySelector("figcaption").textContent,
        bars: all("rect", figure).map(bar => bar.getBBox().width),
        lines: all("polyline", figure).map(line => line.points.length),
        spilled: all("svg *", figure).filter(part => outside(box(part), box(part.ownerSVGElement)))
            .map(part => part.outerHTML)}))});
</script>"""

# Each start adds a byte to a file, and the one that the argument names interrupts the command.
PROGRAM = r"""
#include <recasm/recasm.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
static const recasm_location out[] = {{"out", RECASM_INTEGER}};
static void nap(recasm_value *now, void *scratch) { usleep(2000); }
static void leaf_step(recasm_move *move) { recasm_apply(move, nap, 0); recasm_stop(move); }
static const recasm_rule leaf = {"=a,\"<b>\n", leaf_step, out, 1};
static void fan_step(recasm_move *move) {
    for (int i = 0; i < 4; i++)
        recasm_call(move, RECASM_DROP, &leaf, NULL);
    recasm_stop(move);
}
static const recasm_rule fan = {"fan", fan_step, out, 1};
int main(int argc, char **argv) {
    FILE *starts = fopen("starts", "a");
    fputc('.', starts);
    fflush(starts);
    if (ftell(starts) == atoi(argv[1]) && kill(getppid(), SIGINT) == 0)
        pause();
    recasm_runtime *runtime;
    recasm_job *job;
    recasm_create(0, &runtime);
    recasm_job_create(runtime, &job);
    return recasm_run(job, &fan, NULL, NULL) || recasm_run(job, &fan, NULL, NULL);
}
"""


def heed_sigint():
    signal.signal(signal.SIGINT, signal.SIG_DFL)


class Bench(CommandTest):
    def bench(self, *arguments, status):
        return self.recasm("bench", "--threads", 2, "--repeat", 2, *arguments, status=status)

    def output(self, *arguments, status=0):
        done = self.bench(*arguments, status=status)
        self.assertEqual(bool(done.stderr), status != 0)
        return done.stdout

    def report(self, *arguments, status=0):
        return json.loads(self.output(*arguments, "--json", status=status))

    def test_each_row_is_a_real_run_of_its_schedule(self):
        report = self.report("fib", 10)
        rows = report["rows"]
        self.assertEqual([(row["schedule"], row["commit"], row["threads"]) for row in rows], ROWS)
        for row in rows:
            self.assertEqual((row["agents"], row["moves"], row["span"]), (177, 265, 19))
            self.assertTrue(0 < row["min_seconds"] <= row["seconds"] <= row["max_seconds"])
            self.assertTrue(row["agrees"] and row["peak_agents"] > 0 and row["peak_bytes"] > 0)
            self.assertTrue(0 < row["commit_share"] < 1 and row["wait_share"] >= 0)
        self.assertEqual([row["steps"] for row in rows[:3]], [265, 19, 19])
        self.assertLess(rows[7]["commits"], rows[5]["commits"])
        self.assertEqual({row["commits"] for row in rows[:7]}, {rows[0]["moves"]})
        [analysis] = report["analyses"]
        self.assertEqual(analysis["ready_agents"][:5], [1, 2, 4, 8, 16])
        self.assertEqual((analysis["rounds"], sum(analysis["ready_agents"])), (19, 265))
        self.assertGreater(analysis["work_seconds"], analysis["span_seconds"])
        for bound in analysis["bounds"]:
            self.assertTrue(1 <= bound["greedy"] <= bound["upper"] <= bound["workers"])

    def test_the_table_is_aligned_and_marks_its_bounds(self):
        lines = self.output("queens", 6).splitlines()
        self.assertRegex(lines[0], "winner|tie")
        self.assertRegex(lines[1], "^In simulation")
        self.assertEqual(len({len(line) for line in lines[3 : len(ROWS) + 4]}), 1)
        self.assertRegex(lines[4], r"^interleave +1 +0\.\d{6} +\d+% +1\.00 ")
        self.assertIn("Times are medians of 2 runs. All runs gave the same result.", lines)
        self.assertRegex(lines[-9], "^workers +upper bound +greedy bound +sync +random +async step")

    def test_predictions_stand_beside_what_was_measured(self):
        report = self.report("fib", 12, "--threads", 3)
        self.assertIn("memory bandwidth", report["simulation"]["ignores"])
        medians = {(row["schedule"], row["threads"]): row["seconds"] for row in report["rows"]}
        predicted = {(each["schedule"], each["workers"]): each for each in report["predictions"]}
        counts = [1, 2, 3, 4, 8, 16, 32, 64, 128, 256]
        self.assertEqual(list(predicted), [(name, n) for name in ("interleave", "sync", "async") for n in counts])
        for (schedule, workers), each in predicted.items():
            measured = medians.get((schedule, workers))
            self.assertEqual(each["measured_seconds"], measured)
            self.assertGreater(each["seconds"], 0.999 * medians[schedule, 1] / workers)
            if measured and workers > 1:
                self.assertAlmostEqual(each["error"], each["seconds"] / measured - 1)
            else:
                self.assertIsNone(each["error"])

    def test_rules_divide_the_work_and_the_span(self):
        report = self.report(MODELS / "mergesort.rasm", "[1..64]")
        # Sorted halves of n keys take n + 1 moves to merge.
        self.assertEqual({rule["rule"]: rule["moves"] for rule in report["rules"]}, {"merge": 447, "sort": 190})
        for rule in report["rules"]:
            self.assertTrue(0 < rule["span_seconds"] < rule["work_seconds"])
        first = report["rules"][0]["rule"]
        self.assertIn(f"rule {first} has", report["analyses"][0]["conclusion"][1])

    def test_no_schedule_is_predicted_to_shorten_a_chain(self):
        for link in ("call", "spawn"):
            model = self.model(f"rule main(n) = {{ if n > 0 then {link} main(n - 1)  stop }}")
            report = self.report(model, 20000, "--threads", 1, "--repeat", 1, "--schedule", "sync",
                                 "--schedule", "async", "--commit", "batch")
            alone = {row["schedule"]: row["seconds"] for row in report["rows"]}
            self.assertEqual(len(report["predictions"]), 18)
            for each in report["predictions"]:
                self.assertGreater(each["seconds"], 0.99 * alone[each["schedule"]])

    def test_a_graph_that_runs_out_of_room_says_so(self):
        model = self.model("rule main(n) = { if n > 0 then { call main(n - 1)  call main(0) }  stop }")
        report = self.report(model, 150000, "--threads", 1, "--repeat", 1, "--schedule", "interleave")
        self.assertRegex(" ".join(report["analyses"][0]["warnings"]), r"rest on the first \d\d% of the moves")

    def test_ctrl_c_prints_what_there_is(self):
        command = [RECASM, "bench", "fib", "90", "--json", "--threads", "1"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, preexec_fn=heed_sigint) as bench:
            status = Path(f"/proc/{bench.pid}/status")
            while bench.poll() is None and not int(re.search(r"SigCgt:\s*(\w+)", status.read_text())[1], 16) & 2:
                time.sleep(0.01)
            bench.send_signal(signal.SIGINT)
            report = json.loads(bench.stdout.read())
        self.assertEqual(bench.returncode, -signal.SIGINT)
        self.assertEqual({row["ended"] for row in report["rows"]}, {"interrupted"})

    @unittest.skipIf(SANITIZED, "the program is built without the sanitizer")
    def test_a_c_program_has_rules_and_predictions_even_if_interrupted(self):
        options = "--threads 1 --schedule sync --repeat 1000 --cflags -D_DEFAULT_SOURCE --report page.html"
        done = self.recasm("bench", self.model(PROGRAM, "p.c"), 8, "--csv", "--table", "rules", options=options,
                           status=-signal.SIGINT, preexec_fn=heed_sigint)
        rules = {rule["rule"]: rule for rule in csv.DictReader(done.stdout.splitlines())}
        self.assertEqual({name: rule["moves"] for name, rule in rules.items()}, {"'=a,\"<b>\\x0a": "8", "fan": "2"})
        # A move that sleeps keeps its time, and the two runs are in series.
        self.assertGreater(float(rules["'=a,\"<b>\\x0a"]["span_seconds"]), 0.004)
        page = (self.folder / "page.html").read_text()
        for words in "In simulation sync reaches", "&#60;b&#62;", "Interrupted":
            self.assertIn(words, page)

    def test_options_choose_the_rows(self):
        report = self.report("fib", 5, "--schedule", "async", "--commit", "step", "--threads", 5)
        rows = [(row["commit"], row["threads"]) for row in report["rows"]]
        self.assertEqual(rows, [("step", 1), ("step", 2), ("step", 4), ("step", 5)])

    def test_several_schedules_can_be_named(self):
        report = self.report("fib", 5, "--schedule", "sync", "--schedule", "interleave")
        self.assertEqual({row["schedule"] for row in report["rows"]}, {"sync", "interleave"})

    def test_batches_alone_still_give_shares_and_bounds(self):
        report = self.report("fib", 15, "--schedule", "async", "--commit", "batch")
        self.assertTrue(all(row["commit_share"] > 0 for row in report["rows"]))
        # One timed batch would be the whole run, and its own slowest chain.
        [analysis] = report["analyses"]
        self.assertGreater(analysis["work_seconds"], analysis["span_seconds"])

    def test_a_sweep_as_csv(self):
        rows = list(csv.DictReader(self.output("fib", "--sweep", "1,10", "--csv").splitlines()))
        expected = [("1", "1")] * len(ROWS) + [("10", "265")] * len(ROWS)
        self.assertEqual([(row["size"], row["moves"]) for row in rows], expected)
        report = self.report("fib", "--sweep", 1)
        for table in "rows", "predictions", "rules":
            heading, *lines = csv.reader(self.output("fib", "--sweep", 1, "--csv", "--table", table).splitlines())
            self.assertEqual(heading, list(report[table][0]))
            self.assertEqual([len(line) for line in lines], [len(heading)] * len(report[table]))

    def test_a_limit_costs_only_the_rows_that_reach_it(self):
        rows = self.report("fib", 20, "--max-memory", "600K", status=3)["rows"]
        timed = {row["schedule"] for row in rows if row["seconds"]}
        self.assertEqual(timed, {"interleave", "async"})
        self.assertIn("No time for sync", self.output("fib", 5, "--max-memory", 1, status=3))
        for row in self.report("fib", 90, "--max-moves", 500, status=3)["rows"]:
            self.assertEqual((row["ended"], row["moves"], row["seconds"] > 0), ("limit", 500, True))

    def test_a_size_goes_into_a_term(self):
        model = self.model("rule main(a) = assert a != 9")
        failed = self.bench(model, "SIZE * SIZE", "--sweep", "2,3", status=1)
        self.assertIn("main(9)", failed.stderr)

    def test_a_race_shows_as_differing_results(self):
        rows = self.report(MODELS / "races" / "lost_update.rasm", 4, status=1)["rows"]
        self.assertEqual([row["agrees"] for row in rows[:3]], [True, False, False])
        self.assertEqual([row["threads"] for row in rows if row["schedule"] == "random"], [1])

    def test_a_chain_has_no_parallelism_however_it_is_linked(self):
        for link in ("call", "spawn"):
            model = self.model(f"rule main(n) = {{ {link} main(n + 1)  stop }}")
            [analysis] = self.report(model, 0, "--max-moves", 200, status=3)["analyses"]
            self.assertAlmostEqual(analysis["bounds"][-1]["upper"], 1, delta=0.01)

    def test_bad_usage_is_named_before_anything_runs(self):
        for words, *arguments in [
            ("'x'", "fib", "--sweep", "1,x"),
            ("''", "fib", "--sweep", "1,"),
            ("ascending", "fib", "--sweep", "2,1"),
            ("up to 32", "fib", "--sweep", ",".join(map(str, range(33)))),
            ("'93'", "fib", "--sweep", "90,93"),
            ("--repeat", "fib", 90, "--repeat", 0),
            ("--stats", "fib", 90, "--stats"),
            ("--csv", "fib", 90, "--csv", "--json"),
            ("--csv", "fib", 90, "--table", "rules"),
            ("--budget", "fib", 90, "--budget", 0),
            ("missing", "fib", 90, "--report", self.folder / "missing" / "page.html"),
            ("model", "--sweep", 1),
        ]:
            done = self.bench(*arguments, status=2)
            self.assertEqual((done.stdout, done.stderr.count("\n")), ("", 1))
            self.assertIn(words, done.stderr)

    def test_a_full_disk_does_not_lose_the_table(self):
        self.assertIn("async batch", self.output("fib", 5, "--report", "/dev/full", status=2))

    def test_a_failure_leaves_the_old_page(self):
        page = self.folder / "page.html"
        page.write_text("old")
        self.output("fib", "x", "--report", page, status=2)
        self.assertEqual([file.read_text() for file in self.folder.iterdir()], ["old"])

    def test_control_characters_in_a_name_stay_text(self):
        name = self.model("rule main = stop", "=1+1\x1b[2J\x9b\u202e\n\udcff.rasm")
        for form in [], ["--csv"], ["--json"]:
            text = self.output(name, *form, "--report", "page.html")
            self.assertNotRegex(text + (self.folder / "page.html").read_text(), "[\x1b\x9b\u202e]")
        self.assertEqual(json.loads(text)["job"], name.replace("\udcff", "\ufffd"))

    def browse(self, page):
        require("chromium")
        probed = self.folder / "probed.html"
        probed.write_text(page.read_text() + PROBE)
        command = ["chromium", "--headless", "--no-sandbox", "--disable-gpu", "--dump-dom"]
        command += ["--host-resolver-rules=MAP * ~NOTFOUND", "--window-size=1200,900"]
        # Chromium's other processes may still be writing there when it has exited.
        profile = self.enterContext(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        command += [f"--user-data-dir={profile}", probed.as_uri()]
        dom = subprocess.check_output(command, stderr=subprocess.DEVNULL, text=True, timeout=120)
        return json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))

    def test_the_page_shows_what_was_measured(self):
        keys = str(self.folder / "<img src=x>&amp;'\"é SIZE")
        for size in (1, 30):
            Path(keys.replace("SIZE", str(size))).write_text("2\n1\n" * size)
        page = self.folder / "page.html"
        report = self.report("mergesort", keys, "--sweep", "1,30", "--report", page)
        seen = self.browse(page)
        self.assertEqual([seen["heading"], report["job"]], [f"mergesort {keys}"] * 2)
        self.assertEqual((seen["foreign"], seen["rows"]), (0, [len(ROWS) + 1, 2, 10, 9] * 2))

        figures = seen["figures"]
        each_size = [
            "Time by schedule",
            "Simulated time, ignoring memory bandwidth",
            "Peak memory",
            "Speed-up against its bounds",
            "Ready agents per synchronous round",
        ]
        captions = ["Time by size", "Peak memory by size"] + each_size * 2
        self.assertEqual([figure["caption"] for figure in figures], captions)
        self.assertEqual([part for figure in figures for part in figure["spilled"]], [])
        points = [figures[i]["lines"] for i in (0, 3, 5, 6)]
        self.assertEqual(points, [[2, 2, 2, 2, 2], [9, 1, 9, 2, 9, 2], [9, 9, 2, 2, 2, 2], [1]])
        for figure, key in [(figures[2], "seconds"), (figures[4], "peak_bytes")]:
            values = [row[key] for row in report["rows"][: len(ROWS)]]
            for width, value in zip(figure["bars"], values, strict=True):
                self.assertAlmostEqual(width, max(figure["bars"]) * value / max(values), delta=1.1)


if __name__ == "__main__":
    unittest.main()
