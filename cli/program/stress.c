/* `recasm stress` on a program in C.
 *
 * A plain run on one thread gives the outcome to compare with. An instrumented one looks for races.
 * Then come disturbed runs on threads, of the plain build with its drivers. If the program chooses,
 * all of that is repeated for further seeds. */
#include "base/machine.h"
#include "cli/program/program.h"

#include <inttypes.h>
#include <unistd.h>

enum { LEAST_THREADS = 4, RUNS_OF_A_SEED = 10, SHOWN_OUTPUT = 200 };
/* A run is called hung when it has taken so many times as long as the first, and these seconds. */
enum { PATIENCE_FACTOR = 200, PATIENCE_SECONDS = 5 };

typedef struct {
    c_program *program;
    const program_test *test;
    recasm_job *job;             /* for the counts, and a run's failure */
    char instrumented[PATH_MAX]; /* empty if there is no such build */
    control_request request;     /* of the latest process */
    uint64_t began, deadline, patience;

    uint64_t runs, threaded_runs, ended_runs, seeds, detected_runs;
    uint64_t digest, runs_digest; /* of this seed's outcome, and of its runs alone */
    buffer outcomes;              /* as JSON */
    buffer first;                 /* this seed's outcome, in words */
    bool chose, exhausted, race, differs, error;
    unsigned sharing;
    buffer unseen;
    buffer message, where; /* of the first finding */
    int exit_status;       /* of whatever else has stopped it */
} program_stress;

static bool found_fault(const program_stress *self) {
    return self->error || self->differs || (self->race && !self->test->allows_races);
}

static void add_finding(program_stress *self, const char *message, const char *where) {
    complain("%s", message);
    fputs(where, stderr);
    if (!self->message.length) {
        buffer_puts(&self->message, message);
        buffer_puts(&self->where, where);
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
    json_writer out = {.to = &self->outcomes, .follows = self->outcomes.length};
    json_open(&out, NULL, '{');
    program_json_outcome(self->program, &out);
    json_close(&out, '}');
}

/* Starts one process as `self->request` says, for at most `nanoseconds`. False if it did not end
 * well, which has then been reported. */
static bool make_run(program_stress *self, const char *executable, uint64_t nanoseconds) {
    c_program *const program = self->program;
    control_request *const request = &self->request;
    const uint64_t own = clock_deadline(nanoseconds);
    const bool impatient = own && (!self->deadline || own < self->deadline);
    const uint64_t moves = program->settings->values[RECASM_MAX_MOVES];
    const uint64_t spent = recasm_job_count(self->job, RECASM_MOVES);
    request->deadline = impatient ? own : self->deadline;
    request->options[RECASM_MAX_MOVES] =
        moves == RECASM_UNLIMITED ? moves : moves - (spent < moves ? spent : moves);
    if (!program_start(program, executable, request, true)) {
        self->exit_status = EXIT_TROUBLE;
        return false;
    }
    self->runs++;
    self->threaded_runs += request->options[RECASM_THREADS] > 1;
    program_count(program, self->job);
    job_clear_failure(self->job);
    request->options[RECASM_MAX_MOVES] = program->control->request.options[RECASM_MAX_MOVES] =
        moves;
    const recasm_status status = program_status(program, self->job);
    const bool hung =
        status == RECASM_TIME_LIMIT && impatient && self->ended_runs && !request->detects;
    self->ended_runs += status == RECASM_OK;
    if (status == RECASM_OK)
        return true;
    program_show_errors(program);
    if (status == RECASM_FAILED || status == RECASM_INCONSISTENT || hung) {
        buffer where = {0};
        buffer_printf(&where, "%sThat was %s", recasm_job_calls(self->job),
                      request->detects ? "under the race detector, with " : "with ");
        describe_schedule(request, &where);
        buffer_puts(&where, hung ? ", and on one thread it ends.\n" : ".\n");
        add_finding(self, recasm_job_message(self->job), buffer_text(&where));
        buffer_free(&where);
        self->error = true;
    } else {
        self->exit_status = report_status(self->job, status, true);
        if (status == RECASM_TIME_LIMIT && impatient && !self->ended_runs)
            fputs(
                "Give it more with --seconds or --runs. The first run is on one thread, so a move "
                "that waits for another never ends.\n",
                stderr);
    }
    return false;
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
    const uint64_t dice = hash_mix(self->runs + hash_mix(options[RECASM_SEED]));
    options[RECASM_SCHEDULE] = schedules[self->runs % (sizeof schedules / sizeof *schedules)];
    options[RECASM_ORDER] = dice >> 8 & 3 ? RECASM_ORDER_RANDOM : RECASM_ORDER_BREADTH;
    options[RECASM_THREADS] = options[RECASM_SCHEDULE] == RECASM_INTERLEAVE || request->threads == 1
                                  ? 1
                                  : 2 + (dice >> 16) % (request->threads - 1);
    /* Some runs go at full speed, as the user's will. */
    request->disturbance = dice % 4 ? dice : 0;
}

static void detect(program_stress *self) {
    const detector_report *const report = &self->program->control->answer.report;
    self->request.detects = true;
    const bool ended = make_run(self, self->instrumented, self->patience);
    self->request.detects = false;
    self->detected_runs += ended && report->instrumented;
    self->chose |= report->chose;
    self->exhausted |= report->exhausted;
    self->sharing |= report->sharing;
    if (*report->unseen && !strstr(buffer_text(&self->unseen), report->unseen))
        buffer_printf(&self->unseen, "%s%s", self->unseen.length ? ", " : "", report->unseen);
    /* Races come first. One that is allowed is told only once. */
    const bool told = self->race;
    buffer lines = {0};
    for (size_t i = 0; i < 2 * report->count; i++) {
        const memory_finding *const found = &report->findings[i % report->count];
        const bool is_race = found->fault == FAULT_RACE;
        if (is_race != (i < report->count) || (is_race && told))
            continue;
        buffer message = {0};
        buffer where = {0};
        if (describe_finding(report, found, &lines, &message, &where))
            add_finding(self, buffer_text(&message), buffer_text(&where));
        buffer_free(&message);
        buffer_free(&where);
        *(is_race ? &self->race : &self->error) = true;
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
    buffer_printf(&where, "  on one thread: %s\n  with ", buffer_text(&self->first));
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
    if (make_run(self, program->executable, self->patience) &&
        program_digest(program) != self->digest)
        buffer_puts(&where,
                    "  Two runs on one thread differ too, so the schedule may not be the cause.\n");
    self->request = disturbed;
    add_finding(self, "two runs have different outcomes", buffer_text(&where));
    buffer_free(&where);
    self->differs = true;
}

static bool goes_on(const program_stress *self) {
    return !self->exit_status && !found_fault(self) && self->runs < self->test->runs &&
           clock_now() - self->began < self->test->nanoseconds;
}

static void test_seed(program_stress *self) {
    c_program *const program = self->program;
    schedule_plainly(self);
    const uint64_t began = clock_now();
    const bool ended = make_run(self, program->executable,
                                self->patience ? self->patience : self->test->nanoseconds);
    if (!self->seeds++)
        self->patience = PATIENCE_FACTOR * (clock_now() - began) +
                         (uint64_t)PATIENCE_SECONDS * NANOSECONDS_PER_SECOND;
    if (ended && !program->control->answer.begun) {
        program_show_errors(program);
        complain("%s exited with status %d and made no run, so there is nothing to check",
                 program->name, program->ending.status);
        self->exit_status = EXIT_TROUBLE;
    }
    buffer printed = program->output;
    buffer_clear(&self->first);
    if (ended) {
        self->digest = program_digest(program);
        self->runs_digest = program->control->answer.digest;
        describe_outcome(self, &self->first);
    }
    if (ended && self->seeds == 1)
        keep_outcome(self);
    program->output = (buffer){.limit = printed.limit};
    if (!self->exit_status && *self->instrumented)
        detect(self);
    for (unsigned i = 0; goes_on(self) && (i < RUNS_OF_A_SEED || !self->chose); i++) {
        schedule_disturbed(self);
        /* Where nothing chooses, the seed only varies the random schedules. */
        if (self->detected_runs && !self->chose && !self->unseen.length) {
            self->request.options[RECASM_SEED]++;
            self->request.imposed |= OFFER(RECASM_SEED);
        }
        if (make_run(self, program->executable, self->patience) &&
            program_digest(program) != self->digest && !self->race)
            report_difference(self, &printed);
    }
    buffer_free(&printed);
}

/* The verdict */

/* Calls `add` with each reason why finding no race proves nothing. Returns how many there are. */
static size_t list_gaps(const program_stress *self, void (*add)(void *, const char *, const char *),
                        void *context) {
    const struct {
        bool holds;
        const char *text, *detail;
    } gaps[] = {{!self->detected_runs && self->ended_runs && !self->race && !self->error &&
                     !self->exit_status,
                 "loads and stores: the program is not built for the race detector; ",
                 "see 'pkg-config --cflags --libs recasm-race'"},
                {self->exhausted, "the rest of the run: the race detector ran out of memory", ""},
                {self->sharing & SHARES_ATOMICS,
                 "other orders of its atomic operations, which share on purpose", ""},
                {self->sharing & SHARES_LOCKS,
                 "other orders of taking its mutexes or other locks, which share on purpose", ""},
                {self->sharing & SHARES_THREAD_LOCALS,
                 "its thread-local variables, which the moves of one thread share", ""},
                {self->unseen.length, "what it cannot see into: ", buffer_text(&self->unseen)}};
    size_t count = 0;
    for (size_t i = 0; i < sizeof gaps / sizeof *gaps; i++) {
        count += gaps[i].holds;
        if (gaps[i].holds && add)
            add(context, gaps[i].text, gaps[i].detail);
    }
    return count;
}

static bool is_proof(const program_stress *self) {
    return self->detected_runs && !self->race && !self->differs && !self->error &&
           !list_gaps(self, NULL, NULL);
}

static void add_gap_json(void *out, const char *text, const char *detail) {
    buffer whole = {0};
    buffer_printf(&whole, "%s%s", text, detail);
    json_text(out, NULL, &whole);
    buffer_free(&whole);
}

static void print_json(const program_stress *self) {
    buffer text = {0};
    json_writer out = json_begin(&text);
    if (self->race || self->differs || is_proof(self))
        json_bool(&out, "independent", is_proof(self));
    else
        json_null(&out, "independent");
    json_count(&out, "runs", self->runs);
    json_count(&out, "threaded_runs", self->threaded_runs);
    json_count(&out, "ended_runs", self->ended_runs);
    json_count(&out, "seeds", self->seeds);
    json_count(&out, "moves", recasm_job_count(self->job, RECASM_MOVES));
    json_bool(&out, "race", self->race);
    json_bool(&out, "error", self->error);
    json_string(&out, "ended", self->exit_status ? "limit" : self->error ? "failed" : "terminated");
    json_open(&out, "unchecked", '[');
    list_gaps(self, add_gap_json, &out);
    json_close(&out, ']');
    json_open(&out, "outcomes", '[');
    json_splice(&out, NULL, &self->outcomes);
    json_close(&out, ']');
    if (self->message.length) {
        json_open(&out, "finding", '{');
        json_string(&out, "kind", self->race ? "race" : "fault");
        json_text(&out, "message", &self->message);
        json_text(&out, "where", &self->where);
        json_open(&out, "run", '[');
        json_close(&out, ']');
        json_close(&out, '}');
    } else {
        json_null(&out, "finding");
    }
    json_print(&out, stdout);
}

static void print_gap(void *unused, const char *text, const char *detail) {
    (void)unused;
    buffer shown = {0};
    buffer_terminal(&shown, detail, strlen(detail));
    printf("  unchecked  %s%s\n", text, buffer_text(&shown));
    buffer_free(&shown);
}

static void print_text(const program_stress *self) {
    puts(self->race && !found_fault(self) ? "Moves race, which is allowed. No run failed."
         : self->race || self->differs    ? "Not independent."
         : self->error                    ? "A run failed, or broke a rule."
         : !self->ended_runs              ? "No run ended, so there is no verdict."
         : !is_proof(self) ? "No race and no differing outcome was seen, but that is no proof."
         : self->chose     ? "No schedule has a race, for this input and the picks that were tried."
                           : "No schedule has a race, for this input.");
    printf("  runs       %" PRIu64 " of the program, %" PRIu64 " of them on threads and %" PRIu64
           " under the race detector\n",
           self->runs, self->threaded_runs, self->detected_runs);
    if (self->seeds > 1)
        printf("  picks      of %" PRIu64 " seeds\n", self->seeds);
    printf("  moves      %" PRIu64 "\n", recasm_job_count(self->job, RECASM_MOVES));
    if (self->first.length && self->seeds == 1 && !self->differs && !self->race)
        printf("  outcome    %s\n", buffer_text(&self->first));
    list_gaps(self, print_gap, NULL);
}

/* Objects and archives among the flags were compiled by somebody else. */
static void note_foreign_files(program_stress *self) {
    const buffer *const words = &self->program->options->flags.words;
    for (size_t at = 0; at < words->length; at += strlen(words->text + at) + 1) {
        const char *const suffix = strrchr(words->text + at, '.');
        if (suffix && words->text[at] != '-' && suffix[1] && !suffix[2] &&
            strchr("oasS", suffix[1]))
            buffer_printf(&self->unseen, "%s%s", self->unseen.length ? ", " : "", words->text + at);
    }
}

static bool prepare_detector(program_stress *self) {
    const c_program *const program = self->program;
    if (program->options->executable) {
        memcpy(self->instrumented, program->executable, sizeof self->instrumented);
        return true;
    }
    if (*SANITIZER_FLAGS) /* the hooks cannot be linked beside a sanitizer's */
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
    if (self->exit_status == EXIT_TROUBLE)
        return EXIT_TROUBLE;
    (settings->json ? print_json : print_text)(self);
    if (settings->stats && fflush(stdout) == 0)
        report_counts(self->job);
    request->records = self->test->trace_path && self->message.length;
    request->deadline = clock_deadline(self->patience);
    if (request->records && program_start(self->program, self->program->executable, request, true))
        program_write_trace(self->program, self->test->trace_path);
    return found_fault(self) ? EXIT_FOUND : self->exit_status;
}

int program_stress_command(program_options *options, const settings *settings, int count,
                           char *const *operands, const program_test *test) {
    program_stress self = {.test = test};
    self.program =
        program_load_one(options, settings, count, operands, test->trace_path, &self.job);
    const int exit_status =
        self.program && prepare_detector(&self) ? test_program(&self) : EXIT_TROUBLE;
    buffer *const texts[] = {&self.outcomes, &self.first, &self.unseen, &self.message, &self.where};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++)
        buffer_free(texts[i]);
    program_unload_one(self.program, options, self.job);
    return exit_status;
}
