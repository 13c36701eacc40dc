/* `recasm stress` on a program in C.
 *
 * A plain run on one thread gives the outcome to compare with. An instrumented one looks for races.
 * Then come disturbed runs on threads, of the plain build with its drivers. If the program chooses,
 * all of that is repeated for further seeds. */
#include "base/machine.h"
#include "cli/program/verdict.h"

#include <inttypes.h>
#include <unistd.h>

enum { LEAST_THREADS = 4, RUNS_OF_A_SEED = 10, SHOWN_OUTPUT = 200 };
/* A run is called hung when it has taken so many times as long as the first, and these seconds. */
enum { PATIENCE_FACTOR = 200, PATIENCE_SECONDS = 5 };
/* A disturbed run that is still making moves is cut short sooner, since some schedules are slow. */
enum { SLOW_FACTOR = 20, SLOW_SECONDS = 2 };

typedef struct {
    program_verdict verdict;
    c_program *program;
    const program_test *test;
    recasm_job *job;             /* for the counts, and a run's failure */
    char instrumented[PATH_MAX]; /* empty if there is no such build */
    control_request request;     /* of the latest process */
    uint64_t began, deadline;
    uint64_t first_nanoseconds;

    /* Of this seed's first run. `runs_digest` leaves out its exit status and what it printed. */
    uint64_t digest, runs_digest, first_moves, first_runs;
} program_stress;

static void add_finding(program_stress *self, const char *message, const char *where) {
    complain("%s", message);
    fputs(where, stderr);
    if (!self->verdict.message.length) {
        buffer_puts(&self->verdict.message, message);
        buffer_puts(&self->verdict.where, where);
    }
}

static void describe_schedule(const control_request *request, buffer *to) {
    const uint64_t *const options = request->options;
    buffer_printf(to, "--schedule %s --threads %" PRIu64,
                  schedule_name((recasm_schedule)options[RECASM_SCHEDULE]),
                  options[RECASM_THREADS]);
    if (options[RECASM_SCHEDULE] == RECASM_INTERLEAVE)
        buffer_puts(to, options[RECASM_ORDER] == RECASM_ORDER_RANDOM ? " --order random"
                                                                     : " --order breadth");
    if (request->imposed & OFFER(RECASM_SEED))
        buffer_printf(to, " --seed %" PRIu64, options[RECASM_SEED]);
}

static void describe_outcome(const program_stress *self, buffer *to) {
    const c_program *const program = self->program;
    const control_answer *const answer = &program->control->answer;
    const buffer *const printed = &program->output;
    buffer_printf(to, "status %d after %" PRIu64 " run%s", program->ending.status, answer->ended,
                  answer->ended == 1 ? "" : "s");
    if (printed->length && !program->options->ignores_output) {
        buffer_puts(to, ", printing ");
        buffer_json(to, printed->text,
                    printed->length < SHOWN_OUTPUT ? printed->length : SHOWN_OUTPUT);
        buffer_puts(to, printed->length > SHOWN_OUTPUT ? "..." : "");
    }
}

static void keep_outcome(program_stress *self) {
    json_writer out = {.to = &self->verdict.outcomes, .follows = self->verdict.outcomes.length};
    json_open(&out, NULL, '{');
    program_json_outcome(self->program, &out);
    json_close(&out, '}');
}

static uint64_t patience(const program_stress *self) {
    return PATIENCE_FACTOR * self->first_nanoseconds +
           (uint64_t)PATIENCE_SECONDS * NANOSECONDS_PER_SECOND;
}

/* So long from now, or the user's deadline if that is sooner. */
static uint64_t deadline_within(const program_stress *self, uint64_t nanoseconds) {
    const uint64_t own = clock_deadline(nanoseconds);
    return own && (!self->deadline || own < self->deadline) ? own : self->deadline;
}

/* Starts one process as `self->request` says. Its runs are ended after `nanoseconds`, and it is
 * killed after `longest`. Unless the result is RECASM_OK, the job holds the reason. */
static recasm_status start(program_stress *self, const char *executable, uint64_t nanoseconds,
                           uint64_t longest) {
    c_program *const program = self->program;
    control_request request = self->request;
    const uint64_t moves = request.options[RECASM_MAX_MOVES];
    if (moves != RECASM_UNLIMITED)
        request.options[RECASM_MAX_MOVES] -=
            self->verdict.moves < moves ? self->verdict.moves : moves;
    request.deadline = deadline_within(self, nanoseconds);
    program->kill_deadline = deadline_within(self, longest);
    const bool started = program_start(program, executable, &request, true);
    program->kill_deadline = 0;
    if (!started) {
        self->verdict.exit_status = EXIT_TROUBLE;
        return RECASM_SYSTEM;
    }
    self->verdict.runs++;
    self->verdict.threaded_runs += request.options[RECASM_THREADS] > 1;
    program_count(program, self->job);
    self->verdict.moves = recasm_job_count(self->job, RECASM_MOVES);
    job_clear_failure(self->job);
    /* A message is to name the user's limit, not what was left of it. */
    program->control->request.options[RECASM_MAX_MOVES] = moves;
    const recasm_status status = program_status(program, self->job);
    self->verdict.ended_runs += status == RECASM_OK;
    return status;
}

/* Whether a process was stopped by a limit on time that the user did not set. */
static bool took_too_long(const program_stress *self, recasm_status status) {
    const uint64_t now = clock_now();
    const uint64_t own = self->program->control->request.deadline;
    return status == RECASM_TIME_LIMIT && own && now >= own &&
           (!self->deadline || now < self->deadline);
}

/* Reports a process that did not end well. Returns whether it did. */
static bool judge(program_stress *self, recasm_status status) {
    if (status == RECASM_OK || self->verdict.exit_status)
        return status == RECASM_OK;
    const control_request *const request = &self->request;
    const bool too_long = took_too_long(self, status);
    const bool hung = too_long && self->verdict.ended_runs && !request->detects;
    program_show_errors(self->program);
    if (status == RECASM_FAILED || status == RECASM_INCONSISTENT || hung) {
        buffer where = {0};
        buffer_printf(&where, "%sThat was %s", recasm_job_calls(self->job),
                      request->detects ? "under the race detector, with " : "with ");
        describe_schedule(request, &where);
        buffer_puts(&where, hung ? ", and on one thread it ends.\n" : ".\n");
        add_finding(self, recasm_job_message(self->job), buffer_text(&where));
        buffer_free(&where);
        self->verdict.error = true;
    } else {
        self->verdict.exit_status = report_status(self->job, status, true);
        if (too_long && !self->verdict.ended_runs)
            fputs("Give it more with --seconds or --runs. The first run is on one thread, so a "
                  "move that waits for another never ends.\n",
                  stderr);
    }
    return false;
}

static bool make_run(program_stress *self, const char *executable, uint64_t nanoseconds) {
    return judge(self, start(self, executable, nanoseconds, nanoseconds));
}

/* Whether a run was cut short while it was still making the moves that it has to. */
static bool was_slow(const program_stress *self, recasm_status status) {
    const c_program *const program = self->program;
    return took_too_long(self, status) && !program->ending.timed_out &&
           program->control->answer.counts[RECASM_MOVES] <= self->first_moves;
}

static bool make_disturbed_run(program_stress *self) {
    const char *const executable = self->program->executable;
    const uint64_t brief =
        SLOW_FACTOR * self->first_nanoseconds + (uint64_t)SLOW_SECONDS * NANOSECONDS_PER_SECOND;
    recasm_status status = start(self, executable, brief, patience(self));
    /* With more moves than the first run made, it may never end. */
    if (took_too_long(self, status) && !was_slow(self, status) && !self->program->ending.timed_out)
        status = start(self, executable, patience(self), patience(self));
    const bool slow = was_slow(self, status);
    self->verdict.slow_runs += slow;
    return !slow && judge(self, status);
}

static void schedule_plainly(program_stress *self) {
    control_request *const request = &self->request;
    request->options[RECASM_SCHEDULE] = RECASM_ASYNC;
    request->options[RECASM_COMMIT] = RECASM_COMMIT_BATCH;
    request->options[RECASM_THREADS] = 1;
    request->disturbance = 0;
}

static void schedule_disturbed(program_stress *self) {
    static const recasm_schedule schedules[] = {RECASM_ASYNC,      RECASM_SYNC,  RECASM_ASYNC,
                                                RECASM_INTERLEAVE, RECASM_ASYNC, RECASM_RANDOM};
    control_request *const request = &self->request;
    uint64_t *const options = request->options;
    const uint64_t dice = hash_mix(self->verdict.runs + hash_mix(options[RECASM_SEED]));
    options[RECASM_SCHEDULE] =
        schedules[self->verdict.runs % (sizeof schedules / sizeof *schedules)];
    options[RECASM_ORDER] = dice >> 8 & 3 ? RECASM_ORDER_RANDOM : RECASM_ORDER_BREADTH;
    options[RECASM_THREADS] = options[RECASM_SCHEDULE] == RECASM_INTERLEAVE || request->threads == 1
                                  ? 1
                                  : 2 + (dice >> 16) % (request->threads - 1);
    /* Some runs go at full speed, as the user's will. */
    request->disturbance = dice % 4 ? dice : 0;
}

static void detect(program_stress *self) {
    const control_answer *const answer = &self->program->control->answer;
    const detector_report *const report = &answer->report;
    self->request.detects = true;
    const bool ended = make_run(self, self->instrumented, patience(self));
    self->request.detects = false;
    self->verdict.detected_runs += ended && report->instrumented;
    self->verdict.uninstrumented |= ended && !report->instrumented;
    self->verdict.unfinished |=
        report->instrumented && !self->verdict.error &&
        (!ended || answer->ended < answer->begun || answer->ended < self->first_runs);
    self->verdict.chose |= report->chose;
    self->verdict.exhausted |= report->exhausted;
    self->verdict.sharing |= report->sharing;
    for (const char *name = report->unseen; *name; name += strspn(name, ", ")) {
        verdict_add_unseen(&self->verdict, name, strcspn(name, ","));
        name += strcspn(name, ",");
    }
    /* Races come first. One that is allowed is told only once. */
    const bool told = self->verdict.race;
    buffer lines = {0};
    for (size_t i = 0; i < 2 * report->count; i++) {
        const memory_finding *const found =
            &report->findings[i < report->count ? i : i - report->count];
        const bool is_race = found->fault == FAULT_RACE;
        if (is_race != (i < report->count) || (is_race && told))
            continue;
        buffer message = {0};
        buffer where = {0};
        if (describe_finding(report, found, &lines, &message, &where))
            add_finding(self, buffer_text(&message), buffer_text(&where));
        buffer_free(&message);
        buffer_free(&where);
        *(is_race ? &self->verdict.race : &self->verdict.error) = true;
    }
    buffer_free(&lines);
}

/* `printed` is what this seed's first run printed. */
static void report_difference(program_stress *self, const buffer *printed) {
    c_program *const program = self->program;
    size_t same = 0;
    while (same < printed->length && same < program->output.length &&
           printed->text[same] == program->output.text[same])
        same++;
    const bool in_output = !program->options->ignores_output &&
                           (same < printed->length || same < program->output.length);
    buffer where = {0};
    buffer_printf(&where, "  on one thread: %s\n  with ", buffer_text(&self->verdict.first));
    describe_schedule(&self->request, &where);
    buffer_puts(&where, ": ");
    describe_outcome(self, &where);
    if (program->control->answer.digest != self->runs_digest)
        buffer_puts(&where, "\n  The output or a result buffer of a run differs, or their number.");
    if (in_output)
        buffer_printf(&where,
                      "\n  What they print differs from byte %zu on. If it holds times, "
                      "--ignore-output leaves it out.",
                      same);
    buffer_puts(&where, "\n");
    keep_outcome(self);
    const control_request disturbed = self->request;
    schedule_plainly(self);
    if (make_run(self, program->executable, patience(self)) &&
        program_digest(program) != self->digest)
        buffer_puts(&where,
                    "  Two runs on one thread differ too, so the schedule may not be the cause.\n");
    self->request = disturbed;
    add_finding(self, "two runs have different outcomes", buffer_text(&where));
    buffer_free(&where);
    self->verdict.differs = true;
}

static bool goes_on(const program_stress *self) {
    return !self->verdict.exit_status && !verdict_has_fault(&self->verdict) &&
           self->verdict.runs < self->test->runs &&
           clock_now() - self->began < self->test->nanoseconds;
}

static void test_seed(program_stress *self) {
    c_program *const program = self->program;
    schedule_plainly(self);
    const uint64_t began = clock_now();
    const bool ended = make_run(self, program->executable,
                                self->verdict.seeds ? patience(self) : self->test->nanoseconds);
    if (!self->verdict.seeds++)
        self->first_nanoseconds = clock_now() - began;
    if (ended && !program->control->answer.begun) {
        program_show_errors(program);
        complain("%s exited with status %d and made no run, so there is nothing to check",
                 program->name, program->ending.status);
        self->verdict.exit_status = EXIT_TROUBLE;
    }
    buffer printed = program->output;
    buffer_clear(&self->verdict.first);
    if (ended) {
        self->digest = program_digest(program);
        self->runs_digest = program->control->answer.digest;
        self->first_moves = program->control->answer.counts[RECASM_MOVES];
        self->first_runs = program->control->answer.ended;
        describe_outcome(self, &self->verdict.first);
    }
    if (ended && self->verdict.seeds == 1)
        keep_outcome(self);
    program->output = (buffer){.limit = printed.limit};
    if (!self->verdict.exit_status && *self->instrumented)
        detect(self);
    for (unsigned i = 0; goes_on(self) && (i < RUNS_OF_A_SEED || !self->verdict.chose); i++) {
        schedule_disturbed(self);
        /* Where nothing chooses, the seed only varies the random schedules. */
        if (self->verdict.detected_runs && !self->verdict.chose && !self->verdict.unseen.length) {
            self->request.options[RECASM_SEED]++;
            self->request.imposed |= OFFER(RECASM_SEED);
        }
        if (make_disturbed_run(self) && program_digest(program) != self->digest &&
            !self->verdict.race)
            report_difference(self, &printed);
    }
    buffer_free(&printed);
}

static bool is_foreign_file(const char *word) {
    static const char *const system[] = {"m", "c", "dl", "rt", "pthread", "atomic", "stdc++"};
    if (strncmp(word, "-l", 2) == 0) { /* it may be an archive */
        for (size_t i = 0; i < sizeof system / sizeof *system; i++)
            if (strcmp(word + 2, system[i]) == 0)
                return false;
        return true;
    }
    const char *const suffix = strrchr(word, '.');
    return suffix && *word != '-' && suffix[1] && !suffix[2] && strchr("oasS", suffix[1]);
}

/* Objects and libraries among the flags were compiled by somebody else. */
static void note_foreign_files(program_stress *self) {
    const buffer *const words = &self->program->options->flags.words;
    for (size_t at = 0; at < words->length; at += strlen(words->text + at) + 1)
        if (is_foreign_file(words->text + at))
            verdict_add_unseen(&self->verdict, words->text + at, strlen(words->text + at));
}

static bool prepare_detector(program_stress *self) {
    const c_program *const program = self->program;
    if (program->options->executable) {
        memcpy(self->instrumented, program->executable, sizeof self->instrumented);
        return true;
    }
    /* The hooks cannot be linked beside a sanitizer's. */
    const buffer *const flags = &program->options->flags.words;
    static const char sanitizer[] = "-fsanitize=";
    self->verdict.uninstrumented =
        *SANITIZER_FLAGS || memmem(buffer_text(flags), flags->length, sanitizer, strlen(sanitizer));
    if (self->verdict.uninstrumented)
        return true;
    note_foreign_files(self);
    (void)snprintf(self->instrumented, sizeof self->instrumented, "%s/instrumented",
                   program->folder);
    return program_compile(program, true, self->instrumented);
}

static int test_program(program_stress *self) {
    const settings *const settings = self->program->settings;
    control_request *const request = &self->request;
    *request = program_request(settings);
    request->imposed |= OFFER_SCHEDULES | OFFER(RECASM_THREADS);
    /* More threads than cores are preempted at odd moments, which is welcome here. */
    if (!request->threads)
        request->threads = machine_cpus("") < LEAST_THREADS ? LEAST_THREADS : machine_cpus("");
    self->deadline = request->deadline;
    self->began = clock_now();
    for (test_seed(self); goes_on(self); test_seed(self)) {
        request->options[RECASM_SEED]++;
        request->imposed |= OFFER(RECASM_SEED);
    }
    if (self->verdict.exit_status == EXIT_TROUBLE)
        return EXIT_TROUBLE;
    (settings->json ? verdict_print_json : verdict_print_text)(&self->verdict);
    if (settings->stats && fflush(stdout) == 0)
        report_counts(self->job);
    request->records = self->test->trace_path && self->verdict.message.length;
    request->deadline = clock_deadline(patience(self));
    if (request->records && program_start(self->program, self->program->executable, request, true))
        program_write_trace(self->program, self->test->trace_path);
    return verdict_has_fault(&self->verdict) ? EXIT_FOUND : self->verdict.exit_status;
}

int program_stress_command(program_options *options, const settings *settings, int count,
                           char *const *operands, const program_test *test) {
    program_stress self = {.verdict.allows_races = test->allows_races, .test = test};
    self.program =
        program_load_one(options, settings, count, operands, test->trace_path, &self.job);
    const int exit_status =
        self.program && prepare_detector(&self) ? test_program(&self) : EXIT_TROUBLE;
    verdict_destroy(&self.verdict);
    program_unload_one(self.program, options, self.job);
    return exit_status;
}
