#include "lang/syntax/build.h"

builder builder_start(resolver *resolver, extent at) {
    builder b = {resolver, at, .names = MAX_BOUND};
    b.no = build_node(&b, TERM_BOOLEAN, NULL, 0);
    b.yes = build_node(&b, TERM_BOOLEAN, NULL, 0);
    b.yes->integer = 1;
    return b;
}

node *build_node(builder *b, node_kind kind, node *const *parts, uint32_t count) {
    node *const made = reader_node(b->resolver->reader, kind, b->at, count);
    for (uint32_t i = 0; i < count; i++)
        made->parts[i] = parts[i];
    return reader_measure(b->resolver->reader, made);
}

node *build_copy(builder *b, const node *original) {
    node *const made = build_node(b, original->kind, original->parts, written_parts(original));
    made->index = original->index;
    made->at = original->at;
    made->name = original->name;
    made->string = original->string; /* the widest of the literals */
    return made;
}

node *build_integer(builder *b, int64_t integer) {
    node *const made = build_node(b, TERM_INTEGER, NULL, 0);
    made->integer = integer;
    return made;
}

node *build_undef(builder *b) {
    return build_node(b, TERM_UNDEF, NULL, 0);
}

node *build_builtin(builder *b, builtin_id id, node *argument) {
    node *const made = build_node(b, TERM_BUILTIN, &argument, 1);
    made->index = id;
    made->name = builtin_spelling(id);
    made->integer = 1;
    return made;
}

node *build_name(builder *b, const char *like) {
    node *const made = build_node(b, TERM_BOUND, NULL, 0);
    made->index = b->names++;
    made->name = like;
    return made;
}

node *build_local(builder *b, uint32_t index) {
    reader *const reader = b->resolver->reader;
    const variable local = reader->variables.at[b->resolver->routine->input_count + index];
    node *const made = reader_node(reader, TERM_LOCAL, b->at, local.arity);
    made->index = index;
    made->name = local.name;
    return made;
}

node *build_and(builder *b, node *left, node *right) {
    if (left == b->no || right == b->yes)
        return left;
    return left == b->yes || right == b->no ? right : BUILD(b, TERM_AND, left, right);
}

node *build_not(builder *b, node *condition) {
    return build_node(b, TERM_NOT, &condition, 1);
}

node *build_if(builder *b, node_kind kind, node *condition, node *then, node *otherwise) {
    if (condition == b->yes || then == otherwise)
        return then;
    if (condition == b->no)
        return otherwise;
    if (otherwise == b->no)
        return build_and(b, condition, then);
    if (!then)
        return build_if(b, kind, build_not(b, condition), otherwise, NULL);
    return build_node(b, kind, (node *[]){condition, then, otherwise}, 3);
}

node *build_par(builder *b, node *first, node *second) {
    return first && second ? BUILD(b, RULE_PAR, first, second) : first ? first : second;
}

node *build_let(builder *b, const node *name, node *content, node *body) {
    if (!body || body == b->yes || body == b->no)
        return body;
    node *const made = BUILD(b, body->kind < RULE_SKIP ? TERM_LET : RULE_LET, content, body);
    made->index = name->index;
    made->names = reader_alloc(b->resolver->reader, sizeof *made->names);
    made->names[0] = name->name;
    return made;
}

node *build_binding(const node *name, node *binder) {
    binder->index = name->index;
    binder->name = name->name;
    return binder;
}

typedef struct {
    builder *builder;
    uint32_t names[MAX_BOUND]; /* the one that is in each slot */
} numbering;

static uint32_t take_slot(numbering *slots, uint32_t used, uint32_t name, extent at) {
    if (used == MAX_BOUND)
        reader_exceed(slots->builder->resolver->reader, at, MAX_BOUND, "names bound at once");
    slots->names[used] = name;
    return used + 1;
}

static node *renumber(numbering *slots, const node *original, const uint32_t used) {
    static const unsigned uses[NODE_NAME] = {
        [RULE_STOP] = USES_STOP, [RULE_CALL] = USES_CALL, [RULE_FORALL] = USES_FORALL};
    resolver *const resolver = slots->builder->resolver;
    node *const made = build_copy(slots->builder, original);
    resolver->routine->uses |= uses[made->kind];
    if (made->kind == TERM_BOUND)
        for (made->index = used - 1; slots->names[made->index] != original->index;)
            made->index--;
    if (is_let(made) || binds_element(made->kind))
        made->index = used;
    for (uint32_t i = 0, inner = used; i < made->count; i++) {
        const bool ifnone = made->kind == RULE_CHOOSE_IN && i == 3;
        if (made->parts[i])
            made->parts[i] = renumber(slots, made->parts[i], ifnone ? used : inner);
        if (is_let(made) ? i + 1 < made->count : i == 0 && binds_element(made->kind))
            inner = take_slot(slots, inner, original->index + i, made->at);
    }
    if (made->kind == TERM_FILTER)
        add_captures(resolver->reader, made);
    return reader_measure(resolver->reader, made);
}

node *build_finish(builder *b, const node *body) {
    return renumber(&(numbering){.builder = b}, body, 0);
}
