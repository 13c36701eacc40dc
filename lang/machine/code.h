/* Bytecode for a register machine. A model compiles to a unit, and each rule's step, filter and
 * initial value to a procedure.
 *
 * A step begins with its agent's locations in the first registers, and never changes those. Bound
 * names and intermediate results follow. A register only borrows its value; see machine.h. */
#ifndef LANG_MACHINE_CODE_H
#define LANG_MACHINE_CODE_H

#include "lang/native/host.h"
#include "lang/syntax/tree.h"
#include "lang/values/locals.h"
#include "lang/values/set.h"
#include "runtime/program.h"

/* The registers that an operation uses. With LOOP_B, they are those of the loop b. */
enum {
    READS_A = 1,
    READS_B = 2,
    READS_C = 4,
    LOOP_B = 8,
    SETS_A = 16,
    JUMPS = 32,
    UNARY = SETS_A | READS_B,
    BINARY = UNARY | READS_C,
    READS_BC = READS_B | READS_C,
    TEST = READS_A | JUMPS,
    COMPARES = TEST | READS_B,
    STEPS_B = SETS_A | LOOP_B | JUMPS
};

/* `a`, `b` and `c` name registers, and `a` gets the result. A loop has LOOP_REGISTERS of its own.
 * A key is all the arguments of a location as one value: `undef`, the only one, or a list. */
/* clang-format off */
#define OPERATIONS(X)                                                                              \
    X(load, SETS_A)              /* constant */                                                    \
    X(copy, UNARY)               /* b */                                                           \
    X(jump, JUMPS)               /* here and in each `if`: by `jump` instructions */               \
    X(if_true, TEST)             /* a, which must be a boolean */                                  \
    X(if_false, TEST)            /* likewise */                                                    \
    X(if_is, TEST)               /* a has the bits of `small` */                                   \
    X(if_is_not, TEST)           /* likewise */                                                    \
    X(if_not_endless, TEST)      /* a */                                                           \
    X(if_equal, COMPARES)        /* a and b; these six are in the order of their terms */          \
    X(if_unequal, COMPARES)      /* likewise */                                                    \
    X(if_less, COMPARES)         /* likewise */                                                    \
    X(if_at_most, COMPARES)      /* likewise */                                                    \
    X(if_greater, COMPARES)      /* likewise */                                                    \
    X(if_at_least, COMPARES)     /* likewise */                                                    \
    X(if_equal_small, TEST)      /* a and the integer whose bits are `small`; in the same order */ \
    X(if_unequal_small, TEST)    /* likewise */                                                    \
    X(if_less_small, TEST)       /* likewise */                                                    \
    X(if_at_most_small, TEST)    /* likewise */                                                    \
    X(if_greater_small, TEST)    /* likewise */                                                    \
    X(if_at_least_small, TEST)   /* likewise */                                                    \
    X(add, BINARY)               /* b and c */                                                     \
    X(subtract, BINARY)          /* likewise */                                                    \
    X(multiply, BINARY)          /* likewise */                                                    \
    X(div, BINARY)               /* likewise */                                                    \
    X(mod, BINARY)               /* likewise */                                                    \
    X(index, BINARY)             /* likewise */                                                    \
    X(operate, BINARY)           /* b and c, by the node_kind `index` */                           \
    X(add_small, UNARY)          /* b and constant */                                              \
    X(subtract_small, UNARY)     /* likewise */                                                    \
    X(within, BINARY)            /* whether b is in the range from c to c + 1 */                   \
    X(abs, UNARY)                /* b */                                                           \
    X(length, UNARY)             /* likewise */                                                    \
    X(head, UNARY)               /* likewise */                                                    \
    X(tail, UNARY)               /* likewise */                                                    \
    X(prepend, BINARY)           /* concat([b], c) */                                              \
    X(append, BINARY)            /* concat(b, [c]) */                                              \
    X(builtin, UNARY)            /* `index`, of so many as `c` says from b on */                   \
    X(endless, UNARY)            /* {b..} */                                                       \
    X(narrow, BINARY)            /* the endless set b, filtered by the closure c */                \
    X(gather, READS_A)           /* puts a aside */                                                \
    X(pack, SETS_A)              /* the last `index` that were put aside; `c` is the value_kind */ \
    X(collect, SETS_A | LOOP_B)  /* the same, of those since loop b began */                       \
    X(iterate, UNARY)            /* begins loop a over b */                                        \
    X(count, BINARY)             /* begins loop a over the integers from b to c */                 \
    X(next, STEPS_B)             /* the next element of loop b, and jumps if there is one */       \
    X(pick, STEPS_B)             /* any element of loop b, and jumps if there is none */           \
    X(switch, 0)                 /* passes over any number of instructions below `index` */        \
    X(open_choice, SETS_A)       /* keeps a choice_scope from a on */                              \
    X(close_choice, READS_A)     /* likewise */                                                    \
    X(mark_reads, SETS_A)        /* likewise */                                                    \
    X(disown_reads, READS_A)     /* since the mark a */                                            \
    X(check_locals, READS_A)     /* fails if the folded locals a were lost for want of memory */   \
    X(get_local, BINARY)         /* function `index` at key c, of the folded locals b */           \
    X(get_shared, SETS_A | READS_C) /* function `index` at key c */                                \
    X(get_captured, BINARY) /* key c of the table b; `index` is 1 more than a shared function */   \
    X(local_table, UNARY) /* [keys, values] of function `index` of b; with `c`, just the keys */   \
    X(shared_table, SETS_A)      /* likewise */                                                    \
    X(init_local, UNARY | READS_A) /* the folded locals a, with b in function `index` */           \
    X(assign, READS_B)           /* location a := b */                                             \
    X(emit, READS_B) /* prints b on stream `index`, unless location a is assigned already */       \
    X(assign_local, READS_BC)    /* function `index` at key c := b; `a` is its stream + 1 */       \
    X(assign_shared, READS_BC)   /* likewise */                                                    \
    X(await_local, READS_C) /* function `index` at key c is the output location of the next call */\
    X(call, READS_B) /* `rule` with inputs from b on, into location a as a frame has it */         \
    X(spawn, READS_B)            /* likewise */                                                    \
    X(stop, 0)                   /* likewise */                                                    \
    X(fail, 0)                   /* an assertion */
/* clang-format on */

#define X(name, operands) OP_##name,
typedef enum { OPERATIONS(X) OP_return } operation;
#undef X
extern const uint8_t operation_operands[OP_return + 1];

enum { CHOICE_REGISTERS = sizeof(choice_scope) / sizeof(value) };

typedef struct compiled_rule compiled_rule;
typedef struct unit unit;

typedef struct instruction {
    uint16_t operation, a;
    union {
        struct {
            uint16_t b, c;
        };
        int32_t small;
    };
    union {
        value constant;
        ptrdiff_t jump;
        const compiled_rule *rule;
        struct {
            uint32_t index, line;
        };
    };
} instruction;

/* One that gives a value leaves it in register 0, and its arguments come from register 1 on. */
typedef struct procedure {
    const instruction *code;
    const node *const *nodes; /* that each instruction comes from */
    const unit *unit;
    uint32_t length, registers, arguments;
    uint32_t results;         /* the registers, from 0, that its caller may read */
    native_procedure *native; /* or NULL */
} procedure;

/* A rule has locations for so many inputs. If it takes more, the last holds the rest as a list. */
enum { HELD_INPUTS = RECASM_MAX_LOCATIONS - 2, FOLDED = RECASM_MAX_LOCATIONS };

/* A local, or an output stream as one rule's local. One that has no location of its own is FOLDED
 * into the store of values/locals.h. */
typedef struct {
    const variable *variable;
    unsigned location; /* or FOLDED, and then its number is its function in the store */
} local;

struct compiled_rule {
    recasm_rule base;
    recasm_driver *native_driver; /* which `base.driver` wraps, once there is native code */
    procedure step;
    procedure prologue; /* from inputs to first locations, if any local has an initial value */
    const local *locals;
    uint32_t local_count;
    unsigned folded; /* the location of the folded locals, or 0 */
    /* After a move that makes no call and assigns none of these locations, a step would read what
     * that one read, and so do nothing; unless `impure`. */
    uint64_t watched;
    bool impure; /* it chooses, spawns or uses shared locations */
};

typedef struct {
    procedure initial;
    /* The initial value, once it is known to be the same at every argument; else NO_VALUE. */
    _Atomic uint64_t known;
} shared_function;

/* The condition of a filter, for an endless set: from the element and the captures to a boolean. */
typedef struct filter {
    filter_object object;
    procedure condition;
    const node *node;
    const routine *routine;
    struct filter *next;
} filter;

/* A compiled model, or a lone term. It owns its tree. */
struct unit {
    program program;
    tree *tree;
    compiled_rule *rules; /* those of the tree, then `init` */
    shared_function *shared;
    compiled_rule invariant; /* its step has no code of its own */
    procedure *invariants;
    procedure term;
    filter *filters;
    procedure **procedures; /* all of a model's */
    size_t procedure_count;
    void *library;   /* with its native code, or NULL */
    value constants; /* a list that owns them */
    arena memory;
    unit *next; /* for its owner */
};

/* Takes over a tree with no errors. `filters` counts those of a model's inputs, which come as lone
 * terms, and is NULL for the model. On RECASM_INVALID the reason has been added to `report`. */
recasm_status unit_compile(tree *tree, uint32_t *filters, unit **made, buffer *report);
void unit_destroy(unit *unit);

#endif
