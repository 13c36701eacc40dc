#include "lang/translate/witness.h"

#include <string.h>

static void walk_from(const node *rule, rule_path *path, rule_visitor *visit, void *state) {
    visit(state, rule, path);
    for (uint32_t i = first_rule_part(rule); i < rule->count; i++) {
        if (!rule->parts[i])
            continue;
        path->steps[path->length].rule = rule;
        path->steps[path->length++].part = i;
        walk_from(rule->parts[i], path, visit, state);
        path->length--;
    }
}

void walk_rules(const node *body, rule_visitor *visit, void *state) {
    walk_from(body, &(rule_path){.length = 0}, visit, state);
}

typedef struct {
    rule_visitor *visit;
    void *state;
} term_walk;

static void visit_terms(const term_walk *walk, const node *node, uint32_t first, uint32_t end,
                        const rule_path *path) {
    for (uint32_t i = first; i < end; i++)
        if (node->parts[i]->kind > TERM_STRING || node->parts[i]->kind == TERM_CONSTANT)
            walk->visit(walk->state, node->parts[i], path);
}

static void visit_rule(void *state, const node *rule, const rule_path *path) {
    const term_walk *const walk = state;
    const bool assigns = rule->kind == RULE_ASSIGN || rule->kind == RULE_CALL;
    if (assigns && rule->parts[0])
        visit_terms(walk, rule->parts[0], 0, rule->parts[0]->count, path);
    if (rule->kind == RULE_FORALL || rule->kind == RULE_CHOOSE_IN)
        walk->visit(walk->state, rule, path);
    else if (rule->kind != RULE_LET)
        visit_terms(walk, rule, assigns, first_rule_part(rule), path);
}

void walk_witness(const node *body, rule_visitor *visit, void *state) {
    walk_rules(body, visit_rule, &(term_walk){visit, state});
}

/* A term, with the steps of its path from `next` on still to be put round it. */
typedef struct {
    const node *term;
    const rule_path *path;
    uint32_t next;
    bool guarded;
} descent;

static void print_descent(printer *printer, const void *argument);

/* `[… | x in S with c]`, where the dots are the rest of the descent, or else `x`. */
static void print_for_each(printer *printer, const node *rule, const descent *rest) {
    binding element;
    enter_name(printer, &element, rule->index, rule->name);
    print(printer, rest ? "[" : "[%s", element.name);
    if (rest)
        print_descent(printer, rest);
    leave(printer);
    print(printer, " |~");
    print_binder(printer, &element, rule);
    leave(printer);
    print(printer, "]");
}

static void print_descent(printer *printer, const void *argument) {
    descent rest = *(const descent *)argument;
    if (rest.next == rest.path->length && rest.term->kind < RULE_SKIP) {
        print(printer, "%t", rest.term);
        return;
    }
    if (rest.next == rest.path->length) {
        need_builtin(printer, "length");
        print(printer, "length(");
        print_for_each(printer, rest.term, NULL);
        print(printer, ")");
        return;
    }
    const node *const rule = rest.path->steps[rest.next].rule;
    const uint32_t part = rest.path->steps[rest.next++].part;
    if (rule->kind == RULE_LET) {
        with_values(printer, rule, print_descent, &rest);
    } else if ((rule->kind == RULE_FORALL || rule->kind == RULE_CHOOSE_IN) && part == 2) {
        /* One element that fails would hide the values of all the others. */
        rest.guarded = true;
        print_for_each(printer, rule, &rest);
    } else if (rest.guarded && rule->kind == RULE_CHOOSE_IN) {
        print(printer, "if ");
        print_for_each(printer, rule, NULL);
        print(printer, " != [] then undef else~");
        print_descent(printer, &rest);
    } else if (rest.guarded && rule->kind == RULE_IF) {
        print(printer, part == 1 ? "if %t then~" : "if %t then undef else~", rule->parts[0]);
        print_descent(printer, &rest);
        print(printer, part == 1 ? " else undef" : "");
    } else {
        print_descent(printer, &rest);
    }
}

void print_witness_term(printer *printer, const node *term, const rule_path *path, bool guarded) {
    print_descent(printer, &(descent){term, path, 0, guarded});
}

typedef struct {
    printer printer;
    name_table listed; /* the lines so far */
} listing;

static void list_term(void *state, const node *term, const rule_path *path) {
    listing *const list = state;
    buffer *const to = list->printer.to;
    const size_t start = to->length;
    print_witness_term(&list->printer, term, path, false);
    buffer_puts(to, "\n");
    if (buffer_closed(to))
        return;
    if (names_find(&list->listed, to->text + start)) {
        to->text[to->length = start] = '\0';
        return;
    }
    const size_t bytes = to->length - start + 1;
    char *const line = printer_alloc(&list->printer, bytes);
    to->failed |= !line || !names_add(&list->listed, memcpy(line, to->text + start, bytes), 0);
}

void list_witness(const tree *tree, const routine *rule, buffer *to) {
    listing list = {.printer = printer_open(tree, to)};
    list.printer.routine = rule;
    list.printer.one_line = true;
    walk_witness(rule->body, list_term, &list);
    printer_close(&list.printer);
    TABLE_FREE(list.listed);
}
