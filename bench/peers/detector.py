"""The race detector's run against ThreadSanitizer's, on two programs: detector.py BUILD [SCALE]

Each figure is of the program's whole process. The detector's is one that `recasm stress --program` starts, through
a wrapper that notes its time and memory.
"""

import json
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
TURNS = 5
WRAPPER = """#!/bin/bash
began=$EPOCHREALTIME
/usr/bin/time -f %M -o memory setarch -R "$@" >printed || exit
echo "$began $EPOCHREALTIME $(<memory)" >>log
"""
Cost = tuple[float, float]  # seconds, and MiB


def compile_all(build: Path, source: Path, folder: Path) -> None:
    package = (build / "recasm-race.pc").read_text()
    race = " ".join(re.findall(r"^(?:Cflags|Libs): (.*)", package, re.M)).replace("${pcfiledir}/..", ".").split()
    for name, flags in ("plain", ["-O2"]), ("tsan", ["-O1", "-fsanitize=thread"]), ("race", ["-O1", *race]):
        subprocess.run(["cc", source, "-o", name, "-I", ROOT / "include", "-L", build, f"-Wl,-rpath,{build}",
                        *flags, "-lrecasm"], cwd=folder, check=True)


def measure(build: Path, folder: Path, name: str, size: int, threads: int) -> tuple[Cost, str]:
    """Also gives what the program printed. The detector's run is the second and last that stress makes."""
    command = ["stress", "--runs", "2"] if name == "race" else ["run", "--threads", str(threads)]
    done = subprocess.run([build / "recasm", *command, "--json", "--program", "./wrapper", f"./{name}", str(size)],
                          cwd=folder, check=True, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL)
    if name == "race" and json.loads(done.stdout)["independent"] is not True:
        sys.exit("the detector gave no clean verdict")
    began, ended, kibibytes = map(float, (folder / "log").read_text().splitlines()[-1].replace(",", ".").split())
    return (ended - began, kibibytes / 1024), (folder / "printed").read_text()


def report(job: str, what: str, ratio: float, target: float | None, figures: str) -> None:
    verdict = f"(at most {target}: {'met' if ratio <= target else 'missed'})" if target else ""
    print(f"{job:10} {what:46} {ratio:5.2f} {verdict:22} {figures}", flush=True)


def race(build: Path, job: str, source: Path, size: int, tenfold: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "wrapper").write_text(WRAPPER)
        (folder / "wrapper").chmod(0o755)
        compile_all(build, source, folder)
        contestants = [("plain", size, 1), ("tsan", size, 1), ("tsan", size, 2),
                       ("race", size, 1), ("race", tenfold, 1)]
        turns = [[measure(build, folder, *each) for each in contestants] for _ in range(TURNS)]
    if len({printed for turn in turns for _, printed in turn[:4]}) != 1:
        sys.exit(f"{job}: the outputs differ")
    plain, alone, both, ours, large = ([statistics.median(cost[i] for cost, _ in column) for i in (0, 1)]
                                       for column in zip(*turns))
    report(job, "time over ThreadSanitizer's on 1 thread", ours[0] / alone[0], 2, f"{ours[0]:.2f} s, {alone[0]:.2f} s")
    report(job, "time over ThreadSanitizer's on 2 threads", ours[0] / both[0], 2, f"{both[0]:.2f} s")
    report(job, "time over the plain program's on 1 thread", ours[0] / plain[0], None, f"{plain[0]:.3f} s")
    report(job, "memory over the plain program's", ours[1] / plain[1], 10,
           f"{ours[1]:.0f} MiB, {plain[1]:.0f} MiB; ThreadSanitizer {alone[1]:.0f} MiB")
    report(job, "time for ten times the work", large[0] / ours[0], 15, f"{large[0]:.2f} s")


def main(build: str, scale: str = "1") -> None:
    count, side = int(1e6 * float(scale)), int(512 * float(scale) ** (1 / 3))
    race(Path(build).resolve(), "mergesort", ROOT / "bench/peers/records.c", count, 10 * count)
    race(Path(build).resolve(), "matrix", ROOT / "examples/matrix.c", side, round(side * 10 ** (1 / 3)))


if __name__ == "__main__":
    main(*sys.argv[1:])
