/* The model's declarations, and the inputs and locals of each. */
#include "lang/syntax/resolver.h"

#include <string.h>

static void report_twice(reader *reader, const char *name, extent at, extent first) {
    diagnostic_note(reader_report(reader, SEVERITY_ERROR, at, "'%s' is declared twice", name),
                    first, "the first is here");
}

static void add_variable(resolver *resolver, const node *name, uint32_t arity) {
    reader *const reader = resolver->reader;
    symbol *const symbol = symbol_of(name->name);
    if (symbol->owner == resolver->routine)
        report_twice(reader, name->name, name->at, reader->variables.at[symbol->variable].at);
    if (reader->variables.count == resolver->routine->input_count + MAX_LOCALS)
        reader_exceed(reader, name->at, MAX_LOCALS, "locals in a rule");
    symbol->owner = resolver->routine;
    symbol->variable = (uint32_t)reader->variables.count;
    if (!LIST_ADD(reader->variables, (variable){name->name, name->at, arity, NULL}))
        reader_lacks_memory(reader);
}

uint32_t add_fresh_local(resolver *resolver, const char *stem, extent at, uint32_t arity) {
    reader *const reader = resolver->reader;
    const size_t count = reader->variables.count;
    stem = strlen(stem) > MAX_NAME_BYTES - 16 ? "local_value" : stem;
    const symbol *name = reader_intern(reader, stem, strlen(stem));
    /* Small numbers read best, but there may be thousands with one stem. */
    for (size_t tries = 2; name->declared || name->owner == resolver->routine; tries++) {
        const char *const text =
            reader_format(reader, "%s_%zu", stem, tries + (tries > 9 ? count : 0));
        name = reader_intern(reader, text, strlen(text));
    }
    add_variable(resolver, &(node){.name = name->name, .at = at}, arity);
    return (uint32_t)count - resolver->routine->input_count;
}

/* Gives the routine its own copy of its inputs and locals. */
static void keep_variables(reader *reader, routine *routine) {
    variable *const kept = reader_alloc(reader, reader->variables.count * sizeof *kept);
    for (size_t i = 0; i < reader->variables.count; i++)
        kept[i] = reader->variables.at[i];
    routine->inputs = kept;
    routine->locals = kept + routine->input_count;
    routine->local_count = (uint32_t)reader->variables.count - routine->input_count;
}

/* Makes a local of each name that the parsed rule or its macros assign, and that means nothing
 * else. */
static void collect_assigned(resolver *resolver, const node *rule, uint32_t depth) {
    if (!rule || rule->kind < RULE_SKIP)
        return;
    if (depth > MAX_NESTING)
        reader_too_deep(resolver->reader, rule->at);
    if (rule->kind == RULE_ASSIGN || rule->kind == RULE_CALL) {
        const node *const location = rule->parts[0];
        const symbol *const symbol = location ? symbol_of(location->name) : NULL;
        if (symbol && !symbol->declared && symbol->owner != resolver->routine)
            add_variable(resolver, location, location->count);
    } else if (rule->kind == NODE_NAME) {
        declaration *const macro = symbol_of(rule->name)->declared;
        if (macro && macro->kind == DECLARES_MACRO && macro->scanned != resolver->routine) {
            macro->scanned = resolver->routine;
            collect_assigned(resolver, macro->body, depth + 1);
        }
    } else {
        for (uint32_t i = first_rule_part(rule); i < rule->count; i++)
            collect_assigned(resolver, rule->parts[i], depth + 1);
    }
}

static void begin_routine(resolver *resolver, const declaration *declared, routine *routine) {
    *routine = (struct routine){declared->name, declared->at, .has_output = declared->output};
    resolver->declaration = declared;
    resolver->routine = routine;
    resolver->reader->variables.count = 0;
    resolver->initialising = UINT32_MAX;
}

static void resolve_routine(resolver *resolver, const declaration *declared, routine *routine) {
    begin_routine(resolver, declared, routine);
    routine->input_count = declared->parameters ? declared->parameters->count : 0;
    for (uint32_t i = 0; i < routine->input_count; i++)
        add_variable(resolver, declared->parameters->parts[i], 0);
    if (declared->output)
        add_variable(resolver, declared->output, 0);
    const uint32_t first = (uint32_t)resolver->reader->variables.count;
    for (uint32_t i = 0; declared->locals && i < declared->locals->count; i++)
        add_variable(resolver, declared->locals->parts[i], 0);
    if (declared->kind == DECLARES_RULE)
        collect_assigned(resolver, declared->body, 0);

    for (uint32_t i = 0; declared->locals && i < declared->locals->count; i++) {
        resolver->initialising = first + i;
        resolver->reader->variables.at[first + i].initial =
            resolve_term(resolver, declared->locals->parts[i]->parts[0]);
    }
    resolver->initialising = UINT32_MAX;
    const bool is_rule = declared->kind == DECLARES_RULE || declared->kind == DECLARES_INIT;
    node *const body = (is_rule ? resolve_rule : resolve_term)(resolver, declared->body);
    const bool returns = routine->uses & USES_RETURN && !resolver->reader->tree->error_count;
    routine->body = returns ? expand_returns(resolver, body) : body;
    keep_variables(resolver->reader, routine);
}

static void check_parameters(reader *reader, const node *parameters) {
    for (uint32_t i = 0; i < parameters->count; i++)
        for (uint32_t j = 0; j < i; j++)
            if (parameters->parts[i]->name == parameters->parts[j]->name)
                report_twice(reader, parameters->parts[i]->name, parameters->parts[i]->at,
                             parameters->parts[j]->at);
}

/* Numbers the declarations, gives each its name, and makes room for them in the tree. */
static void declare_all(reader *reader) {
    uint32_t counts[DECLARATION_KINDS] = {0};
    const declaration *init = NULL;
    for (declaration *each = reader->declarations; each; each = each->next) {
        each->index = counts[each->kind]++;
        if (each->kind == DECLARES_MACRO || each->kind == DECLARES_FUNCTION)
            check_parameters(reader, each->parameters);
        if (each->kind == DECLARES_INIT && init)
            report_twice(reader, "init", each->at, init->at);
        if (each->kind == DECLARES_INIT)
            init = each;
        if (each->kind == DECLARES_INIT || each->kind == DECLARES_INVARIANT ||
            each->kind == DECLARES_TERM)
            continue;
        symbol *const symbol = symbol_of(each->name);
        if (symbol->declared)
            report_twice(reader, each->name, each->at, symbol->declared->at);
        else
            symbol->declared = each;
    }
    tree *const tree = reader->tree;
    tree->has_init = init;
    tree->rule_count = counts[DECLARES_RULE];
    tree->shared_count = counts[DECLARES_SHARED];
    tree->invariant_count = counts[DECLARES_INVARIANT];
    tree->stream_count = counts[DECLARES_STREAM];
    tree->constant_count = counts[DECLARES_CONSTANT];
    tree->constants = reader_alloc(reader, tree->constant_count * sizeof(enum_constant));
    tree->rules = reader_alloc(reader, tree->rule_count * sizeof(routine));
    tree->shared = reader_alloc(reader, tree->shared_count * sizeof(routine));
    tree->invariants = reader_alloc(reader, tree->invariant_count * sizeof(routine));
    tree->streams = reader_alloc(reader, tree->stream_count * sizeof(variable));
}

static void resolve_declaration(resolver *resolver, const declaration *declared) {
    tree *const tree = resolver->reader->tree;
    switch (declared->kind) {
    case DECLARES_RULE:
        resolve_routine(resolver, declared, &tree->rules[declared->index]);
        if (!tree->has_init && (!tree->main || strcmp(declared->name, "main") == 0))
            tree->main = resolver->routine;
        break;
    case DECLARES_INIT:
    case DECLARES_TERM:
        resolve_routine(resolver, declared, reader_alloc(resolver->reader, sizeof(routine)));
        tree->main = resolver->routine;
        break;
    case DECLARES_SHARED:
        resolve_routine(resolver, declared, &tree->shared[declared->index]);
        break;
    case DECLARES_INVARIANT:
        resolve_routine(resolver, declared, &tree->invariants[declared->index]);
        break;
    case DECLARES_STREAM:
        tree->streams[declared->index] = (variable){declared->name, declared->at, 0, NULL};
        break;
    case DECLARES_ENUM:
        for (uint32_t i = 0; i < declared->parameters->count; i++)
            tree->constants[declared->next->index + i] =
                (enum_constant){declared->parameters->parts[i]->name, declared->name};
        break;
    default:
        break;
    }
}

void resolve_declarations(reader *reader) {
    declare_all(reader);
    /* Not cleared: most of it is slots, and this runs for each line of a file of inputs. */
    resolver resolver;
    resolver.reader = reader;
    resolver.slot_count = resolver.floor = resolver.depth = 0;
    resolver.use = NULL;
    resolver.in_return = false;
    /* Invariants come last, so that one which names a rule's local can be told so. */
    for (int invariants = 0; invariants < 2; invariants++)
        for (const declaration *each = reader->declarations; each; each = each->next)
            if ((each->kind == DECLARES_INVARIANT) == invariants)
                resolve_declaration(&resolver, each);
    if (!reader->tree->main)
        reader_report(reader, SEVERITY_ERROR, (extent){0, 0}, "this model has no rule to run");
    for (declaration *each = reader->declarations; each; each = each->next) {
        if ((each->kind == DECLARES_MACRO || each->kind == DECLARES_FUNCTION) && !each->reached) {
            begin_routine(&resolver, each, reader_alloc(reader, sizeof(routine)));
            collect_assigned(&resolver, each->kind == DECLARES_MACRO ? each->body : NULL, 0);
            resolve_unused(&resolver, each);
        }
    }
}
