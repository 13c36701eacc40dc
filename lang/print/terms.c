#include "lang/print/printer.h"

#include "base/real.h"

#include <stdlib.h>

void print_terms(printer *printer, const node *node, uint32_t first, bool after) {
    for (uint32_t i = first; i < node->count; i++)
        print(printer, after || i > first ? ",~%t" : "%t", node->parts[i]);
}

void print_binder(printer *printer, binding *binding, const node *node) {
    enter_name(printer, binding, node->index, node->name);
    printer->scope = binding->outer;
    print(printer, "%s in %o", binding->name, node->parts[0]);
    printer->scope = binding;
    if (node->parts[1])
        print(printer, node->kind == TERM_FORALL ? " holds~%t" : " with~%t", node->parts[1]);
}

void with_values(printer *printer, const node *let, void (*then)(struct printer *, const void *),
                 const void *argument) {
    const uint32_t count = let->count - 1;
    binding *const values = malloc((count + 1) * sizeof *values);
    printer->to->failed |= !values;
    if (!values)
        return;
    for (uint32_t i = 0; i < count; i++)
        enter_value(printer, &values[i], let->index + i, let->parts[i]);
    then(printer, argument);
    for (uint32_t i = 0; i < count; i++)
        leave(printer);
    free(values);
}

static void print_application(printer *printer, const char *name, const node *term) {
    print(printer, term->count ? "%s(" : "%s", name);
    print_terms(printer, term, 0, false);
    print(printer, term->count ? ")" : "");
}

static void print_binding_term(printer *printer, const node *term) {
    binding element;
    if (term->kind == TERM_EXISTS || term->kind == TERM_FORALL) {
        print(printer, term->kind == TERM_EXISTS ? "exists " : "forall ");
        print_binder(printer, &element, term);
        leave(printer);
        return;
    }
    /* Entered twice, and free in between, so that it gets the same name both times. */
    enter_name(printer, &element, term->index, term->name);
    if (term->kind == TERM_FILTER)
        print(printer, "{%s | ", element.name);
    else
        print(printer, term->kind == TERM_LIST_OF ? "[%t |~" : "{%t |~", term->parts[2]);
    leave(printer);
    print_binder(printer, &element, term);
    leave(printer);
    print(printer, term->kind == TERM_LIST_OF ? "]" : "}");
}

static void print_operation(printer *printer, const node *term) {
    const precedence binds = operator_precedence(term->kind);
    if (term->count == 1) {
        print(printer, term->kind == TERM_NOT ? "not " : "-");
        print_term(printer, term->parts[0], binds);
        return;
    }
    print_term(printer, term->parts[0], binds + (binds == BINDS_COMPARISON));
    print(printer, binds <= BINDS_AND ? " %s~" : " %s ", operator_spelling(term->kind));
    print_term(printer, term->parts[1], binds + 1);
}

static void print_flattened(printer *printer, const node *lists) {
    binding list;
    binding element;
    enter_name(printer, &list, UINT32_MAX, "part");
    enter_name(printer, &element, UINT32_MAX, "each");
    print(printer, "[%s | %s in %o,~%s in %s]", element.name, list.name, lists, element.name,
          list.name);
    leave(printer);
    leave(printer);
}

static void print_form(printer *printer, const node *term) {
    node *const *const parts = term->parts;
    const bool list = term->kind == TERM_LIST || term->kind == TERM_LIST_RANGE;
    switch (term->kind) {
    case TERM_UNDEF:
        print(printer, "undef");
        break;
    case TERM_BOOLEAN:
        print(printer, term->integer ? "true" : "false");
        break;
    case TERM_INTEGER:
        buffer_integer(printer->to, term->integer);
        break;
    case TERM_FLOAT:
        buffer_puts(printer->to, real_write(term->real).text);
        break;
    case TERM_STRING:
        buffer_json(printer->to, term->string.bytes, term->string.length);
        break;
    case TERM_LOCAL:
        print_application(
            printer, printer->local_names ? printer->local_names[term->index] : term->name, term);
        break;
    case TERM_INPUT:
    case TERM_SHARED:
    case TERM_STREAM:
    case TERM_CONSTANT:
    case TERM_BUILTIN:
        if (term->kind == TERM_BUILTIN && term->integer)
            need_unary_builtin(printer, term->name);
        print_application(printer, term->name, term);
        break;
    case TERM_FLATTEN:
        print_flattened(printer, parts[0]);
        break;
    case TERM_LET:
        print_let(printer, term, 0);
        break;
    case TERM_DOMAIN:
        print(printer, "domain(%t)", parts[0]);
        break;
    case TERM_INDEX:
        print_term(printer, parts[0], BINDS_INDEX);
        print(printer, "[%t]", parts[1]);
        break;
    case TERM_IF:
        print(printer, "if %t then~%t else~%t", parts[0], parts[1], parts[2]);
        break;
    case TERM_LIST:
    case TERM_SET:
        print(printer, list ? "[" : "{");
        print_terms(printer, term, 0, false);
        print(printer, list ? "]" : "}");
        break;
    case TERM_LIST_RANGE:
    case TERM_SET_RANGE:
        print(printer, list ? "[%t..%t]" : parts[1] ? "{%t..%t}" : "{%t..}", parts[0], parts[1]);
        break;
    default:
        (term->kind <= TERM_NEGATE ? print_operation : print_binding_term)(printer, term);
    }
}

static precedence precedence_of(const node *term) {
    if (term->kind >= TERM_OR && term->kind <= TERM_NEGATE)
        return operator_precedence(term->kind);
    if (term->kind == TERM_INTEGER || term->kind == TERM_FLOAT)
        return BINDS_NEGATION;
    const bool open = term->kind == TERM_IF || term->kind == TERM_LET ||
                      term->kind == TERM_EXISTS || term->kind == TERM_FORALL;
    return open ? BINDS_NOTHING : BINDS_INDEX;
}

static void print_bound(printer *printer, uint32_t slot, precedence least) {
    const binding *const scope = printer->scope;
    const binding *found = scope;
    while (found->slot != slot)
        found = found->outer;
    printer->scope = found->outer;
    if (found->name)
        print(printer, "%s", found->name);
    else
        print_term(printer, found->value, least);
    printer->scope = scope;
}

typedef struct {
    const node *term;
    precedence least;
} pending_term;

static void print_pending(printer *printer, const void *argument) {
    const pending_term *const pending = argument;
    print_term(printer, pending->term, pending->least);
}

void print_term(printer *printer, const node *term, precedence least) {
    if (printer->depth > 2 * MAX_NESTING)
        printer_give_up(printer, "a term that is nested too deeply");
    if (buffer_closed(printer->to) ||
        (printer->rewrite_term && printer->rewrite_term(printer, term, least)))
        return;
    printer->depth++;
    if (term->kind == TERM_BOUND) {
        print_bound(printer, term->index, least);
    } else if (term->kind == TERM_LET && term->name &&
               (!printer->keeps_arguments || term->count == 1)) {
        with_values(printer, term, print_pending,
                    &(pending_term){term->parts[term->count - 1], least});
    } else if (term->kind == TERM_INPUT && printer->input_values) {
        print_term(printer, printer->input_values[term->index], least);
    } else {
        print(printer, precedence_of(term) < least ? "(" : "");
        print_form(printer, term);
        print(printer, precedence_of(term) < least ? ")" : "");
    }
    printer->depth--;
}
