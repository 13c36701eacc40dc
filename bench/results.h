/* All that one benchmark found, and the forms in which it is written. */
#ifndef BENCH_RESULTS_H
#define BENCH_RESULTS_H

#include "bench/figures.h"
#include "bench/grid.h"
#include "runtime/describe.h"

enum { MAX_SIZES = 32 };

typedef enum { TABLE_ROWS, TABLE_PREDICTIONS, TABLE_RULES } result_table;

typedef struct {
    const char *title; /* the model and its inputs, as the user gave them */
    char processor[80];
    unsigned cpus;
    const comparison *comparisons; /* one, or one for each size; all have the same rows */
    const uint64_t *sizes;         /* ascending; NULL unless it is a sweep */
    size_t count;
    result_table csv_table; /* CSV has room for only one */
} results;

/* Sets `processor` and `cpus`. */
void results_describe_machine(results *results);

void results_to_text(const results *results, buffer *to);
void results_to_json(const results *results, buffer *to);
void results_to_csv(const results *results, buffer *to);
/* A page that needs no other file, and no script. */
void results_to_html(const results *results, buffer *to);

/* The parts that the forms share. */

typedef struct {
    char text[40];
} label;

const char *commit_name(recasm_commit commit);
/* "sync" or "async batch". */
label family_label(configuration how);
/* "sync on 2 threads". */
label row_label(configuration how);

#define BOUNDS_CAPTION                                                                             \
    "Speed-up over one thread. The bounds follow from work and span; the rest is "                 \
    "measured."

#define PREDICTIONS_CAPTION                                                                        \
    "Predicted seconds, from a simulation that ignores caches and memory bandwidth. It takes "     \
    "each time on one worker from the first table."
#define RULES_CAPTION                                                                              \
    "Work and span by rule. The rule with most of the span limits the parallelism."

/* NaN if that many threads were not measured. */
double measured_seconds(const comparison *comparison, const struct predicted *predicted,
                        unsigned workers);

grid rows_grid(const comparison *comparison);
/* Empty if work and span are not known. */
grid bounds_grid(const comparison *comparison);
/* Each is empty if there is no forecast. */
grid predictions_grid(const comparison *comparison);
grid rules_grid(const comparison *comparison);
/* Each adds lines of a sentence each, in which a rule's name has no control character. */
void describe_conclusion(const comparison *comparison, buffer *to);
void describe_work(const comparison *comparison, buffer *to);
void describe_warnings(const results *results, const comparison *comparison, buffer *to);

#endif
