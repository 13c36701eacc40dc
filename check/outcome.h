/* What checks report of a run's end, and what they compare: an outcome as text or JSON, and an
 * agent's locations as a digest that is the same in every process. */
#ifndef CHECK_OUTCOME_H
#define CHECK_OUTCOME_H

#include "runtime/workload.h"

typedef enum {
    OUTCOME_MEMBERS, /* "result": 3, "shared": {"x": 1}, for the caller's JSON object */
    OUTCOME_LINES,   /* the result and each `x = 1` on a line of its own */
    OUTCOME_PHRASE   /* 3, with x = 1 */
} outcome_form;

/* `result` is NULL for a run that did not end. Gives up when the buffer is closed. */
void outcome_write(buffer *to, outcome_form form, const workload *model, const recasm_value *result,
                   const store *shared);

/* Of the first `count` locations. It leaves out pointers, which differ from run to run. */
uint64_t locations_digest(const recasm_rule *rule, const recasm_value *locations, unsigned count);

#endif
