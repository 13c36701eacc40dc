"""The functions of python/native/module.c."""

from __future__ import annotations

import ctypes
import operator
import os
from typing import Any, Callable

_MOST_THREADS = 1024

_functions = ctypes.PyDLL(os.path.join(os.path.dirname(__file__), "librecasm_python.so")).recasm_python_functions
_functions.restype = ctypes.py_object

version: str
sort: Callable[[Any, Any, int, int, int, int], None]
run: Callable[..., tuple[int, bytes]]
version, sort, run = _functions()


def thread_limit(threads: int | None) -> int:
    """0 for all."""
    if threads is None:
        return 0
    if operator.index(threads) < 1:
        raise ValueError(f"threads must be at least 1, or None for all, but is {threads}")
    return min(operator.index(threads), _MOST_THREADS)
