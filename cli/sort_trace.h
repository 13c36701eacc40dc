/* `recasm sort --trace`, which records the run that sorts the first batch, and its verification. */
#ifndef CLI_SORT_TRACE_H
#define CLI_SORT_TRACE_H

#include "cli/trace.h"

struct sorter;

/* Around the sort. Each returns false once it has complained. If the sort failed outside that run,
 * no trace is written. */
bool sort_begin_trace(tracing *tracing, struct sorter *sorter);
bool sort_end_trace(tracing *tracing, const struct sorter *sorter, bool sorted);

/* The run that is recorded with these arguments, of which the first is "sort". It writes no output.
 * NULL after a complaint. */
workload *sort_workload(int argc, char **argv);

#endif
