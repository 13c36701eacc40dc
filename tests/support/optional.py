"""Skipping the tests whose tool is missing. `./dev test` repeats each notice at its end."""

import importlib.util
import os
import shutil
import sys
import unittest

DEBIAN_PYTHON = "/usr/bin/python3"
SKIPPED = 77  # SKIP_RETURN_CODE in tests/CMakeLists.txt


def notice(reason):
    print(f"notice: {sys.argv[0].partition('tests/')[2]} skips tests: {reason}", file=sys.stderr, flush=True)


def skip_all(reason):
    notice(reason)
    sys.exit(SKIPPED)


def skip_unless(condition, reason):
    if not condition:
        notice(reason)
    return unittest.skipUnless(condition, reason)


def needs(*programs):
    missing = [program for program in programs if not shutil.which(program)]
    return skip_unless(not missing, f"{' and '.join(missing)} is missing")


def require(program):
    """From inside a test."""
    if not shutil.which(program):
        notice(f"{program} is missing")
        raise unittest.SkipTest(program)


def find_numpy():
    """Debian installs NumPy for its own Python, which need not be the first on the path."""
    if importlib.util.find_spec("numpy"):
        return
    if sys.executable == DEBIAN_PYTHON or not os.path.exists(DEBIAN_PYTHON):
        skip_all("NumPy is missing (python3-numpy)")
    os.execv(DEBIAN_PYTHON, [DEBIAN_PYTHON, "-B", *sys.argv])
