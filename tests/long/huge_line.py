"""Two lines of 1 GB that differ only at their ends. Usage: huge_line.py build/recasm"""

import filecmp
import subprocess
import sys
import tempfile
from pathlib import Path

BLOCK = b"m\0\xff data" * 125_000


def write(path, lines):
    """A line that begins with * has a thousand blocks in its place."""
    with path.open("wb") as file:
        for line in lines:
            file.writelines([BLOCK] * 1000 if line.startswith(b"*") else [])
            file.write(line.lstrip(b"*") + b"\n")


with tempfile.TemporaryDirectory() as folder:
    source, found, wanted = (Path(folder, name) for name in ("in", "found", "wanted"))
    write(source, [b"z", b"*2", b"m", b"*1", b"a"])
    write(wanted, [b"a", b"m", b"*1", b"*2", b"z"])
    for flags in [[], ["-S100M", "-T", folder]]:
        subprocess.run([sys.argv[1], "sort", *flags, source, "-o", found], check=True)
        if not filecmp.cmp(found, wanted, shallow=False):
            sys.exit(f"wrong output with {flags}")
        found.unlink()
print("ok")
