"""Running models. Inputs go to the library as terms, and values come back as JSON."""

from __future__ import annotations

import enum
import json
import math
import operator
import os
from typing import Any, NamedTuple

import numpy as np

from . import _library

_SHIPPED = os.path.join(os.path.dirname(__file__), "models")
_OUTPUT, _RESULT, _SHARED = range(3)  # recasm_part


class Error(Exception):
    """A model or an input has an error, or the run failed. The message is that of `recasm run`."""


class Outcome(NamedTuple):
    """The main rule's output, each shared location that changed, and the values of each output stream."""

    result: Any
    shared: dict[str, Any]
    outputs: dict[str, list[Any]]


def run(model: str | os.PathLike[str], *inputs: object, threads: int | None = None, seed: int = 0) -> Any:
    """Runs a model, and returns its main rule's output.

    `model` is a .rasm file, the name of a shipped model, or a text of several lines. `seed` decides its choices.
    """
    return outcome(model, *inputs, threads=threads, seed=seed).result


def outcome(model: str | os.PathLike[str], *inputs: object, threads: int | None = None, seed: int = 0) -> Outcome:
    """As `run`, for a model that has shared locations or output streams."""
    if not 0 <= operator.index(seed) < 2**64:
        raise ValueError(f"the seed must be from 0 to 2**64 - 1, but is {seed}")
    terms = [_term(each).encode() for each in inputs]
    succeeded, report = _library.run(*_source(model), _library.thread_limit(threads), operator.index(seed), *terms)
    if not succeeded:
        raise Error(report.decode(errors="replace").rstrip())
    result, shared = None, {}
    outputs: dict[str, list[Any]] = {}
    for part, name, value in json.loads(b"[%s]" % report, object_hook=_set):
        if part == _OUTPUT:
            outputs.setdefault(name, []).append(value)
        elif part == _RESULT:
            result = value
        else:
            shared[name] = value
    return Outcome(result, shared, outputs)


def _source(model: str | os.PathLike[str]) -> tuple[bytes, bytes]:
    """A name and a text, or a path and nothing."""
    if isinstance(model, str) and "\n" in model:
        return b"<model>", model.encode()
    path = os.fsdecode(model)
    if "\0" in path:
        raise ValueError("the path of a model has a null character")
    shipped = os.path.join(_SHIPPED, path.removesuffix(".rasm") + ".rasm")
    if not os.path.isfile(path) and not os.path.isabs(path) and os.path.isfile(shipped):
        path = shipped
    return os.fsencode(path), b""


def _term(value: object) -> str:
    if isinstance(value, (np.ndarray, np.generic)) and value.dtype.kind not in "mM":
        value = value.tolist()
    if value is None:
        return "undef"
    if isinstance(value, enum.Enum) and value.name.isidentifier():
        return value.name
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"a model's floats are finite, so {value} cannot be an input")
    if type(value) is int:
        return str(value)
    if isinstance(value, (int, float, str)):
        return json.dumps(value)
    if isinstance(value, (list, tuple, range)):
        return "[%s]" % ", ".join(map(_term, value))
    if isinstance(value, (set, frozenset)):
        return "{%s}" % ", ".join(map(_term, value))
    raise TypeError(f"a model has no value for a {type(value).__name__}")


def _hashable(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_hashable, value))
    return frozenset(value) if isinstance(value, set) else value


def _set(members: dict[str, Any]) -> set[Any]:
    if "set" not in members:
        raise Error("the model gave a set with no end, for which Python has no value")
    elements = set(map(_hashable, members["set"]))
    if len(elements) < len(members["set"]):
        raise Error("the model gave a set with elements that Python takes for equal, such as true and 1")
    return elements
