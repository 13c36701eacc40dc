/* What the writers of procedures and of drivers share: the C for the quick cases. In it, register n
 * is `v[n]`, and instruction n has the label `<prefix>n`. Of the model's text it holds only the
 * names of rules, in comments, and a name has no character that could end one. */
#ifndef LANG_NATIVE_WRITER_H
#define LANG_NATIVE_WRITER_H

#include "lang/native/native.h"

typedef struct c_writer c_writer;
struct c_writer {
    buffer *to;
    const procedure *procedure;
    const char *prefix;
    /* Unless 0, the OP_next of a loop whose fast copy is being written. Its labels begin with
     * "fast_". */
    size_t fast_end;
    uint64_t viewed;       /* in that copy, a bit for each register n whose list is in `view<n>` */
    const char *workspace; /* the C for it, or "NULL" */
    /* Writes a statement that does instruction `k` in full. */
    void (*write_slow)(c_writer *self, size_t k);
};

#define put(writer, ...) buffer_printf((writer)->to, __VA_ARGS__)

static inline size_t jump_target(const procedure *procedure, size_t k) {
    return k + (size_t)procedure->code[k].jump;
}

/* The compiler's time grows faster than a function's size. So a large one keeps its registers in
 * memory, and leaves loops and lists to the interpreter's code. */
static inline bool is_large(const procedure *procedure) {
    return procedure->length > 300;
}

/* Whether write_quick has a case for it. */
bool has_quick_case(const instruction *at);
/* Its quick case, and `write_slow` for the rest. An OP_gather has one too, if there is a workspace.
 */
void write_quick(c_writer *w, size_t k);
/* Declares `v`, all `undef`. */
void write_registers(c_writer *w);
/* The counter `turns<k>` of each loop, where `k` is its OP_next. */
void write_turn_counters(c_writer *w);
/* Sends the next turn of each loop round instruction `k` the slow way. */
void write_turn_resets(c_writer *w, size_t k);

/* `procedure<index>` */
void write_procedure(const procedure *procedure, size_t index, buffer *to);
/* `drive<i>` for each rule i that is `chosen`. */
void write_drivers(const unit *unit, const bool *chosen, buffer *to);
/* Whether a rule is small enough for a driver. */
bool fits_driver(const compiled_rule *rule);

#endif
