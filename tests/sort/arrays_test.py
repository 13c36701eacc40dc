"""Binary keys and .npy arrays, against NumPy."""

import io
import unittest

from optional import find_numpy
from sorting import SortCase, some

find_numpy()
import numpy as np


def saved(array, version=None):
    stream = io.BytesIO()
    np.lib.format.write_array(stream, array, version)
    return stream.getvalue()


def random_array(dtype, count):
    """Any bits, with repeats. NaNs and zeros have their own test, for NumPy ties them."""
    rng = np.random.default_rng(count)
    pool = np.frombuffer(rng.bytes(count * np.dtype(dtype).itemsize), dtype)
    pool = pool[pool == pool]
    return pool[rng.integers(len(pool), size=count)] if count else pool


class Keys(SortCase):
    def test_each_type(self):
        for name in some(["f64", "i64", "u64", "i32", "u32", "f32"]):
            keys = random_array(f"{name[0]}{int(name[1:]) // 8}", 50000)
            self.file("in", keys.tobytes())
            self.assert_same(self.sort("--type", name, "in"), np.sort(keys).tobytes(), name)
            found = self.sort("--type", name, "-ru", "-S64", "--algorithm=merge", "in", "-", stdin=keys.tobytes())
            self.assert_same(found, np.unique(keys)[::-1].tobytes(), name)
            self.assertEqual(self.attempt("--type", name, "-c", "in").returncode, 1)
            self.sort("--type", name, "-cru", "-S64", stdin=found)

    def test_nans_come_last_and_keep_their_bits(self):
        keys = np.tile(np.array([np.nan, -np.nan, np.inf, -np.inf, 0.0, -0.0, 1.0]), 9000)
        found = np.frombuffer(self.sort("--type=f64", "-S64", stdin=keys.tobytes()))
        np.testing.assert_array_equal(found, np.sort(keys))
        np.testing.assert_array_equal(np.sort(found.view("u8")), np.sort(keys.view("u8")))

    def test_keys_that_look_like_a_mark(self):
        self.assertEqual(self.sort("--type=u32", stdin=b"\xff\xfe\r\n\0\0\0\0"), b"\0\0\0\0\xff\xfe\r\n")


class Records(SortCase):
    def test_keys_of_bytes_and_of_each_type(self):
        rng = np.random.default_rng(1)
        for size, offset, key, count in some([(100, 0, "10", 9000), (7, 3, "f32", 30000), (21, 5, "i64", 9000),
                                              (1, 0, "1", 500), (70001, 69990, "9", 12), (9, 1, "u64", 0)]):
            data = rng.choice(np.array([0, 10, 0xC1], "u1"), size * count).tobytes()
            records = [data[at:at + size] for at in range(0, len(data), size)]
            flags = [f"--record-size={size}", f"--key-offset={offset}"]
            flags += ["--key-size" if key.isdigit() else "--type", key]

            def value(record):
                if key.isdigit():
                    return record[offset:offset + int(key)]
                return np.frombuffer(record, f"{key[0]}{int(key[1:]) // 8}", 1, offset).item()

            self.file("in", data)
            self.assert_same(self.sort(*flags, "in"), b"".join(sorted(sorted(records), key=value)), key)
            found = self.sort(*flags, "-sr", "-S64", stdin=data)
            self.assert_same(found, b"".join(sorted(records, key=value, reverse=True)), key)
            self.sort(*flags, "-csr", stdin=found)
            self.assertEqual(len(self.sort(*flags, "-u", "in")), size * len(set(map(value, records))))

    def test_what_does_not_fit(self):
        for cause, flags in [("no multiple of a record's 4", ""), ("inside the record", "--type=i64"),
                             ("inside the record", "--key-offset=4"), ("exclude", "--type=i32 --key-size=4"),
                             ("are for lines", "-k1")]:
            self.assert_refused(cause, "--record-size=4", *flags.split(), stdin=b"12345")
        self.assert_refused("need --record-size", "--key-size=1")


class Arrays(SortCase):
    def assert_loads_as(self, data, wanted):
        found = np.load(io.BytesIO(data))
        self.assertEqual(found.dtype, wanted.dtype)
        np.testing.assert_array_equal(found, wanted)
        self.assertEqual(len(data), len(saved(wanted)))

    def test_each_type_in_either_byte_order(self):
        for dtype in some(order + kind for order in "<>" for kind in "i1 u1 i2 u2 i4 u4 f4 i8 u8 f8".split()):
            array = random_array(dtype, 20001)
            self.assert_loads_as(self.sort(self.file("in.npy", saved(array))), np.sort(array))
            found = self.sort("-ru", "-S64", stdin=saved(array, (2, 0)))
            self.assert_loads_as(found, np.unique(array)[::-1])

    def test_times_and_half_floats(self):
        for dtype in some(["<M8[ns]", ">m8[15m]", "<f2", ">f2"]):
            missing = np.array(["nan" if "f" in dtype else "NaT"] * 2, dtype)
            array = np.concatenate([random_array(dtype, 20001), missing])
            array = np.random.default_rng(1).permutation(array).astype(dtype)
            self.assert_loads_as(self.sort("-S64", stdin=saved(array)), np.sort(array))
        halves = np.arange(1 << 16, dtype="u2").view("f2")
        found = np.load(io.BytesIO(self.sort(stdin=saved(halves))))
        np.testing.assert_array_equal(found, np.sort(halves.astype("f4")))
        self.assertEqual(len(set(found.view("u2"))), 1 << 16)

    def test_structured_arrays(self):
        fields = [("id", "i1"), (("a title", "größe"), ">f4"), ("name", "U3"), ("tag", "S2"), ("when", "M8[D]")]
        array = np.zeros(5000, np.dtype(fields, align=True))
        rng = np.random.default_rng(1)
        for name, values in zip(array.dtype.names, [range(-3, 3), [-1.5, 2, np.inf], ["é", "ā", "ab", ""],
                                                    [b"\xff", b"a", b"ab"], ["1969-01-01", "2024-03-01"]]):
            array[name] = rng.choice(values, len(array))
        self.file("in.npy", saved(array))
        for names in some([[], ["größe"], ["name", "id"], ["when", "tag"]]):
            found = self.sort("in.npy", "-S64", *(f"--by={name.upper().replace('SS', 'ß')}" for name in names))
            self.assertEqual(np.load(io.BytesIO(found)).tolist(), np.sort(array, order=names or None).tolist())
        found = np.load(io.BytesIO(self.sort("--by=id:r", "-s", "in.npy")))
        self.assertEqual(found.tolist(), array[np.argsort(-array["id"], kind="stable")].tolist())
        self.assertEqual(len(np.load(io.BytesIO(self.sort("--by=name", "-u", "in.npy")))), 4)
        self.assert_refused("give --by one of: 'id', 'größe'", "--by=x", "in.npy")
        nested = saved(np.zeros(1, [("pair", "i4", (2,)), ("inner", [("a", "u1")])]))
        self.assertEqual(saved(np.load(io.BytesIO(self.sort(stdin=nested)))), nested)
        self.assert_refused("one number, time or string", "--by=pair", stdin=nested)

    def test_few_keys_and_several_files(self):
        for array in [np.array([], "f4"), np.array([True, False, True]), np.array([2, 1, 2], ">i8")]:
            self.file("in.npy", saved(array, (3, 0)))
            self.assert_loads_as(self.sort("in.npy", "in.npy"), np.sort(array).repeat(2))
            self.sort("-u", "in.npy", "-o", "in.npy")
            self.assert_loads_as(self.read("in.npy"), np.unique(array))
            self.assert_loads_as(self.sort("-m", "in.npy"), np.unique(array))

    def test_headers_of_other_writers(self):
        """Each is read as NumPy reads it, and can be sorted together with what NumPy writes."""
        keys = bytes(range(250, 10, -10))
        for descr in some(["i8", "=i8", "|u4", ">u1", "<i1", "int16", "float32", ">d", "<q", "L", "H", "b"]):
            count = len(keys) // np.dtype(descr).itemsize
            text = f"""{{"shape":({count}L , ),u'fortran_order' : True,\n"descr": u'{descr}'}}"""
            data = b"\x93NUMPY\1\0%c\0%s%s" % (len(text), text.encode(), keys)
            array = np.load(io.BytesIO(data))
            found = self.sort("-", self.file("in.npy", saved(array)), stdin=data)
            self.assertEqual(found, saved(np.sort(array).repeat(2)), descr)

    def test_what_cannot_be_sorted(self):
        good = saved(np.arange(3))
        for cause, data in [
            ("one dimension", saved(np.zeros((2, 2)))),
            ("one dimension", saved(np.array(1))),
            ("only .npy arrays of", saved(np.array(["a"]))),
            ("Python objects", saved(np.zeros(2, "i4,O"))),
            ("promises 24 bytes of data, but there are 16", good[:-8]),
            ("promises 24 bytes of data, but there are 25", good + b"\n"),
            ("damaged", good.replace(b"(3,)", b"(-3)")),
            ("damaged", good.replace(b"(3,), }" + b" " * 19, b"(" + b"9" * 20 + b",), }")),
            ("damaged", good.replace(b"shape", b"shapo")),
            ("damaged", good.replace(b"',", b"' ", 1)),
            ("damaged", good.replace(b"} ", b"}\0")),
            ("version is none of", good.replace(b"\x01\x00", b"\x04\x00", 1)),
            ("too long", saved(np.zeros(1, ",".join(["i4"] * 5000)), (2, 0))),
            *(("damaged", good[:length]) for length in (6, 9, 10, 40, 127)),
        ]:
            self.assert_refused(cause, self.file("in.npy", data))
            self.assert_refused(cause, stdin=data)
        self.assert_refused("damaged", self.file("in.npy", good[1:]))
        self.file("in.npy", good)
        self.assert_refused("from a pipe", "-m", stdin=good)
        self.assert_refused("--type", "--type=f64", "in.npy")
        self.assert_refused("others of its type", "in.npy", self.file("text", b"1\n"))


if __name__ == "__main__":
    unittest.main()
