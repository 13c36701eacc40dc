/* The loops of <recasm/loop.h> and of task.h: one step that halves a range, and a kernel for each
 * kind of piece. */
#include "runtime/job.h"
#include "scheduler/supervisor.h"
#include "scheduler/task.h"

#include <recasm/loop.h>

enum { USUAL_PIECES = 512 };

/* A task's range is that of its parts' indices, and its last two inputs are the range of its work.
 */
enum { OUTPUT, FIRST, END, GRAIN, CONTEXT, BODY, COMBINE, LEFT, RIGHT, HALVED, REDUCE_LOCATIONS };
enum { WORK_FIRST = COMBINE, WORK_COUNT };

#define LOOP_LOCATIONS(output_kind)                                                                \
    {"output", output_kind}, {"first", RECASM_INTEGER}, {"end", RECASM_INTEGER},                   \
        {"grain", RECASM_INTEGER}, {"context", RECASM_POINTER}, {                                  \
        "body", RECASM_POINTER                                                                     \
    }

/* C has no cast between functions and data. */
typedef union {
    recasm_value value;
    recasm_body *body;
    recasm_fold *fold;
    recasm_combine *combine;
} function;

/* Calls the agent's own rule on each half, unless its range is one piece. The outputs go to `left`
 * and `right`, and are added up if those are one location. */
static bool halve(recasm_move *move, unsigned left, unsigned right) {
    const recasm_value *const now = recasm_locations(move);
    const uint64_t count = now[END].u - now[FIRST].u;
    if (count <= now[GRAIN].u)
        return false;
    recasm_value half[REDUCE_LOCATIONS];
    memcpy(half, now, (move->rule->inputs + 1) * sizeof *half);
    half[END].u = now[FIRST].u + count / 2;
    recasm_push_(move, left, move->rule, half + 1, left == right);
    half[FIRST] = half[END];
    half[END] = now[END];
    recasm_push_(move, right, move->rule, half + 1, left == right);
    return true;
}

/* Users' loops */

static void for_kernel(recasm_value *now, void *scratch) {
    (void)scratch;
    (function){now[BODY]}.body(now[CONTEXT].p, now[FIRST].u, now[END].u);
}

static void for_step(recasm_move *move) {
    if (!halve(move, RECASM_DROP, RECASM_DROP))
        recasm_apply(move, for_kernel, 0);
    recasm_stop(move);
}

static void reduce_kernel(recasm_value *now, void *scratch) {
    (void)scratch;
    now[OUTPUT] = (function){now[BODY]}.fold(now[CONTEXT].p, now[FIRST].u, now[END].u);
}

static void reduce_step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    if (now[HALVED].u) {
        recasm_set(move, OUTPUT, (function){now[COMBINE]}.combine(now[LEFT], now[RIGHT]));
    } else if (halve(move, LEFT, RIGHT)) {
        recasm_set(move, HALVED, recasm_int(1));
        return;
    } else {
        recasm_apply(move, reduce_kernel, 0);
    }
    recasm_stop(move);
}

static const recasm_rule for_rule = {"for", for_step,
                                     (const recasm_location[]){LOOP_LOCATIONS(RECASM_INTEGER)},
                                     .count = BODY + 1, .inputs = BODY};

#define REDUCE_RULE(kind)                                                                          \
    [kind] = {"reduce", reduce_step,                                                               \
              (const recasm_location[]){LOOP_LOCATIONS(kind),                                      \
                                        {"combine", RECASM_POINTER},                               \
                                        {"left", kind},                                            \
                                        {"right", kind},                                           \
                                        {"halved", RECASM_INTEGER}},                               \
              .count = REDUCE_LOCATIONS, .inputs = COMBINE}

static const recasm_rule reduce_rules[] = {REDUCE_RULE(RECASM_INTEGER), REDUCE_RULE(RECASM_REAL),
                                           REDUCE_RULE(RECASM_POINTER)};

typedef struct {
    recasm_value inputs[COMBINE];
    const char *flaw;
} loop_call;

/* A plain loop gives its body twice. */
static loop_call call_of(size_t first, size_t end, size_t grain, function body, function combine,
                         void *context) {
    return (loop_call){{size_value(first), size_value(end),
                        size_value(grain ? grain : larger(parts_of(end - first, USUAL_PIECES), 1)),
                        recasm_pointer(context), body.value, combine.value},
                       end < first ? "the range of a loop ends before it begins"
                       : !body.body || !combine.combine ? "a function of a loop is null"
                                                        : NULL};
}

static recasm_status run_loop(recasm_job *job, const recasm_rule *rule, loop_call call,
                              recasm_value *result) {
    if (job && call.flaw && !atomic_load(&job->busy))
        return job_fail(job, RECASM_INVALID, "%s", call.flaw);
    return recasm_run(job, rule, call.inputs, result);
}

static void call_loop(recasm_move *move, unsigned into, const recasm_rule *rule, loop_call call) {
    if (call.flaw)
        recasm_fail(move, call.flaw);
    else
        recasm_call(move, into, rule, call.inputs);
}

recasm_status recasm_for(recasm_job *job, size_t first, size_t end, size_t grain, recasm_body *body,
                         void *context) {
    const function each = {.body = body};
    return run_loop(job, &for_rule, call_of(first, end, grain, each, each, context), NULL);
}

void recasm_call_for(recasm_move *move, size_t first, size_t end, size_t grain, recasm_body *body,
                     void *context) {
    const function each = {.body = body};
    call_loop(move, RECASM_DROP, &for_rule, call_of(first, end, grain, each, each, context));
}

recasm_status recasm_reduce(recasm_job *job, size_t first, size_t end, size_t grain,
                            recasm_fold *fold, recasm_combine *combine, void *context,
                            recasm_value *result) {
    return run_loop(job, &reduce_rules[RECASM_INTEGER],
                    call_of(first, end, grain, (function){.fold = fold},
                            (function){.combine = combine}, context),
                    result);
}

void recasm_call_reduce(recasm_move *move, unsigned into, size_t first, size_t end, size_t grain,
                        recasm_fold *fold, recasm_combine *combine, void *context) {
    const recasm_kind kind =
        into < move->rule->count ? move->rule->locations[into].kind : RECASM_INTEGER;
    /* The call itself refuses a location of objects. */
    call_loop(move, into, &reduce_rules[kind == RECASM_OBJECT ? RECASM_POINTER : kind],
              call_of(first, end, grain, (function){.fold = fold}, (function){.combine = combine},
                      context));
}

/* Tasks */

const recasm_location task_locations[TASK_LOCATIONS] = {
    LOOP_LOCATIONS(RECASM_INTEGER), {"work_first", RECASM_INTEGER}, {"work_count", RECASM_INTEGER}};

static task_part part_of(const recasm_value *now) {
    return (task_part){now[CONTEXT].p, now[WORK_FIRST].u, now[WORK_COUNT].u, now[FIRST].u};
}

static void task_kernel(recasm_value *now, void *scratch) {
    const task *const task = now[BODY].p;
    now[OUTPUT].u = task->run(part_of(now), scratch);
}

void task_step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    const task *const task = now[BODY].p;
    if (!halve(move, OUTPUT, OUTPUT) && now[FIRST].u < now[END].u) {
        if (recasm_inspected(move))
            task->spans(part_of(now), move);
        recasm_apply(move, task_kernel, task->scratch_bytes);
    }
    recasm_stop(move);
}

#define TASK_INPUTS(task, whole, parts)                                                            \
    ((recasm_value[]){size_value(0), size_value(parts), size_value(1),                             \
                      recasm_pointer((whole).context), recasm_pointer((void *)(task)),             \
                      size_value((whole).first), size_value((whole).count)})

void task_call(recasm_move *move, unsigned into, const task *task, task_part whole, size_t parts) {
    if (parts)
        recasm_collect(move, into, &task->rule, TASK_INPUTS(task, whole, parts));
}

void *job_direct_scratch(recasm_job *job, size_t bytes) {
    const bool unseen = job->kept && !supervisor.run && !job_failed(job);
    return unseen && worker_reserve_scratch(job->workers, larger(bytes, 1)) ? job->workers->scratch
                                                                            : NULL;
}

recasm_status task_run(recasm_job *job, const task *task, task_part whole, size_t parts,
                       uint64_t *total) {
    recasm_value output = {0};
    recasm_status status = RECASM_OK;
    void *const scratch = parts == 1 ? job_direct_scratch(job, task->scratch_bytes) : NULL;
    if (scratch) {
        output.u = task->run(whole, scratch);
        job->buffer_count = 0;
        status = atomic_load(&job->status);
    } else {
        status = recasm_run(job, &task->rule, TASK_INPUTS(task, whole, parts), &output);
    }
    if (total)
        *total = output.u;
    return status;
}
