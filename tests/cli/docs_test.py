"""Runs the examples in the README, the manual and --help, and at the top of each shipped model.

A `rasm` or `xml` block opens with a comment that names the file to save it as. In a `console` block,
each `$` line is run by the shell, and must print the lines after it, standard error included.
"""

import os
import re
import unittest
from pathlib import Path

from command import RECASM, ROOT, SANITIZED, CommandTest

PAGES = ["explore", "bench", "tutorial", "run", "language", "paper", "translate", "stress", "theory", "traces", "sort",
         "csv", "../README"] + ["programs"] * (not SANITIZED)
MODELS = sorted((ROOT / "models").rglob("*.rasm"))


class Examples(CommandTest):
    def test_pages(self):
        for name in "models", "examples":
            (self.folder / name).symlink_to(ROOT / name)
        for page in PAGES:
            text = (ROOT / f"docs/{page}.md").read_text("utf-8")
            for kind, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.M | re.S):
                if kind in ("rasm", "xml"):
                    self.model(block, re.match(r"(?://|<!--) (\w+\.\w+)", block)[1])
                elif kind == "console" and not (SANITIZED and "histogram.c" in block):
                    self.replay(block, self.folder)

    def helps(self):
        first = self.recasm("--help").stdout
        return [first] + [self.recasm(name, "--help").stdout for name in re.findall(r"^  (\w+) +[A-Z]", first, re.M)]

    @unittest.skipIf(SANITIZED, "the sizes are for a release build")
    def test_help(self):
        self.model("10\n9\n", "numbers.txt")
        self.model("fruit,sold\nfig,9\npear,12\n", "sales.csv")
        env = os.environ | {"PATH": f"{Path(RECASM).parent}:{os.environ['PATH']}"}
        for text in self.helps():
            examples = re.split(r"\nExamples?:\n", text)[1]
            done = self.call(["bash", "-ec", examples], env=env, text=True)
            self.assertEqual(done.returncode, 0, examples + done.stderr)

    def test_the_manual_has_every_option(self):
        manual = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
        for letter, name in re.findall(r"^  (-\w)?,? +(--[\w-]+)", "".join(self.helps()), re.M):
            self.assertTrue(name in manual or letter and f"`{letter}" in manual, name)

    def test_links(self):
        for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
            prose = re.sub(r"```.*?```|`.*?`", "", page.read_text("utf-8"), flags=re.S)
            for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
                headings = re.findall(r"^#+ (.*)", (page.parent / (path or page.name)).read_text("utf-8"), re.M)
                anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
                self.assertIn(anchor, ["", *anchors], page.name)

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
