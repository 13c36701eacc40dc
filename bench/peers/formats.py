#!/usr/bin/env python3
"""Races `recasm sort` on other orders and formats: against GNU sort, DuckDB, Polars, pigz and cp.

All get two threads and take turns, file to file, with the input in the page cache. Times are
medians of whole commands. Each output is checked. DuckDB and Polars are raced where `duckdb`, and a
`python3` that has Polars, are on the path or in --peers. The exit status is 1 if a target is missed.
"""

import argparse
import csv
import datetime
import filecmp
import functools
import itertools
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from files import BLOCK, LINES, Maker, generate, text, word

MONTHS = b"Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()
DAYS = [str(datetime.date(1990, 1, 1) + datetime.timedelta(day)).encode() for day in range(12000)]
COLUMNS = b"id,name,price,day,note"
RECORD_BYTES, KEY_BYTES = 100, 10
OURS = "recasm sort --parallel=2"
LOCALE = "en_US.UTF-8"


def versions(rng: random.Random, rows: range) -> Iterator[bytes]:
    names = [word(rng, 3, 10) for _ in range(200)]
    return (b"%s-%d.%d.%d.tar.gz" % (rng.choice(names), rng.getrandbits(4), rng.getrandbits(6), rng.getrandbits(9))
            for _ in rows)


def log(rng: random.Random, rows: range) -> Iterator[bytes]:
    return (b"%s %2d %s" % (rng.choice(MONTHS), 1 + row % 28, word(rng, 10, 40)) for row in rows)


def phrases(rng: random.Random, rows: range) -> Iterator[bytes]:
    words = [rng.choice([b"", b"", b"", b"(", "é".encode()]) + word(rng, 2, 9) + rng.choice([b"", b"", b",", b"'s"])
             for _ in range(2000)]
    words += [each.title() for each in words[:500]]
    return (b" ".join(rng.choices(words, k=4)) for _ in rows)


def table(rng: random.Random, rows: range) -> Iterator[bytes]:
    notes = [b"", b"plain", b'"a, b"', b'"say ""hi"""'] * 5 + [b'"two\nlines"']
    for row in rows:
        yield COLUMNS if row == 0 else b'%d,"%s, %s",%.2f,%s,%s' % (
            row, word(rng, 4, 10), word(rng, 3, 8), rng.uniform(-1e5, 1e5), rng.choice(DAYS), rng.choice(notes))


def repeats(rng: random.Random, rows: range) -> Iterator[bytes]:
    return iter(rng.choices(messages(), k=len(rows)))


@functools.cache
def messages() -> list[bytes]:
    rng = random.Random(1)
    return [b"%s GET /%s/%s returned %d for client %s" % (
        rng.choice([b"INFO", b"WARN", b"ERROR"]), word(rng, 3, 10), word(rng, 3, 10), rng.choice([200, 404, 500]),
        word(rng, 3, 10)) for _ in range(100_000)]


def same_bytes(ours: Path, theirs: Path) -> bool:
    return filecmp.cmp(ours, theirs, shallow=False)


def same_unpacked(ours: Path, theirs: Path) -> bool:
    return subprocess.run(["bash", "-c", 'cmp <(zcat < "$0") <(zcat < "$1")', ours, theirs]).returncode == 0


def same_column(name: str, read: Callable[[str], object]) -> Callable[[Path, Path], bool]:
    """The peers order ties and write numbers in their own ways, so only the keys can be equal."""

    def check(ours: Path, theirs: Path) -> bool:
        with ours.open(newline="") as first, theirs.open(newline="") as second:
            readers = [csv.reader(first), csv.reader(second)]
            column = [next(reader) for reader in readers][0].index(name)
            return all(a and b and read(a[column]) == read(b[column]) for a, b in itertools.zip_longest(*readers))

    return check


def records_ascend(ours: Path, theirs: Path) -> bool:
    """`theirs` is a copy of the input."""
    sums, last = [0, 0], b""
    for index, path in enumerate([ours, theirs]):
        with path.open("rb") as file:
            while record := file.read(RECORD_BYTES):
                sums[index] += hash(record)
                if index == 0 and last > (last := record[:KEY_BYTES]):
                    return False
    return sums[0] == sums[1]


@functools.cache  # so that cases with one maker share their input
def write_lines(make: Maker) -> Callable[[Path, int], None]:
    return lambda path, count: generate(path, make, count)


def write_gzip(path: Path, count: int) -> None:
    generate(path.with_name("plain"), text(b""), count)
    with path.open("wb") as file:
        subprocess.run(["pigz", "-c", path.with_name("plain")], stdout=file, check=True)


def write_records(path: Path, count: int) -> None:
    rng = random.Random(1)
    with path.open("wb") as file:
        for first in range(0, count, BLOCK):
            file.write(rng.randbytes(min(BLOCK, count - first) * RECORD_BYTES))


@dataclass(frozen=True)
class Case:
    """Commands are for bash. Each reads the file `in` and writes the file `$OUT`."""

    write: Callable[[Path, int], None]
    flags: str
    peers: dict[str, str]
    check: Callable[[Path, Path], bool]
    target: float  # times as fast as the best peer
    suffix: str = ""


def against_gnu(make: Maker, flags: str) -> Case:
    return Case(write_lines(make), flags, {"GNU sort": f"sort --parallel=2 {flags} in -o $OUT"}, same_bytes, 5)


def against_tables(name: str, letters: str, read: Callable[[str], object]) -> Case:
    """ISO dates are in the order of their text, so Polars is spared parsing them."""
    peers = {
        "DuckDB": f"""duckdb -c "SET threads=2; COPY (FROM read_csv('in') ORDER BY {name}) TO '$OUT' (HEADER)" """,
        "Polars": f"""python3 -c "import polars; polars.scan_csv('in').sort('{name}').sink_csv('$OUT')" """,
    }
    return Case(write_lines(table), f"--csv --by {name}:{letters}", peers, same_column(name, read), 3)


CASES = {
    "version": against_gnu(versions, "-V"),
    "month": against_gnu(log, "-M"),
    "dictionary": against_gnu(phrases, "-d"),
    "locale": Case(write_lines(phrases), f"--locale={LOCALE}",
                   {"GNU sort": f"LC_ALL={LOCALE} sort --parallel=2 in -o $OUT"}, same_bytes, 5),
    "csv-number": against_tables("price", "n", float),
    "csv-text": against_tables("name", "", str),
    "csv-date": against_tables("day", "D", str),
    "unique": Case(write_lines(repeats), "-u", {"DuckDB": """duckdb -c "SET threads=2; COPY (SELECT DISTINCT * FROM \
read_csv('in', header=false, delim=',', quote='') ORDER BY 1) TO '$OUT' (HEADER false)" """}, same_bytes, 3),
    "gzip": Case(write_gzip, "", {"a pipe": f"zcat < in | {OURS} | pigz -p2 > $OUT"}, same_unpacked, 1.5, ".gz"),
    "records": Case(write_records, f"--record-size={RECORD_BYTES} --key-size={KEY_BYTES}",
                    {"cp": "cp --reflink=never in $OUT"}, records_ascend, 1 / 3),
}
PROBES = {"DuckDB": "duckdb --version", "Polars": "python3 -c 'import polars'", "a pipe": "pigz --version"}


def succeeds(command: str) -> bool:
    return subprocess.run(["bash", "-c", command], capture_output=True).returncode == 0


def measure(command: str, output: Path) -> float:
    output.unlink(missing_ok=True)
    began = time.perf_counter()
    subprocess.run(["bash", "-o", "pipefail", "-c", command], cwd=output.parent, check=True,
                   env={**os.environ, "OUT": output.name})
    return time.perf_counter() - began


def race(name: str, folder: Path, repeat: int, prepare: Callable[[Case], None]) -> bool:
    case = CASES[name]
    peers = {peer: command for peer, command in case.peers.items() if succeeds(PROBES.get(peer, "true"))}
    for peer in case.peers.keys() - peers.keys():
        print(f"{name:<12}not raced against {peer}, for `{PROBES[peer]}` fails")
    if not peers:
        return True
    prepare(case)
    commands = [f"{OURS} {case.flags} in -o $OUT", *peers.values()]
    outputs = [folder / f"out{index}{case.suffix}" for index in range(len(commands))]
    turns = [[measure(*entrant) for entrant in zip(commands, outputs)] for _ in range(repeat)]
    ours, *theirs = (statistics.median(times) for times in zip(*turns))
    for peer, output in zip(peers, outputs[1:]):
        if not case.check(outputs[0], output):
            sys.exit(f"formats.py: {name}: the output does not agree with that of {peer}")
    met: bool = min(theirs) / ours >= case.target
    times = ", ".join(f"{peer} {seconds:.3f}" for peer, seconds in zip(peers, theirs))
    print(f"{name:<12}{ours:9.3f}{min(theirs) / ours:8.2f}{case.target:8.2f}  {'met' if met else 'MISSED':<8}{times}",
          flush=True)
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, metavar="BUILD_DIR")
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"some of: {' '.join(CASES)}")
    parser.add_argument("--scale", type=float, default=1, help="of 10 million rows (1)")
    parser.add_argument("--repeat", type=int, default=3, help="turns for each program (3)")
    parser.add_argument("--peers", type=Path, metavar="DIR", help="look here first for duckdb, python3 and pigz")
    options = parser.parse_intermixed_args()
    if not set(options.cases) <= set(CASES):
        parser.error(f"the cases are: {' '.join(CASES)}")
    count = max(int(LINES * options.scale), 2)
    path = [str(each.resolve()) for each in [options.build, options.peers] if each]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ.update(PATH=os.pathsep.join([*path, os.environ["PATH"]]), LC_ALL="C", LOCPATH=name,
                          POLARS_MAX_THREADS="2")
        subprocess.run(["localedef", "-i", "en_US", "-f", "UTF-8", folder / LOCALE], check=True)
        written: list[Callable[[Path, int], None]] = []

        def prepare(case: Case) -> None:
            if written[-1:] != [case.write]:
                case.write(folder / "in", count)
                os.sync()
                written.append(case.write)

        print(f"{count:,} rows\n{'':12} recasm s   ratio  target{'':10}peers, s")
        results = [race(each, folder, options.repeat, prepare) for each in options.cases or CASES]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
