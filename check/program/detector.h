/* The race detector for programs in C.
 *
 * The program is compiled with -fsanitize=thread and linked with hooks/ in place of the sanitizer's
 * library, so each load and store calls us. It then runs depth first on one thread. A caller waits
 * for all of its callees, so the order of moves is series-parallel, and a last writer and one
 * reader for each byte find a race if any schedule has one (Feng and Leiserson, 1997).
 *
 *   call_log.h  who made an access, and whether that precedes the running move
 *   shadow.h    the accesses to each byte
 *   blocks.h    the blocks of the heap
 *   blame.h     turning a fault into a finding: the variable or the block, and the calls
 *   detector.c  watches steps and kernels, and holds them to their rights
 *
 * There is one detector in a process. Runs that several threads start take turns. */
#ifndef CHECK_PROGRAM_DETECTOR_H
#define CHECK_PROGRAM_DETECTOR_H

#include "check/program/control.h"
#include "check/program/probe.h"
#include "scheduler/supervisor.h"

/* Findings go to `report`. NULL if memory is short. */
const detector_calls *detector_start(const instrumentation *hooks, detector_report *report);
/* Whether the calling thread is inside detector_run. */
bool detector_is_running(void);
/* Does a run under the detector. It sets the job's schedule. */
recasm_status detector_run(const run_request *request);
/* Notes something that ran, and that the detector could not look into. */
void detector_missed(const char *what);

#endif
