"""Measures how `recasm verify` grows: ten times the moves should take at most 15 times as long.

The largest runs have ten million moves, or are a million calls deep, and their traces take up to
6 GB in $TMPDIR. The exit status is 1 if a command failed; a missed target is only reported.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

MOST_GROWTH = 15


@dataclass(frozen=True)
class Shape:
    name: str
    text: str
    largest: int  # of its one input, to which the moves are proportional


SHAPES = [
    Shape(
        "tree",
        """rule r <- leaves(n) =
             if n < 2 then r := 1
             else if a = undef then { a <- leaves(n div 2)  b <- leaves(n - n div 2) }
             else r := a + b""",
        3_333_334,
    ),
    Shape(
        "chain",
        """rule r <- depth(n) =
             if n = 0 then r := 0 else if d = undef then d <- depth(n - 1) else r := d + 1""",
        1_000_000,
    ),
    Shape(
        "shared",
        """shared total(i) = 0
           rule add(id, n) = local left = n in
             if left > 0 then { total(id mod 4) := total(id mod 4) + 1  left := left - 1 }
           init(n) = forall id in [1..8] do spawn add(id, n div 8)""",
        10_000_000,
    ),
]


def timed(*command: object) -> tuple[float, str]:
    """Returns the seconds and the output."""
    began = time.perf_counter()
    done = subprocess.run([str(word) for word in command], stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(f"checks: {' '.join(map(str, command))} exited with {done.returncode}")
    return time.perf_counter() - began, done.stdout


def measure(recasm: Path, name: str, job: list[object], trace: Path, repeats: int) -> float:
    """Prints the start of a row, and returns the median time to verify."""
    plain = median(timed(recasm, "run", *job)[0] for _ in range(repeats))
    recording = timed(recasm, "run", *job, "--trace", trace)[0]
    runs = [timed(recasm, "verify", trace, "--json") for _ in range(repeats)]
    seconds = median(seconds for seconds, _ in runs)
    moves = json.loads(runs[0][1])["moves"]
    megabytes = trace.stat().st_size / 10**6
    trace.unlink()
    print(
        f"{name:<10}{moves:>12,}{megabytes:>10.1f}{plain:>9.3f}{recording:>10.3f}{seconds:>10.3f}",
        end="",
    )
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, metavar="BUILD_DIR")
    parser.add_argument("--scale", type=float, default=1, help="of the sizes (1)")
    parser.add_argument("--repeat", type=int, default=3, help="runs for each median (3)")
    options = parser.parse_args()
    recasm = options.build.resolve() / "recasm"
    print(f"{'run':<10}{'moves':>12}{'trace MB':>10}{'run s':>9}{'record s':>10}{'verify s':>10}  growth")
    with tempfile.TemporaryDirectory() as folder:
        model, trace = Path(folder, "model.rasm"), Path(folder, "trace.jsonl")
        for shape in SHAPES:
            model.write_text(shape.text)
            before = 0.0
            for share in (100, 10, 1):
                size = max(1, round(shape.largest * options.scale / share))
                seconds = measure(recasm, shape.name, [model, size], trace, options.repeat)
                verdict = "met" if seconds <= MOST_GROWTH * before else "MISSED"
                print(f"  {seconds / before:.1f}, at most {MOST_GROWTH}: {verdict}" if before else "", flush=True)
                before = seconds
        keys = round(10_000_000 * options.scale)
        measure(recasm, "quicksort", ["quicksort", keys, "--threads", 2], trace, options.repeat)
        print(f"  {keys:,} keys")


if __name__ == "__main__":
    main()
