"""Native code beside the interpreter, and its cache.

Compiling takes most of the time, so few models are each run in many ways. With NATIVE_ROUNDS=N in
the environment it tries N random models of each kind, and every script.
"""

import json
import os
import pty
import random
import re
import shutil
import subprocess
import unittest
from unittest import mock

from command import MODELS, RECASM, SANITIZED, SCHEDULES, CommandTest
from random_equations import equation_model
from random_models import concurrent_model, recursive_model
from scripts_test import SCRIPTS, annotations, trials

ROUNDS = int(os.environ.get("NATIVE_ROUNDS", 0))
ONE_THREAD = ["--threads 1", "--threads 1 --commit step", "--threads 1 --schedule sync",
              "--schedule interleave --order random --seed 2", "--threads 1 --schedule random --seed 5"]
ONE_THREAD = ONE_THREAD[:1] if SANITIZED else ONE_THREAD
SAME_ON_ANY_THREADS = ("result", "shared", "outputs", "agents", "moves", "span", "ended")

# Rules that a driver runs by itself, with counted values, and each way out of one.
DIRECT = r"""
enum Kind = { leaf, node }
rule r <- main(k, n) = return switch k
  case 0 : fib(n)
  case 1 : ack(2, n)
  case 2 : walk([[1, "a"], [[2, n], "*/ \" ??/ %s\n"]], n)
  case 3 : grow(n)
  case 4 : [picks(n), loop(100 * n), kind(node, n)]
  case 5 : clash(n)
  otherwise deep(1000 * n)
endswitch
rule f <- fib(n) = if n < 2 then f := n else if a = undef then { a <- fib(n - 1)  b <- fib(n - 2) } else f := a + b
rule r <- ack(m, n) = return if m = 0 then n + 1 else if n = 0 then ack(m - 1, 1) else ack(m - 1, ack(m, n - 1))
rule r <- walk(t, n) =
  if n = 0 then r := t[1] else if a = undef then { a <- walk(t, n - 1)  call walk(head(t), 0)  kept := head(t) }
  else { r := a  kept := t[1]  stop }
rule r <- grow(n) = return if n = 0 then 1 else grow(n - 1) * 1024
rule r <- picks(n) = if n = 0 then choose x in [1..999] do { r := x  stop } else return picks(n - 1) + picks(n div 2)
rule r <- loop(n) = if i = undef then i := 0 else if forall d in [2..n] holds i mod n != d * n and i < 9 then i := i + 1
                    else r := i
rule r <- kind(k, n) = return if n = 0 then k else if k = leaf then kind(node, n - 1) else kind(leaf, n - 1)
rule r <- clash(n) = { r := 1  if n = 0 then r := 2 else { r := 1  call clash(n - 1)  stop } }
rule r <- deep(n) = return if n = 0 then 0.5 else 1 + deep(n - 1)
"""


def direct_model(seed):
    """Rules that need no family, so that drivers run them: any mix of calls, rounds and stops."""
    chance = random.Random(seed)

    def term():
        return chance.choice(["n", "n * 3 mod 7", "xs[n mod 2][0]", "length(xs) + n", "n / 2" * (seed % 2) or "1"])

    def call(into):
        arguments = f"(n - {chance.randint(1, 2)}, {chance.choice(['xs', 'xs', '[xs[1], [n]]'])})"
        made = f"{into} <- r{chance.randrange(3)}" if into else f"call r{chance.randrange(3)}"
        return f"{chance.choice(['', '', 'if n mod 3 != 0 then'])} {made}{arguments}"

    text = ""
    for index in range(3):
        first = " ".join(call(into) for into in chance.sample(["a", "b", ""], chance.randint(1, 3)))
        second = chance.choice(["", "", call("a"), f"{call('r')} stop", "kept := head(xs)"])
        text += f"""rule r <- r{index}(n, xs) =
            if n <= 0 then {{ {chance.choice(["r := 1", "r := 2  stop", "skip", "r := xs[0][0]"])} }}
            else if n > 99 then {{ a := 0  b := 0 }}
            else if phase = undef then {{ phase := 1  {first} }}
            else if phase = 1 and n mod 2 = {chance.randrange(3)} then {{ phase := 2  {second} }}
            else {{ r := {term()} + (if a = undef then 0 else a) - (if b = undef then 1 else b)
                   {chance.choice(["", "stop"])} }}\n"""
    return text


class Native(CommandTest):
    def setUp(self):
        super().setUp()
        self.cache = self.folder / "cache/recasm"
        self.enterContext(mock.patch.dict(os.environ, XDG_CACHE_HOME=str(self.cache.parent)))

    def observe(self, *arguments):
        done = self.recasm("run", *arguments, "--json", status=None)
        report = json.loads(done.stdout or "{}")
        return done.returncode, done.stderr, {name: report.get(name) for name in (*SAME_ON_ANY_THREADS, "peak_agents")}

    def compare(self, model, *inputs, ways=ONE_THREAD[:1]):
        for way in ways:
            with self.subTest(inputs=inputs, way=way):
                words = [model, *inputs, *way.split()]
                self.assertEqual(self.observe(*words, "--native"), self.observe(*words))


class Agreement(Native):
    def test_drivers(self):
        model = self.model(DIRECT)
        limits = [f"--threads 1 --max-moves {moves}" for moves in ([11] if SANITIZED else range(0, 24, 3))]
        for k in range(7):
            self.compare(model, k, 7, ways=ONE_THREAD + (limits if k < 3 else []))
        self.compare(model, 3, 6)
        for k, n in (0, 16 if SANITIZED else 24), (2, 3000), (4, 20):
            expected = self.json("run", model, k, n)
            for way in SCHEDULES[1:2 if SANITIZED else 4]:
                report = self.json("run", model, k, n, "--native", options=way)
                self.assert_members(report, {name: expected[name] for name in SAME_ON_ANY_THREADS})
        self.recasm("stress", model, 0, 12, "--native", "--runs=20")

    def test_random_drivers(self):
        for seed in range(ROUNDS or 1):
            model, inputs = self.model(direct_model(seed + 3)), (13, "[[2], [3]]")
            limits = [f"--threads 1 --max-moves {moves}" for moves in (5, 50, 333)]
            self.compare(model, *inputs, ways=ONE_THREAD[:1] + limits)
            expected, report = self.json("run", model, *inputs), self.json("run", model, *inputs, "--native")
            self.assert_members(report, {name: expected[name] for name in SAME_ON_ANY_THREADS})

    def test_traces(self):
        model = self.model(concurrent_model(1))
        texts = []
        for how in [], ["--native"]:
            self.recasm("run", model, 1, "--schedule=interleave", "--trace=t.jsonl", *how)
            self.recasm("verify", "t.jsonl")
            text = (self.folder / "t.jsonl").read_text()
            texts.append(re.sub(r'"(began|start|time|duration)":[0-9]+', "", text))
        self.assertEqual(*texts)

    @unittest.skipIf(SANITIZED, "no sanitizer sees into native code")
    def test_random_models(self):
        for seed in range(ROUNDS or 1):
            with self.subTest(seed):
                self.compare(self.model(recursive_model(seed, chooses=seed % 2 == 0)), 2, 1, ways=ONE_THREAD)
                self.compare(self.model(concurrent_model(seed + 2)), 1, ways=ONE_THREAD)
                self.compare(self.model(equation_model(seed)[0]), 2)

    @unittest.skipIf(SANITIZED, "no sanitizer sees into native code")
    def test_scripts(self):
        for script in SCRIPTS if ROUNDS else [s for s in SCRIPTS if s.stem in ("terms_logic", "shared_invariant")]:
            runs = [t["arguments"][2:] for t in trials(script) if t["arguments"][0] == "run"]
            for words in runs + [arguments.split() for _, arguments in annotations(script, r"// fails on(.*)")]:
                with self.subTest(script.name):
                    self.compare(script, *[word for word in words if word != "--stats"])

    def test_lists(self):
        self.compare(MODELS / "quicksort.rasm", "concat(random(3000, 99, 1), [2.5, pow(2, 62)])")
        for placed in "[]", "[2.0]", "[true]":
            self.compare(MODELS / "queens.rasm", 6, placed)

    def test_a_long_step_ends_with_the_run(self):
        model = self.model("rule r <- main(n) = r := forall i in [1..n] holds i > 0")
        self.recasm("run", model, 2**60, "--native", "--timeout=0.2", status=3)


class Cache(Native):
    def run_natively(self, status=0, **environment):
        model = self.model("rule r <- main = r := 42")
        done = self.recasm("run", model, "--native", status=status, env=os.environ | environment)
        self.assertEqual(done.stdout, "42\n" * (status == 0))
        return done.stderr

    def test_entries_are_reused_and_mended(self):
        counter = self.folder / "counting cc"
        counter.write_text('#!/bin/sh\necho >> compilations\nexec cc "$@"\n')
        counter.chmod(0o700)
        damages = [lambda entry: None, lambda entry: os.truncate(entry / "model.so", 3000),
                   lambda entry: (entry / "model.c").write_text("another model"), lambda entry: None]
        self.run_natively(CC=f"'{counter}'")
        for damage, compilations in zip(damages, [1, 2, 3, 3]):
            (entry,) = self.cache.iterdir()
            damage(entry)
            self.run_natively(CC=f"'{counter}'")
            self.assertEqual((self.folder / "compilations").read_text(), "\n" * compilations)
        self.assertEqual(self.cache.stat().st_mode & 0o777, 0o700)

    def test_processes_at_once(self):
        command = [RECASM, "run", self.model("rule r <- main = r := 42"), "--native"]
        started = [subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE) for _ in range(3)]
        self.assertEqual([each.communicate()[0] for each in started], [b"42\n"] * 3)
        self.assertEqual(len(list(self.cache.iterdir())), 1)

    def test_a_folder_that_others_can_write_is_not_used(self):
        self.cache.mkdir(parents=True)
        self.cache.chmod(0o777)
        (self.folder / "tmp").mkdir()
        self.run_natively(TMPDIR=str(self.folder / "tmp"))
        self.assertEqual([*self.cache.iterdir(), *(self.folder / "tmp").iterdir()], [])

    def test_no_compiler(self):
        self.assertIn("cannot run the C compiler", self.run_natively(status=2, CC=str(self.folder / "absent")))
        self.assertIn("failed on the model", self.run_natively(status=2, CC="false"))
        self.assertEqual(list(self.cache.iterdir()), [])

    @unittest.skipIf(SANITIZED, "no sanitizer sees into native code")
    def test_the_printed_c_stands_alone(self):
        (self.folder / "m.c").write_text(self.recasm("translate", self.model(DIRECT), "--to", "c").stdout)
        for compiler in filter(shutil.which, ["cc", "clang"]):
            self.assertEqual(self.call([compiler, "-fsyntax-only", "-Werror", "m.c"]).stderr, b"")

    @unittest.skipIf(SANITIZED, "it takes two seconds, and no sanitizer would see more")
    def test_a_long_run_on_a_terminal_mentions_the_flag(self):
        reader, writer = pty.openpty()
        model = self.model("rule r <- main = r := if r = 0 then 1 else 0")
        self.recasm("run", model, "--timeout=2.1", "--threads=1", status=3, stderr=writer)
        os.close(writer)
        self.assertIn(b"--native", os.read(reader, 4096))
        os.close(reader)


if __name__ == "__main__":
    unittest.main()
