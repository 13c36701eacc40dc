"""The default limit on memory, and the allocator's settings."""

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

    @unittest.skipIf(SANITIZED, "sanitizers have their own allocator")
    def test_the_allocator_keeps_address_space_only_where_it_has_no_limit(self):
        for limit, retains in ("unlimited", "true"), ("4000000", "false"):
            script = f'ulimit -v {limit} || exit 77; MALLOC_CONF=stats_print:true "$RECASM" --version'
            done = subprocess.run(["sh", "-c", script], capture_output=True, text=True)
            if done.returncode != 77:
                self.assertIn(f"opt.retain: {retains}", done.stderr)


if __name__ == "__main__":
    unittest.main()
