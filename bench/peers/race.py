"""Races recasm against other software, and prints each ratio beside its target.

The programs beside this script take the times and check every output. A ratio is of medians. The
exit status is 1 if a program failed or gave a wrong result; a missed target is only reported.
"""

import argparse
import itertools
import json
import math
import os
import resource
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import Any

MILLION = 10**6
MIB = 2**20
STACK_BYTES = 256 * MIB

Times = dict[str, list[float]]


@dataclass(frozen=True)
class Keys:
    type: str
    distribution: str
    count: int

    def __str__(self) -> str:
        return f"{self.count:,} {self.type} {self.distribution}"


@dataclass(frozen=True)
class Figure:
    job: str
    what: str
    value: float
    detail: str
    least: float | None = None
    most: float | None = None
    excused: bool = False  # its target has an alternative, which was met

    @property
    def verdict(self) -> str:
        if self.least is None and self.most is None:
            return ""
        if (self.least or 0) <= self.value <= (self.most or math.inf):
            return "met"
        return "n/a" if self.excused else "missed"

    def __str__(self) -> str:
        bound = self.least or self.most
        target = f"{'>=' if self.least else '<='} {bound:.4g}" if bound else ""
        return (
            f"{self.job:<30} {self.what:<38} {self.value:8.2f} {target:<8} {self.verdict:<6} "
            f"{self.detail}"
        )


def duration(turns: Sequence[float]) -> str:
    middle = median(turns)
    unit, scale = ("s", 1) if middle >= 1 else ("ms", 1e3) if middle >= 1e-3 else ("us", 1e6)
    return f"{middle * scale:.3g} {unit} ±{50 * (max(turns) - min(turns)) / middle:.0f}%"


def speed(job: object, times: Times, ours: str, theirs: str, least: float | None = None) -> Figure:
    ratio = median(times[theirs]) / median(times[ours])
    detail = f"{duration(times[ours])}, {duration(times[theirs])}"
    return Figure(str(job), f"{ours} speed / {theirs}", ratio, detail, least=least)


def cost(job: object, times: Times, ours: str, theirs: str, most: float | None = None) -> Figure:
    faster = speed(job, times, ours, theirs)
    return Figure(faster.job, f"{ours} time / {theirs}", 1 / faster.value, faster.detail, most=most)


class Track:
    """The racing programs, and the inputs that the options choose."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        about = self.call("race_sorts")
        self.isa: str = about["isa"]
        self.types: list[str] = about["types"]
        self.distributions: list[str] = about["distributions"]

    def call(self, program: str, *arguments: object) -> Any:
        command = [self.options.build / "bench" / "peers" / program, *map(str, arguments)]
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)

    def counts(self, *counts: int) -> list[int]:
        scaled = (max(round(count * self.options.scale), 1000) for count in counts)
        return self.options.size or list(dict.fromkeys(scaled))

    def depth(self, n: int, growth: float) -> int:
        """Scales an input whose work grows by a factor for each unit."""
        return max(n + round(math.log(self.options.scale, growth)), 1)

    def keys(
        self,
        counts: Sequence[int],
        types: Sequence[str] = ("i64",),
        distributions: Sequence[str] = ("uniform",),
    ) -> Iterator[Keys]:
        def chosen(given: list[str], usual: Sequence[str], every: list[str]) -> Sequence[str]:
            return every if given == ["all"] else given or usual

        for cell in itertools.product(
            chosen(self.options.type, types, self.types),
            chosen(self.options.distribution, distributions, self.distributions),
            self.counts(*counts),
        ):
            yield Keys(*cell)

    def sort(self, keys: Keys, *entries: str) -> Times:
        return self.call(
            "race_sorts", keys.type, keys.distribution, keys.count, self.options.repeat, *entries
        )

    def fork(self, job: str, *entries: str) -> Times:
        return self.call("race_forkjoin", *job.split(), self.options.repeat, *entries)

    def duel(self, keys: Keys, ours: str, theirs: str, least: float | None = None) -> Figure:
        return speed(keys, self.sort(keys, ours, theirs), ours, theirs, least)


Part = Callable[[Track], Iterator[Figure]]
PARTS: dict[str, Part] = {}


def part(function: Part) -> Part:
    PARTS[function.__name__.replace("_", "-")] = function
    return function


@part
def uniform(track: Track) -> Iterator[Figure]:
    """uniform keys on one thread, against vqsort"""
    for keys in track.keys([10 * MILLION, 50 * MILLION, 100 * MILLION]):
        least = {"avx2": 2.2, "avx512": 1.6}.get(track.isa)
        yield track.duel(keys, "quicksort:1", "vqsort:1", least)
    for keys in track.keys([10 * MILLION, 100 * MILLION], ["u32", "f32"]):
        least = {"avx2": 1.5, "avx512": 1.2}.get(track.isa)
        yield track.duel(keys, "quicksort:1", "vqsort:1", least)


@part
def common(track: Track) -> Iterator[Figure]:
    """keys that are nearly in order, and prices, against vqsort"""
    for shape, least in {"appended": 5, "late": 2.5, "jittered": 2.5, "prices": 1.6}.items():
        for keys in track.keys([10 * MILLION], ["f64" if shape == "prices" else "i64"], [shape]):
            yield track.duel(keys, "quicksort:1", "vqsort:1", least)


@part
def short(track: Track) -> Iterator[Figure]:
    """arrays of 16 and of 100 keys, one by one and as rows, against std::sort"""
    targets = {("i64", 16): 4, ("u32", 16): 6, ("i64", 100): 5, ("u32", 100): 12}
    for (kind, count), least in targets.items():
        keys = Keys(kind, "uniform", count)
        times = track.sort(keys, "quicksort:1", "rows:1", "rows:2", "std-sort:1")
        yield speed(keys, times, "quicksort:1", "std-sort:1", least)
        yield from (speed(keys, times, rows, "std-sort:1") for rows in ("rows:1", "rows:2"))


@part
def records(track: Track) -> Iterator[Figure]:
    """stable sorts of records and strings, against an inlined std::stable_sort"""
    targets = {
        ("16", 0): {"sort-by:1": 1.3, "records:1": 4},
        ("64", 0): {"records:1": 4},
        ("strings", 0): {"sort-by:1": 1.3},
        ("16", 100): {"sort-by:1": 2},
        ("strings", 100): {"sort-by:1": 2},
    }
    for count in track.counts(MILLION, 10 * MILLION):
        for (kind, values), ours in targets.items():
            arguments = (kind, count, values, track.options.repeat, *ours, "std-stable:1")
            times = track.call("race_records", *arguments)
            job = f"{count:,} of {kind}" + (f", {values} keys" if values else "")
            yield from (speed(job, times, name, "std-stable:1", ours[name]) for name in ours)


@part
def shapes(track: Track) -> Iterator[Figure]:
    """every type and distribution, against vqsort"""
    for keys in track.keys([10 * MILLION], track.types, track.distributions):
        yield track.duel(keys, "quicksort:1", "vqsort:1", 0.9)


@part
def small(track: Track) -> Iterator[Figure]:
    """1,000 to 100,000 keys on any number of threads, against vqsort"""
    ours = [f"quicksort:{n}" for n in sorted({1, 2, len(os.sched_getaffinity(0))})]
    for keys in track.keys([1000, 10000, 100000], track.types):
        times = track.sort(keys, *ours, "vqsort:1")
        yield from (speed(keys, times, entry, "vqsort:1", 0.8) for entry in ours)


@part
def large(track: Track) -> Iterator[Figure]:
    """1 and 100 million keys of every type, against vqsort"""
    for keys in track.keys([MILLION, 100 * MILLION], track.types):
        yield track.duel(keys, "quicksort:1", "vqsort:1")


@part
def presorted(track: Track) -> Iterator[Figure]:
    """sorted and reversed keys, against one memcpy"""
    for keys in track.keys([10 * MILLION], track.types, ["sorted", "reversed"]):
        yield cost(keys, track.sort(keys, "quicksort:1", "memcpy:1"), "quicksort:1", "memcpy:1", 4)


@part
def parallel(track: Track) -> Iterator[Figure]:
    """two threads, against IPS4o, oneTBB, GNU parallel mode and std::sort (i64 only)"""
    targets = {"ips4o:2": 3, "tbb:2": None, "gnu-parallel:2": None, "std-sort:1": None}
    for keys in track.keys([50 * MILLION]):
        if keys.type == "i64":
            times = track.sort(keys, "quicksort:2", *targets)
            yield from (speed(keys, times, "quicksort:2", *target) for target in targets.items())


@part
def scaling(track: Track) -> Iterator[Figure]:
    """two threads against one, and against two separate sorts: either target will do"""
    for keys in track.keys([100 * MILLION]):
        times = track.sort(keys, "quicksort:2", "quicksort:1", "side-by-side:2")
        times["side-by-side:2"] = [both / 2 for both in times["side-by-side:2"]]
        figures = [
            speed(keys, times, "quicksort:2", "quicksort:1", 1.8),
            speed(keys, times, "quicksort:2", "side-by-side:2", 0.9),
        ]
        excused = any(figure.verdict == "met" for figure in figures)
        yield from (replace(figure, excused=excused) for figure in figures)


@part
def sharing(track: Track) -> Iterator[Figure]:
    """two threads against one, on sorts that take milliseconds"""
    for count, least in {250000: 1.5, MILLION: 1.7, 5 * MILLION: 1.85}.items():
        yield track.duel(Keys("i64", "uniform", count), "quicksort:2", "quicksort:1", least)


@part
def mergesort(track: Track) -> Iterator[Figure]:
    """against __gnu_parallel::stable_sort (i64 only)"""
    for keys in track.keys([10 * MILLION, 50 * MILLION]):
        if keys.type == "i64":
            yield track.duel(keys, "mergesort:2", "gnu-stable:2", 3)


@part
def comparator(track: Track) -> Iterator[Figure]:
    """recasm_sort_by, against qsort_r"""
    for keys in track.keys([1000, 100000, 10 * MILLION]):
        yield track.duel(keys, "sort-by:2", "qsort_r:1", 2)


@part
def argsort(track: Track) -> Iterator[Figure]:
    """against vqsort on keys with their indices"""
    for keys in track.keys([1000, 100000, 10 * MILLION], ["f32", "i64"]):
        yield track.duel(keys, "argsort:1", "vqsort-argsort:1")


@part
def span(track: Track) -> Iterator[Figure]:
    """the time of all of a sort's moves over that of its slowest chain"""
    for count, model in itertools.product(track.counts(100 * MILLION), ["quicksort", "mergesort"]):
        runs = [
            track.call("race_costs", model, count, 1, "timed") for _ in range(track.options.repeat)
        ]
        work, chain = ([r[f"{time}_nanoseconds"] / 1e9 for r in runs] for time in ("work", "span"))
        detail = f"{duration(work)}, {duration(chain)}"
        ratio = median(work) / median(chain)
        least = 400 if model == "quicksort" else 100
        yield Figure(f"{count:,} i64 uniform", f"{model} work / span", ratio, detail, least=least)


def bytes_used(track: Track, model: str, count: int, threads: int) -> tuple[int, str]:
    """The greater of the job's own account and the growth of the process."""
    run = track.call("race_costs", model, count, threads)
    counted, resident = run["peak_bytes"], run["resident_bytes"]
    return max(counted, resident), f"{counted / MIB:.1f} MiB counted, {resident / MIB:.1f} resident"


@part
def memory(track: Track) -> Iterator[Figure]:
    """beyond the keys: a tenth for quicksort and a copy for mergesort, plus 64 MiB a thread"""
    shares = {"quicksort": 0.1, "mergesort": 1}
    for count, model, threads in itertools.product(track.counts(100 * MILLION), shares, [1, 2]):
        used, detail = bytes_used(track, model, count, threads)
        most = shares[model] * 8 * count / MIB + 64 * threads
        what = f"{model}:{threads} MiB beyond the keys"
        yield Figure(f"{count:,} i64 uniform", what, used / MIB, detail, most=most)


@part
def chain(track: Track) -> Iterator[Figure]:
    """the memory of a waiting agent"""
    for count, threads in itertools.product(track.counts(10 * MILLION), [1, 2]):
        used, detail = bytes_used(track, "chain", count, threads)
        what = f"recasm:{threads} bytes per waiting agent"
        yield Figure(f"chain of {count:,} calls", what, used / count, detail, most=200)


def fork_join(track: Track, job: str, targets: dict[str, float]) -> Iterator[Figure]:
    entries = [f"{name}:{n}" for n in (1, 2) for name in ("recasm", "tbb", "openmp")]
    times = track.fork(job, *entries, "plain:1")
    for peer, n in itertools.product(["tbb", "openmp"], [1, 2]):
        yield speed(job, times, f"recasm:{n}", f"{peer}:{n}", targets.get(f"{peer}:{n}"))
    yield cost(job, times, "recasm:1", "plain:1")


GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


@part
def fib(track: Track) -> Iterator[Figure]:
    """with no cutoff, against oneTBB and OpenMP"""
    yield from fork_join(track, f"fib {track.depth(36, GOLDEN_RATIO)}", {"tbb:1": 2, "tbb:2": 2})


@part
def overhead(track: Track) -> Iterator[Figure]:
    """fib against plain C that is not inlined"""
    job = f"fib {track.depth(40, GOLDEN_RATIO)}"
    yield cost(job, track.fork(job, "recasm:1", "plain:1"), "recasm:1", "plain:1", 2.5)


@part
def sync(track: Track) -> Iterator[Figure]:
    """the synchronous schedule on two threads, against itself on one"""
    job, entries = f"fib {track.depth(30, GOLDEN_RATIO)}", ("recasm-sync:2", "recasm-sync:1")
    yield speed(job, track.fork(job, *entries), *entries, 1)


@part
def prediction(track: Track) -> Iterator[Figure]:
    """the error of recasm bench's prediction for two workers, in percent"""
    keys = track.counts(10 * MILLION)[0]
    jobs = [
        ["quicksort", keys],
        ["mergesort", keys],
        ["fib", track.depth(30, GOLDEN_RATIO)],
        [Path(__file__).parents[2] / "models/mergesort.rasm", f"shuffle([1..{keys // 200}], 7)"],
    ]
    rows = "--threads 2 --schedule sync --schedule async --commit batch --json".split()
    for model, size in jobs:
        command = [track.options.build / "recasm", "bench", model, size, *rows]
        command += ["--repeat", track.options.repeat]
        done = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, check=True)
        for each in json.loads(done.stdout)["predictions"]:
            if each["workers"] == 2:
                times = (1e3 * each[key] for key in ("seconds", "measured_seconds"))
                detail = "{:.1f} ms predicted, {:.1f} measured".format(*times)
                job, what = Path(str(model)).name, f"{each['schedule']}:2 error"
                yield Figure(job, what, 100 * abs(each["error"]), detail, most=20)


@part
def contention(track: Track) -> Iterator[Figure]:
    """operations on contended cache lines and locks, for each steal or rest"""
    for schedule, shape in itertools.product(["async", "sync"], ["tree", "flat"]):
        each = {}
        for threads in (4, 16, 64):
            run = track.call("race_contention", schedule, shape, threads)
            each[threads] = run["operations"] / (run["steals"] + run["rests"])
        detail = ", ".join(f"{count:.1f} on {threads}" for threads, count in each.items())
        growth = each[64] / each[4]
        yield Figure(f"{schedule}, {shape} of calls", "64 threads / 4", growth, detail, most=1.5)


@part
def queens(track: Track) -> Iterator[Figure]:
    """with no cutoff, against oneTBB, OpenMP and plain C"""
    yield from fork_join(track, f"queens {track.depth(13, 5)}", {})


@part
def uts(track: Track) -> Iterator[Figure]:
    """Unbalanced Tree Search on T1 and T3, against the same; --scale leaves it alone"""
    for tree in ("T1", "T3"):
        yield from fork_join(track, f"uts {tree}", {"tbb:2": 1, "openmp:2": 1})


@part
def uts_large(track: Track) -> Iterator[Figure]:
    """the same on T1L and T3L, only if it is named"""
    for tree in ("T1L", "T3L"):
        yield from fork_join(track, f"uts {tree}", {})


SCRIPTS = {
    "files": "recasm sort, against GNU sort",
    "formats": "its other orders and formats, against GNU sort, DuckDB, Polars, pigz and cp",
    "python": "the Python package, against NumPy 1 and 2",
    "models": "models in the language",
    "native": "models under --native, against plain C and LuaJIT",
    "explore": "recasm explore, against SPIN",
    "detector": "the race detector for C, against ThreadSanitizer",
    "growth": "each command at ten times a usual size",
}


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def count(text: str) -> int:
    return math.ceil(positive(text))


def counts(text: str) -> list[int]:
    return [count(word) for word in text.split(",")]


def names(text: str) -> list[str]:
    return text.split(",")


def parse_options() -> argparse.Namespace:
    parts = {name: part.__doc__ for name, part in PARTS.items()} | SCRIPTS
    parser = argparse.ArgumentParser(
        prog="./dev bench",
        description=__doc__,
        epilog="parts:\n" + "\n".join(f"  {name:<12}{text}" for name, text in parts.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("build", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("parts", nargs="*", metavar="PART", help="all, if none is named")
    parser.add_argument("--repeat", type=count, default=5, help="timed turns of each (5)")
    parser.add_argument("--scale", type=positive, default=1, help="multiplies the sizes (1)")
    parser.add_argument("--size", type=counts, help="in place of a part's own: 1e6,3e7")
    parser.add_argument("--type", type=names, help="likewise: i32,f64 or all")
    parser.add_argument("--distribution", type=names, help="likewise: zipf,sorted or all")
    options = parser.parse_intermixed_args()
    for name in set(options.parts) - set(parts):
        parser.error(f"there is no part {name!r}; choose from {', '.join(parts)}")
    options.parts = options.parts or [name for name in parts if name != "uts-large"]
    return options


def processor() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return f"{next(models, os.uname().machine)}, {len(os.sched_getaffinity(0))} CPUs"


def deepen_stacks() -> None:
    """The peers recurse on their threads' stacks, whose size follows this limit."""
    hard = resource.getrlimit(resource.RLIMIT_STACK)[1]
    if hard == resource.RLIM_INFINITY or hard >= STACK_BYTES:
        resource.setrlimit(resource.RLIMIT_STACK, (STACK_BYTES, hard))


def run_part(track: Track, name: str) -> Iterator[Figure]:
    print(f"\n== {name}: {SCRIPTS.get(name) or PARTS[name].__doc__}", flush=True)
    if name in SCRIPTS:
        script = Path(__file__).with_name(f"{name}.py")
        subprocess.run([sys.executable, "-B", script, track.options.build], check=True)
        return
    for figure in PARTS[name](track):
        print(figure, flush=True)
        yield figure


def main() -> int:
    options = parse_options()
    deepen_stacks()
    track = Track(options)
    print(f"{processor()}, {track.isa}. NAME:THREADS; medians of {options.repeat} turns.")
    if options.scale != 1 or options.size or options.type or options.distribution:
        print("The targets were set for each part's own inputs, which the options change.")
    figures: list[Figure] = []
    failed: list[str] = []
    for name in options.parts:
        try:
            figures.extend(run_part(track, name))
        except subprocess.CalledProcessError as error:
            print(f"{name} failed with status {error.returncode}", file=sys.stderr)
            failed.append(name)
    missed = [figure for figure in figures if figure.verdict == "missed"]
    met = sum(figure.verdict == "met" for figure in figures)
    if figures:
        apart = ", beside those of the scripts" if SCRIPTS.keys() & options.parts else ""
        print(f"\n== {met} targets met and {len(missed)} missed{apart}", *missed, sep="\n")
    if failed:
        print("== failed:", *failed)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
