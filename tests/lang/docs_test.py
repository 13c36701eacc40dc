"""Runs the examples in the README and the manual, and at the top of each shipped model.

A `rasm` block that opens with `// NAME.rasm` is saved under that name. In a `console` block, each
`$` line is run by the shell, and must print the lines after it, standard error included.
"""

import os
import re
import subprocess
import unittest
from pathlib import Path

from driving import RECASM, ROOT, ModelTest, recasm

PAGES = ["tutorial", "run", "language", "paper", "translate", "stress", "theory", "sort", "../README"]
MODELS = sorted((ROOT / "models").rglob("*.rasm"))


class Examples(ModelTest):
    def replay(self, block, folder, line=".*"):
        examples = re.findall(r"^\$ (.*)\n((?:(?!\$ )%s\n)*)" % line, block, re.M)
        self.assertTrue(examples)
        for command, expected in examples:
            with self.subTest(command):
                done = subprocess.run(
                    ["bash", "-c", command],
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                    encoding="utf-8",
                    timeout=60,
                    cwd=folder,
                    env=os.environ | {"PATH": f"{Path(RECASM).parent}:{os.environ['PATH']}"},
                )
                self.assertEqual(done.stdout, expected)

    def test_pages(self):
        (self.folder / "models").symlink_to(ROOT / "models")
        for page in PAGES:
            text = (ROOT / f"docs/{page}.md").read_text("utf-8")
            for kind, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.M | re.S):
                if kind == "rasm":
                    self.write(block, re.match(r"// (\w+\.rasm)", block)[1])
                elif kind == "console":
                    self.replay(block, self.folder)

    def test_shipped_models(self):
        for model in MODELS:
            header = model.read_text("utf-8").split("\n\n")[0] + "\n"
            self.replay(re.sub(r"(?m)^// ?", "", header), model.parent, line=".+")
            self.assertEqual(self.report("check", model)["warnings"], [])

    def test_the_program_holds_every_model(self):
        names = [line.split()[0] for line in self.succeed("models").splitlines()]
        self.assertEqual(sorted(ROOT / f"models/{name}.rasm" for name in names), MODELS)
        for name in names:
            text = (ROOT / f"models/{name}.rasm").read_text("utf-8")
            self.assertEqual(self.succeed("models", name), text)
        self.assertEqual(recasm("models", "nothing").returncode, 2)


if __name__ == "__main__":
    unittest.main()
