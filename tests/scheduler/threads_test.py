"""Commands in a process that may start no thread, and a library that is unloaded or has no limit on its stack."""

import os
import resource
import shutil
import subprocess
import unittest

from command import MODELS, RECASM, ROOT, SANITIZED, CommandTest

PROGRAM = r"""
#include <dlfcn.h>
#include <pthread.h>
#include <recasm/loop.h>
#include <stdatomic.h>

#define F(name) ((__typeof__(recasm_##name) *)dlsym(library, "recasm_" #name))
static void *library;
static atomic_int arrived;

/* Both threads take part, and each uses more stack than glibc gives under `ulimit -s unlimited`. */
static void body(void *context, size_t first, size_t end) {
    volatile char large[4 << 20];
    for (size_t i = sizeof large; i > 0; i -= 1024)
        large[i - 1] = 1;
    for (arrived++; arrived < 2;)
        continue;
}

static void *work(void *path) {
    recasm_runtime *runtime;
    recasm_job *job;
    recasm_snapshot *snapshot;
    library = dlopen(path, RTLD_NOW);
    if (F(create)(2, &runtime) || F(job_create)(runtime, &job) || F(for)(job, 0, 2, 1, body, NULL) ||
        F(job_snapshot)(job, 1, &snapshot))
        return path;
    F(snapshot_destroy)(snapshot), F(job_destroy)(job), F(destroy)(runtime), dlclose(library);
    return NULL;
}

int main(int argc, char **argv) {
    pthread_t thread;
    pthread_attr_t attributes;
    void *failed = NULL;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 8 << 20);
    return pthread_create(&thread, &attributes, work, argv[1]) || pthread_join(thread, &failed) || failed;
}
"""


def forbid_threads():
    """The limit does not bind root."""
    if os.geteuid() == 0:
        os.setuid(54321)
    resource.setrlimit(resource.RLIMIT_NPROC, (1, 1))


@unittest.skipIf(SANITIZED, "sanitizers need threads of their own, and to be loaded first")
class Threads(CommandTest):
    def alone(self, *arguments, status=0):
        done = self.call(["./recasm", *arguments], preexec_fn=forbid_threads, text=True, input="b\na\n")
        self.assertEqual(done.returncode, status, f"{arguments}: {done.stderr}")
        return done

    def test_every_command_goes_on_with_one_thread(self):
        self.folder.chmod(0o777)
        for path in RECASM, MODELS / "fib.rasm":
            shutil.copy(path, self.folder)
        self.assertEqual(self.alone("sort", "--timeout", "60").stdout, "a\nb\n")
        self.assertEqual(self.alone("run", "fib.rasm", "10", "--trace", "t").stdout, "55\n")
        for arguments in "verify t", "bench fib 8", "explore fib.rasm 3", "stress fib.rasm 4 --runs 20":
            self.alone(*arguments.split())
        for arguments in "run fib 90", "run fib.rasm 90 --schedule interleave", "explore fib.rasm 40":
            self.assertIn("0.1 seconds", self.alone(*arguments.split(), "--timeout", "0.1", status=3).stderr)
        self.assertIn("threads", self.alone("run", "fib", "5", "--threads", "2", status=2).stderr)

    def test_unloading_with_an_unlimited_stack(self):
        subprocess.run(["cc", "-I", ROOT / "include", self.model(PROGRAM, "t.c"), "-pthread", "-ldl"],
                       cwd=self.folder, check=True)
        most = resource.getrlimit(resource.RLIMIT_STACK)[1]
        done = self.call(["./a.out", os.path.join(os.path.dirname(RECASM), "librecasm.so")],
                         preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_STACK, (most, most)))
        self.assertEqual(done.returncode, 0)


if __name__ == "__main__":
    unittest.main()
