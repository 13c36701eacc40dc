/* What may have happened in a driver's step before each instruction, so that the C for an exit
 * deals only with the updates and calls that can reach it. */
#ifndef LANG_NATIVE_FLOW_H
#define LANG_NATIVE_FLOW_H

#include "lang/machine/code.h"

enum {
    MAX_DRIVER_INSTRUCTIONS = 200,
    MAX_DRIVER_SITES = 8,
    MAX_SITE_BYTES = 1024 /* for the frames of all of a rule's sites */
};

/* Each is a set, with a bit for each member. */
typedef struct {
    bool reached;
    uint64_t assigned; /* locations */
    uint64_t sites;
    /* Those that may hold a counted value. So may every register past 63. */
    uint64_t counted_registers, counted_updates;
} flow;

/* A site is a call that the driver makes by itself. */
typedef struct {
    flow before[MAX_DRIVER_INSTRUCTIONS];
    bool handled[MAX_DRIVER_INSTRUCTIONS]; /* else the driver retreats there */
    size_t sites[MAX_DRIVER_SITES], site_count, site_bytes;
} step_flow;

/* `chosen` says which rules have a driver. */
void flow_analyse(const unit *unit, const compiled_rule *rule, const bool *chosen,
                  step_flow *found);

static inline bool may_be_counted(const flow *at, unsigned reg) {
    return reg >= 64 || at->counted_registers >> reg & 1;
}

#endif
