#!/usr/bin/env python3
"""Races `recasm sort` against `LC_ALL=C sort --parallel=2` on generated files.

The two take turns, and their outputs must be equal. Times are medians of whole commands, with the
input in the page cache and the output going to a new file. Memory is the peak resident set.
The exit status is 1 if a target is missed.
"""

import argparse
import filecmp
import os
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

LINES = 10_000_000
BLOCK = 20_000  # lines that are made at once; a child's peak memory is never below ours
MIB = 1 << 20
RANKS = 4
MOST_SHARE = 1.2
MPIRUN = [str(Path(__file__).resolve().parents[2] / "tests/sort/mpirun")]
LETTERS = bytes(b"abcdefghijklmnopqrstuvwxyz"[i % 26] for i in range(256))

Maker = Callable[[random.Random, range], Iterator[bytes]]


def word(rng: random.Random, least: int, most: int) -> bytes:
    return rng.randbytes(least + int(rng.random() * (most - least + 1))).translate(LETTERS)


def integers(bits: int) -> Maker:
    return lambda rng, rows: (b"%d" % (rng.getrandbits(bits) - (1 << bits - 1)) for _ in rows)


def text(prefix: bytes) -> Maker:
    return lambda rng, rows: (prefix + word(rng, 10, 60) for _ in rows)


def table(rng: random.Random, rows: range) -> Iterator[bytes]:
    return (b"%d,%d,%s" % (row, rng.getrandbits(20), word(rng, 5, 25)) for row in rows)


@dataclass(frozen=True)
class Case:
    make: Maker
    flags: tuple[str, ...]
    target: float  # times as fast as GNU sort
    lean: bool = False  # it must take no more memory than GNU sort
    spills: bool = False  # -S is a tenth of the file


CASES = {
    "integers": Case(integers(64), ("-n",), 10),
    "integers32": Case(integers(32), ("-n",), 10),
    "text": Case(text(b""), (), 4, lean=True),
    "prefix": Case(text(b"https://example.org/archive/2024/articles/"), (), 4, lean=True),
    "csv": Case(table, ("-t,", "-k2,2n"), 6),
    "spill": Case(text(b""), (), 3, spills=True),
}

DISTRIBUTIONS: dict[str, Maker] = {
    "uniform": integers(64),
    "sorted": lambda rng, rows: (b"%d" % row for row in rows),
    "equal": lambda rng, rows: (b"7" for _ in rows),
    "skewed": lambda rng, rows: (b"%d" % rng.paretovariate(1) for _ in rows),
}


def generate(path: Path, make: Maker, count: int) -> None:
    rng = random.Random(1)
    with path.open("wb") as file:
        for first in range(0, count, BLOCK):
            file.write(b"\n".join(make(rng, range(first, min(first + BLOCK, count)))) + b"\n")
        file.flush()
        os.fsync(file.fileno())  # so that it is not written back during the race


def measure(command: list[str], output: Path) -> tuple[float, int]:
    """Seconds, and peak bytes."""
    output.unlink(missing_ok=True)
    began = time.perf_counter()
    child = os.posix_spawnp(command[0], [*command, "-o", str(output)], {**os.environ, "LC_ALL": "C"})
    _, status, usage = os.wait4(child, 0)
    seconds = time.perf_counter() - began
    if status:
        sys.exit(f"files.py: {' '.join(command)} failed")
    return seconds, usage.ru_maxrss * 1024


def require_equal(name: str, ours: Path, theirs: Path) -> None:
    if not filecmp.cmp(ours, theirs, shallow=False):
        sys.exit(f"files.py: {name}: the output differs from GNU sort's")


def race(name: str, build: Path, folder: Path, count: int, repeat: int) -> bool:
    case = CASES[name]
    source, outputs = folder / "input", [folder / "ours", folder / "theirs"]
    generate(source, case.make, count)
    buffer = source.stat().st_size // 10
    flags = [*case.flags, "--parallel=2", "-T", str(folder), str(source)]
    flags += [f"-S{buffer}b"] if case.spills else []
    commands = [[str(build / "recasm"), "sort", *flags], ["sort", *flags]]
    turns = [[measure(*entrant) for entrant in zip(commands, outputs)] for _ in range(repeat)]
    require_equal(name, *outputs)
    ours, theirs = (statistics.median(turn[i][0] for turn in turns) for i in (0, 1))
    our_peak, their_peak = (max(turn[i][1] for turn in turns) for i in (0, 1))
    limit = 1.25 * buffer + 32 * MIB if case.spills else their_peak if case.lean else None
    met = theirs / ours >= case.target and (limit is None or our_peak <= limit)
    print(
        f"{name:<12}{ours:9.3f}{theirs:9.3f}{theirs / ours:8.1f}{case.target:8.0f}"
        f"{our_peak / MIB:12.0f}{their_peak / MIB:9.0f}{f'{limit / MIB:.0f}' if limit else '-':>8}"
        f"  {'met' if met else 'MISSED'}",
        flush=True,
    )
    return met


def balance(name: str, build: Path, folder: Path, count: int) -> bool:
    source, ours, theirs = folder / "input", folder / "ours", folder / "theirs"
    generate(source, DISTRIBUTIONS[name], count)
    command = [*MPIRUN, "-n", str(RANKS), str(build / "recasm-mpi"), "sort", "--stats"]
    done = subprocess.run([*command, "-n", source, "-o", ours], capture_output=True, text=True, check=True)
    measure(["sort", "-n", str(source)], theirs)
    require_equal(name, ours, theirs)
    shares = [int(size) for size in re.findall(r"merged (\d+)", done.stderr)]
    largest = max(shares) * RANKS / sum(shares)
    met = largest <= MOST_SHARE
    print(f"{name:<12}{largest:14.3f}{MOST_SHARE:8.1f}  {'met' if met else 'MISSED'}", flush=True)
    return met


def main() -> int:
    known = [*CASES, "ranks"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, metavar="BUILD_DIR")
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"some of: {' '.join(known)}")
    parser.add_argument("--scale", type=float, default=1, help="of 10 million lines (1)")
    parser.add_argument("--repeat", type=int, default=3, help="turns for each program (3)")
    options = parser.parse_intermixed_args()
    chosen = options.cases or known
    if not set(chosen) <= set(known):
        parser.error(f"the cases are: {' '.join(known)}")
    build, count = options.build.resolve(), max(int(LINES * options.scale), 1)
    raced = [name for name in chosen if name in CASES]
    results = []
    with tempfile.TemporaryDirectory() as folder:
        if raced:
            print(f"{count:,} lines\n{'':12} recasm s    GNU s   ratio  target  recasm MiB  GNU MiB   limit")
            results += [race(name, build, Path(folder), count, options.repeat) for name in raced]
        if "ranks" in chosen and not (build / "recasm-mpi").exists():
            print("\nrecasm-mpi was not built, so the ranks' shares were not measured")
        elif "ranks" in chosen:
            print(f"\n{RANKS} ranks{'largest share':>19}  target")
            results += [balance(name, build, Path(folder), max(count // 10, 1)) for name in DISTRIBUTIONS]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
