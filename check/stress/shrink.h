/* Shortening the script of a finding. Two passes take turns, for as long as either gains:
 *
 *   - Wherever the run comes back to a state, or a search from there reaches a later one sooner,
 *     the moves in between are replaced.
 *   - Ever smaller parts of the run are left out, as in delta debugging.
 *
 * Each attempt is a run of the workload, and counts only if it ends in the same kind of finding.
 * The job fails only at a limit, or if memory is short. */
#ifndef CHECK_STRESS_SHRINK_H
#define CHECK_STRESS_SHRINK_H

#include "check/stress/search.h"

/* The job has the finding's seed. `net` is as in ending_is_stuck. */
void shrink(finding *found, workload *model, recasm_job *job, bool net);
/* Searches the model's short runs. What it finds
 * replaces `found` if that is nothing, or a longer finding of the same kind. */
void shrink_by_search(finding *found, workload *model, recasm_job *job, search_goal goal);

#endif
