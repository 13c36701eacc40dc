"""Two ranks send each other more than 2^31 bytes. Usage: huge_exchange.py build/recasm

It needs about 15 GB of room for temporary files."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

program = sys.argv[1].removesuffix("-mpi") + "-mpi"
os.environ["RECASM"] = program
sys.path[:0] = [str(Path(__file__).resolve().parents[1] / name) for name in ("sort", "support")]
from sorting import MPIRUN

BLOCKS, BLOCK_LINES = 4200, 1024  # of 1 KiB each


def block(number):
    return b"".join(b"%010d%s\n" % (number * BLOCK_LINES + i, b"." * 1013) for i in range(BLOCK_LINES))


with tempfile.TemporaryDirectory() as folder:
    source, output = Path(folder, "in"), Path(folder, "out")
    with source.open("wb") as file:
        # Descending, so that each rank reads all that the other must write.
        file.writelines(map(block, reversed(range(BLOCKS))))
    command = [*MPIRUN, "-n", "2", program, "sort", "--stats", "-S3G", "-T", folder, source, "-o", output]
    said = subprocess.run(command, check=True, stderr=subprocess.PIPE, text=True).stderr
    if min(map(int, re.findall(r"merged (\d+)", said))) < 1.01 * 2**31:
        sys.exit(f"the exchange was too small:\n{said}")
    with output.open("rb") as file:
        if any(file.read(1 << 20) != block(number) for number in range(BLOCKS)) or file.read(1):
            sys.exit("wrong output")
print("ok")
