/* Multiplies two matrices by recursion: halve the longest of the three dimensions. Halves of the
 * rows or columns are independent. Halves of the inner dimension add to the same cells, so the
 * second is called only when the first has ended. */
#include <recasm/loop.h>
#include <stdio.h>
#include <stdlib.h>

enum { SMALL = 32 };
enum { DONE, ROW, COLUMN, INNER, ROWS, COLUMNS, INNERS, HALFWAY, LOCATIONS };
extern const recasm_rule product;
static size_t n;
static double *a, *b, *c;

static void multiply(recasm_value *at, void *scratch) {
    (void)scratch;
    for (size_t i = at[ROW].u; i < at[ROW].u + at[ROWS].u; i++)
        for (size_t k = at[INNER].u; k < at[INNER].u + at[INNERS].u; k++) {
            const double factor = a[i * n + k], *const from = b + k * n + at[COLUMN].u;
            double *const to = c + i * n + at[COLUMN].u;
            for (size_t j = 0, columns = at[COLUMNS].u; j < columns; j++)
                to[j] += factor * from[j];
        }
}

/* `dimension` is ROW, COLUMN or INNER. */
static void call_half(recasm_move *move, unsigned dimension, bool second) {
    recasm_value half[LOCATIONS];
    for (unsigned i = 0; i < LOCATIONS; i++)
        half[i] = recasm_get(move, i);
    const uint64_t size = half[dimension + 3].u;
    half[dimension].u += second ? size / 2 : 0;
    half[dimension + 3].u = second ? size - size / 2 : size / 2;
    recasm_call(move, RECASM_DROP, &product, half + 1);
}

static void step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    unsigned longest = now[ROWS].u >= now[COLUMNS].u ? ROW : COLUMN;
    longest = now[INNERS].u > now[longest + 3].u ? (unsigned)INNER : longest;
    if (now[longest + 3].u <= SMALL) {
        recasm_apply(move, multiply, 0);
    } else if (longest != INNER) {
        call_half(move, longest, false);
        call_half(move, longest, true);
    } else if (!now[HALFWAY].i) {
        call_half(move, INNER, false);
        recasm_set(move, HALFWAY, recasm_int(1));
        return;
    } else {
        call_half(move, INNER, true);
    }
    recasm_stop(move);
}

static const recasm_location locations[] = {
    {"done", RECASM_INTEGER},   {"row", RECASM_INTEGER},    {"column", RECASM_INTEGER},
    {"inner", RECASM_INTEGER},  {"rows", RECASM_INTEGER},   {"columns", RECASM_INTEGER},
    {"inners", RECASM_INTEGER}, {"halfway", RECASM_INTEGER}};
const recasm_rule product = {
    .name = "product", .step = step, .locations = locations, .count = LOCATIONS, .inputs = INNERS};

static void fill(void *context, size_t first, size_t end) {
    (void)context;
    for (size_t i = first; i < end; i++) {
        a[i] = (double)(i % 7);
        b[i] = (double)(i % 5);
    }
}

static recasm_value sum(void *context, size_t first, size_t end) {
    (void)context;
    double total = 0;
    for (size_t i = first; i < end; i++)
        total += c[i];
    return recasm_real(total);
}

static recasm_value add(recasm_value left, recasm_value right) {
    return recasm_real(left.d + right.d);
}

int main(int argc, char **argv) {
    n = argc > 1 ? strtoul(argv[1], NULL, 10) : 128;
    if (n == 0 || n > 100000 || !(a = (double *)calloc(3 * n * n, sizeof *a)))
        return 2;
    b = a + n * n;
    c = b + n * n;
    recasm_runtime *runtime = NULL;
    recasm_job *job = NULL;
    recasm_create(0, &runtime);
    recasm_job_create(runtime, &job);
    const recasm_value whole[] = {{0}, {0}, {0}, {(int64_t)n}, {(int64_t)n}, {(int64_t)n}};
    recasm_value total;
    recasm_for(job, 0, n * n, 0, fill, NULL);
    recasm_run(job, &product, whole, NULL);
    /* A job that has failed stays failed, so one test is enough. */
    const bool failed = recasm_reduce(job, 0, n * n, 0, sum, add, NULL, &total);
    if (failed)
        fprintf(stderr, "%s\n", recasm_job_message(job));
    else
        printf("the cells add up to %.0f\n", total.d);
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    free(a);
    return failed;
}
