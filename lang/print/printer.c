/* Names, layout and declarations. */
#include "lang/print/printer.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { LONG_LINE = 68, DEEPEST_INDENT = 30, STEM_BYTES = MAX_NAME_BYTES - 16 };

printer printer_open(const tree *tree, buffer *to) {
    to->limit = MAX_SOURCE_BYTES;
    return (printer){.tree = tree, .routine = tree->main, .to = to};
}

void printer_give_up(printer *printer, const char *excess) {
    if (!printer->to->cut)
        printer->excess = excess;
    printer->to->cut = true;
}

void printer_close(printer *printer) {
    TABLE_FREE(printer->given);
    TABLE_FREE(printer->declared);
    arena_free(&printer->memory);
}

void *printer_alloc(printer *printer, size_t bytes) {
    void *const made = arena_alloc(&printer->memory, bytes + !bytes);
    printer->to->failed |= !made;
    return made ? memset(made, 0, bytes) : NULL;
}

static bool is_declared(const printer *printer, const char *name) {
    return names_find(&printer->declared, name);
}

static void declare(printer *printer, const char *name) {
    printer->to->failed |= !is_declared(printer, name) && !names_add(&printer->declared, name, 0);
}

static void declare_variables(printer *printer, const variable *variables, uint32_t count) {
    for (uint32_t i = 0; i < count; i++)
        declare(printer, variables[i].name);
}

static void declare_all(printer *printer) {
    const tree *const tree = printer->tree;
    for (const routine *rule = tree->rules; rule < tree->rules + tree->rule_count; rule++) {
        declare(printer, rule->name);
        declare_variables(printer, rule->inputs, rule->input_count);
        declare_variables(printer, rule->locals, rule->local_count);
    }
    for (uint32_t i = 0; i < tree->shared_count; i++)
        declare(printer, tree->shared[i].name);
    for (uint32_t i = 0; i < tree->constant_count; i++) {
        declare(printer, tree->constants[i].name);
        declare(printer, tree->constants[i].enumeration);
    }
    declare_variables(printer, tree->streams, tree->stream_count);
    declare_variables(printer, tree->main->inputs, tree->main->input_count);
}

static bool among(const variable *variables, uint32_t count, const char *name) {
    for (uint32_t i = 0; i < count; i++)
        if (strcmp(variables[i].name, name) == 0)
            return true;
    return false;
}

/* Whether the name means something of the model's in the current routine. */
static bool is_in_sight(const printer *printer, const char *name) {
    const tree *const tree = printer->tree;
    const routine *const routine = printer->routine;
    for (uint32_t i = 0; i < tree->shared_count; i++)
        if (strcmp(tree->shared[i].name, name) == 0)
            return true;
    for (uint32_t i = 0; i < tree->constant_count; i++)
        if (strcmp(tree->constants[i].name, name) == 0)
            return true;
    return among(tree->streams, tree->stream_count, name) ||
           among(routine->inputs, routine->input_count, name) ||
           among(routine->locals, routine->local_count, name);
}

bool is_builtin(const char *name) {
    for (builtin_id id = 0; id < BUILTIN_COUNT; id++)
        if (strcmp(name, builtin_spelling(id)) == 0)
            return true;
    return strcmp(name, "domain") == 0;
}

void need_builtin(printer *printer, const char *name) {
    if (is_in_sight(printer, name))
        printer->hidden_builtin = name;
}

void need_unary_builtin(printer *printer, const char *name) {
    const tree *const tree = printer->tree;
    const routine *const routine = printer->routine;
    for (uint32_t i = 0; i < tree->shared_count; i++)
        if (tree->shared[i].input_count == 1 && strcmp(tree->shared[i].name, name) == 0)
            printer->hidden_builtin = name;
    for (uint32_t i = 0; i < routine->local_count; i++)
        if (routine->locals[i].arity == 1 && strcmp(routine->locals[i].name, name) == 0)
            printer->hidden_builtin = name;
}

/* Gives out a name like `wanted`, which the model does not have as far as `is_models` looks. */
static const char *take_name(printer *printer, const char *wanted,
                             bool (*is_models)(const struct printer *, const char *)) {
    if (buffer_closed(printer->to))
        return "";
    char text[MAX_NAME_BYTES + 1];
    int stem = (int)strnlen(wanted, STEM_BYTES);
    while ((wanted[stem] & 0xc0) == 0x80)
        stem--;
    (void)snprintf(text, sizeof text, "%.*s", stem, wanted);
    /* Small numbers read best, but there may be a thousand of one name in scope. */
    for (unsigned tries = 2;
         names_find(&printer->given, text) || is_models(printer, text) || is_builtin(text); tries++)
        (void)snprintf(text, sizeof text, "%.*s_%u", stem, wanted,
                       tries + (tries > 4 ? (unsigned)printer->given.count : 0));
    const size_t bytes = strlen(text) + 1;
    char *const name = printer_alloc(printer, bytes);
    if (name && names_add(&printer->given, memcpy(name, text, bytes), 0))
        return name;
    printer->to->failed = true;
    return "";
}

const char *fresh_name(printer *printer, const char *format, ...) {
    char wanted[2 * MAX_NAME_BYTES];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(wanted, sizeof wanted, format, arguments);
    va_end(arguments);
    if (!printer->declared.count)
        declare_all(printer);
    return take_name(printer, wanted, is_declared);
}

void name_last_printed(printer *printer) {
    const tree *const tree = printer->tree;
    printer->last_printed = printer_alloc(printer, tree->stream_count * sizeof(char *));
    for (uint32_t i = 0; printer->last_printed && i < tree->stream_count; i++)
        printer->last_printed[i] = fresh_name(printer, "last_%s", tree->streams[i].name);
}

void enter_name(printer *printer, binding *binding, uint32_t slot, const char *name) {
    *binding =
        (struct binding){printer->scope, slot, .name = take_name(printer, name, is_in_sight)};
    printer->scope = binding;
}

void enter_value(printer *printer, binding *binding, uint32_t slot, const node *value) {
    *binding = (struct binding){printer->scope, slot, .value = value};
    printer->scope = binding;
}

void leave(printer *printer) {
    const char *const name = printer->scope->name;
    name_entry *const given = name ? names_find(&printer->given, name) : NULL;
    if (given)
        TABLE_REMOVE(printer->given, given);
    printer->scope = printer->scope->outer;
}

static void new_line(printer *printer, uint32_t indent) {
    buffer *const to = printer->to;
    while (!buffer_closed(to) && to->length && to->text[to->length - 1] == ' ')
        to->length--;
    printer->line_start = to->length;
    buffer_printf(to, "\n%*s", 2 * (int)(indent < DEEPEST_INDENT ? indent : DEEPEST_INDENT), "");
}

static void print_directive(printer *printer, char directive, va_list *arguments) {
    switch (directive) {
    case 's':
        buffer_puts(printer->to, va_arg(*arguments, const char *));
        break;
    case 'u':
        buffer_number(printer->to, va_arg(*arguments, uint32_t));
        break;
    case 't':
    case 'o':
        print_term(printer, va_arg(*arguments, const node *),
                   directive == 't' ? BINDS_NOTHING : BINDS_SUM);
        break;
    case 'r':
        print_rule(printer, va_arg(*arguments, const node *));
        break;
    case 'b':
        print(printer, "%{%r%}", va_arg(*arguments, const node *));
        break;
    case '{':
        buffer_puts(printer->to, "{");
        printer->indent++;
        break;
    default:
        new_line(printer, --printer->indent);
        buffer_puts(printer->to, "}");
    }
}

void print(printer *printer, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    for (const char *at = format; *at; at++) {
        const bool is_long = printer->to->length - printer->line_start > LONG_LINE;
        if (*at == '%')
            print_directive(printer, *++at, &arguments);
        else if (*at == '\n')
            new_line(printer, printer->indent);
        else if (*at == '~' && is_long && !printer->one_line)
            new_line(printer, printer->indent + 2);
        else
            buffer_add(printer->to, *at == '~' ? " " : at, 1);
    }
    va_end(arguments);
}

void print_inputs(printer *printer, const char *first) {
    const routine *const routine = printer->routine;
    if (!first && !routine->input_count)
        return;
    print(printer, "(%s", first ? first : "");
    for (uint32_t i = 0; i < routine->input_count; i++)
        print(printer, i || first ? ", %s" : "%s", routine->inputs[i].name);
    print(printer, ")");
}

void print_heading(printer *printer, const char *first) {
    const routine *const rule = printer->routine;
    print(printer, "\n\nrule ");
    if (rule->has_output)
        print(printer, "%s <- ", rule->locals[0].name);
    print(printer, "%s", rule_name(printer, (uint32_t)(rule - printer->tree->rules)));
    print_inputs(printer, first);
    print(printer, " = ");
    bool listed = false;
    for (uint32_t i = 0; i < rule->local_count; i++) {
        if (rule->locals[i].initial) {
            print(printer, listed ? ",~%s = %o" : "local %s = %o", rule->locals[i].name,
                  rule->locals[i].initial);
            listed = true;
        }
    }
    print(printer, listed ? " in " : "");
}

static void print_enums(printer *printer) {
    const enum_constant *const all = printer->tree->constants;
    for (uint32_t i = 0, count = printer->tree->constant_count; i < count; i++) {
        if (i == 0 || all[i - 1].enumeration != all[i].enumeration)
            print(printer, "\nenum %s = { ", all[i].enumeration);
        const bool last = i + 1 == count || all[i + 1].enumeration != all[i].enumeration;
        print(printer, last ? "%s }" : "%s,~", all[i].name);
    }
}

void print_state(printer *printer) {
    const tree *const tree = printer->tree;
    print(printer,
          tree->constant_count + tree->shared_count + tree->stream_count + tree->invariant_count
              ? "\n"
              : "");
    print_enums(printer);
    for (uint32_t i = 0; i < tree->shared_count; i++) {
        printer->routine = &tree->shared[i];
        print(printer, "\nshared %s", printer->routine->name);
        print_inputs(printer, NULL);
        if (printer->routine->body)
            print(printer, " = %t", printer->routine->body);
    }
    for (uint32_t i = 0; i < tree->stream_count; i++)
        print(printer, "\noutput %s", tree->streams[i].name);
    for (uint32_t i = 0; i < tree->invariant_count; i++) {
        printer->routine = &tree->invariants[i];
        print(printer, "\ninvariant %t", printer->routine->body);
    }
    printer->routine = tree->main;
}
