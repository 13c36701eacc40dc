/* Bytecode for a register machine. A model compiles to a unit, and each rule's step, filter and
 * initial value to a procedure.
 *
 * A step begins with its agent's locations in the first registers, and never changes those. Bound
 * names and intermediate results follow. A register only borrows its value; see machine.h. */
#ifndef LANG_MACHINE_CODE_H
#define LANG_MACHINE_CODE_H

#include "lang/syntax/tree.h"
#include "lang/values/locals.h"
#include "lang/values/set.h"
#include "runtime/program.h"

/* `a`, `b` and `c` name registers, and `a` gets the result. A loop has LOOP_REGISTERS of its own.
 * A key is all the arguments of a location as one value: `undef`, the only one, or a list. */
#define OPERATIONS(X)                                                                              \
    X(load)              /* constant */                                                            \
    X(copy)              /* b */                                                                   \
    X(jump)              /* here and in each `if`: by `jump` instructions */                       \
    X(if_true)           /* a, which must be a boolean */                                          \
    X(if_false)          /* likewise */                                                            \
    X(if_is)             /* a has the bits of `small` */                                           \
    X(if_is_not)         /* likewise */                                                            \
    X(if_not_endless)    /* a */                                                                   \
    X(if_equal)          /* a and b; these six are in the order of their terms */                  \
    X(if_unequal)        /* likewise */                                                            \
    X(if_less)           /* likewise */                                                            \
    X(if_at_most)        /* likewise */                                                            \
    X(if_greater)        /* likewise */                                                            \
    X(if_at_least)       /* likewise */                                                            \
    X(if_equal_small)    /* a and the integer whose bits are `small`; in the same order */         \
    X(if_unequal_small)  /* likewise */                                                            \
    X(if_less_small)     /* likewise */                                                            \
    X(if_at_most_small)  /* likewise */                                                            \
    X(if_greater_small)  /* likewise */                                                            \
    X(if_at_least_small) /* likewise */                                                            \
    X(add)               /* b and c */                                                             \
    X(subtract)          /* likewise */                                                            \
    X(multiply)          /* likewise */                                                            \
    X(div)               /* likewise */                                                            \
    X(mod)               /* likewise */                                                            \
    X(index)             /* likewise */                                                            \
    X(operate)           /* b and c, by the node_kind `index` */                                   \
    X(add_small)         /* b and constant */                                                      \
    X(subtract_small)    /* likewise */                                                            \
    X(within)            /* whether b is in the range from c to c + 1 */                           \
    X(abs)               /* b */                                                                   \
    X(length)            /* likewise */                                                            \
    X(head)              /* likewise */                                                            \
    X(tail)              /* likewise */                                                            \
    X(prepend)           /* concat([b], c) */                                                      \
    X(append)            /* concat(b, [c]) */                                                      \
    X(builtin)           /* `index`, of so many as `c` says from b on */                           \
    X(endless)           /* {b..} */                                                               \
    X(narrow)            /* the endless set b, filtered by the closure c */                        \
    X(gather)            /* puts a aside */                                                        \
    X(pack)              /* the last `index` that were put aside; `c` is the value_kind */         \
    X(collect)           /* the same, of those since loop b began */                               \
    X(iterate)           /* begins loop a over b */                                                \
    X(count)             /* begins loop a over the integers from b to c */                         \
    X(next)              /* the next element of loop b, and jumps if there is one */               \
    X(pick)              /* any element of loop b, and jumps if there is none */                   \
    X(switch)            /* passes over any number of instructions below `index` */                \
    X(open_choice)       /* keeps a choice_scope from a on */                                      \
    X(close_choice)      /* likewise */                                                            \
    X(mark_reads)        /* likewise */                                                            \
    X(disown_reads)      /* since the mark a */                                                    \
    X(check_locals)      /* fails if the folded locals a were lost for want of memory */           \
    X(get_local)         /* function `index` at key c, of the folded locals b */                   \
    X(get_shared)        /* function `index` at key c */                                           \
    X(get_captured)      /* key c of the table b; `index` is 1 more than a shared function */      \
    X(local_table)       /* [keys, values] of function `index` of b; with `c`, just the keys */    \
    X(shared_table)      /* likewise */                                                            \
    X(init_local)        /* the folded locals a, with b in function `index` */                     \
    X(assign)            /* location a := b */                                                     \
    X(emit)              /* prints b on stream `index`, unless location a is assigned already */   \
    X(assign_local)      /* function `index` at key c := b; `a` is 1 more than its stream */       \
    X(assign_shared)     /* likewise */                                                            \
    X(await_local)       /* function `index` at key c is the output location of the next call */   \
    X(call)              /* `rule` with inputs from b on, into location a as a frame has it */     \
    X(spawn)             /* likewise */                                                            \
    X(stop)              /* likewise */                                                            \
    X(fail)              /* an assertion */

#define X(name) OP_##name,
typedef enum { OPERATIONS(X) OP_return } operation;
#undef X

enum { LOOP_ITEMS, LOOP_LEFT, LOOP_INTEGER, LOOP_MARKS, LOOP_REGISTERS };
enum { CHOICE_REGISTERS = sizeof(choice_scope) / sizeof(value) };

typedef struct compiled_rule compiled_rule;
typedef struct unit unit;

typedef struct {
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
    uint32_t registers;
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
    value constants; /* a list that owns them */
    arena memory;
    unit *next; /* for its owner */
};

/* Takes over a tree with no errors. `filters` counts those of a model's inputs, which come as lone
 * terms, and is NULL for the model. On RECASM_INVALID the reason has been added to `report`. */
recasm_status unit_compile(tree *tree, uint32_t *filters, unit **made, buffer *report);
void unit_destroy(unit *unit);

#endif
