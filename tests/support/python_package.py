"""Importing this makes the built package and NumPy importable, or skips the test."""

import importlib.util
import os
import sys
from pathlib import Path

from optional import skip_all

DEBIAN_PYTHON = "/usr/bin/python3"
PACKAGE = Path(os.environ["RECASM"]).resolve().parent / "python"

if os.environ.get("SANITIZED"):
    skip_all("Python cannot load a sanitized library")
if not importlib.util.find_spec("numpy"):
    # Debian installs NumPy for its own Python, which need not be the first on the path.
    if sys.executable == DEBIAN_PYTHON or not os.path.exists(DEBIAN_PYTHON):
        skip_all("NumPy is missing (python3-numpy)")
    os.execv(DEBIAN_PYTHON, [DEBIAN_PYTHON, "-B", *sys.argv])
sys.path.insert(0, str(PACKAGE))
