/* Findings of the race detector: which variable or block of the heap an address is in, and who used
 * it. An instruction or an address is reported once for each kind of fault. */
#ifndef CHECK_PROGRAM_BLAME_H
#define CHECK_PROGRAM_BLAME_H

#include "check/program/call_log.h"
#include "check/program/control.h"

/* The variable or the block that holds an address, or an empty range. Unless `finding` is NULL, it
 * is described there. */
address_range object_at(uintptr_t address, memory_finding *finding);

/* Adds a finding of the running agent's `access`, and returns it; or NULL if that is known, or the
 * report is full. `earlier.stamp` is 0 unless it is a race. */
memory_finding *blame(detector_report *report, const call_log *calls, memory_fault fault,
                      uintptr_t address, past_access access, bool writes, past_access earlier,
                      bool wrote);

#endif
