"""Completion in bash."""

import unittest

from command import RECASM, ROOT, CommandTest

SCRIPT = """source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
_recasm "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}" """


class Completion(CommandTest):
    def offered(self, *words):
        done = self.call(["bash", "-c", SCRIPT, ROOT / "cli/completion.bash", RECASM, *words], text=True)
        self.assertEqual(done.stderr, "")
        return done.stdout.split()

    def test_commands_options_and_models(self):
        self.assertEqual(self.offered("s"), ["sort", "stress"])
        self.assertEqual(self.offered("sort", "-n", "--ke"), ["--key", "--key-offset", "--key-size"])
        self.assertEqual(self.offered("models", "races/sw"), ["races/swap"])

    def test_the_values_of_an_option(self):
        self.assertEqual(self.offered("run", "--schedule", "s"), ["sync"])
        self.assertEqual(self.offered("sort", "--algorithm", "="), ["quick", "merge"])
        self.assertEqual(self.offered("sort", "--type", "=", "f"), ["f32", "f64"])

    def test_anything_else_is_left_to_file_names(self):
        for words in ["sort", "--output", ""], ["run", "fi"], ["nothing", "--"], ["sort", "--(", "$(false)"]:
            self.assertEqual(self.offered(*words), [])


if __name__ == "__main__":
    unittest.main()
