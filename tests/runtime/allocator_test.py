"""The allocator's settings."""

import subprocess
import unittest

from command import SANITIZED, CommandTest


class Memory(CommandTest):
    @unittest.skipIf(SANITIZED, "sanitizers have their own allocator")
    def test_the_allocator_keeps_address_space_only_where_it_has_no_limit(self):
        for limit, retains in ("unlimited", "true"), ("4000000", "false"):
            script = f'ulimit -v {limit} || exit 77; MALLOC_CONF=stats_print:true "$RECASM" --version'
            done = subprocess.run(["sh", "-c", script], capture_output=True, text=True)
            if done.returncode != 77:
                self.assertIn(f"opt.retain: {retains}", done.stderr)


if __name__ == "__main__":
    unittest.main()
