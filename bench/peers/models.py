"""Times models in the language beside Lua 5.4, and prints each ratio beside its target.

The programs take turns, and every output is checked. A ratio is of medians of whole processes,
start-up included. The exit status is 1 if one failed or gave a wrong result; a missed target is
only reported.
"""

import argparse
import math
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

MODELS = Path(__file__).resolve().parents[2] / "models"
LUA = "lua5.4"

LUA_FIB = """
local function fib(n)
  if n < 2 then return n end
  return fib(n - 1) + fib(n - 2)
end
print(fib(%d))
"""

LUA_MERGESORT = """
local function sort(list)
  local n = #list
  if n <= 1 then return list end
  local half = n // 2
  local a = sort(table.move(list, 1, half, 1, {}))
  local b = sort(table.move(list, half + 1, n, 1, {}))
  local merged, i, j = {}, 1, 1
  for k = 1, n do
    local x, y = a[i], b[j]
    if y == nil or (x ~= nil and x <= y) then merged[k], i = x, i + 1
    else merged[k], j = y, j + 1 end
  end
  return merged
end
local keys = {}
for line in io.lines("%s") do keys[#keys + 1] = tonumber(line) end
print("[" .. table.concat(sort(keys), ", ") .. "]")
"""


@dataclass
class Entry:
    command: list[str]
    expected: str
    times: list[float] = field(default_factory=list)
    peaks: list[int] = field(default_factory=list)

    @property
    def seconds(self) -> float:
        return median(self.times)

    @property
    def resident(self) -> float:
        return median(self.peaks)

    def __str__(self) -> str:
        spread = 50 * (max(self.times) - min(self.times)) / self.seconds
        return f"{self.seconds * 1e3:,.1f} ms ±{spread:.0f}%"


@dataclass
class Track:
    build: Path
    folder: Path
    scale: float
    repeat: int

    def count(self, full: int) -> int:
        return max(round(full * self.scale), 100)

    def model(self, name: str, inputs: list[object], threads: int, expected: object) -> Entry:
        words = [self.build / "recasm", "run", MODELS / f"{name}.rasm", *inputs]
        return Entry([*map(str, words), f"--threads={threads}"], f"{expected}\n")

    def keys(self, count: int) -> tuple[Path, list[int]]:
        """A file of keys, and the same keys in order."""
        generator = random.Random(count)
        keys = [generator.getrandbits(48) for _ in range(count)]
        path = self.folder / f"keys{count}"
        path.write_text("".join(f"{key}\n" for key in keys))
        return path, sorted(keys)

    def run(self, entry: Entry, weigh: bool) -> None:
        """A child of this process would inherit its peak of memory, so GNU time stands between."""
        output, peak = self.folder / "output", self.folder / "peak"
        before = ["time", "-f", "%M", "-o", str(peak)] if weigh else []
        with output.open("w") as stream:
            began = time.perf_counter()
            subprocess.run(before + entry.command, stdout=stream, check=True)
            entry.times.append(time.perf_counter() - began)
        if output.read_text() != entry.expected:
            sys.exit(f"{' '.join(entry.command)[:200]} gave a wrong result")
        if weigh:
            entry.peaks.append(int(peak.read_text()) * 1024)

    def race(self, *entries: Entry, weigh: bool = False, turns: int = 1) -> None:
        for _ in range(self.repeat * turns):
            for entry in entries:
                self.run(entry, weigh)


def report(job: str, what: str, value: float, sign: str, bound: float, *details: object) -> None:
    met = value <= bound if sign == "<=" else value >= bound
    figures = f"{value:8.2f} {f'{sign} {bound:.4g}':<8} {'met' if met else 'missed':<6}"
    print(f"{job:<30} {what:<38} {figures} {', '.join(map(str, details))}", flush=True)


def fib(track: Track) -> None:
    n = max(32 + round(math.log(track.scale, 1.618)), 1)
    answer, following = 0, 1
    for _ in range(n):
        answer, following = following, answer + following
    one, two = (track.model("fib", [n], threads, answer) for threads in (1, 2))
    lua = Entry([LUA, "-e", LUA_FIB % n], f"{answer}\n")
    track.race(one, two, lua)
    report(f"fib {n}", "recasm:1 time / lua", one.seconds / lua.seconds, "<=", 3, one, lua)
    report(f"fib {n}", "recasm:2 speed / recasm:1", one.seconds / two.seconds, ">=", 1.6, two, one)


def mergesort(track: Track) -> None:
    path, keys = track.keys(track.count(10**6))
    ours = track.model("mergesort", [f"@{path}"], 2, keys)
    lua = Entry([LUA, "-e", LUA_MERGESORT % path], ours.expected)
    track.race(ours, lua)
    job = f"mergesort {len(keys):,}"
    report(job, "recasm:2 time / lua", ours.seconds / lua.seconds, "<=", 4, ours, lua)


def growth(track: Track) -> None:
    count = track.count(10**5)
    inputs = [track.keys(count), track.keys(10 * count)]
    for name in ("mergesort", "quicksort"):
        small, large = (track.model(name, [f"@{path}"], 2, keys) for path, keys in inputs)
        track.race(small, large, weigh=True)
        job = f"{name} {10 * count:,}"
        report(job, f"time / {count:,} keys", large.seconds / small.seconds, "<=", 15, large, small)
        sizes = (f"{entry.resident / 2**20:,.1f} MiB" for entry in (large, small))
        report(job, f"memory / {count:,} keys", large.resident / small.resident, "<=", 12, *sizes)


def countdown(track: Track) -> None:
    depth = track.count(10**7)
    deep, flat = (track.model("countdown", [n, 0], 2, n) for n in (depth, 0))
    track.race(deep, flat, weigh=True)
    each = (deep.resident - flat.resident) / depth
    report(f"countdown {depth:,}", "resident bytes / waiting agent", each, "<=", 200, deep)


def startup(track: Track) -> None:
    ours = track.model("gcd", [1071, 462], len(os.sched_getaffinity(0)), 21)
    lua = Entry([LUA, "-e", ""], "")
    track.race(ours, lua, turns=20)
    report("gcd", "milliseconds", ours.seconds * 1e3, "<=", 3e3 * lua.seconds + 5, ours, lua)


CASES: dict[str, Callable[[Track], None]] = {
    case.__name__: case for case in (fib, mergesort, growth, countdown, startup)
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, metavar="BUILD_DIR")
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--scale", type=float, default=1, help="multiplies each input's work")
    parser.add_argument("--repeat", type=int, default=5, help="turns of each program")
    options = parser.parse_intermixed_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)}")
    if options.scale <= 0 or options.repeat < 1:
        parser.error("--scale and --repeat must be above 0")
    for program in (LUA, "time", str(options.build.resolve() / "recasm")):
        if not shutil.which(program):
            parser.error(f"{program} is missing")
    with tempfile.TemporaryDirectory() as folder:
        track = Track(options.build.resolve(), Path(folder), options.scale, options.repeat)
        try:
            for name in options.cases or CASES:
                CASES[name](track)
        except subprocess.CalledProcessError as error:
            sys.exit(f"{' '.join(error.cmd)[:200]} failed with status {error.returncode}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
