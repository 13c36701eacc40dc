/* Choosing the kernels for this CPU. */
#include "sort/kernels/kernels.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

extern const kernels kernels_scalar_4, kernels_scalar_8, kernels_scalar_16;
extern const kernels kernels_avx2_4, kernels_avx2_8, kernels_avx2_16;
extern const kernels kernels_avx512_4, kernels_avx512_8, kernels_avx512_16;

/* Each needs more of the CPU than the one before. */
static const instruction_set sets[] = {
    {"scalar", {&kernels_scalar_4, &kernels_scalar_8, &kernels_scalar_16}},
#ifdef RECASM_X86_KERNELS
    {"avx2", {&kernels_avx2_4, &kernels_avx2_8, &kernels_avx2_16}},
    {"avx512", {&kernels_avx512_4, &kernels_avx512_8, &kernels_avx512_16}},
#endif
};

/* These are the features that CMakeLists.txt turns on for each set. */
static size_t best_supported(void) {
#ifdef RECASM_X86_KERNELS
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi") ||
        !__builtin_cpu_supports("bmi2") || !__builtin_cpu_supports("popcnt"))
        return 0;
    if (!__builtin_cpu_supports("avx512f") || !__builtin_cpu_supports("avx512vl") ||
        !__builtin_cpu_supports("avx512bw") || !__builtin_cpu_supports("avx512dq") ||
        !__builtin_cpu_supports("avx512cd"))
        return 1;
#endif
    return sizeof sets / sizeof *sets - 1;
}

const instruction_set *supported_set(size_t index) {
    return index <= best_supported() ? &sets[index] : NULL;
}

static const instruction_set *choose(void) {
    const char *const cap = getenv("RECASM_ISA");
    const instruction_set *const best = &sets[best_supported()];
    const instruction_set *set = sets;
    while (set != best && !(cap && strcmp(cap, set->name) == 0))
        set++;
    return set;
}

/* Relaxed, since the sets are constant. Threads that come at once choose alike. */
RECASM_INLINE const instruction_set *current(void) {
    static _Atomic(const instruction_set *) chosen;
    const instruction_set *set = atomic_load_explicit(&chosen, memory_order_relaxed);
    if (RECASM_RARELY_(!set))
        atomic_store_explicit(&chosen, set = choose(), memory_order_relaxed);
    return set;
}

const kernels *kernels_for(layout layout) {
    return current()->layouts[layout];
}

const char *recasm_sort_isa(void) {
    return current()->name;
}
