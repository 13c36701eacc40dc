/* A user's program of release 0.2, which uses every public name that 0.1 lacks. Later releases must
 * build and pass it as it is. */
#include <recasm/loop.h>
#include <recasm/model.h>
#include <recasm/sort.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXPECT(condition) expect(condition, #condition)
#define OK(call) expect((call) == RECASM_OK, #call)

static void expect(bool holds, const char *what) {
    if (!holds) {
        fprintf(stderr, "failed: %s\n", what);
        exit(EXIT_FAILURE);
    }
}

static void sorts(recasm_job *job) {
    double table[2][3] = {{3, 1, 2}, {0, -1, -2}};
    OK(recasm_sort_rows(job, RECASM_F64, table, 2, 3));
    EXPECT(table[0][0] == 1 && table[0][2] == 3 && table[1][0] == -2);

    struct fruit {
        char name[4];
        int32_t price;
    } fruit[] = {{"nut", 5}, {"fig", -1}, {"yam", 5}};
    OK(recasm_sort_records(job, fruit, 3, sizeof *fruit, offsetof(struct fruit, price),
                           RECASM_I32));
    EXPECT(strcmp(fruit[0].name, "fig") == 0 && strcmp(fruit[1].name, "nut") == 0);
    OK(recasm_sort_records_bytes(job, fruit, 3, sizeof *fruit, 1, 2));
    EXPECT(strcmp(fruit[0].name, "yam") == 0 && strcmp(fruit[2].name, "nut") == 0);
}

enum { CELLS = 100 };

static void number(void *cells, size_t first, size_t end) {
    for (size_t i = first; i < end; i++)
        ((int64_t *)cells)[i] = (int64_t)i;
}

static recasm_value add_up(void *cells, size_t first, size_t end) {
    recasm_value sum = {0};
    for (size_t i = first; i < end; i++)
        sum.i += ((const int64_t *)cells)[i];
    return sum;
}

static recasm_value add(recasm_value left, recasm_value right) {
    return recasm_int(left.i + right.i);
}

enum { SUM, MEMORY, NUMBERED };

static void number_and_add_up(recasm_move *move) {
    void *const cells = recasm_get(move, MEMORY).p;
    if (recasm_get(move, NUMBERED).i) {
        recasm_call_reduce(move, SUM, 0, CELLS, 7, add_up, add, cells);
        recasm_stop(move);
    } else {
        recasm_call_for(move, 0, CELLS, 0, number, cells);
        recasm_set(move, NUMBERED, recasm_int(1));
    }
}

static void loops(recasm_job *job) {
    recasm_body *const body = number;
    recasm_fold *const fold = add_up;
    recasm_combine *const combine = add;
    int64_t cells[2][CELLS] = {{0}};
    recasm_value sum = {0};
    OK(recasm_for(job, 0, CELLS, 0, body, cells[0]));
    OK(recasm_reduce(job, 10, CELLS, 7, fold, combine, cells[0], &sum));
    EXPECT(sum.i == 4905);

    static const recasm_location locations[] = {
        {"sum", RECASM_INTEGER}, {"cells", RECASM_POINTER}, {"numbered", RECASM_INTEGER}};
    static const recasm_rule both = {"both", number_and_add_up, locations, .count = 3, .inputs = 1};
    OK(recasm_run(job, &both, (recasm_value[]){recasm_pointer(cells[1])}, &sum));
    EXPECT(sum.i == 4950);
}

static void keep(void *result, recasm_part part, const char *name, const char *value) {
    EXPECT(part == RECASM_RESULT && strcmp(name, "r") == 0);
    (void)snprintf(result, 32, "%s", value);
}

static void models(recasm_job *job) {
    static const char text[] = "enum Parity = {even, odd}\n"
                               "rule r <- flip(n) = return if n = 0 then even else\n"
                               "  switch flip(n - 1) case even : odd otherwise even endswitch\n";
    recasm_model *model = NULL;
    char result[32] = "";
    OK(recasm_model_parse("flip", text, sizeof text - 1, &model));
    OK(recasm_model_compile(model));
    OK(recasm_model_set_inputs(model, (const char *[]){"7"}, 1));
    OK(recasm_model_run(job, model, RECASM_JSON, keep, result));
    EXPECT(strcmp(result, "\"odd\"") == 0);
    recasm_model_destroy(model);
}

int main(void) {
    recasm_runtime *runtime = NULL;
    recasm_job *job = NULL;
    OK(recasm_create(3, &runtime));
    OK(recasm_job_create(runtime, &job));
    sorts(job);
    loops(job);
    models(job);
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    return EXIT_SUCCESS;
}
