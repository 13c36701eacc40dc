"""`recasm run` on models: inputs, outputs, limits and signals."""

import os
import pty
import signal
import subprocess
import unittest

from command import MODELS, SANITIZED, CommandTest

SAME = "rule r <- same(x) = r := x"
SEARCH = "min({x | x in {2..} with x < 0})"
# Prints one line, and then never another.
SILENT = f"""output o
rule r <- main(n) = if r = undef then {{ o := "begun"  r := 0 }} else r <- search(n + 1)
rule r <- search(n) = r := {SEARCH}"""
# Two values of 100 objects each, with 2^99 elements. The end of the rule follows.
DOUBLING = """output o rule r <- main = local i = 0, x = [], y = [] in
  if i < 99 then { i := i + 1  x := [i, x, x]  y := [i, y, y] } else """


class Inputs(CommandTest):
    def same(self, term, **keywords):
        return self.recasm("run", self.model(SAME), term, **keywords)

    def test_a_value_is_printed_as_it_is_written(self):
        terms = ["undef", "-5", "-0.5", "2.0", "1e+100", "-9223372036854775808", "{2..}"]
        terms += ['"é\\n\\u001b\\"@"', '{undef, false, 1.5, "a", [[]], {}}']
        for term in terms:
            self.assertEqual(self.same(term).stdout, term + "\n")

    def test_files_as_people_save_them(self):
        lines = '3\n\n  -1 \t\n"é, ]"\n// a remark\n[1,  2] // another\n9223372036854775807'
        for encoding in ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]:
            for ending in ["\n", "\r\n", "\r"]:
                mark = "\ufeff" * encoding.endswith("be")
                for name, text in [("in", lines), ("m.rasm", f"// the same\n{SAME}\n")]:
                    saved = mark + text.replace("\n", ending)
                    (self.folder / name).write_bytes(saved.encode(encoding))
                result = self.json("run", "m.rasm", "@in")["result"]
                self.assertEqual(result, [3, -1, "é, ]", [1, 2], 2**63 - 1])
        self.assertEqual(self.same("@" + self.model("", "empty")).stdout, "[]\n")

    def test_bad_inputs_are_named(self):
        for text, said in [
            ("1\n\n 2 3\n", "in:3:4: error"),
            ("1\n1, 2\n", "in:2:2: error"),
            ("1\n99999999999999999999\n", "in:2:1: error"),
            ("1\nhead([])\n", "in:2:1: error: head"),
            ("1\n\0\n", "in: this is not text"),
        ]:
            self.assertIn(said, self.same("@" + self.model(text, "in"), status=2).stderr)
        self.assertIn("cannot read missing", self.same("@missing", status=2).stderr)
        self.assertIn("input 1:1:4: error", self.same("[1,", status=2).stderr)
        self.assertIn("a string needs double quotes", self.same("abc", status=2).stderr)
        self.assertIn("takes 1 input (x)", self.recasm("run", "m.rasm", 1, 2, status=2).stderr)
        self.assertIn("m.rasm:1:", self.recasm("run", self.model(SAME + "\0x"), 1, status=2).stderr)

    def test_a_trace_holds_a_long_file(self):
        count = 30_000 if SANITIZED else 1_100_000
        odd = ['"a, \\"]" // ], "', "[1..3] /* , */", "{x | x in {2..} with x > 4}", "2.5"]
        self.model("\n".join(odd + list(map(str, range(count)))), "in")
        model = self.model("rule r <- main(xs) = r := [take(xs, 4), min(xs[2]), sum(drop(xs, 4))]")
        first = self.json("run", model, "@in", "--trace", "t")["result"]
        self.assertEqual(first[1:], [5, sum(range(count))])
        (self.folder / "in").unlink()
        self.assertEqual(self.json("run", "--replay", "t")["result"], first)
        self.assertTrue(self.json("verify", "t")["partial_order_run"])


class Outcomes(CommandTest):
    def test_outputs_come_first_and_shared_locations_last(self):
        model = self.model(
            """output o  output unused  shared cell(i, j) = 0  shared same = 1
            rule r <- main = { o := "a"  r := {1}  cell("b", [1]) := undef  same := 1  stop }"""
        )
        self.assertEqual(self.recasm("run", model).stdout, '"a"\n{1}\ncell("b", [1]) = undef\n')
        report = self.json("run", model)
        self.assertEqual(report["outputs"], {"o": ["a"], "unused": []})
        self.assertEqual(report["shared"], {'cell("b", [1])': None})
        self.assertEqual(report["result"], {"set": [1]})

    def test_an_error_shows_source_values_and_calls(self):
        model = self.model("rule f(n) = local k = [n] in\n  if n > 0 then call f(n - 1) else y := k + 1")
        lines = self.recasm("run", model, 1000, status=1).stderr.splitlines()
        self.assertEqual(lines[0], "m.rasm:2:43: error: arithmetic takes numbers: [0] + 1")
        self.assertEqual(lines[1][lines[2].index("^") :], "+ 1")
        self.assertEqual(lines[3:6], ["where k = [0], y = undef", "in f(0)", "called by f(1)"])
        self.assertLess(len(lines), 20)

    def test_names_and_strings_stay_text(self):
        name = "\x1b[2J\x9b\u202e\n.rasm"
        odd = '"\x9b\u202e\\u001b\\n"'
        printing = "output o shared f(i) rule r <- m(s) = { o := s  f(s) := s  r := s  stop }"
        for text, options, status in [
            (printing, "", 0),
            (printing, "--json", 0),
            (f"rule r <- m(s) = r := {{x | x in {{1..}} with s = {odd}}}", "", 0),
            (f"rule m(s) = local k = s in x := s + {odd}", "", 1),
            ("rule m(s) = { f(s) := s  f(s) := 0 }", "", 1),
            ("shared f(i) invariant f(1) = undef rule m(s) = f(1) := s", "", 1),
            ("shared x rule m(s) = call w(s)  rule w(s) = if x = s then stop", "", 1),
            (
                "shared f(i) init(s) = { spawn w(s, s) spawn w(s, 0) } rule w(i, v) = { f(i) := v  stop }",
                "--schedule sync --stale-reads",
                1,
            ),
        ]:
            done = self.recasm("run", self.model(text, name), odd, options=options, status=status)
            said = done.stdout + done.stderr
            self.assertIn(r'"\u009b\u202e\u001b\n"', said)
            self.assertNotRegex(said, "[\x1b\x9b\u202e]|\n\\.rasm")
        self.assertEqual(self.json("check", name)["model"], name)

    def test_limits(self):
        for body, term, options, said in [
            ("r <- deep(n + 1)", 0, "--max-memory 8M", "rule deep"),
            ("r := [1..n]", 10**12, "", "rule deep"),
            ("local x = [n] in x := concat(x, x)", 0, "--max-memory 8M", "rule deep"),
            ("local x = [1..n] in skip", 10**7, "--max-memory 8M", "memory"),
            (f"r := {SEARCH}", 0, "--timeout 0.05", "in deep(0)"),
            (f"local x = {SEARCH} in skip", 0, "--timeout 0.05", "time"),
            ("forall i in [1..n] do skip", 10**18, "--timeout 0.05", "seconds"),
            ("skip", SEARCH, "--timeout 0.05", "making the inputs"),
            ("skip", "[1..10000000]", "--max-memory 8M", "making the inputs"),
        ]:
            model = self.model(f"rule r <- deep(n) = {body}")
            self.assertIn(said, self.recasm("run", model, term, options=options, status=3).stderr)

    def test_text_obeys_the_limit_on_memory(self):
        for end in ["r := x", "o := x", "r := length(to_text(x))"]:
            done = self.recasm("run", self.model(DOUBLING + end), "--max-memory", "1M", status=3)
            self.assertEqual((done.stdout, "no room" in done.stderr), ("", True))
        model = self.model("output o rule main = local i = 0 in { o := i  i := i + 1 }")
        printed = self.json("run", model, "--max-memory", "300K", status=3)["outputs"]["o"]
        self.assertEqual(printed, list(range(max(len(printed), 1000))))

    def test_work_on_huge_values_obeys_the_limit_on_time(self):
        ends = ["r := x", "o := x", "r := to_text(x)", "r := x = y", "r := length({x, y})"]
        ends += ["{ x := y  r := 1 }", "let s = [1..3000000] in forall j in s do r := sum(s)"]
        for end in ends:
            done = self.recasm("run", self.model(DOUBLING + end), "--timeout", 0.05, status=3)
            self.assertRegex(done.stderr, "limit o(n time|f 0.05 seconds)")
        huge = "0"
        for _ in range(99):
            huge = f"[[x, x] | x in [{huge}]][0]"
        for term in [f"{huge} = {huge}", f"to_text({huge})"]:
            for text, inputs in [(SAME, [term]), (f"rule main = local v = {term} in skip", [])]:
                done = self.recasm("run", self.model(text), *inputs, "--timeout", 0.05, status=3)
                self.assertIn("time", done.stderr)

    def test_a_waiting_agent_is_small(self):
        report = self.json("run", MODELS / "countdown.rasm", 100_000, 0)
        self.assertLess(report["peak_bytes"] / report["agents"], 200)


class Streams(CommandTest):
    def start(self, *arguments, **keywords):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | keywords
        command = [os.environ["RECASM"], "run", *map(str, arguments)]
        process = self.enterContext(subprocess.Popen(command, cwd=self.folder, text=True, **pipes))
        self.addCleanup(process.kill)
        return process

    def test_a_closed_pipe_ends_the_run_in_silence(self):
        for arguments, line, signals in [
            ([MODELS / "sieve.rasm", "{2..}"], "2\n", True),
            ([MODELS / "sieve.rasm", "{2..}"], "2\n", False),
            ([self.model(SILENT), 0], '"begun"\n', True),
        ]:
            process = self.start(*arguments, restore_signals=signals)
            self.assertEqual(process.stdout.readline(), line)
            process.stdout.close()
            self.assertEqual(process.wait(60), -signal.SIGPIPE if signals else 2)
            self.assertEqual(process.stderr.read(), "")

    def test_a_full_disk_is_reported(self):
        with open("/dev/full", "w") as full:
            process = self.start(MODELS / "sieve.rasm", "{2..}", stdout=full)
        self.assertEqual(process.wait(60), 2)
        self.assertIn("No space left", process.stderr.read())

    def test_ctrl_c_ends_work_on_huge_values(self):
        for end in ["r := x", "r := x = y"]:
            model = self.model(DOUBLING + f"if i = 99 then {{ o := 1  i := 100 }} else {end}")
            process = self.start(model, "--commit", "step")
            self.assertEqual(process.stdout.readline(), "1\n")
            process.send_signal(signal.SIGINT)
            self.assertEqual(process.wait(20), -signal.SIGINT)

    def test_progress_shows_on_a_terminal_and_ctrl_c_says_where_it_was(self):
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, ours)
        self.addCleanup(os.close, theirs)
        process = self.start(self.model(SILENT), 6, "--commit", "step", stderr=theirs)
        shown = b""
        while b"search(7)" not in shown:
            shown += os.read(ours, 4096)
        self.assertIn(b"2 moves", shown)
        process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(60), -signal.SIGINT)
        while b"called by" not in shown or not shown.endswith(b"\n"):
            shown += os.read(ours, 4096)
        self.assertTrue(shown.endswith(b"in search(7)\r\ncalled by main(6)\r\n"), shown)


if __name__ == "__main__":
    unittest.main()
