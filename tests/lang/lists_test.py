"""Loops in which each new list finds the slot beside it taken, against Python's lists."""

import collections
import unittest

from command import SANITIZED, CommandTest

SIZE = 3000 if SANITIZED else 40000


def queue(q, i):
    q.popleft()
    q.append(i)


def stack(q, i):
    q[-1] = -i
    q.append(i)


def front(q, i):
    q.pop()
    q.appendleft(i)


def both(q, i):
    q.popleft()
    stack(q, i)


LOOPS = {
    "other := concat(q, [0])  q := concat(tail(q), [i])": queue,
    "q := concat(tail(q), [i])  other := concat(q, [0])": queue,
    "other := concat(q, [0])  q := concat(q, [i])": collections.deque.append,
    "other := concat([0], q)  q := concat([i], take(q, length(q) - 1))": front,
    "q := concat(replace(q, length(q) - 1, -i), [i])": stack,
    "q := concat(take(tail(q), length(q) - 2), [-i, i])": both,
}


class Lists(CommandTest):
    def test_loops(self):
        for loop, change in LOOPS.items():
            text = f"""rule r <- main(n) = local q = [1..n], i = 0, seen = 0 in
                if i < n then {{ {loop}  i := i + 1  seen := seen + q[i] }} else r := [seen, q]"""
            q, seen = collections.deque(range(1, SIZE + 1)), 0
            for i in range(SIZE):
                seen += q[i]
                change(q, i)
            with self.subTest(loop):
                report = self.json("run", self.model(text), SIZE, "--threads=1", "--max-memory=24M")
                self.assertEqual(report["result"], [seen, list(q)])


if __name__ == "__main__":
    unittest.main()
