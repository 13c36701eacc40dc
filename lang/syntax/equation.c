#include "lang/syntax/equation.h"

/* A local that holds something for later moves. */
typedef enum { RESULT, CALLED, CURSOR, READING, COPY } purpose;

typedef struct memo {
    struct memo *next;
    const node *of;
    purpose purpose;
    uint32_t local;
} memo;

typedef struct {
    builder *b;
    uint32_t outer;
    bool first; /* which move is being written */
    memo *memos;
    node *copying; /* the updates that fill each COPY */
} equation;

/* What lies round a subterm, innermost first: the index of a loop, or a name whose value is
 * delayed, with the term that says whether it is known. */
typedef struct scope {
    const struct scope *outer;
    node *name, *known;
} scope;

typedef struct {
    const scope *scope;
    bool prompt; /* no delayed condition governs it */
} context;

typedef node *question(equation *e, node *term, context at);
static question known, value, calls;

bool has_call(const node *term) {
    bool found = term && term->kind == TERM_CALL;
    for (uint32_t i = 0; term && !found && i < term->count; i++)
        found = has_call(term->parts[i]);
    return found;
}

static bool reads_location(const node *term) {
    bool found = term && (term->kind == TERM_LOCAL || term->kind == TERM_SHARED);
    for (uint32_t i = 0; term && !found && i < term->count; i++)
        found = reads_location(term->parts[i]);
    return found;
}

/* NULL unless the term is a name whose value is delayed. */
static node *name_known(const node *term, const scope *in) {
    for (; in && term->kind == TERM_BOUND; in = in->outer)
        if (in->known && in->name->index == term->index)
            return in->known;
    return NULL;
}

static bool is_delayed(const node *term, context at) {
    bool found = term && (term->kind == TERM_CALL || name_known(term, at.scope));
    for (uint32_t i = 0; term && !found && i < term->count; i++)
        found = is_delayed(term->parts[i], at);
    return found;
}

static context governed_by(const node *condition, context at) {
    return (context){at.scope, at.prompt && !is_delayed(condition, at)};
}

static bool is_prompt(const node *call, context at) {
    for (uint32_t i = 0; i < call->count; i++)
        at = governed_by(call->parts[i], at);
    return at.prompt;
}

/* Whether it binds an element for parts that make calls. */
static bool is_loop(const node *term) {
    return binds_element(term->kind) &&
           (has_call(term->parts[1]) || (written_parts(term) > 2 && has_call(term->parts[2])));
}

static bool is_quantifier(const node *term) {
    return term->kind == TERM_EXISTS || term->kind == TERM_FORALL;
}

/* Locals for later moves */

static memo *find_memo(const equation *e, const node *of, purpose purpose) {
    for (memo *each = e->memos; each; each = each->next)
        if (each->purpose == purpose &&
            (purpose == COPY ? each->of->kind == of->kind && each->of->index == of->index
                             : each->of == of))
            return each;
    return NULL;
}

static uint32_t memo_local(equation *e, const node *of, purpose purpose, uint32_t arity) {
    static const char *const stems[] = {"_result", "_called", "cursor", "reading", "_saved"};
    reader *const reader = e->b->resolver->reader;
    memo *found = find_memo(e, of, purpose);
    if (!found) {
        const char *const stem =
            reader_format(reader, "%s%s", *stems[purpose] == '_' ? of->name : "", stems[purpose]);
        found = reader_alloc(reader, sizeof *found);
        *found =
            (memo){e->memos, of, purpose, add_fresh_local(e->b->resolver, stem, of->at, arity)};
        e->memos = found;
    }
    return found->local;
}

/* The location for this turn of the loops round `of`. */
static node *memo_at(equation *e, const node *of, purpose purpose, context at) {
    uint32_t arity = 0;
    for (const scope *in = at.scope; in; in = in->outer)
        arity += !in->known;
    node *const made = build_local(e->b, memo_local(e, of, purpose, arity));
    made->at = of->at;
    for (const scope *in = at.scope; in; in = in->outer)
        if (!in->known)
            made->parts[--arity] = in->name;
    return made;
}

/* `copy := name`, or for a family `forall key in domain(name) do copy(key) := name(key)`. */
static node *build_copying(builder *b, const node *name, node *copy) {
    node *const bare = build_copy(b, name);
    bare->count = 0;
    if (!copy->count)
        return BUILD(b, RULE_ASSIGN, copy, bare);
    node *const key = build_name(b, "key");
    node *const original = build_copy(b, bare);
    for (uint32_t i = 0; i < copy->count; i++)
        copy->parts[i] = copy->count == 1 ? key : BUILD(b, TERM_INDEX, key, build_integer(b, i));
    original->parts = copy->parts;
    original->count = copy->count;
    return build_binding(key, BUILD(b, RULE_FORALL, BUILD(b, TERM_DOMAIN, bare), NULL,
                                    BUILD(b, RULE_ASSIGN, copy, original)));
}

/* The local that holds a name from outside as the first move saw it. */
static uint32_t copy_of(equation *e, const node *name) {
    const resolver *const resolver = e->b->resolver;
    reader *const reader = resolver->reader;
    const declaration *const shared =
        name->kind == TERM_SHARED ? symbol_of(name->name)->declared : NULL;
    const uint32_t arity =
        shared ? shared->parameters->count
        : name->kind == TERM_LOCAL
            ? reader->variables.at[resolver->routine->input_count + name->index].arity
            : 0;
    if (shared && arity && shared->body)
        reader_report(reader, SEVERITY_ERROR, name->at,
                      "'%s' is read here only after a call, and 'return' cannot keep a copy of a "
                      "family with initial values; read what is needed in a 'let' before it",
                      name->name);
    const bool is_new = !find_memo(e, name, COPY);
    const uint32_t local = memo_local(e, name, COPY, arity);
    if (is_new)
        e->copying =
            build_par(e->b, e->copying, build_copying(e->b, name, build_local(e->b, local)));
    return local;
}

/* The same node, but after the first move a name from outside stands for its copy. */
static node *node_as_saved(equation *e, const node *term) {
    node *const made = build_copy(e->b, term);
    const bool outside =
        term->kind == TERM_LOCAL || term->kind == TERM_SHARED ||
        (term->kind == TERM_BOUND && (term->index < e->outer || term->index >= MAX_BOUND));
    if (outside && !e->first) {
        made->kind = TERM_LOCAL;
        made->index = copy_of(e, term);
        made->name = build_local(e->b, made->index)->name;
    }
    return made;
}

/* Likewise for a whole term with no call. */
static node *as_saved(equation *e, node *term) {
    if (!term || e->first)
        return term;
    node *const made = node_as_saved(e, term);
    for (uint32_t i = 0; i < made->count; i++)
        made->parts[i] = as_saved(e, term->parts[i]);
    return made;
}

/* Forms. Each answers any of the three questions. */

/* Adds the answer about `term` to `then`, an answer that uses its value. */
static node *once_known(equation *e, question *ask, node *term, context at, node *then) {
    if (ask == value)
        return then;
    if (ask == known)
        return build_and(e->b, known(e, term, at), then);
    node *const needed = calls(e, term, at);
    return build_par(e->b, needed,
                     then ? build_if(e->b, RULE_IF, known(e, term, at), then, NULL) : NULL);
}

static node *ask_if(equation *e, question *ask, node *condition, node *then, node *otherwise,
                    context at) {
    node *const first = ask(e, then, governed_by(condition, at));
    node *const second = ask(e, otherwise, governed_by(condition, at));
    node *const either = first == second ? first
                                         : build_if(e->b, ask == calls ? RULE_IF : TERM_IF,
                                                    value(e, condition, at), first, second);
    return once_known(e, ask, condition, at, either);
}

/* From its value number `part` on. The body's calls do not wait for a value that they do not use.
 */
static node *ask_let(equation *e, question *ask, node *let, uint32_t part, context at) {
    builder *const b = e->b;
    node *const content = let->parts[part];
    if (part + 1 == let->count)
        return ask(e, content, at);
    node name = {.kind = TERM_BOUND, .index = let->index + part, .name = let->names[part]};
    node *const is_known = ask == calls ? known(e, content, at) : b->yes;
    const bool sure = is_known == b->yes || is_known == b->no;
    const scope inner = {at.scope, &name, sure ? is_known : build_name(b, "known")};
    node *body = ask_let(e, ask, let, part + 1,
                         (context){is_delayed(content, at) ? &inner : at.scope, at.prompt});
    if (body && body != b->yes && body != b->no)
        body = build_let(b, &name,
                         build_if(b, TERM_IF, inner.known, value(e, content, at), build_undef(b)),
                         body);
    if (ask != calls)
        return once_known(e, ask, content, at, body);
    return build_par(b, calls(e, content, at),
                     sure ? body : build_let(b, inner.known, is_known, body));
}

/* A loop goes through the integers from `first` to `last`: a range's own, or else the positions in
 * the list `items`. */
typedef struct {
    node *binder, *first, *last, *items;
    bool binds_items;
    context at; /* of its body, but for the index */
} loop;

static loop open_loop(equation *e, node *binder, context at) {
    builder *const b = e->b;
    node *const collection = binder->parts[0];
    loop made = {binder, .at = governed_by(collection, at)};
    if (is_range(collection)) {
        made.first = value(e, collection->parts[0], at);
        made.last = value(e, collection->parts[1], at);
        return made;
    }
    /* A hoisted collection is a list, and has a name already. */
    const bool hoisted = collection->kind == TERM_BOUND && collection->index >= MAX_BOUND;
    made.items = hoisted ? value(e, collection, at) : build_name(b, "items");
    made.binds_items = !hoisted;
    made.first = build_integer(b, 0);
    made.last =
        BUILD(b, TERM_SUBTRACT, build_builtin(b, BUILTIN_LENGTH, made.items), build_integer(b, 1));
    return made;
}

/* For a range, this also fails unless the bounds are integers. */
static node *has_elements(builder *b, const loop *loop) {
    if (loop->items)
        return BUILD(b, TERM_AT_MOST, loop->first, loop->last);
    node *const range = BUILD(b, TERM_LIST_RANGE, loop->first, loop->last);
    range->at = loop->binder->parts[0]->at;
    return BUILD(b, TERM_IN, loop->first, range);
}

static node *close_loop(equation *e, question *ask, const loop *loop, context at, node *answer) {
    node *const collection = loop->binder->parts[0];
    if (!loop->items && ask == calls) {
        node *const bounds =
            build_par(e->b, calls(e, collection->parts[0], at), calls(e, collection->parts[1], at));
        return build_par(e->b, bounds,
                         build_if(e->b, RULE_IF, known(e, collection, at), answer, NULL));
    }
    if (loop->binds_items && answer && answer != e->b->yes)
        answer = build_let(e->b, loop->items,
                           build_builtin(e->b, BUILTIN_TO_LIST, value(e, collection, at)), answer);
    return once_known(e, ask, collection, at, answer);
}

/* Asks about `then` if `condition`, which may be NULL, for the element at `index`. */
static node *ask_element(equation *e, question *ask, const loop *loop, node *index, node *condition,
                         node *then) {
    builder *const b = e->b;
    const scope turn = {loop->at.scope, index, NULL};
    const context at = {&turn, loop->at.prompt};
    node *answer = NULL;
    if (!condition)
        answer = ask(e, then, at);
    else if (ask == value)
        answer = value(e, then, governed_by(condition, at));
    else
        answer = ask_if(e, ask, condition, then, b->no, at);
    if (answer && answer->kind == TERM_LOCAL && then->kind == TERM_CALL)
        return answer; /* which needs only the index */
    return build_let(b, loop->binder,
                     loop->items ? BUILD(b, TERM_INDEX, loop->items, index) : index, answer);
}

/* All elements at once. */
static node *ask_comprehension(equation *e, question *ask, node *term, context at) {
    builder *const b = e->b;
    const loop loop = open_loop(e, term, at);
    node *const index = build_name(b, "i");
    node *const range = BUILD(b, TERM_LIST_RANGE, loop.first, loop.last);
    node *const with = term->parts[1];
    node *const element =
        term->kind == TERM_FILTER ? build_binding(term, build_name(b, "")) : term->parts[2];
    node *answer = ask_element(e, ask, &loop, index, with, element);
    if (ask == value)
        answer = build_binding(
            index, BUILD(b, term->kind == TERM_LIST_OF ? TERM_LIST_OF : TERM_SET_OF, range,
                         with ? ask_element(e, value, &loop, index, NULL, with) : NULL, answer));
    else if (ask == known && answer == b->no)
        answer = build_not(b, has_elements(b, &loop));
    else if (ask == known && answer != b->yes)
        answer = build_binding(index, BUILD(b, TERM_FORALL, range, answer));
    else if (ask == calls && answer)
        answer = build_binding(index, BUILD(b, RULE_FORALL, range, NULL, answer));
    return close_loop(e, ask, &loop, at, answer);
}

/* One element after another. A cursor is at the one whose calls were made last. */
static node *ask_quantifier(equation *e, question *ask, node *term, context at) {
    builder *const b = e->b;
    loop loop = open_loop(e, term, at);
    loop.at.prompt = false;
    node *const body = term->parts[1];
    node *const cursor = memo_at(e, term, CURSOR, at);
    node *const now = build_name(b, "i");
    node *const holds = ask_element(e, value, &loop, now, NULL, body);
    node *const is_known = ask_element(e, known, &loop, now, NULL, body);
    node *const goes_on = BUILD(b, TERM_AND, BUILD(b, TERM_LESS, now, loop.last),
                                term->kind == TERM_FORALL ? holds : build_not(b, holds));
    node *answer = build_not(b, build_not(b, holds));
    node *if_empty = term->kind == TERM_FORALL ? b->yes : b->no;
    if (ask == known) {
        answer = build_and(b, is_known, build_not(b, goes_on));
        if_empty = b->yes;
    } else if (ask == calls) {
        node *const next = build_name(b, "i");
        node *const step = build_if(b, TERM_IF, build_and(b, is_known, goes_on),
                                    BUILD(b, TERM_ADD, now, build_integer(b, 1)), now);
        answer = build_let(b, next, step,
                           build_par(b, BUILD(b, RULE_ASSIGN, cursor, next),
                                     ask_element(e, calls, &loop, next, NULL, body)));
        if_empty = NULL;
    }
    node *const start =
        BUILD(b, TERM_IF, BUILD(b, TERM_EQUAL, cursor, build_undef(b)), loop.first, cursor);
    return close_loop(e, ask, &loop, at,
                      build_if(b, ask == calls ? RULE_IF : TERM_IF, has_elements(b, &loop),
                               build_let(b, now, start, answer), if_empty));
}

/* False unless the form evaluates only some of its parts, or binds names for calls. */
static bool ask_lazy(equation *e, question *ask, node *term, context at, node **answer) {
    node *const *const parts = term->parts;
    if (term->kind == TERM_IF)
        *answer = ask_if(e, ask, parts[0], parts[1], parts[2], at);
    else if ((term->kind == TERM_AND || term->kind == TERM_OR) && ask == value)
        *answer = BUILD(e->b, term->kind, value(e, parts[0], at),
                        value(e, parts[1], governed_by(parts[0], at)));
    else if (term->kind == TERM_AND)
        *answer = ask_if(e, ask, parts[0], parts[1], e->b->no, at);
    else if (term->kind == TERM_OR)
        *answer = ask_if(e, ask, parts[0], e->b->yes, parts[1], at);
    else if (term->kind == TERM_LET)
        *answer = ask_let(e, ask, term, 0, at);
    else if (is_loop(term))
        *answer = (is_quantifier(term) ? ask_quantifier : ask_comprehension)(e, ask, term, at);
    else
        return false;
    return true;
}

/* The three questions */

/* Whether all the delayed names in a term with no call are known. */
static node *names_known(builder *b, const node *term, context at) {
    node *all = term && name_known(term, at.scope) ? name_known(term, at.scope) : b->yes;
    for (uint32_t i = 0; term && i < written_parts(term); i++)
        all = build_and(b, all, names_known(b, term->parts[i], at));
    return all;
}

/* The parts that a form always evaluates. The others, of one that binds, make no call. */
static uint32_t operand_count(const node *term) {
    return binds_element(term->kind) ? 1 : term->count;
}

static node *parts_known(equation *e, node *term, context at) {
    node *all = e->b->yes;
    for (uint32_t i = 0; i < written_parts(term); i++)
        all = build_and(e->b, all,
                        i < operand_count(term) ? known(e, term->parts[i], at)
                                                : names_known(e->b, term->parts[i], at));
    return all;
}

static node *known(equation *e, node *term, context at) {
    builder *const b = e->b;
    node *answer = NULL;
    if (!is_delayed(term, at))
        return b->yes;
    if (term->kind == TERM_BOUND)
        return name_known(term, at.scope);
    if (term->kind != TERM_CALL)
        return ask_lazy(e, known, term, at, &answer) ? answer : parts_known(e, term, at);
    if (e->first || is_prompt(term, at))
        return e->first ? b->no : b->yes;
    return BUILD(b, TERM_UNEQUAL, memo_at(e, term, CALLED, at), build_undef(b));
}

static node *value(equation *e, node *term, context at) {
    node *answer = NULL;
    if (!is_delayed(term, at))
        return !e->first && at.prompt && reads_location(term) ? memo_at(e, term, READING, at)
                                                              : as_saved(e, term);
    if (term->kind == TERM_CALL)
        return memo_at(e, term, RESULT, at);
    if (ask_lazy(e, value, term, at, &answer))
        return answer;
    answer = node_as_saved(e, term);
    for (uint32_t i = 0; i < answer->count; i++)
        answer->parts[i] =
            i < operand_count(term) ? value(e, term->parts[i], at) : as_saved(e, term->parts[i]);
    return answer;
}

static node *make_call(equation *e, node *term, context at) {
    builder *const b = e->b;
    const bool prompt = is_prompt(term, at);
    node *const ready = parts_known(e, term, at);
    if (ready == b->no || (prompt && !e->first))
        return NULL;
    node *const call = reader_node(b->resolver->reader, RULE_CALL, term->at, term->count + 1);
    call->index = term->index;
    call->name = term->name;
    call->parts[0] = memo_at(e, term, RESULT, at);
    for (uint32_t i = 0; i < term->count; i++)
        call->parts[i + 1] = value(e, term->parts[i], at);
    if (prompt)
        return call;
    node *const called = memo_at(e, term, CALLED, at);
    return build_if(b, RULE_IF, build_and(b, BUILD(b, TERM_EQUAL, called, build_undef(b)), ready),
                    build_par(b, call, BUILD(b, RULE_ASSIGN, called, b->yes)), NULL);
}

/* In the first move, this also saves what later ones will need of locations. */
static node *calls(equation *e, node *term, context at) {
    node *answer = NULL;
    if (!is_delayed(term, at))
        return term && e->first && find_memo(e, term, READING)
                   ? BUILD(e->b, RULE_ASSIGN, memo_at(e, term, READING, at), term)
                   : NULL;
    if (ask_lazy(e, calls, term, at, &answer))
        return answer;
    for (uint32_t i = 0; i < operand_count(term); i++)
        answer = build_par(e->b, answer, calls(e, term->parts[i], at));
    return term->kind == TERM_CALL ? build_par(e->b, answer, make_call(e, term, at)) : answer;
}

/* The whole */

node *build_result(builder *b, node *term) {
    return BUILD(b, RULE_PAR, BUILD(b, RULE_ASSIGN, build_local(b, 0), term),
                 build_node(b, RULE_STOP, NULL, 0));
}

static node *build_move(equation *e, node *term, node *suspend) {
    const context top = {NULL, true};
    node *const finished = known(e, term, top);
    node *const result = finished == e->b->no ? NULL : build_result(e->b, value(e, term, top));
    node *const more = finished == e->b->yes ? NULL : calls(e, term, top);
    return build_if(e->b, RULE_IF, finished, result, build_par(e->b, suspend, more));
}

/* Takes the elements of each loop that is sure to be reached out of the term, so that they are
 * worked out once. Puts a `let` for each at `*hole`, and returns the hole for its body. */
static node **hoist_elements(builder *b, node *term, node **hole) {
    if (!has_call(term))
        return hole;
    const bool filters =
        is_loop(term) && !is_quantifier(term) && term->parts[1] && !has_call(term->parts[1]);
    if (is_loop(term) && !has_call(term->parts[0]) && (filters || !is_range(term->parts[0]))) {
        node *const element = build_binding(term, build_name(b, ""));
        node *const items = filters ? build_binding(term, BUILD(b, TERM_LIST_OF, term->parts[0],
                                                                term->parts[1], element))
                                    : build_builtin(b, BUILTIN_TO_LIST, term->parts[0]);
        items->at = term->at;
        term->parts[0] = build_name(b, "items");
        term->parts[1] = filters ? NULL : term->parts[1];
        *hole = build_let(b, term->parts[0], items, build_node(b, RULE_SKIP, NULL, 0));
        return &(*hole)->parts[1];
    }
    const bool lazy = term->kind == TERM_IF || term->kind == TERM_AND || term->kind == TERM_OR ||
                      term->kind == TERM_LET;
    for (uint32_t i = 0; i < (lazy ? 1 : operand_count(term)); i++)
        hole = hoist_elements(b, term->parts[i], hole);
    return hole;
}

/* Turns `(a and b) and c` into `a and (b and c)`, and likewise `or`. A condition's value is written
 * out for each question, so a long chain must not be one. */
static void associate_right(node *term) {
    while ((term->kind == TERM_AND || term->kind == TERM_OR) &&
           term->parts[0]->kind == term->kind) {
        node *const inner = term->parts[0];
        term->parts[0] = inner->parts[0];
        inner->parts[0] = inner->parts[1];
        inner->parts[1] = term->parts[1];
        term->parts[1] = inner;
    }
    for (uint32_t i = 0; i < term->count; i++)
        if (term->parts[i])
            associate_right(term->parts[i]);
}

node *expand_equation(builder *b, node *term, uint32_t outer, node *suspend, node **later) {
    equation e = {b, outer, .first = false};
    node *first = NULL;
    associate_right(term);
    node **const hole = hoist_elements(b, term, &first);
    *later = build_move(&e, term, NULL);
    e.first = true;
    *hole = build_move(&e, term, build_par(b, suspend, e.copying));
    return first;
}
