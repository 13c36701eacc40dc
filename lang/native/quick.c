/* The C for an instruction's case in machine/quick.h. */
#include "lang/native/writer.h"

#include <inttypes.h>

#define X(name, operands) #name,
static const char *const operation_names[] = {OPERATIONS(X)};
#undef X

static bool is_comparison(const instruction *at) {
    return at->operation >= OP_if_equal && at->operation <= OP_if_at_least_small;
}

bool has_quick_case(const instruction *at) {
    switch (at->operation) {
    case OP_load:
        return !is_object(at->constant);
    case OP_operate:
    case OP_within:
        return false;
    case OP_iterate:
    case OP_count:
    case OP_next:
    case OP_check_locals:
        return true;
    default:
        return at->operation <= OP_head;
    }
}

static void write_goto(c_writer *w, size_t from, size_t target) {
    const bool fast = w->fast_end && target > from && target <= w->fast_end;
    put(w, "goto %s%s%zu;", fast ? "fast_" : "", w->prefix, target);
}

/* A loop's fast copy goes on in the general one. */
static void write_other_cases(c_writer *w, size_t k) {
    if (w->fast_end)
        put(w, "goto %s%zu;", w->prefix, k);
    else
        w->write_slow(w, k);
}

static void write_right_operand(c_writer *w, const instruction *at) {
    if (at->operation >= OP_if_equal_small)
        put(w, "WORD(%" PRId32 ")", at->small);
    else
        put(w, "v[%u]", at->b);
}

/* Whether it jumps, where its operands are small integers. */
static void write_comparison(c_writer *w, const instruction *at) {
    static const char *const signs[] = {"==", "!=", "<", "<=", ">", ">="};
    put(w, "v[%u].i %s ", at->a,
        signs[(at->operation - OP_if_equal) % (OP_if_equal_small - OP_if_equal)]);
    write_right_operand(w, at);
    put(w, ".i");
}

/* A comparison that only decides whether the next instruction gathers an element. */
static void write_filter(c_writer *w, size_t k) {
    const instruction *const at = &w->procedure->code[k];
    if (!w->fast_end || !is_comparison(at) || at->jump != 2 || at[1].operation != OP_gather)
        return;
    put(w, "if (USUALLY(both_small(v[%u], ", at->a);
    write_right_operand(w, at);
    put(w, ") && quick_gather(work, v[%u], !(", at[1].a);
    write_comparison(w, at);
    put(w, ")))) ");
    write_goto(w, k, k + 2);
    put(w, "\n    ");
}

static void write_branch(c_writer *w, size_t k) {
    const instruction *const at = &w->procedure->code[k];
    const bool equality =
        !w->fast_end && (at->operation == OP_if_equal || at->operation == OP_if_unequal);
    write_filter(w, k);
    if (equality) {
        put(w, "if (RARELY(!quick_equal(v[%u], v[%u], &equal))) ", at->a, at->b);
    } else if (is_comparison(at)) {
        put(w, "if (RARELY(!both_small(v[%u], ", at->a);
        write_right_operand(w, at);
        put(w, "))) ");
    } else {
        put(w, "if (RARELY(v[%u].u != TRUE_VALUE.u && v[%u].u != FALSE_VALUE.u)) ", at->a, at->a);
    }
    write_other_cases(w, k);
    put(w, " else if (");
    if (equality)
        put(w, "%sequal", at->operation == OP_if_equal ? "" : "!");
    else if (is_comparison(at))
        write_comparison(w, at);
    else
        put(w, "v[%u].u == %s_VALUE.u", at->a, at->operation == OP_if_true ? "TRUE" : "FALSE");
    put(w, ") ");
    write_goto(w, k, jump_target(w->procedure, k));
}

/* A slow instruction may leave temporaries, which only the interpreter's `next` releases. So it
 * sets the counter of each loop round it to 0. */
static void write_next(c_writer *w, size_t k) {
    const instruction *const at = &w->procedure->code[k];
    const instruction *begun = at;
    while ((begun->operation != OP_iterate && begun->operation != OP_count) || begun->a != at->b)
        begun--;
    put(w,
        "if (USUALLY(turns%zu > 0 && v[%u].u && quick_next_%s(&v[%u], &v[%u]))) { turns%zu--; goto "
        "%s%zu; }\n",
        k, at->b + LOOP_LEFT, begun->operation == OP_count ? "integer" : "item", at->b, at->a, k,
        w->prefix, jump_target(w->procedure, k));
    put(w, "    else if (RARELY(turns%zu == 0 || v[%u].u)) ", k, at->b + LOOP_LEFT);
    w->write_slow(w, k);
}

static bool is_viewed(const c_writer *w, unsigned reg) {
    return reg < 64 && w->viewed >> reg & 1;
}

/* The quick case as a C condition. */
static void write_attempt(c_writer *w, const instruction *at) {
    const char *const name = operation_names[at->operation];
    if (at->operation == OP_index && is_viewed(w, at->b)) {
        put(w, "quick_element(view%u, v[%u], &v[%u])", at->b, at->c, at->a);
        return;
    }
    switch (at->operation) {
    case OP_add_small:
    case OP_subtract_small:
        put(w, "quick_%s(v[%u], WORD(%" PRId64 "), &v[%u])",
            at->operation == OP_add_small ? "add" : "subtract", at->b, at->constant.i, at->a);
        break;
    case OP_iterate:
        put(w, "quick_iterate(%s, &v[%u], v[%u])", w->workspace, at->a, at->b);
        break;
    case OP_count:
        put(w, "quick_count(%s, &v[%u], v[%u], v[%u])", w->workspace, at->a, at->b, at->c);
        break;
    case OP_check_locals:
        put(w, "!is_none(v[%u])", at->a);
        break;
    default:
        if (operation_operands[at->operation] & READS_C)
            put(w, "quick_%s(v[%u], v[%u], &v[%u])", name, at->b, at->c, at->a);
        else
            put(w, "quick_%s(v[%u], &v[%u])", name, at->b, at->a);
    }
}

/* The OP_next of the loop that instruction `k` begins, if all its instructions have quick cases and
 * it holds no other loop; else 0. */
static size_t fast_loop_end(const c_writer *w, size_t k) {
    const instruction *const code = w->procedure->code;
    if ((code[k].operation != OP_iterate && code[k].operation != OP_count) ||
        code[k + 1].operation != OP_jump)
        return 0;
    const size_t end = jump_target(w->procedure, k + 1);
    if (code[end].operation != OP_next || code[end].b != code[k].a)
        return 0;
    for (size_t j = k + 2; j < end; j++)
        if ((!has_quick_case(&code[j]) && code[j].operation != OP_gather) ||
            code[j].operation == OP_next)
            return 0;
    return end;
}

static uint64_t register_bit(unsigned reg) {
    return reg < 64 ? (uint64_t)1 << reg : 0;
}

/* Checks once the lists that a loop indexes, and the integers that it works on, if it does not
 * change their registers. */
static void write_invariant_checks(c_writer *w, size_t k, size_t end) {
    uint64_t changed = 0;
    uint64_t lists = 0;
    uint64_t integers = 0;
    for (const instruction *at = w->procedure->code + k + 2; at <= w->procedure->code + end; at++) {
        const unsigned operands = operation_operands[at->operation];
        changed |= operands & SETS_A ? register_bit(at->a) : 0;
        lists |= at->operation == OP_index ? register_bit(at->b) : 0;
        if (at->operation >= OP_add && at->operation <= OP_mod)
            integers |= register_bit(at->b) | register_bit(at->c);
        if (is_comparison(at))
            integers |= register_bit(at->a) | (operands & READS_B ? register_bit(at->b) : 0);
    }
    w->viewed = lists & ~changed;
    for (unsigned i = 0; i < 64; i++) {
        if (is_viewed(w, i))
            put(w,
                "    list_view view%u;\n    if (RARELY(!quick_view(v[%u], &view%u))) goto %s%zu;\n",
                i, i, i, w->prefix, k + 1);
        /* Setting the tag again tells the compiler of it. */
        if ((integers & ~changed) >> i & 1)
            put(w, "    if (RARELY(!is_small(v[%u]))) goto %s%zu;\n    v[%u].u |= TAG_INTEGER;\n",
                i, w->prefix, k + 1, i);
    }
}

/* No slow case comes back into this copy of a loop, so the compiler checks each type once. */
static void write_fast_loop(c_writer *w, size_t k, size_t end) {
    const instruction *const next = &w->procedure->code[end];
    const unsigned left = next->b + LOOP_LEFT;
    put(w, " else if (USUALLY(v[%u].u <= FAST_TURNS)) {\n    if (RARELY(v[%u].u > QUICK_TURNS)) { ",
        left, left);
    write_turn_resets(w, k);
    put(w, "}\n");
    write_invariant_checks(w, k, end);
    put(w, "fast_%s%zu: if (!v[%u].u) goto %s%zu;\n    quick_next_%s(&v[%u], &v[%u]);\n", w->prefix,
        end, left, w->prefix, end + 1,
        w->procedure->code[k].operation == OP_count ? "small" : "item", next->b, next->a);
    w->fast_end = end;
    for (size_t j = k + 2; j < end; j++) {
        put(w, "fast_%s%zu: ", w->prefix, j);
        write_quick(w, j);
        put(w, "\n");
    }
    w->fast_end = w->viewed = 0;
    put(w, "    goto fast_%s%zu;\n    }", w->prefix, end);
}

void write_quick(c_writer *w, size_t k) {
    const instruction *const at = &w->procedure->code[k];
    if (at->operation == OP_length && is_viewed(w, at->b)) {
        put(w, "v[%u] = value_of_small((int64_t)view%u.length);", at->a, at->b);
        return;
    }
    switch (at->operation) {
    case OP_load:
        put(w, "v[%u] = WORD(0x%" PRIx64 "U);", at->a, at->constant.u);
        return;
    case OP_copy:
        put(w, "v[%u] = v[%u];", at->a, at->b);
        return;
    case OP_gather:
        put(w, "if (RARELY(!quick_gather(work, v[%u], true))) ", at->a);
        w->write_slow(w, k);
        return;
    case OP_next:
        write_next(w, k);
        return;
    case OP_if_is:
    case OP_if_is_not:
        put(w, "if (v[%u].i %s %" PRId32 ") ", at->a,
            at->operation == OP_if_is ? "==" : "!=", at->small);
        break;
    case OP_if_not_endless:
        put(w, "if (kind_of(v[%u]) != KIND_ENDLESS) ", at->a);
        break;
    case OP_jump:
        break;
    default:
        if (operation_operands[at->operation] & JUMPS) {
            write_branch(w, k);
            return;
        }
        put(w, "if (RARELY(!");
        write_attempt(w, at);
        put(w, ")) ");
        write_other_cases(w, k);
        if (fast_loop_end(w, k))
            write_fast_loop(w, k, fast_loop_end(w, k));
        return;
    }
    write_goto(w, k, jump_target(w->procedure, k));
}

void write_turn_resets(c_writer *w, size_t k) {
    for (size_t j = k; j < w->procedure->length; j++)
        if (w->procedure->code[j].operation == OP_next && jump_target(w->procedure, j) <= k)
            put(w, "turns%zu = %s; ", j, j == k ? "QUICK_TURNS" : "0");
}

/* One by one, or the compiler would clear the array in memory. */
void write_registers(c_writer *w) {
    put(w, "    value v[%u];\n   ", w->procedure->registers);
    for (unsigned i = 0; i < w->procedure->registers; i++)
        put(w, " v[%u] = UNDEF;", i);
    put(w, "\n");
}

void write_turn_counters(c_writer *w) {
    for (size_t k = 0; k < w->procedure->length; k++)
        if (w->procedure->code[k].operation == OP_next)
            put(w, "    unsigned turns%zu = QUICK_TURNS;\n", k);
}
