/* The options that say how a job runs, and the report of how it went. */
#ifndef CLI_SETTINGS_H
#define CLI_SETTINGS_H

#include "base/json_writer.h"
#include "cli/cli.h"
#include "runtime/describe.h"

#include <stdio.h>

enum { SETTINGS_OPTIONS = RECASM_MAX_NANOSECONDS + 1 };

/* The sets of options that a command may offer. */
#define OFFER(option) (1U << (option))
enum {
    OFFER_STATS = OFFER(SETTINGS_OPTIONS),
    OFFER_JSON = OFFER(SETTINGS_OPTIONS + 1),
    OFFER_ALL = OFFER(SETTINGS_OPTIONS + 2) - 1,
    OFFER_SCHEDULES = OFFER(RECASM_SCHEDULE) | OFFER(RECASM_COMMIT) | OFFER(RECASM_ORDER),
    OFFER_LIMITS = OFFER(RECASM_MAX_BYTES) | OFFER(RECASM_MAX_NANOSECONDS)
};

typedef struct settings {
    uint64_t values[SETTINGS_OPTIONS]; /* by recasm_option */
    unsigned chosen[SETTINGS_OPTIONS]; /* a bit for each choice that was named */
    unsigned named;                    /* a bit for each option that was */
    bool stats, json;
    option offered[SETTINGS_OPTIONS + 4];
} settings;

/* The default of --max-memory, where `ulimit` does not lower it. */
uint64_t settings_usual_memory(void);
/* Sets the defaults, and returns the group that changes those in `offered`. */
option_group settings_group(settings *settings, unsigned offered);

/* These complain and return NULL if they fail. */
recasm_runtime *settings_runtime(const settings *settings);
recasm_job *settings_job(const settings *settings, recasm_runtime *runtime);

/* Says why a job failed, if it did, with its calls if `where`. Returns the exit status. */
int report_status(const recasm_job *job, recasm_status status, bool where);
/* For the member "ended" in JSON. */
const char *ending_word(const recasm_job *job);
/* The job's counts and times, as lines on standard error or as members of a JSON object. */
void report_counts(const recasm_job *job);
void json_counts(json_writer *out, const recasm_job *job);

#endif
