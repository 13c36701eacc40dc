/* Fuzzing the parsers through the commands that use them, inside one process.
 *
 * Whatever the input, a command must end with one of its exit statuses, and the sanitizers must
 * have nothing to say. seeds/ has a folder for each target. */
#ifndef TESTS_FUZZ_TARGET_H
#define TESTS_FUZZ_TARGET_H

#include <stdbool.h>
#include <stddef.h>

/* NULL past the last. */
const char *fuzz_target_name(size_t index);
/* Writes its files to the current folder. Returns the greatest exit status, or -1 for trouble. */
int fuzz_target_run(const char *name, const void *input, size_t length);

#endif
