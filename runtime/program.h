/* The rest of the rule interface, for models that are more than a tree of calls: shared locations,
 * spawned agents, output streams. Only the model language uses it, so it is not public.
 *
 * The runtime stores only the shared locations that differ from their initial values. A step that
 * reads one, or assigns one, and does nothing leaves its agent idle. `line` says where in the
 * source an access is, for messages. If memory is short, a call here fails the step. */
#ifndef RUNTIME_PROGRAM_H
#define RUNTIME_PROGRAM_H

#include "base/table.h"
#include "runtime/store.h"

#include <recasm/recasm.h>

typedef struct program program;

/* Gets the name of a location, as a model writes it, and its value. If memory is short, the name is
 * NULL. */
typedef void location_visitor(void *context, const char *name, recasm_value value);

/* The updates, calls and `stop`s of a program's source that moves have made. */
typedef TABLE(struct { uint64_t hash; }) coverage;
/* Told of a branch of a rule in which no move has done anything, or with line 0, of a whole rule.
 */
typedef void unmoved_visitor(void *context, const char *rule, size_t line, size_t column);

/* It outlives every job that has run it. Each location of each of its rules is an object. */
struct program {
    const object_type *type;
    const char *file;         /* as messages show it */
    const recasm_rule *start; /* the main rule, or `init` */
    /* Optional: all of its first locations, where those that are not inputs do not start as
     * zero. */
    const recasm_value *initial;
    bool has_init;
    bool spawns, shares, chooses; /* whether it has a `spawn`, shared locations, a `choose` */
    /* Optional. Its step reads shared locations, and fails where an invariant is broken. */
    const recasm_rule *invariant;
    const char *const *streams;
    unsigned stream_count;
    /* Writes a shared location: `cell(0, [1, 2])`. */
    void (*write_place)(const program *self, buffer *to, place place);
    /* Evaluates what a shared location holds until it is assigned. The caller releases that. */
    recasm_status (*initial_value)(const program *self, place place, recasm_value *value);
    /* The step of any of its rules, which also notes in `seen` what it does. */
    void (*step_covered)(recasm_move *move, coverage *seen);
    void (*each_unmoved)(const program *self, const coverage *seen, unmoved_visitor *visit,
                         void *context);
    /* A location of a rule may hold whole families of the model's locations. If this one does,
     * visits those in which two of its values differ, and returns true. */
    bool (*unfold)(const program *self, const recasm_rule *rule, unsigned location,
                   recasm_value before, recasm_value after, location_visitor *visit, void *context);
    /* Callees return into such a family by adding to it. Given its value `after` the calling move,
     * writes the model's location that awaits the `index`th of those callees. */
    void (*write_target)(const recasm_rule *rule, recasm_value after, size_t index, buffer *to);
};

/* What a run leaves, also one that ended early. The caller releases both. */
typedef struct outcome {
    recasm_value result;
    store *shared;
} outcome;

/* Called for each output in commit order, by one thread at a time. */
typedef struct {
    void (*print)(void *context, unsigned stream, recasm_value value);
    void *context;
} output_sink;

/* recasm_run for a program. It is in scheduler/run.c. `sink.print` may be NULL. */
recasm_status program_run(recasm_job *job, const program *program, const recasm_value *inputs,
                          output_sink sink, outcome *outcome);

/* Inside a step. Unlike recasm_set, these copy what they keep. */

/* NULL if it has its initial value. The object lasts until the step returns. */
const recasm_value *shared_get(recasm_move *move, place place, unsigned line);
/* Reads all locations of a function, and visits those that do not have their initial values. */
bool shared_each(recasm_move *move, uint32_t function, unsigned line, store_visitor *visit,
                 void *context);
/* At most once for each place. `initial` says that this is the place's initial value. */
void shared_set(recasm_move *move, place place, recasm_value value, bool initial, unsigned line);

/* A `choose` brackets the search for its candidates with these. The reads between them decide which
 * moves there are, but are no reads of the move that is picked. */
size_t shared_mark(const recasm_move *move);
void shared_disown(recasm_move *move, size_t mark);

/* Prints a value if the step is a move. It does not make it one. */
void move_emit(recasm_move *move, unsigned stream, recasm_value value);
/* Returns the new locations, whose zeros the step may replace at once; or NULL. */
recasm_value *move_spawn(recasm_move *move, const recasm_rule *rule, const recasm_value *inputs);

/* Choices that do not govern each other, as in a `forall`, should each be made in a scope of its
 * own, with all that depends on it. The search for an update set that does something then varies
 * them side by side, and does not try every combination. */
typedef struct {
    uint64_t path, attempt, combinations;
} choice_scope;
choice_scope choice_open(const recasm_move *move);
void choice_close(recasm_move *move, choice_scope scope);

/* Fails the step. `message` begins with its position; further lines show the source. */
void move_fail(recasm_move *move, recasm_status status, const char *message);
void move_fail_memory(recasm_move *move);
/* A step that may take long asks this now and then. If the run is over, it should return. */
bool move_abandoned(recasm_move *move);

#endif
