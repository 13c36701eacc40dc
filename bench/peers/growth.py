"""Measures each command's time and memory at a usual size, and at ten times that.

Times are medians of whole commands, and memory is the peak resident set, which counts the pages of
a mapped trace; under MPI it is that of the largest rank. The largest traces take up to 6 GB in
$TMPDIR. The exit status is 1 if a command failed or gave a wrong result; a missed target is only
reported.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from files import MPIRUN

MODELS = {
    "tree": """rule r <- leaves(n) =
        if n < 2 then r := 1
        else if a = undef then { a <- leaves(n div 2)  b <- leaves(n - n div 2) }
        else r := a + b""",
    "chain": """rule r <- depth(n) =
        if n = 0 then r := 0 else if d = undef then d <- depth(n - 1) else r := d + 1""",
    "shared": """shared total(i) = 0
        rule add(id, n) = local left = n in
          if left > 0 then { total(id mod 4) := total(id mod 4) + 1  left := left - 1 }
        init(n) = forall id in [1..8] do spawn add(id, n div 8)""",
    "counters": """shared count(i) = 0
        rule counter(i, last) = if count(i) < last then count(i) := count(i) + 1
        init(n) = { spawn counter(0, 999)  spawn counter(1, n div 1000 - 1) }""",
}
RULES = r"""seq $N | awk '
    { print "rule r <- f" $1 "(n) = if n = 0 then r := " $1 " else if r = undef then r <- f" $1 + 1 "(n - 1)" }
    END { print "rule r <- f" NR + 1 "(n) = r := 0" }' > in.rasm"""


@dataclass(frozen=True)
class Case:
    """The commands are for the shell, in which $N is the size."""

    usual: int
    unit: str
    prepare: str
    timed: str
    check: str  # of the file `out`
    most: float | None = None  # the target for the growth of its time
    launcher: tuple[str, ...] = ()
    program: str = "recasm"


def recording(model: str) -> str:
    return f"recasm run {model} $N --trace in.jsonl > out"


def verifying(model: str, usual: int, unit: str) -> Case:
    return Case(usual, unit, recording(model), "verify in.jsonl", "grep -q '^A partial-order run' out", most=15)


CASES = [
    Case(10**7, "lines", "shuf -i 1-$N > in", "sort -n in", "seq $N | cmp - out"),
    Case(10**7, "lines", "shuf -i 1-$N > in", "sort in", "LC_ALL=C sort -cu out && cmp <(wc < in) <(wc < out)"),
    Case(10**7, "lines", "shuf -i 1-$N > in", "sort -n in -o sorted", "seq $N | cmp - sorted && rm sorted",
         launcher=(*MPIRUN, "-n", "2"), program="recasm-mpi"),
    Case(10**6, "leaves", "", "run tree.rasm $N", "grep -qx $N out"),
    Case(500, "rules", RULES, "check in.rasm", "grep -q recursive out"),
    Case(500, "rules", RULES, "translate in.rasm --to concurrent", "mv out out.rasm && recasm run out.rasm 2 | grep -q '3$'"),
    Case(10**6, "keys", "", "bench quicksort $N", "grep -q ^interleave out"),
    Case(10**5, "leaves", "", "run tree.rasm $N --trace in.jsonl", "grep -qx $N out"),
    Case(10**5, "leaves", recording("tree.rasm"), "run --replay in.jsonl", "grep -qx $N out"),
    verifying("tree.rasm", 333_334, "leaves"),
    verifying("chain.rasm", 10**5, "calls deep"),
    verifying("shared.rasm", 10**6, "shared moves"),
    verifying("quicksort", 10**6, "keys"),
    Case(10**5, "leaves", recording("tree.rasm"), "view in.jsonl -o out.html", "grep -q '</html>' out.html"),
    Case(10**3, "leaves", "", "stress tree.rasm $N --runs 100 --json", "grep -q '\"independent\": true' out"),
    Case(10**6, "states", "", "explore counters.rasm $N --json", "grep -q \"\\\"states\\\": $N,\" out"),
    Case(10**5, "leaves", "", "explore tree.rasm $N --runs --json", "grep -q '\"runs\": 1,' out"),
]


def shell(command: str, size: int) -> float:
    began = time.perf_counter()
    done = subprocess.run(["bash", "-c", command], env=os.environ | {"N": str(size)}, stderr=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(f"growth: {command} exited with {done.returncode} for {size}\n{done.stderr}")
    return time.perf_counter() - began


def measure(case: Case, size: int, repeats: int) -> tuple[float, float]:
    """Seconds and MiB."""
    shell(f"{case.prepare}\nsync", size)
    turns = []
    for _ in range(repeats):
        Path("out").unlink(missing_ok=True)
        seconds = shell(f"exec time -f %M -o peak {' '.join(case.launcher)} {case.program} {case.timed} > out", size)
        turns.append((seconds, int(Path("peak").read_text()) / 1024))
        shell(case.check, size)
    return median(seconds for seconds, _ in turns), median(peak for _, peak in turns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, metavar="BUILD_DIR")
    parser.add_argument("--scale", type=float, default=1, help="of the sizes (1)")
    parser.add_argument("--repeat", type=int, default=3, help="runs for each median (3)")
    options = parser.parse_args()
    build = options.build.resolve()
    os.environ["PATH"] = f"{build}:{os.environ['PATH']}"
    print(f"{'command':<48}{'usual size':>24}{'seconds':>10}{'at 10 x':>9}{'MiB':>8}{'at 10 x':>9}")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name, text in MODELS.items():
            Path(f"{name}.rasm").write_text(text)
        for case in CASES:
            if not (build / case.program).exists():
                print(f"{case.program} was not built, so it was not measured")
                continue
            size = round(case.usual * options.scale)
            (seconds, peak), (later, larger) = (measure(case, n, options.repeat) for n in (size, 10 * size))
            usual = f"{size:,} {case.unit}"
            row = f"{case.program + ' ' + case.timed:<48}{usual:>24}{seconds:>10.3f}{later:>9.3f}{peak:>8.0f}{larger:>9.0f}"
            if case.most:
                row += f"  {later / seconds:.1f} <= {case.most} {'met' if later <= case.most * seconds else 'missed'}"
            print(row, flush=True)


if __name__ == "__main__":
    main()
