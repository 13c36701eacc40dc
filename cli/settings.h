/* The options that say how a job runs, and the report of how it went. */
#ifndef CLI_SETTINGS_H
#define CLI_SETTINGS_H

#include "cli/cli.h"
#include "runtime/describe.h"

#include <stdio.h>

enum { SETTINGS_OPTIONS = RECASM_MAX_NANOSECONDS + 1 };

typedef struct settings {
    uint64_t values[SETTINGS_OPTIONS]; /* by recasm_option */
    bool given[SETTINGS_OPTIONS];
    bool stats, json;
} settings;

/* The default of --max-memory, where `ulimit` does not lower it. */
uint64_t settings_usual_memory(void);
/* Sets the defaults, and returns the group that changes them. */
option_group settings_group(settings *settings);

/* These complain and return NULL if they fail. */
recasm_runtime *settings_runtime(const settings *settings);
recasm_job *settings_job(const settings *settings, recasm_runtime *runtime);

const char *count_name(recasm_count count);

/* Says why a job failed, if it did, with its calls if `where`. Returns the exit status. */
int report_status(const recasm_job *job, recasm_status status, bool where);
/* As lines, or as the members of a JSON object. */
void report_counts(const recasm_job *job, FILE *to, bool json);

#endif
