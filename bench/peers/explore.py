"""Races recasm explore against SPIN's compiled verifier, and prints each ratio beside its target.

A ratio is of medians of wall-clock time; SPIN's leaves out generating and compiling the verifier.
The exit status is 1 if a count is wrong; a missed target is only reported.
"""

import argparse
import csv
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

# Ciardo and Miner's Kanban system: states and edges by the number of cards in each cell.
KANBAN = {
    1: (160, 616),
    2: (4_600, 28_120),
    3: (58_400, 446_400),
    4: (454_475, 3_979_850),
    5: (2_546_432, 24_460_016),
}

LAST_ZERO = """shared cell(i) = 0
init(n) = { spawn scanner(n)  forall j in [1..n] do spawn writer(j) }
rule scanner(n) = local i = n in if cell(i) = 0 then stop else i := i - 1
rule writer(j) = if seen = undef then seen := cell(j - 1) else { cell(j) := seen + 1  stop }
"""
FIB = """rule f <- fib(n) = if n < 2 then f := n
  else if a = undef then { a <- fib(n - 1)  b <- fib(n - 2) } else f := a + b
"""
COUNTERS = """shared count(i) = 0
init(agents, n) = forall i in [1..agents] do spawn counter(i, n)
rule counter(i, n) = if count(i) < n then choose d in [1, 2] do count(i) := count(i) + d else stop
"""


@dataclass(frozen=True)
class Net:
    marking: dict[str, int]
    transitions: dict[str, tuple[list[str], list[str]]]  # what each takes and gives

    def pnml(self) -> str:
        parts = [
            f'<place id="{place}"><initialMarking><text>{tokens}</text></initialMarking></place>'
            for place, tokens in self.marking.items()
        ]
        for name, (takes, gives) in self.transitions.items():
            parts.append(f'<transition id="{name}"/>')
            parts += [f'<arc source="{place}" target="{name}"/>' for place in takes]
            parts += [f'<arc source="{name}" target="{place}"/>' for place in gives]
        return f'<pnml><net id="net"><page id="page">{"".join(parts)}</page></net></pnml>\n'

    def promela(self) -> str:
        lines = [f"byte {place} = {tokens};" for place, tokens in self.marking.items()]
        lines.append("active proctype net() {\nend: do")
        for takes, gives in self.transitions.values():
            guard = " && ".join(f"{place} > 0" for place in takes)
            changes = [f"{place}--" for place in takes] + [f"{place}++" for place in gives]
            lines.append(f":: d_step {{ {guard} -> {'; '.join(changes)} }}")
        return "\n".join(lines) + "\nod }\n"


def kanban(cards: int) -> Net:
    net = Net({}, {})
    for cell in "1234":
        free, busy, back, done = (kind + cell for kind in ("free", "busy", "back", "done"))
        net.marking.update({free: cards, busy: 0, back: 0, done: 0})
        net.transitions[f"redo{cell}"] = [busy], [back]
        net.transitions[f"retry{cell}"] = [back], [busy]
        net.transitions[f"pass{cell}"] = [busy], [done]
    net.transitions["enter"] = ["free1"], ["busy1"]
    net.transitions["fork"] = ["done1", "free2", "free3"], ["free1", "busy2", "busy3"]
    net.transitions["join"] = ["done2", "done3", "free4"], ["free2", "free3", "busy4"]
    net.transitions["leave"] = ["done4"], ["free4"]
    return net


@dataclass(frozen=True)
class Turn:
    seconds: float
    peak_bytes: int
    output: str


def take_turn(command: Sequence[object], folder: Path) -> Turn:
    began = time.perf_counter()
    with subprocess.Popen(
        [str(word) for word in command],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    ) as child:
        output = child.stdout.read() if child.stdout else ""
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode not in (0, int("--require" in command)):
        sys.exit(f"{' '.join(map(str, command))} failed with status {child.returncode}")
    return Turn(time.perf_counter() - began, usage.ru_maxrss * 1024, output)


def expect(what: str, found: object, right: object) -> None:
    if found != right:
        sys.exit(f"{what}: {found}, not {right}")


def report(job: str, what: str, value: float, target: str, met: bool, detail: str) -> None:
    verdict = "" if not target else "met" if met else "missed"
    print(f"{job:<30} {what:<38} {value:8.2f} {target:<8} {verdict:<6} {detail}", flush=True)


@dataclass(frozen=True)
class Track:
    recasm: Path
    folder: Path
    repeat: int

    def race(self, *commands: Sequence[object]) -> list[Turn]:
        """The commands take turns. Gives each one's median time and greatest memory."""
        rounds = [[take_turn(c, self.folder) for c in commands] for _ in range(self.repeat)]
        return [
            Turn(median(t.seconds for t in own), max(t.peak_bytes for t in own), own[0].output)
            for own in zip(*rounds)
        ]

    def explore(self, *arguments: object) -> list[object]:
        return [self.recasm, "explore", *arguments, "--json"]


def race_kanban(track: Track, cards: int) -> None:
    states, edges = KANBAN[cards]
    (track.folder / "kanban.pnml").write_text(kanban(cards).pnml())
    (track.folder / "kanban.pml").write_text(kanban(cards).promela())
    take_turn(["spin", "-a", "kanban.pml"], track.folder)
    take_turn(["gcc", "-O2", "-DSAFETY", "-DNOREDUCE", "-o", "pan", "pan.c"], track.folder)
    # SPIN gets a stack and a table of the right size, so that it neither stops nor rehashes.
    spin, two, one = track.race(
        ["./pan", f"-m{states + 10}", f"-w{states.bit_length() + 1}"],
        track.explore("kanban.pnml", "--threads", 2),
        track.explore("kanban.pnml", "--threads", 1),
    )
    stored = re.search(r"(\d+) states, stored", spin.output)
    expect("SPIN's states", stored and int(stored.group(1)), states)
    job = f"Kanban {cards}, {states:,} states"
    for turn, threads, target in (two, "2 threads", ">= 2"), (one, "1 thread", ""):
        result = json.loads(turn.output)
        expect(job, (result["states"], result["edges"]), (states, edges))
        ratio = spin.seconds / turn.seconds
        times = f"{turn.seconds:.3g} s against {spin.seconds:.3g} s"
        report(job, f"times as fast as SPIN, {threads}", ratio, target, ratio >= 2, times)
    size = two.peak_bytes / states
    others = f"the whole process; SPIN takes {spin.peak_bytes / states:.0f}"
    report(job, "bytes a state", size, "<= 60", size <= 60, others)


def race_termination(track: Track, cards: int) -> None:
    """A fair loop of the Kanban net is met early. The counters have none, so all of their states are visited twice."""
    (track.folder / "kanban.pnml").write_text(kanban(cards).pnml())
    (track.folder / "counters.rasm").write_text(COUNTERS)
    for model, terminates in (["kanban.pnml"], False), (["counters.rasm", "6", str(2 * cards - 1)], True):
        decided, plain = track.race(track.explore(*model, "--require", "termination"), track.explore(*model))
        result = json.loads(decided.output)
        job = f"{model[0]}, {result['states']:,} states"
        expect(f"whether {model[0]} terminates", result["terminates"], terminates)
        ratio = decided.seconds / plain.seconds
        times = f"{decided.seconds:.3g} s against {plain.seconds:.3g} s"
        report(job, "time with termination, over without", ratio, "<= 3", ratio <= 3, times)


def time_reduction(track: Track, depth: int, keys: int) -> None:
    models = Path(__file__).resolve().parents[2] / "models"
    for name, argument in ("fib.rasm", depth), ("mergesort.rasm", f"shuffle([1..{keys}], 1)"):
        reduced, ran = track.race(
            track.explore(models / name, argument, "--reduce"),
            [track.recasm, "run", models / name, argument, "--json"],
        )
        result = json.loads(reduced.output)
        expect(name, [outcome["result"] for outcome in result["outcomes"]], [json.loads(ran.output)["result"]])
        detail = f"{result['states']:,} states in {reduced.peak_bytes >> 20} MiB"
        report(f"{name} --reduce", "seconds", reduced.seconds, "<= 10", reduced.seconds <= 10, detail)


def race_runs(track: Track, writers: int, depth: int) -> None:
    (track.folder / "lastzero.rasm").write_text(LAST_ZERO)
    (track.folder / "fib.rasm").write_text(FIB)
    sizes = writers, writers * 2 // 3
    costs = []
    turns = track.race(*(track.explore("lastzero.rasm", n, "--runs") for n in sizes))
    for n, turn in zip(sizes, turns):
        result = json.loads(turn.output)
        expect(f"runs of lastzero {n}", result["runs"], (n + 3) * 2 ** (n - 2))
        costs.append(result["seconds"] / result["runs"])
    ratio = costs[0] / costs[1]
    times = f"{costs[0] * 1e6:.3g} us against {costs[1] * 1e6:.3g} us"
    what = f"time a run, over that of {sizes[1]}"
    report(f"lastzero {writers} --runs", what, ratio, "<= 3", ratio <= 3, times)

    explored, ran = track.race(
        track.explore("fib.rasm", depth, "--runs"),
        [track.recasm, "run", "fib.rasm", depth, "--threads", 1],
    )
    expect(f"runs of fib {depth}", json.loads(explored.output)["runs"], 1)
    times = f"{explored.seconds:.3g} s against {ran.seconds:.3g} s"
    what = "time over that of a run on 1 thread"
    report(f"fib {depth} --runs", what, explored.seconds / ran.seconds, "", True, times)


def check_nets(track: Track, nets: Path) -> None:
    with (nets / "expected.tsv").open(newline="") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    for row in rows:
        name = row["file"]
        result = json.loads(take_turn(track.explore(nets / name), track.folder).output)
        expect(name, (result["states"], result["edges"]), (int(row["states"]), int(row["edges"])))
        if row["dead_marking"] != "-":
            expect(f"{name} has a dead marking", result["stuck"] > 0, row["dead_marking"] == "yes")
    print(f"{len(rows)} nets have their published states, edges and dead markings")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the folder that holds recasm")
    parser.add_argument(
        "--nets",
        type=Path,
        help="also check the nets in this folder against its expected.tsv, whose columns are "
        "file, states, edges and dead_marking (yes, no or -)",
    )
    parser.add_argument("--scale", type=float, default=1, help="shrink the jobs (1)")
    parser.add_argument("--repeat", type=int, default=3, help="turns of each program (3)")
    options = parser.parse_args()
    if not 0 < options.scale <= 1 or options.repeat < 1:
        parser.error("--scale is above 0 and at most 1, and --repeat is at least 1")
    if options.scale != 1:
        print("The targets were set for --scale 1.")
    budget = options.scale * KANBAN[5][0]
    cards = max((n for n, (states, _) in KANBAN.items() if states <= budget), default=1)
    halvings = int(1 / options.scale).bit_length() - 1
    with tempfile.TemporaryDirectory() as folder:
        track = Track(options.build.resolve() / "recasm", Path(folder), options.repeat)
        if options.nets:
            check_nets(track, options.nets.resolve())
        race_kanban(track, cards)
        race_termination(track, cards)
        time_reduction(track, max(25 - 2 * halvings, 10), max(int(1000 * options.scale), 10))
        race_runs(track, max(15 - halvings, 5), max(32 - 2 * halvings, 10))


if __name__ == "__main__":
    main()
