#include "check/outcome.h"

#include "runtime/describe.h"

#include <math.h>
#include <string.h>

typedef struct {
    buffer *to;
    const program *program;
    buffer name;
} listing;

static bool write_entry(void *context, place place, const recasm_value *value) {
    listing *const list = context;
    buffer_puts(list->to, list->name.length ? ", " : "");
    buffer_clear(&list->name);
    list->program->write_place(list->program, &list->name, place);
    buffer_json(list->to, buffer_text(&list->name), list->name.length);
    buffer_puts(list->to, ": ");
    list->program->type->write(list->to, *value, true);
    list->to->failed |= list->name.failed;
    return !buffer_closed(list->to);
}

void outcome_write(buffer *to, const program *program, const recasm_rule *rule,
                   const outcome *outcome) {
    buffer_puts(to, "{\"result\": ");
    if (program) {
        program->type->write(to, outcome->result, true);
    } else {
        const recasm_kind kind = rule->locations[0].kind;
        char text[VALUE_TEXT_BYTES];
        describe_value(rule, 0, outcome->result, text, sizeof text);
        if (kind == RECASM_INTEGER || (kind == RECASM_REAL && isfinite(outcome->result.d)))
            buffer_puts(to, text);
        else
            buffer_json(to, text, strlen(text));
    }
    buffer_puts(to, ", \"shared\": {");
    listing list = {to, program, {0}};
    store_each(outcome->shared, EVERY_FUNCTION, write_entry, &list);
    buffer_free(&list.name);
    buffer_puts(to, "}}");
}

uint64_t locations_digest(const recasm_rule *rule, const recasm_value *locations, unsigned count) {
    uint64_t digest = 0;
    for (unsigned i = 0; i < count; i++) {
        if (!recasm_is_object_(rule, i))
            digest += rule->locations[i].kind == RECASM_POINTER ? 0 : locations[i].u;
        else if (rule->hooks->hash)
            digest += rule->hooks->hash(locations[i]);
        digest = recasm_mix_(digest + 1);
    }
    return digest;
}
