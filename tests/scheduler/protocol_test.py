"""Every run of the model of the pool's protocol."""

import unittest

from command import MODELS, CommandTest


class Protocol(CommandTest):
    def test_no_task_is_taken_twice_and_no_wake_up_is_lost(self):
        for sizes in (2, 1), (2, 2), (3, 2), (3, 3):
            found = self.json("explore", MODELS / "pool.rasm", *sizes, "true", options="--require no-stuck")
            self.assertEqual((found["complete"], found["stuck"]), (True, 0))

    def test_a_planted_lost_wake_up_is_found(self):
        found = self.json("explore", MODELS / "pool.rasm", 2, 1, "false", options="--require no-stuck", status=1)
        self.assertGreater(found["stuck"], 0)

    def test_a_planted_double_take_is_found(self):
        text = (MODELS / "pool.rasm").read_text().replace("if seen < n - 1 then", "if seen < n then")
        self.assertIn("invariant", self.recasm("explore", self.model(text), 2, 2, "true", status=1).stderr)


if __name__ == "__main__":
    unittest.main()
