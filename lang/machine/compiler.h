/* What the compilers of terms and of rules share. All memory is the unit's, so a compiler that
 * cannot go on jumps out. Registers are taken and given back like a stack. */
#ifndef LANG_MACHINE_COMPILER_H
#define LANG_MACHINE_COMPILER_H

#include "base/list.h"
#include "lang/machine/code.h"

#include <setjmp.h>

typedef uint16_t reg;
/* Jumps whose target is not known yet, linked through their instructions. 0 is none. */
typedef size_t jumps;

typedef struct {
    unit *unit;
    jmp_buf abandon;
    const node *too_large; /* why it jumped, if not for want of memory */
    uint32_t *input_filters;
    filter **next_filter;
    LIST(uint32_t) line_starts;
    LIST(procedure *) procedures;

    /* Of the procedure in hand. */
    const routine *routine;
    compiled_rule *rule;  /* or NULL */
    const node *captures; /* the filter whose condition it is, or NULL */
    LIST(instruction) code;
    LIST(const node *) nodes;
    LIST(local) locals;
    uint32_t top, registers, arguments;
    reg slots[MAX_BOUND];
} compiler;

/* In emit.c. */

_Noreturn void compiler_abandon(compiler *c, const node *too_large);
/* Zeroed. */
void *compiler_alloc(compiler *c, size_t count, size_t size);
/* Takes over a value, and gives it back as a constant. */
value compiler_constant(compiler *c, value made);
uint32_t compiler_line(compiler *c, const node *of);

void procedure_begin(compiler *c, const routine *routine, uint32_t arguments);
void procedure_end(compiler *c, procedure *made, uint32_t results);

reg take_registers(compiler *c, const node *of, uint32_t count);
/* The instruction may move at the next call. */
instruction *emit(compiler *c, const node *of, operation operation, unsigned a, unsigned b,
                  unsigned d);
/* Makes the last instruction one of `pending`. */
void add_jump(compiler *c, jumps *pending);
void emit_jump(compiler *c, const node *of, jumps *pending);
void aim_jumps(compiler *c, jumps pending, size_t target);
/* At the next instruction. */
void land_jumps(compiler *c, jumps pending);

/* In compile_terms.c. */

/* The register that holds a term's value. It may be a new one. */
reg compile_operand(compiler *c, const node *term);
/* `target` is not read by the term. */
void compile_into(compiler *c, const node *term, reg target);
/* Jumps if a condition is `sense`. */
void compile_branch(compiler *c, const node *term, bool sense, jumps *pending);
/* The same for a constant, or NO_VALUE. */
value compile_constant(compiler *c, const node *term);
void compile_list(compiler *c, const node *of, node *const *elements, uint32_t count,
                  value_kind kind, reg target);
reg compile_key(compiler *c, const node *location);
/* Binds the names of a let, and returns its body. */
const node *compile_bindings(compiler *c, const node *let);

typedef struct {
    const node *binder;
    reg state, element;
    size_t body;
    jumps next;
} loop;

/* Readies a loop over a binder's collection, and binds its name. */
loop loop_prepare(compiler *c, const node *binder);
/* What comes between these two is done for each element that satisfies `with`, if there is one. */
void loop_begin(compiler *c, loop *loop, const node *with);
void loop_end(compiler *c, const loop *loop);

/* In compile_rules.c. */

void compile_rule(compiler *c, const routine *routine, compiled_rule *rule);

#endif
