"""Stresses every model, then records and verifies runs of it: soak.py RECASM [SECONDS]"""

import json
import re
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

MODELS = Path(__file__).resolve().parents[2] / "models"
RACING = re.compile("races/|peterson|pool")
ENDLESS = re.compile("sieve|philosophers")
FAILING = re.compile("paper/quicksort.rasm|rare_race")
SCHEDULES = ["--threads 4", "--threads 3 --commit step", "--schedule sync --threads 4", "--schedule random"]


def jobs():
    """Each model with the inputs of the example at its top, but longer lists."""
    yield from [["fib", "12"], ["queens", "6"], ["quicksort", "2000000"], ["mergesort", "2000000"]]
    for path in sorted(MODELS.rglob("*.rasm")):
        words = shlex.split(re.search(r"\$ recasm run \S+(.*?)( --| \|| 2>|$)", path.read_text(), re.M)[1])
        smaller = {"[3, 1, 2, 1]": "random(40, 30, 1)", "100000": "300", "20": "12"}
        yield [str(path), *(smaller.get(word, word) for word in words)]


def ask(recasm, *arguments, statuses):
    done = subprocess.run([recasm, *arguments, "--json"], capture_output=True, text=True)
    if done.returncode not in statuses:
        sys.exit(f"recasm {shlex.join(arguments)}: exit {done.returncode}\n{done.stderr}")
    return json.loads(done.stdout or "{}")


def soak(recasm, job, seconds, trace):
    racing, endless, failing = (bool(kind.search(job[0])) for kind in (RACING, ENDLESS, FAILING))
    deadline = time.monotonic() + seconds
    limit = ["--max-moves", "300"] if endless else []
    statuses = {1} if racing or failing else {3} if endless else {0}
    found = ask(recasm, "stress", *job, *limit, "--seconds", str(max(5, int(seconds * 0.7))), statuses=statuses)
    if found["independent"] == racing:
        sys.exit(f"{job[0]}: independent is {found['independent']}")
    runs, moves, traces = found["runs"], found["moves"], 0
    while time.monotonic() < deadline:
        options = [*SCHEDULES[traces % len(SCHEDULES)].split(), "--seed", str(traces), "--trace", trace]
        ask(recasm, "run", *job, *limit, *options, statuses={0, 3 * endless, 1 * failing})
        moves += ask(recasm, "verify", trace, statuses={0})["moves"]
        traces += 1
    return runs, traces, moves


def main(recasm, seconds="600"):
    everything, totals = list(jobs()), (0, 0, 0)
    print(f"{'':<32}{'stress runs':>12}{'traces':>8}{'moves':>14}")
    with tempfile.TemporaryDirectory() as folder:
        for job in everything:
            counts = soak(recasm, job, float(seconds) / len(everything), f"{folder}/trace.jsonl")
            totals = tuple(map(sum, zip(totals, counts)))
            print("{:<32}{:>12,}{:>8,}{:>14,}".format(job[0].removeprefix(f"{MODELS}/"), *counts), flush=True)
    print("{:<32}{:>12,}{:>8,}{:>14,}".format("in all, with no fault", *totals))


if __name__ == "__main__":
    main(*sys.argv[1:])
