/* The machine that runs compiled code. One lives on the C stack for the length of a step.
 *
 * Registers own nothing. A value that an instruction makes is a temporary, which the machine owns
 * until the step ends or a loop comes round, unless an update or a call takes it over first. So
 * reading costs no counting, and a failed step has nothing to unwind.
 *
 * A function that fails says why through the machine, and returns false or NO_VALUE. If it has said
 * nothing, memory was short. */
#ifndef LANG_MACHINE_MACHINE_H
#define LANG_MACHINE_MACHINE_H

#include "lang/machine/code.h"

/* Of a folded local or a shared location. These wait until the step has made them all. */
typedef struct {
    place place;
    value content;
    const instruction *at; /* says which kind it is */
    uint32_t sequence;
} update;

/* Takes the failure of a term that is evaluated before a run, such as an input, and so in no move.
 * The thread's allocator limits its time and memory. */
typedef struct {
    buffer *report;
    recasm_status status;
} evaluation;

typedef struct {
    workspace work;    /* first: native code knows a machine by it */
    recasm_move *move; /* or NULL */
    const procedure *running;
    spill_stack updates;
    uint16_t nesting;
    uint8_t turns; /* of loops, which poll for cancellation each time that this wraps */
    bool failed;
    bool witnessing; /* shared locations that are read are noted among the updates */
    bool covering;   /* what the step does is noted in `coverage` */

    /* The rest is set only when it is needed. */
    evaluation *evaluation;
    coverage *coverage;
    const instruction *at; /* that is to blame for a failure */
    const instruction *writers[RECASM_MAX_LOCATIONS];
    value temporary_space[16], gathered_space[32];
    update update_space[8];
} machine;

RECASM_INLINE void machine_start(machine *m, recasm_move *move, const procedure *running) {
    memset(m, 0, offsetof(machine, evaluation));
    m->move = move;
    m->running = running;
}

static inline void machine_start_outside(machine *m, evaluation *evaluation) {
    machine_start(m, NULL, NULL);
    m->evaluation = evaluation;
}

/* Call before work that may take long: the loop round it then polls for cancellation at once. */
static inline void machine_poll_soon(machine *m) {
    m->turns = UINT8_MAX;
}

/* In execute.c. */

void machine_step(recasm_move *move);
void machine_step_covered(recasm_move *move, coverage *seen);
recasm_driver machine_drive;
/* For native code, by `operation`. */
extern native_operation *const machine_operations[];
/* Runs a procedure on `first` and the `rest`, and gives its first registers as `results`. */
bool machine_apply(machine *m, const procedure *procedure, value first, const value *rest,
                   size_t count, value *results, size_t result_count);
/* Gives an agent's locals their initial values. If it fails, they stay `undef`. */
bool machine_initialise(machine *m, const compiled_rule *rule, value *locations);
/* Releases all that it holds. */
void machine_finish(machine *m);

/* In coverage.c. */

/* Notes that the step comes to an instruction. If memory is short, it fails the step. */
void coverage_note(machine *m, const instruction *at);
void coverage_each_unmoved(const program *self, const coverage *seen, unmoved_visitor *visit,
                           void *context);

/* In fail.c. */

typedef struct {
    char text[96];
} shown;
/* A value in a message. */
shown show(value of);

/* Each points its message at `m->at`. The first returns NO_VALUE. */
__attribute__((format(printf, 2, 3))) value machine_fail(machine *m, const char *format, ...);
void machine_fail_memory(machine *m);
/* `earlier` wrote the location too. NO_VALUE stands for the output of a call. */
void machine_fail_clash(machine *m, const char *location, const instruction *earlier, value first,
                        value second);
/* Fails with a whole report, and frees it. */
void machine_report(machine *m, recasm_status status, buffer *report);
/* Whether the run is over, so that a long step should give up. */
bool machine_abandoned(machine *m);

/* In operators.c and builtins.c. */

/* A unary operator ignores `b`. */
value operator_apply(machine *m, node_kind sign, value a, value b);
/* As `<` has it. */
bool operator_order(machine *m, value a, value b, int *order);
bool operator_bounds(machine *m, value first, value last, int64_t bounds[2]);
/* Whether `of` is a list or a finite set, as `user` needs. */
bool operator_finite(machine *m, const char *user, value of);
value endless_least(machine *m, value set);
value builtin_apply(machine *m, builtin_id id, const value *arguments, size_t count);

/* In spell.c; see filter_object. */
value endless_spell(const endless_set *set, size_t enough);

/* In locations.c. */

/* Takes over `content`. */
bool updates_add(machine *m, const instruction *at, value key, value content);
/* Checks them for clashes, and hands them to the move. */
bool updates_finish(machine *m);
void updates_release(machine *m);
value shared_initial(machine *m, uint32_t function, value key);
value table_of(machine *m, const instruction *at, value locals);
/* Fills in what the runtime needs to know of a compiled model. */
void program_describe(unit *unit, const char *file, const char *const *streams);

#endif
