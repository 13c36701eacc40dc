"""The package's sorts, against NumPy."""

import itertools
import multiprocessing
import signal
import tempfile
import threading
import unittest
import warnings
from concurrent.futures import ThreadPoolExecutor

import python_package  # noqa: F401

import numpy as np
import recasm

TYPES = [np.dtype(name) for name in "? i1 u1 i2 u2 i4 u4 i8 u8 f2 f4 f8 g m8[s] M8[ns]".split()]
RANDOM = np.random.default_rng(1)


def keys_of(dtype, shape, values=None):
    """Any bits, and each special value. With `values`, only so many different ones."""
    dtype, count = np.dtype(dtype), int(np.prod(shape))
    pool = max(values or count, 1)
    if dtype.char == "g":
        keys = RANDOM.integers(-3, 3, pool).astype("g") + RANDOM.integers(0, 99, pool) * np.finfo("g").eps
    elif dtype.kind == "b":
        keys = RANDOM.random(pool) < 0.5
    else:
        keys = np.frombuffer(RANDOM.bytes(pool * dtype.itemsize), dtype).copy()
    if dtype.kind == "f":
        most = np.finfo(dtype)
        special = [0.0, -0.0, np.nan, -np.nan, np.inf, -np.inf, most.max, most.max / 2, most.tiny, -most.tiny]
    elif dtype.kind in "mM":
        special = np.array([-2**63, -2**63, 1 - 2**63, 2**63 - 1]).view(dtype)
    else:
        special = [0, 1] if dtype.kind == "b" else [np.iinfo(dtype).min, np.iinfo(dtype).max]
    keys = np.concatenate([keys, np.array(special, dtype)])
    return keys[RANDOM.integers(0, len(keys), count)].reshape(shape)


def views(a):
    """The same keys in each kind of layout."""
    yield np.asfortranarray(a)
    yield a.astype(a.dtype.newbyteorder())
    yield np.flip(np.flip(a).copy())
    yield np.repeat(a, 2, -1)[..., ::2]
    yield np.frombuffer(bytearray(b"\0" + a.tobytes()), a.dtype, offset=1).reshape(a.shape)
    yield np.moveaxis(np.moveaxis(a, 0, -1).copy(), -1, 0)


def sorted_in_child(count):
    keys = np.random.default_rng(count).random(count)
    return bool((recasm.sort(keys) == np.sort(keys)).all())


class Case(unittest.TestCase):
    def assert_same(self, found, expected):
        self.assertEqual((type(found), found.dtype, found.shape), (type(expected), expected.dtype, expected.shape))
        with np.errstate(invalid="ignore"):
            self.assertTrue(((found == expected) | (found != found) & (expected != expected)).all())

    def assert_as_numpy(self, a, axis=-1, **options):
        with self.subTest(dtype=a.dtype, shape=a.shape, strides=a.strides, axis=axis):
            before = a.copy()
            order = np.argsort(a, axis, kind="stable")
            expected = np.take_along_axis(a, order, axis)
            found = recasm.sort(a, axis, **options)
            self.assert_same(found, expected)
            if a.dtype.kind == "f" and a.itemsize <= 8:
                bits = f"u{a.itemsize}"
                self.assert_same(np.sort(found.view(bits), axis), np.sort(a.view(bits), axis))
            self.assert_same(recasm.argsort(a, axis, stable=True, **options), order)
            unstable = recasm.argsort(a, axis, **options)
            self.assert_same(np.take_along_axis(a, unstable, axis), expected)
            self.assert_same(np.sort(unstable, axis), np.sort(order, axis))
            self.assert_same(a, before)
            if axis is not None and a.flags.writeable:
                self.assertIsNone(recasm.sort_inplace(a, axis, **options))
                self.assert_same(a, expected)
                a[...] = before


class Results(Case):
    def test_lengths_on_each_side_of_each_change_of_method(self):
        lengths = [0, 1, 2, 8, 9, 16, 17, 33, 129, 191, 192, 1000, 2049, 4096, 4097, 32767, 32768]
        for dtype, length, values in itertools.product(TYPES, lengths, [None, 3]):
            self.assert_as_numpy(keys_of(dtype, length, values))

    def test_long_rows(self):
        for dtype in "i1", "f2", "f4", "f8", "M8[D]":
            self.assert_as_numpy(keys_of(dtype, 270_000, 1000))
        for dtype, length in itertools.product(["u2", "i4", "f8"], [2**17, 2**17 + 1]):
            self.assert_as_numpy(keys_of(dtype, (length, 2)), 0)

    def test_keys_that_are_in_order_or_reversed(self):
        for dtype, length in itertools.product(TYPES, [100, 5000]):
            keys = np.sort(keys_of(dtype, length, 50))
            self.assert_as_numpy(keys)
            self.assert_as_numpy(keys[::-1].copy())

    def test_every_axis(self):
        for dtype, shape in itertools.product(TYPES, [(3, 1), (5, 0, 2), (70, 3, 33), (2, 1, 300, 4)]):
            for axis in None, *range(-1, len(shape) - 1):
                self.assert_as_numpy(keys_of(dtype, shape, 200), axis)
        for dtype, axis in itertools.product(["u1", "f4", "m8[s]"], range(3)):
            self.assert_as_numpy(keys_of(dtype, (3, 301, 250)), axis, threads=2)

    def test_any_strides_alignment_and_byte_order(self):
        for dtype, shape in itertools.product(TYPES, [(200,), (7, 5, 9)]):
            for view, axis in itertools.product(views(keys_of(dtype, shape, 40)), [None, *range(len(shape))]):
                self.assert_as_numpy(view, axis)

    def test_a_contiguous_array_keeps_its_layout(self):
        for order, axis in itertools.product("CF", [0, 1]):
            a = np.ones((4, 5), order=order)
            self.assertEqual(recasm.sort(a, axis).strides, a.strides)

    def test_a_column_is_sorted_and_its_neighbours_stay(self):
        table = keys_of("i8", (1000, 3))
        expected = table.copy()
        expected[:, 0].sort()
        recasm.sort_inplace(table[:, 0])
        self.assert_same(table, expected)

    def test_lists_and_scalars(self):
        for given in [3, 1, 2], [[2.5, 1], [0, -1]], (True, False), range(5, 0, -1), []:
            self.assert_same(recasm.sort(given), np.sort(given))
            self.assert_same(recasm.argsort(given), np.argsort(given))
        self.assert_same(recasm.sort(7, None), np.sort(7, None))
        self.assert_same(recasm.argsort(np.array(7)), np.argsort(np.array(7)))

    def test_read_only_and_broadcast_arrays_can_be_read(self):
        self.assert_as_numpy(np.frombuffer(b"recasm", "u1"))
        self.assert_as_numpy(np.broadcast_to(keys_of("f8", 9), (4, 9)))

    def test_subclasses_keep_their_meaning(self):
        masked = np.ma.array([3, 1, 2], mask=[0, 1, 0])
        self.assertEqual(recasm.sort(masked).tolist(), [2, 3, None])
        self.assertEqual(recasm.argsort(masked, stable=True).tolist(), [2, 0, 1])
        recasm.sort_inplace(masked)
        self.assertEqual(masked.tolist(), [2, 3, None])
        with tempfile.TemporaryFile() as file:
            mapped = np.memmap(file, "i4", "w+", shape=3)
            mapped[:] = 3, 1, 2
            recasm.sort_inplace(mapped)
            self.assertEqual(mapped.tolist(), [1, 2, 3])


class Refusals(unittest.TestCase):
    def test_types(self):
        for function, dtype in itertools.product([recasm.sort, recasm.argsort, recasm.sort_inplace],
                                                 ["c8", "U1", "S4", "O", "i4,i4", "V8"]):
            self.assertRaisesRegex(TypeError, "sorts integers", function, np.zeros(3, dtype))
        self.assertRaisesRegex(TypeError, "not a list", recasm.sort_inplace, [2, 1])

    def test_axes_and_threads(self):
        for function in recasm.sort, recasm.argsort, recasm.sort_inplace:
            for axis in 1, -2:
                self.assertRaisesRegex(IndexError, "out of bounds", function, np.zeros(3), axis)
            self.assertRaises(TypeError, function, np.zeros(3), 0.0)
            self.assertRaises(TypeError, function, np.zeros(3), threads=1.5)
            self.assertRaisesRegex(ValueError, "at least 1", function, np.zeros(3), threads=0)
            function(np.zeros(3), np.int8(0), threads=10**30)
        self.assertRaisesRegex(IndexError, "out of bounds", recasm.sort, 7)

    def test_what_cannot_be_written(self):
        self.assertRaisesRegex(ValueError, "read-only", recasm.sort_inplace, np.frombuffer(b"ba", "u1"))
        for strides in (8, 8), (0, 8), (24, 4):
            windows = np.lib.stride_tricks.as_strided(np.arange(9.0), (3, 3), strides)
            self.assertRaisesRegex(ValueError, "overlap", recasm.sort_inplace, windows)


class Processes(Case):
    def test_threads_call_at_once(self):
        with ThreadPoolExecutor(4) as pool:
            self.assertTrue(all(pool.map(sorted_in_child, [1000, 300_000, 5000] * 8)))

    def test_children_sort_while_the_parent_does(self):
        done = threading.Event()

        def keep_sorting():
            while not done.is_set():
                sorted_in_child(400_000)

        with ThreadPoolExecutor(1) as threads, warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            parent = threads.submit(keep_sorting)
            try:
                for method in "fork", "fork", "spawn":
                    with multiprocessing.get_context(method).Pool(2) as pool:
                        self.assertEqual(pool.map_async(sorted_in_child, [400_000] * 2).get(120), [True] * 2)
            finally:
                done.set()
            parent.result()

    def test_a_signal_handler_runs_during_a_sort_and_may_end_it(self):
        """A handler that sees the keys neither as they were nor sorted has run in the middle."""
        keys = RANDOM.permutation(2**23)
        before = keys[::4096].copy()

        def interrupt(*_):
            sample = keys[::4096].copy()
            if (sample != before).any() and (np.diff(sample) < 0).any():
                signal.setitimer(signal.ITIMER_REAL, 0)
                raise KeyboardInterrupt

        self.addCleanup(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, interrupt))
        self.addCleanup(signal.setitimer, signal.ITIMER_REAL, 0)
        with self.assertRaises(KeyboardInterrupt):
            for _ in range(20):
                RANDOM.shuffle(keys)
                before = keys[::4096].copy()
                signal.setitimer(signal.ITIMER_REAL, 0.005, 0.005)
                recasm.sort_inplace(keys, threads=1)
                signal.setitimer(signal.ITIMER_REAL, 0)
        recasm.sort_inplace(keys)
        self.assert_same(keys, np.arange(len(keys)))


if __name__ == "__main__":
    unittest.main()
