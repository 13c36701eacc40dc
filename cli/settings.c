#include "cli/settings.h"

#include "base/clock.h"
#include "base/machine.h"
#include "cli/model.h"
#include "runtime/job.h"
#include "scheduler/pool.h"

#include <inttypes.h>
#include <stdlib.h>

enum { STATS = LONG_ONLY + SETTINGS_OPTIONS, JSON };

/* The choices are in the order of their enumerations. */
static const option options[] = {
    {"schedule", LONG_ONLY + RECASM_SCHEDULE, "async|sync|interleave|random",
     "which agents move when (async)"},
    {"commit", LONG_ONLY + RECASM_COMMIT, "batch|step", "async: publish moves together or singly"},
    {"order", LONG_ONLY + RECASM_ORDER, "depth|breadth|random", "interleave: who moves next"},
    {"threads", LONG_ONLY + RECASM_THREADS, "N", "(every CPU that may be used)"},
    {"parallel", LONG_ONLY + RECASM_THREADS, "N", NULL},
    {"seed", LONG_ONLY + RECASM_SEED, "N", "for choices, random schedules and generated keys"},
    {"stale-reads", LONG_ONLY + RECASM_STALE_READS, NULL,
     "do not make moves on shared locations atomic"},
    {"max-moves", LONG_ONLY + RECASM_MAX_MOVES, "N", "stop after exactly so many moves"},
    {"max-memory", LONG_ONLY + RECASM_MAX_BYTES, "SIZE", "stop rather than allocate more (75%)"},
    {"timeout", LONG_ONLY + RECASM_MAX_NANOSECONDS, "SECONDS", "stop after so long"},
    {"stats", STATS, NULL, "print the counts on standard error"},
    {"timed", LONG_ONLY + RECASM_TIMED, NULL, "also time all moves, and the slowest chain"},
    {"json", JSON, NULL, "print results and counts as one JSON object"},
    {0}};

static bool take(void *state, const option *option, const char *text) {
    settings *const settings = state;
    if (option->id == STATS || option->id == JSON) {
        *(option->id == STATS ? &settings->stats : &settings->json) = true;
        return true;
    }
    char what[32];
    (void)snprintf(what, sizeof what, "--%s", option->name);
    const int index = option->id - LONG_ONLY;
    uint64_t *const value = &settings->values[index];
    settings->named |= OFFER(index);
    switch (index) {
    case RECASM_THREADS:
        return parse_number(what, text, 0, MAX_THREADS, value);
    case RECASM_SEED:
    case RECASM_MAX_MOVES:
        return parse_number(what, text, 0, UINT64_MAX, value);
    case RECASM_MAX_BYTES:
        return parse_size(what, text, 1, value) && (input_limits.bytes = *value, true);
    case RECASM_MAX_NANOSECONDS:
        return parse_seconds(what, text, value) && (input_limits.nanoseconds = *value, true);
    case RECASM_STALE_READS:
        *value = true;
        return true;
    case RECASM_TIMED:
        *value = settings->stats = true;
        return true;
    default:
        return parse_choice(what, text, option->value, value) &&
               (settings->chosen[index] |= 1U << *value);
    }
}

uint64_t settings_usual_memory(void) {
    return machine_memory("") / 4 * 3;
}

option_group settings_group(settings *settings, unsigned offered) {
    /* Stacks, libraries and the allocator take much of a small address space. */
    const uint64_t space = machine_address_space() / 5 * 3;
    const uint64_t memory = settings_usual_memory();
    *settings =
        (const struct settings){.values = {[RECASM_MAX_MOVES] = RECASM_UNLIMITED,
                                           [RECASM_MAX_BYTES] = memory < space ? memory : space,
                                           [RECASM_MAX_NANOSECONDS] = RECASM_UNLIMITED}};
    input_limits.bytes = settings->values[RECASM_MAX_BYTES];
    option *listed = settings->offered;
    for (const option *option = options; option->name; option++)
        if (offered & OFFER(option->id - LONG_ONLY))
            *listed++ = *option;
    return (option_group){settings->offered, take, settings};
}

recasm_runtime *settings_runtime(const settings *settings) {
    recasm_runtime *runtime = NULL;
    const recasm_status status =
        recasm_create((unsigned)settings->values[RECASM_THREADS], &runtime);
    if (status != RECASM_OK)
        complain("cannot start the worker threads: %s", recasm_status_text(status));
    return runtime;
}

recasm_job *settings_job(const settings *settings, recasm_runtime *runtime) {
    recasm_job *job = NULL;
    if (runtime && recasm_job_create(runtime, &job) != RECASM_OK)
        complain("%s", recasm_status_text(RECASM_NO_MEMORY));
    for (unsigned i = 0; job && i < SETTINGS_OPTIONS; i++)
        recasm_job_set(job, (recasm_option)i, settings->values[i]);
    return job;
}

static int exit_status_of(recasm_status status) {
    switch (status) {
    case RECASM_OK:
        return EXIT_DONE;
    case RECASM_FAILED:
    case RECASM_INCONSISTENT:
        return EXIT_FOUND;
    case RECASM_MOVE_LIMIT:
    case RECASM_MEMORY_LIMIT:
    case RECASM_TIME_LIMIT:
        return EXIT_LIMIT;
    default:
        return EXIT_TROUBLE;
    }
}

int report_status(const recasm_job *job, recasm_status status, bool where) {
    if (status == RECASM_OK)
        return EXIT_DONE;
    if (job->positioned)
        fprintf(stderr, "%s\n", recasm_job_message(job));
    else
        complain("%s", recasm_job_message(job));
    if (where && status != RECASM_NO_MEMORY)
        fputs(recasm_job_calls(job), stderr);
    return exit_status_of(status);
}

const char *ending_word(const recasm_job *job) {
    static const char *const words[] = {[EXIT_DONE] = "terminated",
                                        [EXIT_FOUND] = "failed",
                                        [EXIT_TROUBLE] = "stopped",
                                        [EXIT_LIMIT] = "limit"};
    return words[exit_status_of(atomic_load(&job->status))];
}

static const char *const count_names[] = {"agents",  "moves",        "span",        "steps",
                                          "commits", "steals",       "peak_agents", "peak_bytes",
                                          "seconds", "work_seconds", "span_seconds"};

/* Work and span have times only if each move was timed. */
static recasm_count last_count(const recasm_job *job) {
    return recasm_job_count(job, RECASM_WORK_NANOSECONDS) ? RECASM_SPAN_NANOSECONDS
                                                          : RECASM_NANOSECONDS;
}

static double seconds_of(const recasm_job *job, recasm_count count) {
    return (double)recasm_job_count(job, count) / NANOSECONDS_PER_SECOND;
}

void report_counts(const recasm_job *job) {
    for (recasm_count count = RECASM_AGENTS; count <= last_count(job); count++)
        if (count < RECASM_NANOSECONDS)
            fprintf(stderr, "%-13s%" PRIu64 "\n", count_names[count], recasm_job_count(job, count));
        else
            fprintf(stderr, "%-13s%.6f\n", count_names[count], seconds_of(job, count));
}

void json_counts(json_writer *out, const recasm_job *job) {
    for (recasm_count count = RECASM_AGENTS; count <= last_count(job); count++)
        if (count < RECASM_NANOSECONDS)
            json_count(out, count_names[count], recasm_job_count(job, count));
        else
            json_number(out, count_names[count], seconds_of(job, count));
}
