"""`recasm check`: its report, its messages, odd files and the limits."""

import json
import random
import re
import unittest

from command import MODELS, SANITIZED, CommandTest


class Report(CommandTest):
    def test_kind_and_calls(self):
        for name, kind, calls in [
            ("gcd", "sequential", 0),
            ("fib", "recursive", 2),
            ("ackermann", "recursive", 1),
            ("quicksort_parallel", "parallel", 0),
            ("queens", "parallel", None),
            ("races/swap", "concurrent", 0),
            ("races/lost_update", "concurrent", None),
        ]:
            report = self.json("check", MODELS / f"{name}.rasm")
            self.assertEqual((report["kind"], report["calls_per_move"]), (kind, calls), name)

    def test_calls_add_multiply_and_choose(self):
        model = self.model(
            "macro two = { call r() call r() }\n"
            "rule r = { forall i in [1..3] do two  choose two | call r() }"
        )
        self.assertEqual(self.json("check", model)["calls_per_move"], 8)

    def test_exit_status(self):
        self.recasm("check", MODELS / "mergesort.rasm")
        self.recasm("check", MODELS / "mergesort.rasm", "--strict", status=1)
        self.recasm("check", MODELS / "fib.rasm", "--strict")
        for path in [self.model(""), self.folder / "missing.rasm", self.folder]:
            done = self.recasm("check", path, status=2)
            self.assertEqual(done.stdout, "")
            self.assertIn(str(path), done.stderr)

    def test_a_built_in_model_leads_to_its_text(self):
        for name in ["fib", "queens", "quicksort", "mergesort"]:
            self.assertIn(f"'recasm models {name}'", self.recasm("check", name, status=2).stderr)
            self.recasm("check", self.model(self.recasm("models", name).stdout))


class Messages(CommandTest):
    def errors(self, text):
        return self.recasm("check", self.model(text), status=2).stderr

    def test_columns_count_characters_in_every_encoding(self):
        text = "// é\nrule größe <- r =\n\tgröße := größ + 1\n"
        expected = (
            "m.rasm:3:11: error: 'größ' is an unknown name; did you mean 'größe'?\n"
            "    3 |     größe := größ + 1\n"
            "      |              ^~~~\n"
        )
        for newline in ["\n", "\r\n", "\r"]:
            for encoding in ["utf-8", "utf-8-sig", "utf-16"]:
                saved = text.replace("\n", newline).encode(encoding)
                self.assertEqual(self.errors(saved), expected)

    def test_control_characters_stay_text(self):
        said = self.errors(b"rule r = x := \x1b[2J /* \xff \xc2\x9b \xe2\x80\xae \0 */")
        self.assertIn(r"\x1b[2J /* \xff \u009b \u202e \x00 */", said)

    def test_check_and_run_refuse_what_is_not_text(self):
        for text in [b"rule r = skip // \0", "rule r = skip".encode("utf-16-le")]:
            self.assertRegex(self.errors(text), r"^m.rasm:1:\d+: error: this is not text")
            self.assertEqual(self.recasm("run", "m.rasm", status=2).stderr, self.errors(text))

    def test_long_lines_are_clipped(self):
        text = "rule r = x := [" + "1, " * 5000 + "oops" + ", 1" * 5000 + "]"
        lines = self.errors(text).split("\n")
        self.assertTrue(lines[0].startswith("m.rasm:1:15016: "))
        self.assertLess(len(lines[1]), 220)
        self.assertEqual(lines[1].index("oops"), lines[2].index("^"))

    def test_words_of_other_languages_get_a_hint(self):
        for rule, hint in [
            ("while x < 3 do x := 1", "no 'while'"),
            ("seq x := 1 y := 2 endseq", "no 'seq'"),
            ("seqblock x := 1 endseqblock", "keep a phase in a local"),
            ("{ seqblock x := 1 endseqblock }", "keep a phase in a local"),
            ("extend Agent with a do x := a", "take a number from a counter"),
            ("let a = 1 in x := a endlet", "leave this out"),
            ("{ let a = 1 in x := a endlet }", "leave this out"),
            ("switch 1 case 1 x := 2 endswitch", "a switch is written"),
            ('print "x"', "no 'print'"),
            ("if true then skip elseif false then skip", "'else if'"),
        ]:
            self.assertIn(hint, self.errors(f"rule r = {rule}"))
        self.recasm("check", self.model("macro print(x) = seq := x  rule r = print(1)"))

    def test_what_newcomers_write_gets_a_warning_and_its_cure_none(self):
        for text, cure, warning in [
            ("rule r <- f(n) = if n = 0 then r := 1 else { r <- f(n - 1) %s }", "stop", "this call again"),
            ("shared counter = 0  rule r = { count%sr := counter + 1  stop }", "e", "did you mean 'counter'"),
            ("rule total <- r = tot%sl := 1", "a", "did you mean 'total'"),
            ("init = { %s }  rule main = stop", "spawn main()", "nothing spawns"),
        ]:
            self.assertIn(warning, self.recasm("check", self.model(text % "")).stderr)
            self.assertEqual(self.recasm("check", self.model(text % cure)).stderr, "")

    def test_errors_are_capped(self):
        self.assertEqual(self.errors("rule r = +\n" * 1000).count("error:"), 20)

    def test_what_is_within_the_limits_runs(self):
        many = 4000
        for body in [
            "x := " + "(" * many + "4000" + ")" * many,
            "x := 0" + " + 1" * many,
            "if false then skip else " * many + "x := 4000",
            "x := " + "if false then 0 else " * many + "4000",
            "{" * many + "x := 4000" + "}" * many,
            "let y = 0 in " + "let y = y + 4 in " * 1000 + "x := y",
            "x := length([" + "0, " * 39999 + "0]) div 10",
        ]:
            model = self.model("rule x <- r = " + body)
            self.assertEqual(self.recasm("run", model).stdout, "4000\n")

    def test_damaged_models_get_a_verdict(self):
        chance = random.Random(1)
        texts = [path.read_text("utf-8") for path in sorted(MODELS.rglob("*.rasm"))]
        for _ in range(40 if SANITIZED else 200):
            words = re.findall(r"\w+|:=|<-|\s+|.", re.sub("//.*", "", chance.choice(texts)))
            for _ in range(chance.randint(1, 3)):
                words[chance.randrange(len(words))] = chance.choice(words)
            done = self.recasm("check", self.model("".join(words)), "--json", "--witness", status=None)
            errors = json.loads(done.stdout)["errors"]
            self.assertEqual(done.returncode, 2 if errors else 0, "".join(words))


if __name__ == "__main__":
    unittest.main()
