/* Our own sorts as a user's program. The build instruments their rules and kernels too. */
#include "sort/keys.h"

#include <recasm/recasm.h>

#include <stdlib.h>

enum { COUNT = 300000 };

static int by_value(const void *a, const void *b, void *context) {
    (void)context;
    return keys_compare(RECASM_I64, a, b);
}

int main(void) {
    static const distribution shapes[] = {KEYS_UNIFORM, KEYS_FEW_VALUES, KEYS_REVERSED,
                                          KEYS_ZIPF,    KEYS_LATE,       KEYS_UNIFORM};
    static int64_t keys[COUNT];
    static size_t order[COUNT / 2];
    recasm_runtime *runtime = NULL;
    recasm_job *job = NULL;
    recasm_create(0, &runtime);
    recasm_job_create(runtime, &job);
    bool right = true;
    for (size_t i = 0; i < sizeof shapes / sizeof *shapes; i++) {
        const recasm_type type = i == 3 ? RECASM_F64 : RECASM_I64;
        keys_generate(type, shapes[i], 1, keys, COUNT);
        right &=
            !recasm_sort(job, i == 5 ? RECASM_MERGESORT : RECASM_QUICKSORT, type, keys, COUNT) &&
            keys_ascend(type, keys, COUNT);
    }
    keys_generate(RECASM_I64, KEYS_UNIFORM, 2, keys, COUNT);
    right &= !recasm_argsort(job, RECASM_QUICKSORT, RECASM_I64, keys, COUNT / 2, order);
    right &= !recasm_sort_rows(job, RECASM_I64, keys, 400, 100);
    right &= !recasm_sort_records(job, keys, COUNT / 8, 16, 8, RECASM_I64);
    right &= !recasm_sort_by(job, keys, COUNT / 4, sizeof *keys, by_value, NULL) &&
             keys_ascend(RECASM_I64, keys, COUNT / 4);
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    return !right;
}
