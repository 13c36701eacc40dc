#include "check/program/detector.h"

#include "check/program/blame.h"
#include "check/program/blocks.h"
#include "check/program/image.h"
#include "check/program/shadow.h"
#include "runtime/describe.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* A step declares its spans as it goes, so its reads are held to them when it has ended. */
enum { KEPT_READS = 1 << 16 };

typedef struct {
    address_range range;
    uint32_t site;
} kept_read;

/* One run. A move may start another, so they form a stack. */
typedef struct watched_run {
    observer observer; /* first */
    struct watched_run *outer;
    worker *worker;
    size_t base; /* the level of its main agent */

    /* Of the running move. */
    uint64_t move; /* its number. Blocks of this move and of later ones are its own */
    const recasm_rule *rule;
    address_range locations;
    bool in_step;
    bool acquired; /* it has taken a lock, which may give it any rights */
    uintptr_t stack_top;
    address_range own[2];
    LIST(kept_read) reads;
} watched_run;

typedef struct {
    uint64_t hash;
} judged_key;

static struct {
    probe *probe;
    call_log calls;
    detector_report *report;
    probe **(*running)(void);
    watched_run *run;         /* the innermost */
    pthread_mutex_t turn;     /* held for an outermost run, */
    _Atomic pthread_t thread; /* by this thread */
    unsigned threads;         /* that have started one */
    uint64_t moves;
    address_range thread_locals, error_number;
    TABLE(judged_key) judged; /* sites and rules whose slow check has been made */
} detector = {.turn = PTHREAD_MUTEX_INITIALIZER};

/* Once memory has been short, the shadow is incomplete and nothing more is looked at. */
static bool keep_going(bool succeeded) {
    if (!succeeded)
        detector.report->exhausted = true;
    return !detector.report->exhausted;
}

static bool is_new(uint64_t key) {
    return !TABLE_FIND(detector.judged, key) && keep_going(TABLE_ADD(detector.judged, key));
}

void detector_missed(const char *what) {
    char *const list = detector.report->unseen;
    const size_t length = strlen(what);
    for (const char *at = list; (at = strstr(at, what)); at++)
        if ((at == list || at[-1] == ' ') && (!at[length] || at[length] == ','))
            return;
    const size_t used = strlen(list);
    (void)snprintf(list + used, UNSEEN_BYTES - used, "%s%s", used ? ", " : "", what);
}

static uint32_t site_of(uintptr_t code) {
    code -= detector.probe->image;
    return code < SITE_LIMIT ? (uint32_t)code << 1 : SITE_ELSEWHERE;
}

/* Accesses */

typedef struct {
    address_range range;
    bool writes;
    uint32_t site;
} current_access;

static memory_finding *report_fault(memory_fault fault, const current_access *access) {
    return blame(detector.report, &detector.calls, fault, access->range.first,
                 (past_access){detector.probe->now, access->site}, access->writes, (past_access){0},
                 false);
}

static void report_race(void *context, uintptr_t address, past_access earlier, bool wrote) {
    const current_access *const access = context;
    blame(detector.report, &detector.calls, FAULT_RACE, address,
          (past_access){detector.probe->now, access->site}, access->writes, earlier, wrote);
}

static void track(current_access access) {
    keep_going(shadow_access(detector.probe, &detector.calls, access.range, access.writes,
                             access.site, report_race, &access));
}

/* Moves the start of an access past all that the move has a right to: its spans if those
 * count, and its own blocks. The hooks may then use the last of them without asking. */
static bool has_right(const watched_run *run, current_access *access, bool by_spans) {
    const step *const step = &run->worker->step;
    for (address_range *const rest = &access->range;;) {
        address_range right = {0};
        for (size_t i = 0;
             by_spans && i < step->spans.count && !memory_holds(right, rest->first, 1); i++)
            if (step->spans.at[i].writes || !access->writes)
                right =
                    (address_range){(uintptr_t)step->spans.at[i].first, step->spans.at[i].bytes};
        if (!memory_holds(right, rest->first, 1)) {
            const heap_block block = block_at(rest->first);
            if (block.move < run->move || !block.range.bytes)
                return false;
            right = block.range;
        }
        detector.probe->allowed[access->writes] = right;
        if (memory_holds(right, rest->first, rest->bytes))
            return true;
        rest->bytes -= right.first + right.bytes - rest->first;
        rest->first = right.first + right.bytes;
    }
}

/* Nobody declares constants and settings. So a read outside the spans is a fault only if this run
 * has written what it reads, or if it strays in an array of which the move declares a part. */
static void check_read(const watched_run *run, current_access access) {
    if (has_right(run, &access, true))
        return;
    const step *const step = &run->worker->step;
    bool strays = shadow_writer(detector.probe, access.range.first) >=
                  detector.calls.levels.at[run->base].first;
    if (!strays && is_new(access.site)) {
        const address_range object = object_at(access.range.first, NULL);
        for (size_t i = 0; i < step->spans.count; i++)
            strays |= memory_holds(object, (uintptr_t)step->spans.at[i].first, 1);
    }
    if (strays)
        report_fault(FAULT_OUTSIDE_SPANS, &access);
}

static void check_rights(watched_run *run, current_access access) {
    if (run->in_step && access.writes) {
        if (!has_right(run, &access, false))
            report_fault(FAULT_STEP_WRITES, &access);
    } else if (run->in_step) {
        if (run->reads.count < KEPT_READS)
            keep_going(LIST_ADD(run->reads, (kept_read){access.range, access.site}));
    } else if (run->worker->step.spans.count && !access.writes) {
        check_read(run, access);
    } else if (run->worker->step.spans.count && !has_right(run, &access, true)) {
        report_fault(FAULT_OUTSIDE_SPANS, &access);
    }
}

static void check_location_write(const watched_run *run, current_access access) {
    const size_t first = access.range.first - run->locations.first;
    for (size_t i = first / sizeof(recasm_value);
         i < run->rule->count && i * sizeof(recasm_value) < first + access.range.bytes; i++) {
        if (!run->in_step && i - 1 >= run->rule->inputs && !recasm_is_object_(run->rule, i))
            continue;
        memory_finding *const found =
            report_fault(run->in_step ? FAULT_STEP_WRITES : FAULT_INPUT_WRITTEN, &access);
        if (found) {
            found->where = IN_LOCATION;
            (void)snprintf(found->name, sizeof found->name, "%s",
                           location_name(run->rule, (unsigned)i));
        }
    }
}

static void on_access(uintptr_t address, size_t bytes, unsigned kind, uintptr_t code) {
    watched_run *const run = detector.run;
    const bool atomic = kind & ACCESS_ATOMIC;
    const current_access access = {{address, bytes}, kind & ACCESS_WRITE, site_of(code) | atomic};
    detector.report->sharing |= atomic ? SHARES_ATOMICS : 0;
    if (!bytes || !keep_going(true) || probe_owns(detector.probe, address, bytes, access.writes) ||
        memory_holds(detector.error_number, address, bytes))
        return;
    if (memory_holds(detector.thread_locals, address, bytes)) {
        detector.report->sharing |= access.writes ? SHARES_THREAD_LOCALS : 0;
    } else if (access.writes && memory_holds(run->locations, address, 1)) {
        check_location_write(run, access);
    } else {
        if (!atomic && !run->acquired)
            check_rights(run, access);
        track(access);
    }
}

static void on_synchronise(uintptr_t object, bool acquires, bool releases) {
    detector.run->acquired |= acquires;
    if (keep_going(true))
        keep_going(
            call_log_synchronise(&detector.calls, detector.probe, object, acquires, releases));
}

static void on_lock(uintptr_t lock, bool acquires, bool releases) {
    detector.report->sharing |= SHARES_LOCKS;
    on_synchronise(lock, acquires, releases);
}

/* Steps and kernels */

/* Tells the hooks what the running move may do. */
static void set_rights(const watched_run *run) {
    probe *const probe = detector.probe;
    const worker *const worker = run->worker;
    probe->unbounded = !run->in_step && !worker->step.spans.count;
    probe->stack_top = run->stack_top;
    probe->own[false][0] = probe->own[true][0] = run->own[0];
    probe->own[false][1] = (address_range){(uintptr_t)worker->stack, worker->stack_bytes};
    probe->own[true][1] = run->own[1];
    probe->allowed[false] = probe->allowed[true] = (address_range){0};
}

static void set_running(bool running) {
    *detector.running() = running && keep_going(true) ? detector.probe : NULL;
}

static void on_step(observer *observer, recasm_move *move) {
    watched_run *const run = (watched_run *)observer;
    const worker *const worker = run->worker;
    const recasm_rule *const rule = run->rule = move->rule;
    const struct recasm_frame *const frame =
        (const struct recasm_frame *)(const void *)move->now - 1;
    allocator *const outer = heap_use(NULL);
    if (keep_going(true))
        keep_going(call_log_step(&detector.calls, detector.probe, run->base, frame->number, rule,
                                 move->now));
    run->locations = (address_range){(uintptr_t)move->now, rule->count * sizeof *move->now};
    run->in_step = true;
    run->acquired = detector.probe->instrumented = false;
    run->move = ++detector.moves;
    run->reads.count = 0;
    /* The move itself is on the stack, above this frame. It writes its updates and its callees. */
    run->stack_top = (uintptr_t)(move + 1);
    run->own[0] = (address_range){(uintptr_t)worker, sizeof *worker};
    run->own[1] = (address_range){(uintptr_t)move->top,
                                  (size_t)(worker->stack + worker->stack_bytes - move->top)};
    set_rights(run);
    set_running(true);
    rule->step(move);
    set_running(false);
    for (size_t i = 0; worker->step.spans.count && keep_going(true) && i < run->reads.count; i++)
        check_read(run, (current_access){run->reads.at[i].range, false, run->reads.at[i].site});
    if (rule->hooks && is_new((uintptr_t)rule->hooks) && !image_is_ours(rule))
        detector_missed("hooks that are called between steps");
    if (!detector.probe->instrumented && is_new((uintptr_t)rule) && !image_is_ours(rule)) {
        char what[NAME_BYTES];
        (void)snprintf(what, sizeof what, "rule %s", rule->name);
        detector_missed(what);
    }
    heap_use(outer);
}

static void on_kernel(observer *observer, recasm_kernel *kernel, recasm_value *locations,
                      void *scratch) {
    watched_run *const run = (watched_run *)observer;
    allocator *const outer = heap_use(NULL);
    run->in_step = false;
    run->stack_top = (uintptr_t)__builtin_frame_address(0);
    run->own[0] = (address_range){(uintptr_t)scratch, run->worker->batch.scratch_bytes};
    run->own[1] = (address_range){0};
    set_rights(run);
    set_running(true);
    kernel(locations, scratch);
    set_running(false);
    heap_use(outer);
}

/* A declared span counts as an access, which is all that is known of the library's own rules. */
static void on_move(observer *observer, unsigned id, const observed_move *move) {
    (void)observer, (void)id;
    const step *const step = move->step;
    allocator *const outer = heap_use(NULL);
    detector.report->chose |= step->choices.count != 0;
    for (size_t i = 0; i < step->spans.count && keep_going(true); i++) {
        const memory_span span = step->spans.at[i];
        track((current_access){{(uintptr_t)span.first, span.bytes}, span.writes, SITE_SPAN});
    }
    if (keep_going(true))
        call_log_called(&detector.calls,
                        (stamp_range){move->first_new, (uint32_t)step->move.calls});
    heap_use(outer);
}

/* The heap */

bool detector_is_running(void) {
    return pthread_equal(atomic_load(&detector.thread), pthread_self());
}

/* What the runtime allocates for itself during a run is left out. */
static void on_allocated(uintptr_t block, size_t bytes, uintptr_t code, bool in_move) {
    if (in_move || !detector_is_running())
        keep_going(blocks_add(
            (heap_block){{block, bytes}, in_move ? detector.run->move : 0, site_of(code)}));
}

/* The runtime lists a step's spans and picks, and frees a list that has grown. */
static bool is_runtimes(const watched_run *run, uintptr_t block) {
    const step *const step = &run->worker->step;
    return block == (uintptr_t)step->spans.at || block == (uintptr_t)step->choices.at;
}

/* Freeing writes the whole block. What earlier runs did to it needs no forgetting. */
static bool on_freed(uintptr_t block, size_t bytes, uintptr_t code, bool in_move) {
    const watched_run *const run = in_move ? detector.run : NULL;
    const heap_block known = run ? block_at(block) : (heap_block){0};
    const current_access access = {{block, bytes}, true, site_of(code)};
    if (run && known.move >= run->move) {
        set_rights(run);
    } else if (run && !is_runtimes(run, block) && keep_going(true)) {
        if (known.range.first && run->in_step && !run->acquired)
            report_fault(FAULT_STEP_WRITES, &access);
        track(access);
        allocator *const outer = heap_use(NULL);
        const bool held = known.range.first && blocks_hold(detector.probe, access.range);
        heap_use(outer);
        if (held)
            return true;
    }
    if (detector_is_running())
        shadow_forget(detector.probe, access.range);
    blocks_remove(block);
    return false;
}

/* Runs */

const detector_calls *detector_start(const instrumentation *hooks, detector_report *report) {
    static const detector_calls calls = {on_access, on_synchronise, on_lock, on_allocated,
                                         on_freed};
    if (!(detector.probe = calloc(1, sizeof *detector.probe)))
        return NULL;
    detector.probe->image = image_open(hooks->wrapped);
    detector.running = hooks->running;
    detector.report = report;
    report->instrumented = true;
    if (readlink("/proc/self/exe", report->program, sizeof report->program - 1) < 0)
        *report->program = '\0';
    return &calls;
}

static void begin_outermost(void) {
    pthread_mutex_lock(&detector.turn);
    atomic_store(&detector.thread, pthread_self());
    static _Thread_local bool has_run;
    if (!has_run && detector.threads++)
        detector_missed("races between runs that different threads start");
    has_run = true;
    detector.thread_locals = image_thread_locals();
    detector.error_number = (address_range){(uintptr_t)&errno, sizeof errno};
    image_unbind_imports();
}

static void end_outermost(void) {
    image_bound_imports(detector_missed);
    atomic_store(&detector.thread, 0);
    pthread_mutex_unlock(&detector.turn);
}

/* The inner run may have used the outer move's own memory, which the next move will use anew. */
static void resume_outer(const watched_run *outer) {
    const uintptr_t here = (uintptr_t)__builtin_frame_address(0);
    shadow_forget(detector.probe, (address_range){here, outer->stack_top - here});
    shadow_forget(detector.probe, outer->own[0]);
    shadow_forget(detector.probe, outer->locations);
    set_rights(outer);
}

static void report_shared_job(void *context, uintptr_t address, past_access earlier, bool wrote) {
    (void)context;
    memory_finding *const found =
        blame(detector.report, &detector.calls, FAULT_RACE, address,
              (past_access){detector.probe->now, SITE_ELSEWHERE}, true, earlier, wrote);
    if (found)
        found->where = IN_JOB;
}

recasm_status detector_run(const run_request *request) {
    recasm_job *const job = request->job;
    const bool outermost = !detector_is_running();
    if (outermost)
        begin_outermost();
    const bool in_move = *detector.running();
    const bool instrumented = detector.probe->instrumented;
    set_running(false);
    allocator *const outer = heap_use(NULL);
    /* A job does one run at a time, so a move that starts one writes the job. */
    if (in_move && !job->kept)
        keep_going(shadow_access(detector.probe, &detector.calls,
                                 (address_range){(uintptr_t)job, sizeof(void *)}, true,
                                 SITE_ELSEWHERE, report_shared_job, NULL));
    heap_use(outer);
    watched_run run = {{.step = on_step, .kernel = on_kernel, .move = on_move, .untimed = true},
                       detector.run,
                       job->workers,
                       .base = detector.calls.levels.count};
    detector.run = &run;
    job->observer = &run.observer;
    job->options[RECASM_SCHEDULE] = RECASM_ASYNC;
    job->options[RECASM_THREADS] = 1;
    const recasm_status status = run_unsupervised(request);
    job->observer = NULL;
    detector.run = run.outer;
    if (status != RECASM_OK)
        detector_missed("the rest of a run that was cancelled or cut short");

    heap_use(NULL);
    if (keep_going(true))
        keep_going(call_log_return(&detector.calls, detector.probe, run.base));
    LIST_FREE(run.reads);
    heap_use(outer);
    detector.probe->instrumented = instrumented;
    if (outermost)
        end_outermost();
    else if (in_move)
        resume_outer(run.outer);
    if (in_move)
        set_running(true);
    return status;
}
