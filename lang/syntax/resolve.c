/* What each name in a term or a rule means. */
#include "lang/syntax/resolver.h"

#include "lang/syntax/lexer.h"

#include <string.h>

#define X(name, spelling, least, most) {spelling, least, most},
static const struct {
    const char *spelling;
    uint32_t least, most;
} builtins[] = {BUILTINS(X){"domain", 1, 1}};
#undef X
enum { DOMAIN_BUILTIN = BUILTIN_COUNT, NO_BUILTIN };

const char *builtin_spelling(builtin_id id) {
    return builtins[id].spelling;
}

static uint32_t find_builtin(const char *name) {
    uint32_t id = 0;
    while (id < NO_BUILTIN && strcmp(name, builtins[id].spelling) != 0)
        id++;
    return id;
}

typedef struct {
    /* RULE_LET for a macro, TERM_LET for a function, RULE_CALL for a rule, TERM_SET for an enum,
     * NODE_NAME if unknown. */
    node_kind kind;
    uint32_t index, arity;
    const char *what;
    const extent *at;
    declaration *declared;
} meaning;

static meaning meaning_of_declared(declaration *declared) {
    static const struct {
        node_kind kind;
        const char *what;
    } kinds[] = {[DECLARES_RULE] = {RULE_CALL, "a rule"},
                 [DECLARES_MACRO] = {RULE_LET, "a macro"},
                 [DECLARES_FUNCTION] = {TERM_LET, "a function"},
                 [DECLARES_SHARED] = {TERM_SHARED, "shared"},
                 [DECLARES_STREAM] = {TERM_STREAM, "an output stream"},
                 [DECLARES_ENUM] = {TERM_SET, "an enum"},
                 [DECLARES_CONSTANT] = {TERM_CONSTANT, "a constant"}};
    const uint32_t arity =
        declared->parameters && declared->kind != DECLARES_ENUM ? declared->parameters->count : 0;
    return (meaning){kinds[declared->kind].kind, declared->index, arity,
                     kinds[declared->kind].what, &declared->at,   declared};
}

static meaning meaning_of(const resolver *resolver, const char *name) {
    const symbol *const symbol = symbol_of(name);
    if (symbol->bound > resolver->floor)
        return (meaning){TERM_BOUND, symbol->bound - 1, .what = "a bound name"};
    if (symbol->owner != resolver->routine)
        return symbol->declared ? meaning_of_declared(symbol->declared)
                                : (meaning){.kind = NODE_NAME};
    const variable *const found = &resolver->reader->variables.at[symbol->variable];
    const uint32_t inputs = resolver->routine->input_count;
    if (symbol->variable < inputs)
        return (meaning){TERM_INPUT, symbol->variable, 0, "an input", &found->at, NULL};
    return (meaning){TERM_LOCAL, symbol->variable - inputs, found->arity, "a local", &found->at,
                     NULL};
}

/* Reports an error about a name, and returns a stand-in for it. */
static node *refuse(resolver *resolver, const node *name, const char *why, const extent *declared) {
    reader *const reader = resolver->reader;
    diagnostic *const found =
        reader_report(reader, SEVERITY_ERROR, name->at, "'%s' %s", name->name, why);
    if (resolver->use)
        diagnostic_note(found, resolver->use->at, "expanded from here");
    else if (declared)
        diagnostic_note(found, *declared, "it is introduced here");
    return reader_node(reader, TERM_UNDEF, name->at, 0);
}

/* Messages cost memory, and a macro can repeat one error a million times. */
static const char *phrase(resolver *resolver, const node *name, const char *what,
                          const char *rest) {
    return reader_would_report(resolver->reader, SEVERITY_ERROR, name->at)
               ? reader_format(resolver->reader, "is %s%s", what, rest)
               : "";
}

static node *refuse_count(resolver *resolver, const node *name, uint32_t given, uint32_t least,
                          uint32_t most, const extent *declared) {
    const char *why = "";
    if (reader_would_report(resolver->reader, SEVERITY_ERROR, name->at)) {
        const uint32_t wanted = given < least ? least : most;
        why = reader_format(resolver->reader, "takes %s%u argument%s, not %u",
                            least == most   ? ""
                            : given < least ? "at least "
                                            : "at most ",
                            wanted, wanted == 1 ? "" : "s", given);
    }
    return refuse(resolver, name, why, declared);
}

/* `kinds` has a bit for each kind of declaration that would do. */
static const char *suggest(resolver *resolver, const node *name, unsigned kinds) {
    suggestion near = {.wanted = name->name};
    const bool term = kinds & 1U << DECLARES_FUNCTION;
    for (uint32_t i = resolver->floor; term && i < resolver->slot_count; i++)
        if (resolver->slots[i].symbol)
            suggestion_consider(&near, resolver->slots[i].symbol->name);
    for (uint32_t i = 0; term && i < resolver->reader->variables.count; i++)
        suggestion_consider(&near, resolver->reader->variables.at[i].name);
    for (const declaration *each = resolver->reader->declarations; each; each = each->next)
        if (kinds & 1U << each->kind)
            suggestion_consider(&near, each->name);
    for (uint32_t id = 0; term && name->count && id < NO_BUILTIN; id++)
        suggestion_consider(&near, builtins[id].spelling);
    for (token_kind kind = TOKEN_UNDEF; term && kind <= TOKEN_FALSE; kind++)
        suggestion_consider(&near, token_spellings[kind]);
    for (token_kind kind = TOKEN_RULE; kinds & 1U << DECLARES_MACRO && kind < TOKEN_UNDEF; kind++)
        suggestion_consider(&near, token_spellings[kind]);
    return suggestion_text(resolver->reader, &near);
}

static node *refuse_unknown(resolver *resolver, const node *name, const char *what,
                            unsigned kinds) {
    const char *hint = "";
    const bool rule = kinds & 1U << DECLARES_MACRO;
    if (resolver->declaration->kind == DECLARES_INVARIANT && symbol_of(name->name)->owner &&
        !symbol_of(name->name)->bound)
        hint = " here: an invariant sees no agent's locals, so declare it 'shared', or put an "
               "'assert' in the rule";
    else if (rule && foreign_hint(name->name))
        hint = foreign_hint(name->name);
    else if (reader_would_report(resolver->reader, SEVERITY_ERROR, name->at))
        hint = symbol_of(name->name)->bound
                   ? ": a macro or function cannot see the names that its user binds"
                   : suggest(resolver, name, kinds);
    if (!*hint && resolver->declaration->kind == DECLARES_TERM && !name->count)
        hint = "; a string needs double quotes";
    return refuse(resolver, name, phrase(resolver, name, what, hint), NULL);
}

/* Whether this is resolve_unused, where no agent supplies the locations. */
static bool checks_unused(const resolver *resolver) {
    return resolver->declaration->kind == DECLARES_MACRO ||
           resolver->declaration->kind == DECLARES_FUNCTION;
}

/* It has no name yet: that of an argument must not be seen by the next argument. */
static void take_slot(resolver *resolver, extent at) {
    if (resolver->slot_count == MAX_BOUND)
        reader_exceed(resolver->reader, at, MAX_BOUND, "names bound at once");
    resolver->slots[resolver->slot_count++].symbol = NULL;
}

static void name_slot(resolver *resolver, uint32_t slot, const char *name) {
    symbol *const symbol = symbol_of(name);
    resolver->slots[slot].symbol = symbol;
    resolver->slots[slot].shadowed = symbol->bound;
    symbol->bound = slot + 1;
}

static void free_slots(resolver *resolver, uint32_t first) {
    while (resolver->slot_count > first) {
        const uint32_t slot = --resolver->slot_count;
        resolver->slots[slot].symbol->bound = resolver->slots[slot].shadowed;
    }
}

/* A copy of `parsed` as another kind, with its parts from `first` on resolved as terms. */
static node *copy_with_terms(resolver *resolver, const node *parsed, node_kind kind, uint32_t index,
                             uint32_t first) {
    node *const made = reader_node(resolver->reader, kind, parsed->at, parsed->count);
    made->index = index;
    made->name = parsed->name;
    made->string = parsed->string; /* the widest of the literals */
    for (uint32_t i = first; i < parsed->count; i++)
        made->parts[i] = resolve_term(resolver, parsed->parts[i]);
    return made;
}

static node *expand(resolver *resolver, const node *use, declaration *declared) {
    if (declared->expanding)
        return refuse(resolver, use, "uses itself, but only a rule can be recursive", NULL);
    const bool macro = declared->kind == DECLARES_MACRO;
    node *const made =
        reader_node(resolver->reader, macro ? RULE_LET : TERM_LET, use->at, use->count + 1);
    made->name = use->name;
    made->index = resolver->slot_count;
    made->names = reader_alloc(resolver->reader, use->count * sizeof *made->names);
    for (uint32_t i = 0; i < use->count; i++) {
        made->parts[i] = resolve_term(resolver, use->parts[i]);
        made->names[i] = declared->parameters->parts[i]->name;
        take_slot(resolver, use->at);
    }
    for (uint32_t i = 0; i < use->count; i++)
        name_slot(resolver, made->index + i, made->names[i]);

    const uint32_t floor = resolver->floor;
    const node *const outermost = resolver->use;
    resolver->floor = made->index;
    resolver->use = outermost || checks_unused(resolver) ? outermost : use;
    declared->expanding = declared->reached = true;
    made->parts[use->count] = (macro ? resolve_rule : resolve_term)(resolver, declared->body);
    declared->expanding = false;
    resolver->use = outermost;
    resolver->floor = floor;
    free_slots(resolver, made->index);
    return made;
}

void resolve_unused(resolver *resolver, declaration *unused) {
    node *const use =
        reader_node(resolver->reader, NODE_NAME, unused->at, unused->parameters->count);
    use->name = unused->name;
    for (uint32_t i = 0; i < use->count; i++)
        use->parts[i] = reader_node(resolver->reader, TERM_UNDEF, unused->at, 0);
    expand(resolver, use, unused);
}

/* Why the term that is being resolved cannot read this, or NULL. */
static const char *why_unreadable(const resolver *resolver, const meaning *meaning) {
    const routine *const routine = resolver->routine;
    const bool initial = resolver->initialising != UINT32_MAX;
    switch (meaning->kind) {
    case TERM_LOCAL:
        return initial && (routine->input_count + meaning->index >= resolver->initialising ||
                           (routine->has_output && meaning->index == 0))
                   ? " with no value yet: an initial value reads only inputs and earlier locals"
                   : NULL;
    case TERM_SHARED:
        return initial || resolver->declaration->kind == DECLARES_SHARED
                   ? ", and an initial value cannot read shared locations"
                   : NULL;
    case TERM_STREAM:
        return ", which cannot be read";
    case RULE_CALL:
        return ", which has no value in a term but that of a 'return'; elsewhere call it with "
               "'<-', and read that location in a later move";
    case RULE_LET:
        return ", which has no value; a term is declared with 'function'";
    default:
        return NULL;
    }
}

static node *resolve_read(resolver *resolver, const node *name, const meaning *meaning) {
    const char *const why = why_unreadable(resolver, meaning);
    if (why)
        return refuse(resolver, name, phrase(resolver, name, meaning->what, why), meaning->at);
    if (meaning->kind == TERM_SHARED)
        resolver->routine->uses |= READS_SHARED;
    return copy_with_terms(resolver, name, meaning->kind, meaning->index, 0);
}

static node *resolve_unknown_term(resolver *resolver, const node *name) {
    const unsigned kinds = 1U << DECLARES_FUNCTION | 1U << DECLARES_SHARED | 1U << DECLARES_ENUM |
                           1U << DECLARES_CONSTANT | (unsigned)resolver->in_return << DECLARES_RULE;
    if (!checks_unused(resolver))
        return refuse_unknown(resolver, name, "an unknown name", kinds);
    /* It may be a location of whichever agent comes to use this. */
    if (!symbol_of(name->name)->owner &&
        reader_would_report(resolver->reader, SEVERITY_WARNING, name->at))
        reader_report(resolver->reader, SEVERITY_WARNING, name->at,
                      "'%s' is an unknown name, though nothing uses it yet%s", name->name,
                      suggest(resolver, name, kinds));
    return copy_with_terms(resolver, name, TERM_LIST, 0, 0);
}

static node *resolve_domain(resolver *resolver, const node *parsed) {
    const node *const name = parsed->parts[0];
    if (name->kind != NODE_NAME || name->count)
        return refuse(resolver, parsed, "takes the bare name of a family of locations", NULL);
    const meaning meaning = meaning_of(resolver, name->name);
    if (meaning.kind == NODE_NAME)
        return resolve_unknown_term(resolver, name);
    if ((meaning.kind != TERM_LOCAL && meaning.kind != TERM_SHARED) || !meaning.arity)
        return refuse(resolver, name, "has no domain: it is not a family of locations", meaning.at);
    if (meaning.kind == TERM_SHARED && meaning.declared->body)
        return refuse(resolver, name, "has no domain: it has an initial value at every argument",
                      meaning.at);
    node *const made = reader_node(resolver->reader, TERM_DOMAIN, parsed->at, 1);
    made->parts[0] = resolve_read(resolver, name, &meaning);
    return made;
}

static node *resolve_enum(resolver *resolver, const node *name, const declaration *declared) {
    node *const made =
        reader_node(resolver->reader, TERM_SET, name->at, declared->parameters->count);
    for (uint32_t i = 0; i < made->count; i++) {
        declared = declared->next;
        made->parts[i] = reader_node(resolver->reader, TERM_CONSTANT, name->at, 0);
        made->parts[i]->index = declared->index;
        made->parts[i]->name = declared->name;
    }
    return made;
}

/* A rule that is applied like a function. */
static node *resolve_application(resolver *resolver, const node *name, declaration *callee) {
    const meaning meaning = meaning_of_declared(callee);
    if (meaning.arity != name->count)
        return refuse_count(resolver, name, name->count, meaning.arity, meaning.arity, meaning.at);
    if (!callee->output)
        return refuse(resolver, name, "has no output, and so no value", meaning.at);
    return copy_with_terms(resolver, name, TERM_CALL, meaning.index, 0);
}

static node *resolve_name(resolver *resolver, const node *name) {
    const meaning meaning = meaning_of(resolver, name->name);
    const bool fits = meaning.kind != NODE_NAME && meaning.arity == name->count;
    declaration *const declared = symbol_of(name->name)->declared;
    const bool applies = declared && declared->kind == DECLARES_RULE &&
                         (resolver->in_return || checks_unused(resolver));
    /* A local called `sum` does not hide `sum(xs)`, be that a built-in or a rule. */
    const uint32_t id = fits || (applies && declared->parameters->count == name->count)
                            ? NO_BUILTIN
                            : find_builtin(name->name);
    if (id != NO_BUILTIN && name->count >= builtins[id].least && name->count <= builtins[id].most)
        return id == DOMAIN_BUILTIN ? resolve_domain(resolver, name)
                                    : copy_with_terms(resolver, name, TERM_BUILTIN, id, 0);
    if (applies && (!fits || meaning.kind == RULE_CALL))
        return resolve_application(resolver, name, declared);
    if (meaning.kind == NODE_NAME && id != NO_BUILTIN && !checks_unused(resolver))
        return refuse_count(resolver, name, name->count, builtins[id].least, builtins[id].most,
                            NULL);
    if (meaning.kind == NODE_NAME)
        return resolve_unknown_term(resolver, name);
    if (!fits && !why_unreadable(resolver, &meaning))
        return refuse_count(resolver, name, name->count, meaning.arity, meaning.arity, meaning.at);
    if (meaning.kind == TERM_SET)
        return resolve_enum(resolver, name, declared);
    return meaning.kind == TERM_LET ? expand(resolver, name, meaning.declared)
                                    : resolve_read(resolver, name, &meaning);
}

static node *resolve_location(resolver *resolver, const node *name, bool of_call) {
    const meaning meaning = meaning_of(resolver, name->name);
    const bool in_init = resolver->declaration->kind == DECLARES_INIT;
    if (meaning.kind == NODE_NAME)
        return refuse_unknown(resolver, name, "not shared, and 'init' has no locals",
                              1U << DECLARES_SHARED);
    const char *why = NULL;
    if (meaning.kind != TERM_LOCAL && meaning.kind != TERM_SHARED && meaning.kind != TERM_STREAM)
        why = ", which cannot be assigned";
    else if (of_call && meaning.kind != TERM_LOCAL)
        why = ", but the result of a call goes to a local or to the caller's own output";
    else if (in_init && meaning.kind == TERM_STREAM)
        why = ", which only a move can assign, and 'init' is not one";
    if (why)
        return refuse(resolver, name, phrase(resolver, name, meaning.what, why), meaning.at);
    if (meaning.arity != name->count)
        return refuse_count(resolver, name, name->count, meaning.arity, meaning.arity, meaning.at);
    if (meaning.kind != TERM_LOCAL)
        resolver->routine->uses |= meaning.kind == TERM_SHARED ? ASSIGNS_SHARED : USES_STREAM;
    return reader_measure(resolver->reader,
                          copy_with_terms(resolver, name, meaning.kind, meaning.index, 0));
}

/* Only a rule can be called, so no other name hides it. */
static node *resolve_call(resolver *resolver, const node *parsed) {
    const bool call = parsed->kind == RULE_CALL;
    declaration *const callee = symbol_of(parsed->name)->declared;
    node *const made = copy_with_terms(resolver, parsed, parsed->kind, 0, call);
    if (call && resolver->declaration->kind == DECLARES_INIT)
        return refuse(resolver, parsed, "cannot be called by 'init', which is no agent; spawn it",
                      NULL);
    if (call && parsed->parts[0])
        made->parts[0] = resolve_location(resolver, parsed->parts[0], true);
    if (!callee && find_builtin(parsed->name) != NO_BUILTIN)
        return refuse(resolver, parsed, "is built in, not a rule; assign its value with ':='",
                      NULL);
    if (!callee)
        return refuse_unknown(resolver, parsed, "an unknown rule", 1U << DECLARES_RULE);
    const meaning meaning = meaning_of_declared(callee);
    if (meaning.kind != RULE_CALL)
        return refuse(resolver, parsed, phrase(resolver, parsed, meaning.what, ", not a rule"),
                      meaning.at);
    if (meaning.arity != parsed->count - call)
        return refuse_count(resolver, parsed, parsed->count - call, meaning.arity, meaning.arity,
                            meaning.at);
    if (call && parsed->parts[0] && !callee->output)
        return refuse(resolver, parsed, "has no output to assign; use 'call'", meaning.at);
    made->index = meaning.index;
    return made;
}

static node *resolve_macro(resolver *resolver, const node *name) {
    const meaning meaning = meaning_of(resolver, name->name);
    if (meaning.kind == NODE_NAME)
        return refuse_unknown(resolver, name, "an unknown macro", 1U << DECLARES_MACRO);
    if (meaning.kind != RULE_LET) {
        const char *const why = meaning.kind == RULE_CALL
                                    ? ", which needs 'call', 'spawn' or '<-' before it"
                                    : ", not a macro, and cannot stand alone";
        return refuse(resolver, name, phrase(resolver, name, meaning.what, why), meaning.at);
    }
    if (meaning.arity != name->count)
        return refuse_count(resolver, name, name->count, meaning.arity, meaning.arity, meaning.at);
    return expand(resolver, name, meaning.declared);
}

/* Adds to `filter` what `term` takes from outside it. Its parts double at each power of two. */
static void capture(reader *reader, node *filter, const node *term) {
    if (!term)
        return;
    for (uint32_t i = 0; i < term->count; i++)
        capture(reader, filter, term->parts[i]);
    if (term->kind < TERM_BOUND || term->kind > TERM_SHARED ||
        (term->kind == TERM_BOUND && term->index >= filter->index) || filter_capture(filter, term))
        return;
    if (!(filter->count & (filter->count - 1)))
        filter->parts = memcpy(reader_alloc(reader, sizeof(node *) * 2 * filter->count),
                               filter->parts, sizeof(node *) * filter->count);
    node *const made = reader_node(reader, term->kind, term->at, 0);
    made->index = term->index;
    made->name = term->name;
    filter->parts[filter->count++] = made;
}

void add_captures(reader *reader, node *filter) {
    capture(reader, filter, filter->parts[1]);
}

/* Any form whose meaning does not hang on a name of its own. */
static node *resolve_parts(resolver *resolver, const node *parsed) {
    node *const made =
        copy_with_terms(resolver, parsed, parsed->kind, resolver->slot_count, parsed->count);
    const uint32_t rules = first_rule_part(parsed);
    for (uint32_t i = 0; i < parsed->count; i++) {
        if (made->kind == RULE_CHOOSE_IN && i == 3)
            free_slots(resolver, made->index);
        if (made->kind == RULE_ASSIGN && i == 0)
            made->parts[i] = resolve_location(resolver, parsed->parts[i], false);
        else
            made->parts[i] = (i < rules ? resolve_term : resolve_rule)(resolver, parsed->parts[i]);
        if (is_let(made) ? i + 1 < made->count : i == 0 && binds_element(made->kind)) {
            take_slot(resolver, made->at);
            name_slot(resolver, made->index + i, is_let(made) ? made->names[i] : made->name);
        }
    }
    free_slots(resolver, made->index);
    if (made->kind == TERM_FILTER)
        add_captures(resolver->reader, made);
    return made;
}

static node *resolve_return(resolver *resolver, const node *parsed) {
    if (!resolver->routine->has_output && !checks_unused(resolver))
        reader_report(resolver->reader, SEVERITY_ERROR, parsed->at,
                      resolver->declaration->kind == DECLARES_INIT
                          ? "'%s' runs once and is no agent, so it cannot return"
                          : "'%s' has no output to return into; declare it as 'rule result <- ...'",
                      resolver->routine->name);
    resolver->in_return = true;
    node *const made = resolve_parts(resolver, parsed);
    resolver->in_return = false;
    return made;
}

static node *descend(resolver *resolver, const node *parsed,
                     node *(*resolve)(struct resolver *, const node *)) {
    if (++resolver->depth > MAX_NESTING)
        reader_too_deep(resolver->reader, resolver->use ? resolver->use->at : parsed->at);
    node *const made = reader_measure(resolver->reader, resolve(resolver, parsed));
    resolver->depth--;
    return made;
}

node *resolve_term(resolver *resolver, const node *parsed) {
    if (!parsed)
        return NULL;
    return descend(resolver, parsed, parsed->kind == NODE_NAME ? resolve_name : resolve_parts);
}

node *resolve_rule(resolver *resolver, const node *parsed) {
    static const unsigned uses[NODE_NAME + 1] = {
        [RULE_STOP] = USES_STOP,     [RULE_CALL] = USES_CALL,        [RULE_SPAWN] = USES_SPAWN,
        [RULE_CHOOSE] = USES_CHOOSE, [RULE_CHOOSE_IN] = USES_CHOOSE, [RULE_FORALL] = USES_FORALL,
        [RULE_RETURN] = USES_RETURN};
    if (!parsed)
        return NULL;
    resolver->routine->uses |= uses[parsed->kind];
    if (parsed->kind == RULE_STOP && resolver->declaration->kind == DECLARES_INIT)
        reader_report(resolver->reader, SEVERITY_ERROR, parsed->at,
                      "'init' runs once and is no agent, so it cannot stop");
    if (parsed->kind == RULE_RETURN)
        return descend(resolver, parsed, resolve_return);
    if (parsed->kind == RULE_CALL || parsed->kind == RULE_SPAWN)
        return descend(resolver, parsed, resolve_call);
    return descend(resolver, parsed, parsed->kind == NODE_NAME ? resolve_macro : resolve_parts);
}
