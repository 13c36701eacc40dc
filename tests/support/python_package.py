"""Importing this makes the built package and NumPy importable, or skips the test."""

import os
import sys
from pathlib import Path

from optional import find_numpy, skip_all

PACKAGE = Path(os.environ["RECASM"]).resolve().parent / "python"

if os.environ.get("SANITIZED"):
    skip_all("Python cannot load a sanitized library")
find_numpy()
sys.path.insert(0, str(PACKAGE))
