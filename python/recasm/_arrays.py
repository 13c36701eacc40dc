"""The sorts. The library takes aligned arrays in C's order and native bytes, so any other is copied."""

from __future__ import annotations

import operator
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _library

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

_KEYS, _INDICES, _STABLE_INDICES = range(3)  # sort_result in python/native/array.h
_KINDS = {kind: ord(kind) for kind in "biufmM"}
_NATIVE_KINDS = {np.dtype(letter): ord(np.dtype(letter).kind) for letter in "?bBhHiIlLqQefd"}
_LAST = -1
_SHORT = 1 << 16  # in a shorter array, the general checks would be much of the time
_INDEX = np.dtype(np.intp)
_AxisError = getattr(np, "exceptions", np).AxisError

# Any other subclass may have an order of its own, as a masked array has, so it is left to sort itself.
_PLAIN = (np.ndarray, np.memmap)


def sort(a: ArrayLike, axis: int | None = -1, *, threads: int | None = None) -> NDArray[Any]:
    """Returns a copy of `a` that is sorted along `axis`, or flattened if that is None, as numpy.sort does.

    NaN and NaT come last. It uses at most `threads` threads, and by default every CPU.
    """
    if type(a) is np.ndarray and a.ndim == 1 and axis is _LAST and threads is None and a.size < _SHORT:
        if kind := _NATIVE_KINDS.get(a.dtype):
            a = a.copy()
            _library.sort(a, a, 0, kind, _KEYS, 0)
            return a
    return _sorted(np.asanyarray(a), axis, _KEYS, threads)


def argsort(a: ArrayLike, axis: int | None = -1, stable: bool = False, *,
            threads: int | None = None) -> NDArray[np.intp]:
    """Returns the indices that sort `a` along `axis`, as numpy.argsort does.

    With `stable`, equal keys keep their order. The two zeros are equal, and so are all NaNs.
    """
    a = np.asanyarray(a)
    return _sorted(a if a.ndim else a.reshape(1), axis, _STABLE_INDICES if stable else _INDICES, threads)


def sort_inplace(a: NDArray[Any], axis: int = -1, *, threads: int | None = None) -> None:
    """Sorts `a` itself, which may be a view, as ndarray.sort does.

    If it is interrupted, each line along `axis` holds its own keys in some order.
    """
    if not isinstance(a, np.ndarray):
        raise TypeError(f"only a NumPy array can be sorted in place, not a {type(a).__name__}")
    flags = a.flags
    if not flags.writeable:
        raise ValueError("a read-only array cannot be sorted in place")
    if not flags.forc and _may_overlap(a):
        raise ValueError("an array whose elements may overlap cannot be sorted in place")
    _sorted(a, operator.index(axis), _KEYS, threads, True)


def _may_overlap(a: NDArray[Any]) -> bool:
    extent = a.itemsize
    for stride, length in sorted(zip([abs(stride) for stride in a.strides], a.shape)):
        if length > 1 and stride < extent:
            return True
        extent += stride * (length - 1)
    return False


def _sorted(a: NDArray[Any], axis: int | None, result: int, threads: int | None,
            in_place: bool = False) -> NDArray[Any]:
    dtype, ndim, flags = a.dtype, a.ndim, a.flags
    kind = _KINDS.get(dtype.kind)
    limit = 0 if threads is None else _library.thread_limit(threads)
    if kind is None:
        raise TypeError(f"recasm sorts integers, floats, booleans and times, not {dtype}")
    if type(a) not in _PLAIN:
        return _by_numpy(a, axis, result, in_place)
    if axis is None:
        return _sorted(a.ravel(), 0, result, threads)
    axis = operator.index(axis)
    if not -ndim <= axis < ndim:
        raise _AxisError(axis, ndim)
    axis %= ndim

    if dtype.itemsize > 8 and a.shape[axis] < 32:
        return _by_numpy(a, axis, result, in_place)
    if dtype.itemsize > 8:
        target = _long_doubles(a, axis, result, threads)
    elif flags.c_contiguous and flags.aligned and dtype.isnative:
        target = a if in_place else np.empty(a.shape, _INDEX if result else dtype)
        _library.sort(a, target, axis, kind, result, limit)
        return target
    elif flags.f_contiguous and not flags.c_contiguous:
        return _sorted(a.T, ndim - 1 - axis, result, threads, in_place).T
    else:
        keys = a.astype(dtype if dtype.isnative else dtype.newbyteorder(), order="C")
        target = np.empty(a.shape, _INDEX) if result else keys
        _library.sort(keys, target, axis, kind, result, limit)
    if in_place:
        a[...] = target
        return a
    return target if result else target.astype(dtype, copy=False)


def _long_doubles(a: NDArray[Any], axis: int, result: int, threads: int | None) -> NDArray[Any]:
    """Sorts by the nearest doubles. NumPy's timsort orders what those tie, in about one pass."""
    with np.errstate(all="ignore"):
        order = _sorted(a.astype(np.float64), axis, _STABLE_INDICES if result == _STABLE_INDICES else _INDICES, threads)
    keys = np.take_along_axis(a, order, axis)
    if result:
        return np.take_along_axis(order, keys.argsort(axis, "stable"), axis)
    keys.sort(axis, "stable")
    return keys


def _by_numpy(a: NDArray[Any], axis: int | None, result: int, in_place: bool) -> NDArray[Any]:
    if in_place and axis is not None:
        a.sort(axis)
        return a
    if result:
        return np.argsort(a, axis, "stable" if result == _STABLE_INDICES else None)
    return np.sort(a, axis)
