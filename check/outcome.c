#include "check/outcome.h"

#include "base/hash.h"
#include "base/json_writer.h"

typedef struct {
    json_writer out;
    outcome_form form;
    const program *program;
    buffer name;
} listing;

static bool write_entry(void *context, place place, const recasm_value *value) {
    listing *const list = context;
    buffer *const to = list->out.to;
    if (list->form == OUTCOME_MEMBERS) {
        buffer_clear(&list->name);
        list->program->write_place(list->program, &list->name, place);
        json_key(&list->out, buffer_text(&list->name), list->name.length);
        to->failed |= list->name.failed;
        list->program->type->write(json_value(&list->out, NULL), *value, true);
    } else {
        buffer_puts(to, list->form == OUTCOME_PHRASE && list->out.follows ? ", " : "");
        list->out.follows = true;
        list->program->write_place(list->program, to, place);
        buffer_puts(to, " = ");
        list->program->type->write(to, *value, false);
        buffer_puts(to, list->form == OUTCOME_LINES ? "\n" : "");
    }
    return !buffer_closed(to);
}

void outcome_write(buffer *to, outcome_form form, const workload *model, const recasm_value *result,
                   const store *shared) {
    listing list = {{.to = to}, form, model->program, {.limit = to->limit}};
    if (form == OUTCOME_MEMBERS) {
        if (result)
            model->write(model, json_value(&list.out, "result"), *result, true);
        else
            json_null(&list.out, "result");
        json_open(&list.out, "shared", '{');
    } else if (result && !model->has_no_result) {
        model->write(model, to, *result, false);
        buffer_puts(to, form == OUTCOME_LINES ? "\n" : shared ? ", with " : "");
    } else if (form == OUTCOME_PHRASE && !shared) {
        buffer_puts(to, "every shared location has its initial value");
    }
    store_each(shared, EVERY_FUNCTION, write_entry, &list);
    if (form == OUTCOME_MEMBERS)
        json_close(&list.out, '}');
    buffer_free(&list.name);
}

uint64_t locations_digest(const recasm_rule *rule, const recasm_value *locations, unsigned count) {
    uint64_t digest = 0;
    for (unsigned i = 0; i < count; i++) {
        if (!recasm_is_object_(rule, i))
            digest += rule->locations[i].kind == RECASM_POINTER ? 0 : locations[i].u;
        else if (rule->hooks->hash)
            digest += rule->hooks->hash(locations[i]);
        digest = hash_mix(digest + 1);
    }
    return digest;
}
