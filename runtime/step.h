/* One evaluation of a rule: its updates, calls, shared reads and writes, outputs, picks and spans.
 * The commit applies it, and the checks inspect it.
 *
 * A worker holds one step, which owns its objects until the next is taken. Taking one needs no
 * schedule, applies nothing, and does not fail the job. */
#ifndef RUNTIME_STEP_H
#define RUNTIME_STEP_H

#include "base/list.h"
#include "runtime/program.h"

enum { MESSAGE_BYTES = 2048 };

typedef struct {
    place place;
    unsigned line;
    bool whole; /* it is of every location of the function */
    bool own;   /* false if it served only to find the candidates of a `choose` */
} shared_read;

typedef struct {
    place place;
    recasm_value value;
    unsigned line;
    bool initial; /* so the store is to have no entry */
    bool changes;
} shared_write;

typedef struct {
    unsigned stream;
    recasm_value value;
} emission;

typedef struct {
    const char *first;
    size_t bytes;
    bool writes;
} memory_span;

typedef struct {
    uint64_t pick, count;
} choice;

/* The locations of its rule are `spawned_locations` from `first` on. */
typedef struct {
    const recasm_rule *rule;
    size_t first;
} spawn;

typedef struct step {
    /* `move.assigned` says which of `move.batch->next` are updates. The callees are the frames from
     * `move.first` to `move.top`. */
    recasm_move move;
    LIST(shared_read) reads; /* a place may come twice */
    LIST(shared_write) writes;
    LIST(emission) outputs;
    LIST(spawn) spawns;
    LIST(recasm_value) spawned_locations;
    LIST(choice) choices;
    LIST(memory_span) spans; /* only if it is inspected */

    uint64_t
        lacking; /* if it is inspected: 1 more than a location that it reads and its rule lacks */

    recasm_status failure;
    bool positioned; /* the message begins with a place in the source */
    char message[MESSAGE_BYTES];

    coverage *coverage; /* while a check sets it, the steps of a program note there what they do */

    /* The rest is the runtime's. */
    store *state;               /* the shared locations that it reads, if `has_state` */
    bool has_state, owns_state; /* the store is otherwise that of shared_view */
    size_t marked, searched;    /* the reads before the last mark, and before this attempt */
    bool held; /* the step owns the objects in `move`; false once a driver has applied it */
    const uint64_t *script; /* the picks to take, if `scripted` */
    size_t script_length;
    bool scripted;
    uint64_t attempt, attempts; /* see choice.c */
    choice_scope scope;
} step;

typedef enum { STEP_MOVES, STEP_IDLE, STEP_TERMINATES, STEP_FAILS } step_kind;

/* All that a step depends on. */
typedef struct {
    const recasm_rule *rule;
    const recasm_value *locations;
    uint64_t path; /* see recasm_next_path_ */
    store *shared;
} step_input;

/* Of the main agent or `init`. It fills in `locations`, and borrows the inputs. */
step_input first_step_input(const recasm_job *job, const recasm_rule *rule,
                            const recasm_value *inputs, recasm_value *locations);

struct worker;

/* The step that a run would take. If it is no move, no choice gives one, and `reads` has what any
 * of them read. The result is in `worker->step`. */
step_kind step_take(struct worker *worker, const step_input *from);
/* The step with these picks, and 0 for any further ones. It says nothing of other choices. */
step_kind step_take_with(struct worker *worker, const step_input *from, const uint64_t *picks,
                         size_t count);

typedef LIST(uint64_t) pick_list;
/* Sets the picks that follow those of the worker's step, so that a loop from no picks visits each
 * way to choose once. False after the last, or if memory is short, which fails the job. */
bool step_next_picks(struct worker *worker, pick_list *picks);

/* Applies the step's updates and its kernel to the agent's locations, and keeps the step whole. If
 * memory is short, it fails the job. */
bool step_apply(struct worker *worker, recasm_value *locations);
/* The same for its shared locations. */
bool step_apply_shared(struct worker *worker, store **shared);
/* Steps the invariant of the job's program, if there is one. If it is broken, the step says how. */
bool step_keeps_invariant(struct worker *worker, store *shared);
/* Fails the job as the step says. */
void step_raise(struct worker *worker);
/* Releases the step's objects. Taking the next one does so too. */
void step_discard(struct worker *worker);
/* Frees its lists too. */
void step_destroy(struct worker *worker);
/* After a step that did nothing: if other picks are left to try, readies it for them. */
bool step_again(struct worker *worker);
/* Sets the step's failure, unless it has one. */
__attribute__((format(printf, 3, 4))) void step_fail(step *step, recasm_status status,
                                                     const char *format, ...);

static inline struct recasm_frame *frame_at(char *position) {
    return (struct recasm_frame *)(void *)position;
}

static inline char *frame_after(char *position) {
    return position + recasm_frame_bytes_(frame_at(position)->rule);
}

/* For store_put. */
static inline const recasm_value *written_entry(const shared_write *write) {
    return write->initial ? NULL : &write->value;
}

static inline bool step_has_kernel(const step *step) {
    return step->move.unusual & RECASM_BULK_;
}

#endif
