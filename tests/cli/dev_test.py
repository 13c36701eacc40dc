"""./dev install, where packages cannot be had. It sees only stand-ins for the system's tools."""

import os
import shutil
import unittest

from command import ROOT, CommandTest


class Install(CommandTest):
    def install(self, user, **tools):
        for name in "dirname", "env", "true":
            (self.folder / name).symlink_to(shutil.which(name))
        tools = {"id": f"echo {user}", "dpkg-query": 'test "$4" = there && echo installed',
                 "apt-get": 'echo "$@" >>log', "apt-cache": 'test "$2" = chromium || echo "  Candidate: 1.0"',
                 **tools}
        for name, script in tools.items():
            (self.folder / self.model(f"#!/bin/sh\n{script}\n", name)).chmod(0o755)
        command = [shutil.which("bash"), ROOT / "dev", "install", "there", "zstd", "chromium"]
        return self.call(command, text=True, env={**os.environ, "PATH": str(self.folder)})

    def test_without_sudo_it_says_what_to_ask_for(self):
        done = self.install(1000)
        self.assertIn("apt-get install zstd chromium", done.stderr)
        self.assertNotIn("command not found", done.stderr)
        self.assertEqual((done.returncode, (self.folder / "log").exists()), (2, False))

    def test_a_package_that_the_system_lacks_holds_up_no_other(self):
        done = self.install(1000, sudo='"$@"')
        self.assertTrue((self.folder / "log").read_text().endswith(" zstd\n"))
        self.assertIn("no package chromium", done.stderr)
        self.assertEqual(done.returncode, 2)


if __name__ == "__main__":
    unittest.main()
