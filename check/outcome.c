#include "check/outcome.h"

typedef struct {
    buffer *to;
    outcome_form form;
    const program *program;
    const char *separator; /* before the next entry */
    buffer name;
} listing;

static bool write_entry(void *context, place place, const recasm_value *value) {
    listing *const list = context;
    const bool json = list->form == OUTCOME_MEMBERS;
    buffer_puts(list->to, list->separator);
    list->separator = list->form == OUTCOME_LINES ? "" : ", ";
    buffer_clear(&list->name);
    list->program->write_place(list->program, json ? &list->name : list->to, place);
    if (json)
        buffer_json(list->to, buffer_text(&list->name), list->name.length);
    list->to->failed |= list->name.failed;
    buffer_puts(list->to, json ? ": " : " = ");
    list->program->type->write(list->to, *value, json);
    buffer_puts(list->to, list->form == OUTCOME_LINES ? "\n" : "");
    return !buffer_closed(list->to);
}

void outcome_write(buffer *to, outcome_form form, const workload *model, const recasm_value *result,
                   const store *shared) {
    listing list = {to, form, model->program, "", {.limit = to->limit}};
    if (form == OUTCOME_MEMBERS) {
        buffer_puts(to, result ? "\"result\": " : "\"result\": null");
        if (result)
            model->write(model, to, *result, true);
        buffer_puts(to, ", \"shared\": {");
    } else if (result && !model->has_no_result) {
        model->write(model, to, *result, false);
        buffer_puts(to, form == OUTCOME_LINES ? "\n" : shared ? ", with " : "");
    } else if (form == OUTCOME_PHRASE && !shared) {
        buffer_puts(to, "every shared location has its initial value");
    }
    store_each(shared, EVERY_FUNCTION, write_entry, &list);
    buffer_puts(to, form == OUTCOME_MEMBERS ? "}" : "");
    buffer_free(&list.name);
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
