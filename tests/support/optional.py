"""Skipping the tests whose tool is missing. `./dev test` repeats each notice at its end."""

import shutil
import sys
import unittest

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
