"""Times models under --native beside plain C and LuaJIT, and prints each ratio beside its target.

The programs take turns, and each must print what plain C does. A ratio is of medians of whole
processes, with the model already compiled. The exit status is 1 if one failed or gave a wrong
result; a missed target is only reported.
"""

import argparse
import math
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from models import LUA_FIB, MODELS, Entry, Track, report

LUA_QUEENS = """
local function safe(placed, column)
  local length = #placed
  for row = 1, length do
    if placed[row] == column or math.abs(placed[row] - column) == length - row + 1 then return false end
  end
  return true
end
local function queens(n, placed)
  if #placed == n then return 1 end
  local ways = 0
  for column = 1, n do
    if safe(placed, column) then
      local longer = {}
      for row = 1, #placed do longer[row] = placed[row] end
      longer[#placed + 1] = column
      ways = ways + queens(n, longer)
    end
  end
  return ways
end
print(queens(%d, {}))
"""

LUA_QUICKSORT = """
local function sort(list)
  if #list == 0 then return list end
  local x, below, above = list[1], {}, {}
  for i = 2, #list do if list[i] < x then below[#below + 1] = list[i] end end
  for i = 2, #list do if list[i] >= x then above[#above + 1] = list[i] end end
  local sorted = {}
  for _, y in ipairs(sort(below)) do sorted[#sorted + 1] = y end
  sorted[#sorted + 1] = x
  for _, y in ipairs(sort(above)) do sorted[#sorted + 1] = y end
  return sorted
end
local keys, digest = {}, 0
for i = 0, %d - 1 do keys[i + 1] = (i * 48271 %% 1000003 * (i * 16807 %% 999983) + i) %% 1000000007 end
for i, key in ipairs(sort(keys)) do digest = digest + key * ((i - 1) %% 7) end
print(string.format("%%.0f", digest))
"""

FIB_EQUATION = "rule f <- fib(n) = return if n < 2 then n else fib(n - 1) + fib(n - 2)"

# Printing a million keys would be much of the time, so each program makes its keys and prints a digest.
QUICKSORT_MAIN = """
rule digest <- main(n) = return
  let sorted = qsort([(i * 48271 mod 1000003 * (i * 16807 mod 999983) + i) mod 1000000007 | i in [0..n - 1]])
  in sum([sorted[i] * (i mod 7) | i in [0..n - 1]])
"""


def race(track: Track, job: str, text: str, peer: list[str], lua: str, target: float, *inputs: object) -> None:
    model = track.folder / "model.rasm"
    model.write_text(text)
    command = [str(track.folder / "plain"), *peer]
    expected = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    run = [str(track.build / "recasm"), "run", str(model), *map(str, inputs), "--native"]
    one, two = (Entry([*run, f"--threads={threads}"], expected) for threads in (1, 2))
    plain, jit = Entry(command, expected), Entry(["luajit", "-e", lua], expected)
    track.run(Entry(two.command, expected), weigh=False)
    track.race(one, two, plain, jit)
    report(job, "native:1 time / plain C", one.seconds / plain.seconds, "<=", target, one, plain)
    report(job, "native:1 time / luajit", one.seconds / jit.seconds, "<=", 1, one, jit)
    report(job, "native:2 speed / native:1", one.seconds / two.seconds, ">=", 1.8, two, one)


def speeds(track: Track) -> None:
    n = max(40 + round(math.log(track.scale, 1.618)), 1)
    for job, text in ("fib", (MODELS / "fib.rasm").read_text()), ("fib with return", FIB_EQUATION):
        race(track, f"{job} {n}", text, ["fib", str(n)], LUA_FIB % n, 2, n)
    n = max(12 + round(math.log(track.scale, 5)), 1)
    race(track, f"queens {n}", (MODELS / "queens.rasm").read_text(), ["queens", str(n)], LUA_QUEENS % n, 2, n, [])
    n = track.count(10**6)
    text = (MODELS / "quicksort.rasm").read_text() + QUICKSORT_MAIN
    race(track, f"quicksort {n:,}", text, ["quicksort", str(n)], LUA_QUICKSORT % n, 1.3, n)


def starts(track: Track) -> None:
    times = {}
    for path in sorted(MODELS.rglob("*.rasm")):
        words = [str(track.build / "recasm"), "translate", str(path), "--to=c"]
        (track.folder / "model.c").write_bytes(subprocess.run(words, check=True, capture_output=True).stdout)
        compiler = Entry(["cc", "-O2", "-fPIC", "-shared", "-o", str(track.folder / "model.so"),
                          str(track.folder / "model.c")], "")
        track.run(compiler, weigh=False)
        times[path.stem] = compiler.seconds
    slowest = max(times, key=lambda name: times[name])
    report("the shipped models", "most seconds to compile", times[slowest], "<=", 2, slowest)
    interpreted = track.model("gcd", [1071, 462], 1, 21)
    native = Entry([*interpreted.command, "--native"], interpreted.expected)
    track.run(Entry(native.command, native.expected), weigh=False)
    track.race(native, interpreted, turns=20)
    report("gcd", "milliseconds more to start", (native.seconds - interpreted.seconds) * 1e3, "<=", 10, native)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, metavar="BUILD_DIR")
    parser.add_argument("--scale", type=float, default=1, help="multiplies each input's work")
    parser.add_argument("--repeat", type=int, default=5, help="turns of each program")
    options = parser.parse_args()
    if options.scale <= 0 or options.repeat < 1:
        parser.error("--scale and --repeat must be above 0")
    for program in ("luajit", "cc", str(options.build.resolve() / "recasm")):
        if not shutil.which(program):
            parser.error(f"{program} is missing")
    with tempfile.TemporaryDirectory() as folder:
        track = Track(options.build.resolve(), Path(folder), options.scale, options.repeat)
        os.environ["XDG_CACHE_HOME"] = folder
        source = Path(__file__).with_name("plain_models.c")
        try:
            # As for plain.c: or one of fib's two calls would become a loop.
            subprocess.run(["cc", "-O3", "-fno-optimize-sibling-calls", "-o", f"{folder}/plain", source], check=True)
            speeds(track)
            starts(track)
        except subprocess.CalledProcessError as error:
            sys.exit(f"{' '.join(map(str, error.cmd))[:200]} failed with status {error.returncode}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
