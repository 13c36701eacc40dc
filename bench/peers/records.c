/* A user's mergesort of 16-byte records, as a rule that declares nothing: a job for the race
 * detector. The argument is their number. */
#include <recasm/recasm.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DONE, FIRST, COUNT, HALVED };
enum { LEAF = 32 };

typedef struct {
    uint64_t key, payload;
} record;

static const recasm_rule mergesort;
static record *records, *spare;

static void insertion_sort(recasm_value *now, void *scratch) {
    (void)scratch;
    record *const at = records + now[FIRST].u;
    for (size_t i = 1, count = now[COUNT].u; i < count; i++) {
        const record moved = at[i];
        size_t to = i;
        for (; to && at[to - 1].key > moved.key; to--)
            at[to] = at[to - 1];
        at[to] = moved;
    }
}

static void merge(recasm_value *now, void *scratch) {
    (void)scratch;
    const size_t count = now[COUNT].u;
    record *const at = records + now[FIRST].u;
    record *const to = spare + now[FIRST].u;
    for (size_t i = 0, left = 0, right = count / 2; i < count; i++)
        to[i] = right == count || (left < count / 2 && at[left].key <= at[right].key) ? at[left++]
                                                                                      : at[right++];
    memcpy(at, to, count * sizeof *at);
}

static void step(recasm_move *move) {
    const int64_t first = recasm_get(move, FIRST).i, count = recasm_get(move, COUNT).i;
    if (count <= LEAF || recasm_get(move, HALVED).i) {
        recasm_apply(move, count <= LEAF ? insertion_sort : merge, 0);
        recasm_stop(move);
        return;
    }
    recasm_call(move, RECASM_DROP, &mergesort, (recasm_value[]){{first}, {count / 2}});
    recasm_call(move, RECASM_DROP, &mergesort,
                (recasm_value[]){{first + count / 2}, {count - count / 2}});
    recasm_set(move, HALVED, recasm_int(1));
}

static const recasm_location locations[] = {{"done", RECASM_INTEGER},
                                            {"first", RECASM_INTEGER},
                                            {"count", RECASM_INTEGER},
                                            {"halved", RECASM_INTEGER}};
static const recasm_rule mergesort = {"mergesort", step, locations, .count = 4, .inputs = 2};

int main(int argc, char **argv) {
    const int64_t count = argc > 1 ? strtoll(argv[1], NULL, 10) : 0;
    if (count <= 0 || !(records = calloc(2 * (size_t)count, sizeof *records)))
        return 2;
    spare = records + count;
    for (uint64_t i = 0, key = 1; i < (uint64_t)count; i++)
        records[i] = (record){key = key * 6364136223846793005U + 1442695040888963407U, i};
    recasm_runtime *runtime = NULL;
    recasm_job *job = NULL;
    recasm_create(0, &runtime);
    recasm_job_create(runtime, &job);
    bool sorted = recasm_run(job, &mergesort, (recasm_value[]){{0}, {count}}, NULL) == RECASM_OK;
    for (int64_t i = 1; i < count; i++)
        sorted &= records[i - 1].key <= records[i].key;
    puts(sorted ? "sorted" : "not sorted");
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    return !sorted;
}
