/* What checks compare and report: outcomes as JSON, and locations as digests. */
#ifndef CHECK_OUTCOME_H
#define CHECK_OUTCOME_H

#include "runtime/program.h"

/* {"result": …, "shared": {…}}, of a run of `rule`. `program` is NULL for rules in C. */
void outcome_write(buffer *to, const program *program, const recasm_rule *rule,
                   const outcome *outcome);

/* Of the first `count` locations. It leaves out pointers, which differ from run to run. */
uint64_t locations_digest(const recasm_rule *rule, const recasm_value *locations, unsigned count);

#endif
