"""Runs the examples in the README and the manual, and at the top of each shipped model.

A `rasm` or `xml` block opens with a comment that names the file to save it as. In a `console` block,
each `$` line is run by the shell, and must print the lines after it, standard error included.
"""

import re
import unittest

from command import ROOT, CommandTest

PAGES = ["explore", "bench", "tutorial", "run", "language", "paper", "translate", "stress", "theory", "traces", "sort", "../README"]
MODELS = sorted((ROOT / "models").rglob("*.rasm"))


class Examples(CommandTest):
    def test_pages(self):
        (self.folder / "models").symlink_to(ROOT / "models")
        for page in PAGES:
            text = (ROOT / f"docs/{page}.md").read_text("utf-8")
            for kind, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.M | re.S):
                if kind in ("rasm", "xml"):
                    self.model(block, re.match(r"(?://|<!--) (\w+\.\w+)", block)[1])
                elif kind == "console":
                    self.replay(block, self.folder)

    def test_shipped_models(self):
        for model in MODELS:
            header = model.read_text("utf-8").split("\n\n")[0] + "\n"
            self.replay(re.sub(r"(?m)^// ?", "", header), model.parent, line=".+")
            self.assertEqual(self.json("check", model)["warnings"], [])

    def test_the_program_holds_every_model(self):
        names = [line.split()[0] for line in self.recasm("models").stdout.splitlines()]
        self.assertEqual(sorted(ROOT / f"models/{name}.rasm" for name in names), MODELS)
        for name in names:
            text = (ROOT / f"models/{name}.rasm").read_text("utf-8")
            self.assertEqual(self.recasm("models", name).stdout, text)
        self.recasm("models", "nothing", status=2)


if __name__ == "__main__":
    unittest.main()
