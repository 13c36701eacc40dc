"""The default limit on memory."""

import os
import subprocess
import unittest

from command import SANITIZED, CommandTest


class Memory(CommandTest):
    @unittest.skipIf(SANITIZED, "sanitizers need terabytes of address space")
    def test_runaway_recursion_reaches_the_limit_before_the_end_of_the_address_space(self):
        model = self.model("rule r <- deeper(n) = r <- deeper(n + 1)")
        script = f'ulimit -v 400000; exec "$RECASM" run {model} 0 --threads 2'
        done = subprocess.run(["sh", "-c", script], cwd=self.folder, capture_output=True, text=True, env=os.environ)
        self.assertEqual(done.returncode, 3, done.stderr)
        self.assertIn("rule deeper", done.stderr)


if __name__ == "__main__":
    unittest.main()
