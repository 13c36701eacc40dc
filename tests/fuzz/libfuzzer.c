/* libFuzzer's way in. The environment variable TARGET names the target; see `./dev fuzz`. */
#include "tests/fuzz/target.h"

#include <stdint.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t length);

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t length) {
    const char *const target = getenv("TARGET");
    if (!target || fuzz_target_run(target, input, length) < 0)
        abort();
    return 0;
}
