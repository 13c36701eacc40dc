"""The installed package, used from outside the checkout."""

import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from optional import DEBIAN_PYTHON, needs, skip_unless

BUILD = Path(os.environ["RECASM"]).parent
SOURCE = Path(__file__).resolve().parents[2]
COLLATZ = "131434272 steps, 1999997 agents\n"

BLOCKS = re.findall(r"^```(\w*)\n(.*?)^```", (SOURCE / "docs/library.md").read_text("utf-8"), re.M | re.S)

# Around the fragments of C in the manual.
FRAGMENTS = """
#include <recasm/sort.h>
#include <stdio.h>
int main(void) {
    double keys[] = {2, 1};
    const size_t count = 2;
    recasm_runtime *host;
    recasm_job *job;
    if (recasm_create(1, &host) || recasm_job_create(host, &job))
        return 1;
    %s
    printf("%%g %%g", keys[0], keys[1]);
}
"""


def can_pip_install():
    probe = [DEBIAN_PYTHON, "-c", "import numpy, pip, setuptools, wheel"]
    return os.path.exists(DEBIAN_PYTHON) and subprocess.run(probe, capture_output=True).returncode == 0


def manual(language):
    return "".join(block for kind, block in BLOCKS if kind == language)


@unittest.skipIf(os.environ.get("SANITIZED"), "only a release build is installed")
class Installed(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.home = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        cls.prefix = cls.home / "prefix"
        cls.call("cmake", "--install", BUILD, "--prefix", cls.home / "first")
        (cls.home / "first").rename(cls.prefix)
        cls.library = next(cls.prefix.glob("lib*/**/librecasm.so"))
        shutil.copy(SOURCE / "examples/collatz.c", cls.home)

    @classmethod
    def call(cls, *command, stdin=None, **environment):
        done = subprocess.run(
            command, cwd=cls.home, input=stdin, capture_output=True, text=True, env=os.environ | environment
        )
        assert done.returncode == 0, f"{command}: {done.stdout}{done.stderr}"
        return done.stdout

    def project(self, name, commands, *options):
        (self.home / name).mkdir()
        shutil.copy(self.home / "collatz.c", self.home / name)
        (self.home / name / "CMakeLists.txt").write_text(f"cmake_minimum_required(VERSION 3.21)\nproject(user C)\n{commands}")
        self.call("cmake", "-S", name, "-B", f"{name}/build", *options)
        self.call("cmake", "--build", f"{name}/build", "--parallel", "2")
        self.assertEqual(self.call(f"{name}/build/collatz"), COLLATZ)

    def shell(self, script):
        folder = str(self.library.parent)
        return self.call("sh", "-ec", script, PKG_CONFIG_PATH=f"{folder}/pkgconfig", LD_LIBRARY_PATH=folder)

    def test_the_program_sorts_and_runs_a_shipped_model(self):
        program = self.prefix / "bin/recasm"
        self.assertEqual(self.call(program, "sort", "-n", stdin="10\n9\n"), "9\n10\n")
        self.assertEqual(self.call(program, "run", self.prefix / "share/recasm/models/fib.rasm", "10"), "55\n")

    def test_the_manual_page_has_every_command(self):
        page = (self.prefix / "share/man/man1/recasm.1").read_text()
        for command in "sort run check bench verify view stress explore translate".split():
            self.assertRegex(page, rf"\.SS {command}\n\.nf\nusage: recasm {command} (?s:(?!\.fi).)*Example")

    def test_only_our_names_are_exported(self):
        for library, option in (self.library, "--dynamic"), (self.library.with_suffix(".a"), "--extern-only"):
            names = self.call("nm", option, "--defined-only", "--just-symbols", library).split()
            self.assertIn("recasm_sort_i64", names)
            self.assertEqual([name for name in names if not name.startswith("recasm")], [])

    def test_the_library_has_a_soname_and_needs_little(self):
        dynamic = self.call("readelf", "--dynamic", self.library)
        self.assertIn("[librecasm.so.0]", dynamic)
        self.assertNotRegex(dynamic, "expat|jemalloc")

    def test_find_package(self):
        self.project("found", manual("cmake"), f"-DCMAKE_PREFIX_PATH={self.prefix}")

    def test_pkg_config(self):
        self.assertEqual(self.shell(manual("sh") + "./collatz"), COLLATZ)
        static = "cc --static collatz.c $(pkg-config --static --cflags --libs recasm) -o static; ./static"
        self.assertEqual(self.shell(static), COLLATZ)

    def test_the_race_detector(self):
        page = (SOURCE / "docs/programs.md").read_text("utf-8")
        blocks = dict(re.findall(r"^```(sh|cmake)\n(.*?)^```", page, re.M | re.S))
        shutil.copy(SOURCE / "examples/matrix.c", self.home / "mine.c")
        proof = "No schedule has a race"
        self.assertIn(proof, self.shell(f"PATH={self.prefix}/bin:$PATH\n{blocks['sh']}"))
        self.project("checked", blocks["cmake"].replace("mine.c", "collatz.c").replace("mine", "collatz"),
                     f"-DCMAKE_PREFIX_PATH={self.prefix}", "-DCMAKE_BUILD_TYPE=Release")
        for program in ["--program", "checked/build/collatz"], ["mine.c"]:
            self.assertIn(proof, self.call(self.prefix / "bin/recasm", "stress", "--runs", "2", *program))

    def test_the_fragments_in_the_manual(self):
        (self.home / "fragments.c").write_text(FRAGMENTS % manual("c"))
        self.assertEqual(self.shell("cc -Werror fragments.c $(pkg-config --cflags --libs recasm); ./a.out"), "1 2")

    @needs("git")
    def test_fetch_content_builds_only_the_library(self):
        # A repository of the files as they are, which need not be committed, or be in one.
        outputs = shutil.ignore_patterns(".git", "build", "build-*")
        shutil.copytree(SOURCE, self.home / "origin", ignore=outputs)
        git = ["git", "-C", "origin", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for step in ["init", "-b", "main"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Import"]:
            self.call(*git, *step)
        self.project(
            "fetched",
            f"include(FetchContent)\nFetchContent_Declare(recasm GIT_REPOSITORY file://{self.home}/origin GIT_TAG main)\n"
            "FetchContent_MakeAvailable(recasm)\n" + manual("cmake").partition("\n")[2],
            "-DRECASM_PORTABLE=ON",
            "-DCMAKE_BUILD_TYPE=Debug",
        )
        built = self.home / "fetched/build/_deps/recasm-build"
        self.assertFalse((built / "tests").exists() or (built / "recasm").exists())

    @skip_unless(can_pip_install(), "Debian's numpy, pip, setuptools or wheel is missing")
    def test_pip_installs_from_a_source_archive(self):
        shutil.copytree(SOURCE, self.home / "checkout", ignore=shutil.ignore_patterns(".git", "build", "build-*"))
        self.shell(f"""cd checkout; {DEBIAN_PYTHON} -c 'import setuptools.build_meta as m; m.build_sdist("..")'; cd ..
            rm -r checkout; export CMAKE_ARGS="-DRECASM_PORTABLE=ON -DCMAKE_BUILD_TYPE=Debug"
            {DEBIAN_PYTHON} -m pip install --no-build-isolation --no-index --no-deps --no-cache-dir -t site recasm-*.tar.gz""")
        use = "import recasm; print(recasm.sort([3, 1, 2]), recasm.run('fib', 10))"
        self.assertEqual(self.call(DEBIAN_PYTHON, "-c", use, PYTHONPATH="site"), "[1 2 3] 55\n")
        self.assertTrue((self.home / "site/recasm/py.typed").exists())

    @needs("dpkg-shlibdeps", "file")
    def test_the_debian_package(self):
        self.call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", "packed")
        package = next((self.home / "packed").glob("recasm_*.deb"))
        for needed in "liburcu8", "libjemalloc2", "libexpat1":
            self.assertIn(needed, self.call("dpkg-deb", "--field", package, "Depends"))
        self.call("dpkg-deb", "--extract", package, "unpacked")
        self.assertTrue((self.home / "unpacked/usr/share/bash-completion/completions/recasm").exists())
        self.assertEqual(self.call("unpacked/usr/bin/recasm", "run", "fib", "10"), "55\n")


if __name__ == "__main__":
    unittest.main()
