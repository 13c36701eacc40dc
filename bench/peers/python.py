"""Times the Python package beside NumPy, and prints our speed over NumPy's. The target is 1 or more.

It runs under each Python that has NumPy, of this one, Debian's and those in $PEER_PYTHONS. Each call
gets keys that the last did not, so that no branch predictor learns them. A ratio is of medians of turns.
The exit status is 1 if a result is wrong; a missed target is only reported.
"""

import argparse
import functools
import importlib
import itertools
import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import Any

TYPES = "bool,int8,int16,int32,int64,float16,float32,float64,longdouble,datetime64[ns]"
# A shape, and after a colon the axis.
SHAPES = "1000,10000,100000,1000000,4000000,32x32:1,32x32:0,25000x4:1,6000x16:1,1000x100:1,300x1000:1,300x1000:0"
TURN_KEYS = 100_000


def generated(np: Any, dtype: Any, shape: Sequence[int]) -> Any:
    random = np.random.default_rng(1)
    if dtype.kind == "f":
        return random.normal(size=shape).astype(dtype)
    if dtype.kind == "b":
        return random.random(shape) < 0.5
    return np.frombuffer(random.bytes(math.prod(shape) * dtype.itemsize), dtype).reshape(shape).copy()


def speed(ours: Callable[[Any], Any], theirs: Callable[[Any], Any], arrays: list[Any], repeat: int) -> float:
    turns: list[list[float]] = [[], []]
    for _, (function, times) in itertools.product(range(repeat), zip((ours, theirs), turns)):
        began = time.perf_counter()
        for array in arrays:
            function(array)
        times.append(time.perf_counter() - began)
    return median(turns[1]) / median(turns[0])


def race(options: argparse.Namespace) -> int:
    sys.path.insert(0, str(options.build / "python"))
    np, recasm = map(importlib.import_module, ["numpy", "recasm"])
    threads = {"threads": options.threads} if options.threads else {}
    calls: dict[str, tuple[Any, dict[str, Any], Any, dict[str, Any]]] = {
        "sort": (recasm.sort, {}, np.sort, {}),
        "argsort": (recasm.argsort, {}, np.argsort, {}),
        "stable": (recasm.argsort, {"stable": True}, np.argsort, {"kind": "stable"}),
    }
    shapes = options.shape.split(",")
    print(f"\nNumPy {np.__version__}\n{'':23}" + "".join(f"{shape:>11}" for shape in shapes))
    ratios = []
    for name, dtype in itertools.product(options.call.split(","), map(np.dtype, options.type.split(","))):
        print(f"{name:8}{dtype.name:15}", end="")
        for text in shapes:
            lengths, _, axis_text = text.partition(":")
            shape, axis = [int(length) for length in lengths.split("x")], int(axis_text or -1)
            if dtype.itemsize > 8 and math.prod(shape) > 10**6:
                print(f"{'':11}", end="")
                continue
            arrays = list(generated(np, dtype, [max(TURN_KEYS // math.prod(shape), 1), *shape]))
            ours = functools.partial(calls[name][0], axis=axis, **calls[name][1], **threads)
            theirs = functools.partial(calls[name][2], axis=axis, **calls[name][3])
            found, expected = ours(arrays[0]), theirs(arrays[0])
            if name == "argsort":
                found, expected = (np.take_along_axis(arrays[0], order, axis) for order in (found, expected))
            if not np.array_equal(found, expected):
                print(f"\nwrong result for {text}", file=sys.stderr)
                return 1
            ratios.append(speed(ours, theirs, arrays, options.repeat if arrays[0].size < 10**6 else 3))
            print(f"{ratios[-1]:10.2f}{'*' if ratios[-1] < 1 else ' '}", end="", flush=True)
        print()
    print(f"{sum(ratio < 1 for ratio in ratios)} of {len(ratios)} missed (*)")
    return 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("--call", default="sort,argsort,stable")
    parser.add_argument("--type", default=TYPES)
    parser.add_argument("--shape", default=SHAPES)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--repeat", type=int, default=7)
    parser.add_argument("--here", action="store_true", help="under this Python alone")
    options = parser.parse_args()
    if options.here:
        return race(options)
    by_version = {}
    for python in filter(os.path.exists, [sys.executable, "/usr/bin/python3", *os.getenv("PEER_PYTHONS", "").split()]):
        asked = subprocess.run([python, "-c", "import numpy; print(numpy.__version__)"], capture_output=True, text=True)
        if asked.returncode == 0:
            by_version[asked.stdout] = python
    for major in sorted({"1", "2"} - {version[0] for version in by_version}):
        print(f"NumPy {major} is left out: name a Python that has it in $PEER_PYTHONS", flush=True)
    return max((subprocess.call([python, "-B", __file__, "--here", *sys.argv[1:]]) for python in by_version.values()),
               default=0)


if __name__ == "__main__":
    sys.exit(main())
