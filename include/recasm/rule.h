/* Writing a rule.
 *
 * An agent is a rule with locations of its own. Its step reads them and describes a move: updates,
 * calls, a kernel, `stop`. The step itself changes nothing and sees none of its own updates. The
 * runtime may throw a move away and take the step again.
 *
 * An agent steps again when all of its callees have terminated. It terminates when it has said
 * `stop` and has no callees left, or when its step does nothing. */
#ifndef RECASM_RULE_H
#define RECASM_RULE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define RECASM_API __attribute__((visibility("default")))
#define RECASM_INLINE static inline __attribute__((always_inline, unused))

typedef union {
    int64_t i;
    uint64_t u;
    double d;
    void *p;
} recasm_value;

typedef enum {
    RECASM_INTEGER,
    RECASM_REAL,
    RECASM_POINTER, /* opaque: compared by address and never followed */
    RECASM_OBJECT   /* immutable, and owned through the rule's hooks */
} recasm_kind;

typedef struct {
    const char *name;
    recasm_kind kind;
} recasm_location;

/* How objects are handled. Any thread may call a hook, none may fail, and each must accept the
 * zero with which a location starts. */
typedef struct {
    recasm_value (*copy)(recasm_value object);
    void (*release)(recasm_value object);
    bool (*equal)(recasm_value a, recasm_value b);
    /* Optional. Writes at most `size` bytes, the final NUL included. */
    void (*print)(recasm_value object, char *text, size_t size);
    /* Only for recasm_collect. Consumes both arguments. */
    recasm_value (*add)(recasm_value total, recasm_value output);
    /* Only for traces and checks. Equal objects have equal hashes, in every process. */
    uint64_t (*hash)(recasm_value object);
} recasm_hooks;

typedef struct recasm_move recasm_move;
struct recasm_batch;
struct recasm_frame;

/* See RECASM_DRIVER. */
typedef uint64_t recasm_driver(struct recasm_batch *batch, struct recasm_frame *self, char *top,
                               uint64_t path, uint64_t span, size_t live);

#define RECASM_MAX_LOCATIONS 64U
/* In place of a location: the callee's output is not wanted. */
#define RECASM_DROP RECASM_MAX_LOCATIONS

/* Location 0 is the output, the next `inputs` are the inputs, and the rest are locals. All but the
 * inputs start as zero. The members from `driver` on are optional. */
typedef struct {
    const char *name;
    void (*step)(recasm_move *move);
    const recasm_location *locations;
    unsigned count; /* of locations */
    unsigned inputs;
    recasm_driver *driver;
    const recasm_hooks *hooks;
    /* When a run ends early, this is called for each agent that has not terminated, callees
     * before callers, so that it can leave its spans in a usable state. */
    void (*abandon)(const recasm_value *locations);
    /* NULL. Whatever later releases add to a rule or to its hooks will hang from here. */
    const void *reserved;
} recasm_rule;

/* The bulk work of a move. It runs exactly once, after the move's updates and before its callees,
 * and cannot fail. It may store what it finds in locations that are neither inputs nor objects. */
typedef void recasm_kernel(recasm_value *locations, void *scratch);

/* Reading. An object stays the agent's, and a location that the rule lacks is zero, which
 * recasm_stress reports. */

RECASM_INLINE recasm_value recasm_get(const recasm_move *move, unsigned location);
/* All of the agent's locations. */
RECASM_INLINE const recasm_value *recasm_locations(const recasm_move *move);
/* A number below `count` that depends only on the seed, the agent's place in the call tree and its
 * moves so far. A step that chooses and then does nothing is taken again with other numbers, so an
 * agent terminates only if no choice gives a move. */
RECASM_INLINE uint64_t recasm_choose(recasm_move *move, uint64_t count);

/* Moving. The move takes over the objects that it is given. Two different values for one location
 * are inconsistent, and so is a call into a location that the move also assigns or calls into. */

RECASM_INLINE void recasm_set(recasm_move *move, unsigned location, recasm_value value);
/* Creates an agent from `rule->inputs` values. Its output will be stored in location `into`,
 * which must be of the same kind. */
RECASM_INLINE void recasm_call(recasm_move *move, unsigned into, const recasm_rule *rule,
                               const recasm_value *inputs);
/* The same, but the output will be added to `into`, which any number of callees may share and the
 * move may also assign. They are added in the order of the calls. Integers wrap. */
RECASM_INLINE void recasm_collect(recasm_move *move, unsigned into, const recasm_rule *rule,
                                  const recasm_value *inputs);
/* Makes this the agent's last move. */
RECASM_INLINE void recasm_stop(recasm_move *move);
/* Ends the run with RECASM_FAILED. The message is copied; lines after its first open
 * recasm_job_calls. */
RECASM_INLINE void recasm_fail(recasm_move *move, const char *message);

/* Bulk data. A move names the memory outside its locations that its step and kernel use. Agents
 * that can move at the same time must not write each other's spans. */

/* One a move. The kernel gets `scratch_bytes` of its own, aligned to 64, until it returns. */
RECASM_INLINE void recasm_apply(recasm_move *move, recasm_kernel *kernel, size_t scratch_bytes);
RECASM_INLINE void recasm_reads(recasm_move *move, const void *span, size_t bytes);
/* The move may read it too. */
RECASM_INLINE void recasm_writes(recasm_move *move, const void *span, size_t bytes);
/* Whether anyone looks at this move's spans. If not, a step need not work them out. */
RECASM_INLINE bool recasm_inspected(const recasm_move *move);

RECASM_INLINE recasm_value recasm_int(int64_t i) {
    recasm_value value;
    value.i = i;
    return value;
}

RECASM_INLINE recasm_value recasm_real(double d) {
    recasm_value value;
    value.d = d;
    return value;
}

RECASM_INLINE recasm_value recasm_pointer(void *p) {
    recasm_value value = {0};
    value.p = p;
    return value;
}

/* Defines `name`, a driver with `step` compiled into it, for `rule.driver`. The rule means the same
 * with or without one; with one, a small agent costs a few plain calls. `rule` is a constant that
 * is defined in the same file. Up to 256 copies of the step's variables may be on the C stack at
 * once, so a large array belongs in a kernel. */
#define RECASM_DRIVER(name, rule, step)                                                            \
    static recasm_driver name;                                                                     \
    static inline RECASM_DEFINE_DRIVER_(name##_inner_, rule, step, name)                           \
        __attribute__((flatten, noinline)) static RECASM_DEFINE_DRIVER_(name, rule, step,          \
                                                                        name##_inner_)

#include <recasm/detail/driver.h>

#ifdef __cplusplus
}
#endif
#endif
