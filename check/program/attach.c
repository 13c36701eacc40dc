/* The library's side of control.h, inside a user's program. */
#include "base/file.h"
#include "base/real.h"
#include "check/outcome.h"
#include "check/program/detector.h"
#include "check/stress/threaded.h"
#include "check/trace/record.h"
#include "runtime/describe.h"
#include "scheduler/graph.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

static control *shared_control;
static char folder[PATH_MAX - 32];
static bool detecting;

typedef struct {
    char text[PATH_MAX];
} path;

static path in_folder(const char *name) {
    path made;
    (void)snprintf(made.text, sizeof made.text, "%s/%s", folder, name);
    return made;
}

static uint64_t least(uint64_t a, uint64_t b) {
    return a < b ? a : b;
}

/* The job's own limit holds too, and counts what the job has done before. */
static void impose_limit(recasm_job *job, recasm_option limit, recasm_count count, uint64_t left) {
    uint64_t total = 0;
    if (!__builtin_add_overflow(recasm_job_count(job, count), left, &total))
        job->options[limit] = least(job->options[limit], total);
}

static void impose(recasm_job *job, const control_request *request, const control_answer *answer) {
    for (unsigned option = 0; option < RECASM_MAX_MOVES; option++)
        if (request->imposed >> option & 1)
            job->options[option] = request->options[option];
    const uint64_t moves = request->options[RECASM_MAX_MOVES];
    if (moves != RECASM_UNLIMITED)
        impose_limit(job, RECASM_MAX_MOVES, RECASM_MOVES,
                     moves - least(moves, atomic_load(&answer->counts[RECASM_MOVES])));
    if (request->deadline)
        impose_limit(job, RECASM_MAX_NANOSECONDS, RECASM_NANOSECONDS,
                     request->deadline - least(request->deadline, clock_now()));
    job->quota.limit = least(job->quota.limit, request->options[RECASM_MAX_BYTES]);
}

/* The ways to watch a run. */

static recasm_status run_observed(const run_request *run, observer *observer) {
    run->job->observer = observer;
    const recasm_status status = run_unsupervised(run);
    run->job->observer = NULL;
    return status;
}

static uint64_t output_digest(const run_request *run) {
    return locations_digest(run->rule, &run->outcome->result, 1) + store_hash(run->outcome->shared);
}

typedef struct {
    workload base;
    const run_request *run;
} recorded_run;

static bool digest_recorded(workload *self, uint64_t *digest) {
    *digest = output_digest(((recorded_run *)self)->run);
    return true;
}

static recasm_status run_recorded(const run_request *run, uint64_t number) {
    recasm_job *const job = run->job;
    char name[32];
    (void)snprintf(name, sizeof name, "%" PRIu64, number);
    recorder *const recorder = recorder_open(job, in_folder(name).text);
    if (!recorder)
        return job_fail(job, RECASM_SYSTEM, "cannot record in %s: %s", folder, strerror(errno));
    const recasm_status status = run_observed(run, recorder_observer(recorder));
    recorded_run model = {
        {.check = digest_recorded, .recipe = {.name = "", .seed = job->options[RECASM_SEED]}}, run};
    const trace_end end = end_of_run(job, status, &model.base);
    const int error =
        recorder_close(recorder, &model.base,
                       schedule_name((recasm_schedule)job->options[RECASM_SCHEDULE]), &end, NULL);
    return error ? job_fail(job, RECASM_SYSTEM, "cannot record in %s: %s", folder, strerror(error))
                 : status;
}

static recasm_status run_disturbed(const run_request *run, uint64_t random) {
    threaded_run threaded;
    const recasm_status status = threaded_begin(&threaded, run->job, &random, 1, false)
                                     ? run_observed(run, &threaded.observer)
                                     : atomic_load(&run->job->status);
    threaded_end(&threaded);
    return status;
}

typedef struct {
    observer observer; /* first */
    buffer sizes;
} round_log;

static void note_round(observer *self, size_t ready_agents) {
    buffer_add(&((round_log *)self)->sizes, (const char *)&ready_agents, sizeof ready_agents);
}

static recasm_status run_counting_rounds(const run_request *run) {
    round_log log = {.observer.round = note_round};
    const recasm_status status = run_observed(run, &log.observer);
    const int file = file_open(in_folder(ROUNDS_FILE).text, O_WRONLY | O_CREAT | O_APPEND, 0600);
    if (file >= 0) {
        (void)write_all(file, log.sizes.text, log.sizes.length);
        close(file);
    }
    buffer_free(&log.sizes);
    return status;
}

static move_graph *map_graph(void) {
    const int file = file_open(in_folder(GRAPH_FILE).text, O_RDWR, 0);
    if (file < 0)
        return NULL;
    void *const mapped =
        mmap(NULL, sizeof(move_graph), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
    return mapped == MAP_FAILED ? NULL : mapped;
}

/* A run does not wait for another thread's, which may be waiting for it. */
static recasm_status run_into_graph(const run_request *run, control_answer *answer) {
    static move_graph *graph;
    const bool alone = !atomic_flag_test_and_set(&answer->graphing);
    if (alone && (graph || (graph = map_graph())))
        run->job->graph = graph;
    else
        atomic_store(&answer->graph_lacks_runs, true);
    const recasm_status status = run_unsupervised(run);
    run->job->graph = NULL;
    if (alone)
        atomic_flag_clear(&answer->graphing);
    return status;
}

/* Answers */

static void note_output(control_answer *answer, const run_request *run) {
    const recasm_value output = run->outcome->result;
    const recasm_kind kind = run->rule->locations->kind;
    while (atomic_flag_test_and_set(&answer->writing))
        continue;
    if (kind == RECASM_INTEGER || (kind == RECASM_REAL && isfinite(output.d)))
        describe_value(run->rule, 0, output, answer->output, sizeof answer->output);
    else
        memcpy(answer->output, "null", sizeof "null");
    atomic_flag_clear(&answer->writing);
}

static void note_counts(control_answer *answer, const recasm_job *job, const uint64_t *before) {
    for (recasm_count count = 0; count < (recasm_count)JOB_COUNTS; count++) {
        const uint64_t now = recasm_job_count(job, count);
        uint64_t peak = atomic_load(&answer->counts[count]);
        if (count != RECASM_PEAK_AGENTS && count != RECASM_PEAK_BYTES)
            atomic_fetch_add(&answer->counts[count], now - before[count]);
        else
            while (peak < now && !atomic_compare_exchange_weak(&answer->counts[count], &peak, now))
                continue;
    }
}

static void note_failure(control_answer *answer, const recasm_job *job, recasm_status status) {
    recasm_status none = RECASM_OK;
    /* To cancel a run is the program's own business. */
    if (status == RECASM_CANCELLED ||
        !atomic_compare_exchange_strong(&answer->status, &none, status))
        return;
    (void)snprintf(answer->message, sizeof answer->message, "%s", recasm_job_message(job));
    (void)snprintf(answer->calls, sizeof answer->calls, "%s", recasm_job_calls(job));
}

static recasm_status run_outermost(const run_request *run, const control_request *request,
                                   control_answer *answer) {
    recasm_job *const job = run->job;
    const uint64_t number = atomic_fetch_add(&answer->begun, 1);
    const unsigned buffers = job->buffer_count;
    uint64_t before[JOB_COUNTS];
    for (unsigned count = 0; count < JOB_COUNTS; count++)
        before[count] = recasm_job_count(job, (recasm_count)count);
    const recasm_status status = detecting && !job->program ? detector_run(run)
                                 : request->records         ? run_recorded(run, number)
                                 : request->disturbance
                                     ? run_disturbed(run, request->disturbance + number)
                                 : request->counts_rounds ? run_counting_rounds(run)
                                 : request->makes_graph   ? run_into_graph(run, answer)
                                                          : run_unsupervised(run);
    note_counts(answer, job, before);
    uint64_t digest = status;
    if (status == RECASM_OK) {
        note_output(answer, run);
        digest = hash_mix(output_digest(run));
        for (const job_buffer *at = job->buffers; at < job->buffers + buffers; at++)
            digest += at->use == RECASM_BUFFER_RESULT ? hash_bytes(at->first, at->bytes) : 0;
    } else {
        note_failure(answer, job, status);
    }
    /* A sum, since the program's own threads may start runs in any order. */
    atomic_fetch_add(&answer->digest, hash_mix(digest + 1));
    atomic_fetch_add(&answer->ended, 1);
    return status;
}

static recasm_status supervise(const run_request *run) {
    recasm_job *const job = run->job;
    if (detecting && (job->observer || job->program))
        detector_missed(job->observer ? "the runs of the program's own checks"
                                      : "the runs of a .rasm model");
    if (job->observer)
        return run_unsupervised(run);
    uint64_t options[JOB_OPTIONS];
    memcpy(options, job->options, sizeof options);
    const size_t limit = job->quota.limit;
    impose(job, &shared_control->request, &shared_control->answer);
    allocator *const inside = heap_use(NULL);
    heap_use(inside);
    const recasm_status status =
        !inside && !(detecting && detector_is_running())
            ? run_outermost(run, &shared_control->request, &shared_control->answer)
        : detecting && !job->program ? detector_run(run)
                                     : run_unsupervised(run);
    memcpy(job->options, options, sizeof options);
    job->quota.limit = limit;
    return status;
}

/* secure_getenv, since a set-user-ID program must not be told what to do. */
__attribute__((constructor(101))) static void attach(void) {
    const char *const named = shared_control ? NULL : secure_getenv(CONTROL_VARIABLE);
    if (!named || (size_t)snprintf(folder, sizeof folder, "%s", named) >= sizeof folder)
        return;
    const int file = file_open(in_folder(CONTROL_FILE).text, O_RDWR, 0);
    if (file < 0)
        return;
    uint64_t version = 0;
    const uint64_t own = control_version();
    const bool agreed = pread(file, &version, sizeof version, 0) == sizeof version &&
                        pwrite(file, &own, sizeof own, sizeof version) == sizeof own &&
                        version == own;
    void *const mapped =
        agreed ? mmap(NULL, sizeof(control), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)
               : MAP_FAILED;
    close(file);
    if (mapped == MAP_FAILED)
        return;
    shared_control = mapped;
    supervisor = (struct supervisor){shared_control->request.threads, supervise};
}

const detector_calls *recasm_instrumented_(const instrumentation *hooks) {
    attach();
    if (!shared_control || !shared_control->request.detects || hooks->version != PROBE_VERSION)
        return NULL;
    const detector_calls *const calls = detector_start(hooks, &shared_control->answer.report);
    detecting = calls;
    return calls;
}
