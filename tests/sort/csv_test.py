"""--csv, against Python's own readers of CSV, numbers and dates."""

import csv
import datetime
import io
import random
import unittest
from decimal import Decimal

from sorting import SortCase, scaled, some


def written(rng, cell, separator):
    plain = not any(mark in cell for mark in separator + "\r\n") and not cell.lstrip(" ").startswith('"')
    return cell if plain and rng.random() < 0.7 else '"' + cell.replace('"', '""') + '"'


def amount(rng, value, comma):
    text = rng.choice([f"{value:f}", f"{value:,f}", f"{value:+f}", f"{value:E}", f"{value:,f}".replace(",", "'")])
    return text.translate(str.maketrans(".,", ",.")) if comma else text


class RandomTables(SortCase):
    def table(self, rng, count):
        """The header, and rows of their text and their values, in which None is an empty cell."""
        separator, end = rng.choice(",;\t|"), rng.choice(["\n", "\r\n"])
        comma = rng.random() < 0.5
        form = rng.choice(["%Y-%m-%d", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%Y-%m-%dT%H:%M:%S.%f", "%b %d, %Y"])
        pieces = ["a", "b", "é", '"', ",", ";", " x", "\n", "\r\n", "stem " * 9, "line\n" * rng.choice([1, 40])]
        rows = []
        for i in range(count):
            text = "".join(rng.choices(pieces, k=rng.randrange(4)))
            digits = rng.randint(-999, 999) * rng.choice([1, 1, 1001, 10**20 + 1])
            number = Decimal(digits).scaleb(-rng.choice([0, 2, 3]))
            day = (datetime.datetime(1960, 1, 1) + datetime.timedelta(rng.uniform(0, 30000))).strftime(form)
            cells = [text, amount(rng, number, comma), day]
            values = [text.encode() if text.strip(" \n") else None, number, datetime.datetime.strptime(day, form)]
            if i % 17 == 1:
                cells[1 + i % 2], values[1 + i % 2] = "", None
            rows.append((separator.join(written(rng, cell, separator) for cell in [*cells, str(i)]) + end, values))
        self.assertEqual(next(csv.reader(io.StringIO(rows[0][0], newline=""), delimiter=separator))[3], "0")
        return separator.join(['"Note"', "Price", "Day", "id"]) + end, rows

    def test_each_kind_of_key(self):
        for seed in range(scaled(24)):
            rng = random.Random(seed)
            header, rows = self.table(rng, 9000 if seed % 8 == 0 else 300)
            self.file("in", (header + "".join(row[0] for row in rows)).encode())
            column, reverse = seed % 3, rng.random() < 0.5
            filled = [row for row in rows if row[1][column] is not None]
            rows = sorted(filled, key=lambda row: row[1][column], reverse=reverse) + [
                row for row in rows if row[1][column] is None]
            wanted = (header + "".join(row[0] for row in rows)).encode()
            letters = ["", "n", "D"][column] + "r" * reverse
            key = rng.choice([f"-k{column + 1}{letters}", f"--by={['note', 'PRICE', 'Day'][column]}:{letters}"])
            with self.subTest(seed=seed):
                self.assert_same(self.sort("--csv", "-s", key, "in"), wanted)
                self.assert_same(self.sort("--csv", "-s", key, "-S64", stdin=self.read("in")), wanted)
                self.sort("--csv", "-cs", key, stdin=wanted)


class Files(SortCase):
    def assert_order(self, top, rows, *flags):
        done = self.attempt("--csv", *flags, stdin=(top + "".join(rows[1::2] + rows[::2])).encode())
        self.assertEqual((done.stdout.decode(), done.stderr.decode()), (top + "".join(rows), ""))

    def test_numbers(self):
        for cells in ["-inf|(1,200.5)|-$3|2-|\u22121|-.5|0|1e-400|4%|.05|$ 1|5.|+12|950|1,200|12 000|12,34,567|1E7|NA|",
                      "-1.200|0,001|1,2|1,250|9 €|1.200|1\u00a0300,5|1.000.000"]:
            self.assert_order("n;x\n", [f"{cell};x\n" for cell in cells.split("|")], "--by=n:n", "-r")

    def test_dates(self):
        cells = ("9:30|1:00 PM|0999-01-01|31/12/69|2023|2023/02|Feb 2nd, 2023|20230203|04-Feb-23|5.2.2023|"
                 "2023-02-06T01:00+02:00|Sun, 05 Feb 2023 23:30:00 GMT|2023-02-05 23:30:00.25Z|"
                 "06/Feb/2023:00:00:01 +0000|13/2/2023 12:05 am|13/2/2023 0:06|29 February 2024|")
        self.assert_order("d;x\n", [f"{cell};x\n" for cell in cells.split("|")], "--by=d:D")

    def test_titles_and_separators(self):
        rows = ["a;9,5;x\r\n", "b;10,25;y\r\n", "c;11,0;\r\n"]
        for top in ["", "sep=;\r\n", '"sep=;"\r\nSales, 2024\r\n', "Price;;\r\n;;\r\n", "\r\nFrom:;today\r\n"]:
            for key in ["-k2n", "--by=PRICE:n"]:
                self.assert_order(top + "Name;Price;Note, if any\r\n", rows, key)
        self.assert_order("", rows, "--header=0", "-t;", "-k2n")
        self.assert_order("x;y;z\nu;v;w\n", rows, "--header=2", "--by=v:n")
        self.assert_order("Größe\n", ["1,5\n", "2,25\n", "10,0\n"], "--by=GRÖßE:n")
        self.assert_order("Report\nname,2023,2024\n", ["b,1,2\n", "a,2,1\n", "c,3,0\n"], "-k2n")
        self.assert_order("Sales\nname\n", ["a\n", "b\n"], "--by=name")
        self.assert_order("a\tb, c\n", ["2\tb, q\n", "1\tz, y\n"], "-k2")
        self.assert_order("name,\n", ["a,2\n", "b,1\n"], "-k1")
        self.assert_order(",x\n", ["1,5\n", "0,7\n", "2,9\n"], "-k2")
        self.assert_order("a:b, c\n", ['1, "x,1"\n', '0, y 5"\n', '2, "y 5"" "\n'], "--by=c:b", "--by=a:b:")

    def test_empty_cells_and_rows_go_last(self):
        for flag, rows in [("-s", ["a,1\n", "b,2\n"]), ("-r", ["b,2\n", "a,1\n"])]:
            self.assert_order("h,i\n", [*rows, '"",3\n', ",\n"], "-k1", flag)

    def test_with_no_key_each_column_counts(self):
        self.assert_order("h,i\n", ['"a",1\n', "a,2\n", "a,2,more\n", "a b,0\n", '"b",0\n'], "-u")
        self.assertEqual(self.sort("--csv", "-u", stdin=b'h\n"a"\na'), b'h\n"a"\n')

    def test_several_files(self):
        files = [self.file("a", b""), self.file("b", "n,x\r\n3,c\r\n".encode("utf-16")),
                 self.file("c", b"T\n\nN,x\n1,a")]
        for flag in ["-s", "-m"]:
            self.assertEqual(self.sort("--csv", flag, "--by=x", *files), b"n,x\r\n1,a\n3,c\r\n")
        self.assert_refused("d: its columns are not", "--csv", "b", self.file("d", b"x,n\nb,2\n"))

    def test_the_last_row_may_settle_a_column(self):
        for key, late, first in [("-k1D", b"01/13/2030", b"01/02/2024"), ("-k1D", b"13/01/2030", b"02/01/2024"),
                                 ("-k2n", b"x;99999,5", b"01/02/2024"), ("-k2n", b"x;99999.5", b"02/01/2024")]:
            text = b"d;n\n" + b"01/02/2024;1,200\n02/01/2024;950\n" * scaled(18000) + late
            for flags in some([["-S64"], [], ["-S64", "--compress-program=zstd"]]):
                lines = self.sort("--csv", key, *flags, stdin=text).split()
                self.assertEqual({line[:10] for line in lines[1:len(lines) // 2]}, {first})

    def test_what_is_ambiguous_or_broken(self):
        before = b'd;n\n"two\nlines";1\n'
        for cause, flags, text in [
            ("in:4: '01/02/2024': the column does not show whether the day", "-k1D", before + b"01/02/2024;2\n"),
            ("in:3: '01/02/24'", "-k1D", b"d\n13/01/24\n01/02/24\n01/13/24\n"),
            ("in:4: '1.200': the column does not show", "-ck2n", before + b"x;1.200\n"),
            ("in:2: '1,200'", "-k2n", b'd,n\nx,"1,200"\ny,7\n'),
            ("in:4: a quote in this record never closes", "", before + b'"x;2\ny;3\n'),
            ("in:4: a quote in this record never closes", "", before + b'"x;2\n"y";3\n'),
            ("in:90004: a quote", "", before + b'"x";2\n' * 90000 + b'x;"2\n'),
            ("in:4: a CSV file cannot hold a NUL", "", before + b"x\0;2\n"),
            ("in:1: no column is named 'm'; give --by one of: 'd', 'n'", "--by=m", before),
            ("more than one column is named 'a'", "--by=a", b"A,A\n1,2\n"),
            ("no column 3", "-k3", before),
            ("could be ',' or ';'", "--header=0", b"a;1,5\n"),
            ("needs a header", "--header=0 --by=d", before),
            ("carriage return", "", b"a,b\r1,2\r"),
            ("takes no -z", "-z", before),
        ]:
            self.assert_refused(cause, "--csv", *flags.split(), self.file("in", text))
        self.assert_refused("use --csv", "--by=d", "in")
        self.assert_refused("only for --csv", "-k1D", "in")
        self.assert_order("d\n", ["02/01/2024\n", "01/02/2024\n"], "-k1D", "--dates=dmy")
        self.assert_order("d;n\n", ["x;1,200\n", "y;7\n"], "-k2n", "--decimal=comma")
        self.assert_order("d,n\n", ["x,1.200\n", "y,7\n"], "-k2n")
        self.assert_order("n\n", ["9.200\n", "10.100\n"], "-n")

    def test_messages_count_the_lines_inside_quotes(self):
        text = b"d,n\n" + b'"a\nb",1\n' * 20000
        for flags, last, said in [("-k2n", b"x,many\n", b"-:40002: 'x,many': a cell that is no number"),
                                  ("-k2n -S64", b"x,3 kg\n", b"-:40002: 'x,3 kg': the text after"),
                                  ("-k1D", b"", b"-:2: "), ("-ck2n", b'"y\nz",0\n', b"-:40002: disorder")]:
            self.assertIn(said, self.attempt("--csv", *flags.split(), stdin=text + last + b'"\n",1\n').stderr)


if __name__ == "__main__":
    unittest.main()
