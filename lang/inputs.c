/* Inputs. A long list is taken an element at a time, so the limits on a term do not bound its
 * length, and a plain integer needs no parser. */
#include "lang/model.h"

#include <stdio.h>

enum { LONG_TERM = 1 << 16, SMALL_DIGITS = 18 };

/* Some of an input's text, and what messages call it. */
typedef struct {
    const char *name;
    size_t line;
    const char *first, *end;
} piece;

typedef LIST(value) value_list;

static bool is_blank(char byte) {
    return byte == ' ' || (byte >= '\t' && byte <= '\r');
}

static piece trimmed(piece text) {
    while (text.first < text.end && is_blank(*text.first))
        text.first++;
    while (text.first < text.end && is_blank(text.end[-1]))
        text.end--;
    return text;
}

static bool read_small_integer(piece text, value *made) {
    const bool negative = text.first < text.end && *text.first == '-';
    const char *digit = text.first + negative;
    if (digit == text.end || text.end - digit > SMALL_DIGITS ||
        (*digit == '0' && digit + 1 < text.end))
        return false;
    int64_t magnitude = 0;
    for (; digit < text.end && *digit >= '0' && *digit <= '9'; digit++)
        magnitude = 10 * magnitude + (*digit - '0');
    *made = value_of_small(negative ? -magnitude : magnitude);
    return digit == text.end;
}

static recasm_status evaluate(recasm_model *model, piece text, value *made) {
    if (read_small_integer(trimmed(text), made))
        return RECASM_OK;
    if (heap_overdue())
        return RECASM_TIME_LIMIT;
    tree *const tree = tree_of_term(model->unit->tree, text.name, text.line, text.first,
                                    (size_t)(text.end - text.first));
    if (!tree)
        return RECASM_NO_MEMORY;
    if (tree->error_count) {
        tree_report(tree, SEVERITY_ERROR, &model->message);
        tree_free(tree);
        return RECASM_INVALID;
    }
    unit *unit = NULL;
    evaluation evaluation = {.report = &model->message};
    evaluation.status = unit_compile(tree, &model->input_filters, &unit, &model->message);
    if (evaluation.status != RECASM_OK)
        return evaluation.status;
    machine m;
    machine_start_outside(&m, &evaluation);
    machine_apply(&m, &unit->term, UNDEF, NULL, 0, made, 1);
    machine_finish(&m);
    if (unit->filters) {
        unit->next = model->input_units;
        model->input_units = unit;
    } else {
        unit_destroy(unit);
    }
    return evaluation.status == RECASM_FAILED ? RECASM_INVALID : evaluation.status;
}

static recasm_status add_element(recasm_model *model, piece text, value_list *to) {
    if (!LIST_RESERVE(*to, 1))
        return RECASM_NO_MEMORY;
    const recasm_status status = evaluate(model, text, &to->at[to->count]);
    to->count += status == RECASM_OK;
    return status;
}

/* Frees the elements, and if all has gone well, makes their list. */
static recasm_status close_list(recasm_status status, value_list *elements, value *made) {
    if (status == RECASM_OK && is_none(*made = list_of(KIND_LIST, elements->at, elements->count)))
        status = RECASM_NO_MEMORY;
    for (size_t i = 0; i < elements->count; i++)
        value_release(elements->at[i]);
    LIST_FREE(*elements);
    return status;
}

/* The comma or bracket that ends an element of a list, or NULL if the list is not that simple. */
static const char *end_of_element(const char *at) {
    for (size_t depth = 0; *at; at++) {
        if (*at == '"') {
            for (at++; *at && *at != '"'; at++)
                at += *at == '\\' && at[1];
        } else if (*at == '/' && (at[1] == '/' || at[1] == '*')) {
            at = at[1] == '/' ? strchrnul(at, '\n') : strstr(at + 2, "*/");
            at += at && *at == '*';
        } else if (depth == 0 && (*at == ',' || *at == ']')) {
            return at;
        } else if (depth == 0 && (*at == '|' || (*at == '.' && at[1] == '.'))) {
            return NULL;
        }
        if (!at || !*at)
            return NULL;
        depth += (*at == '(' || *at == '[' || *at == '{');
        depth -= (*at == ')' || *at == ']' || *at == '}') && depth;
    }
    return NULL;
}

static bool is_long_list(piece text) {
    if (text.end - text.first < LONG_TERM || *text.first != '[')
        return false;
    const char *at = text.first;
    do
        at = end_of_element(at + 1);
    while (at && *at == ',');
    return at == text.end - 1;
}

static recasm_status read_long_list(recasm_model *model, piece text, value *made) {
    value_list elements = {0};
    recasm_status status = RECASM_OK;
    for (const char *at = text.first; status == RECASM_OK && *at != ']';) {
        const char *const first = at + 1;
        at = end_of_element(first);
        status = add_element(model, (piece){text.name, 1, first, at}, &elements);
    }
    return close_list(status, &elements, made);
}

/* A line of comment counts as blank. */
static recasm_status read_lines(recasm_model *model, piece text, buffer *term, value *made) {
    value_list elements = {0};
    recasm_status status = RECASM_OK;
    buffer_puts(term, "[");
    for (piece line = text; status == RECASM_OK && line.first < text.end; line.line++) {
        for (line.end = line.first; line.end < text.end && !source_line_ends(line.end);)
            line.end++;
        const piece content = trimmed(line);
        const size_t length = (size_t)(content.end - content.first);
        if (length && strncmp(content.first, "//", 2) != 0) {
            buffer_add(term, ", ", elements.count ? 2 : 0);
            buffer_add(term, content.first, length);
            buffer_add(term, "\n", memchr(content.first, '/', length) != NULL);
            status = add_element(model, (piece){text.name, line.line, line.first, content.end},
                                 &elements);
        }
        line.first = line.end + 1;
    }
    buffer_puts(term, "]");
    return close_list(status == RECASM_OK && term->failed ? RECASM_NO_MEMORY : status, &elements,
                      made);
}

/* With `term`, the text is a file's. */
static recasm_status add_input(recasm_model *model, piece text, buffer *term) {
    if (!LIST_RESERVE(model->inputs, 1))
        return RECASM_NO_MEMORY;
    value *const made = &model->inputs.at[model->inputs.count];
    allocator own = {&model->quota, .deadline = model->deadline};
    allocator *const outer = heap_use(&own);
    const recasm_status status = term ? read_lines(model, text, term, made)
                                 : is_long_list(trimmed(text))
                                     ? read_long_list(model, trimmed(text), made)
                                     : evaluate(model, text, made);
    const bool overdue = heap_overdue();
    heap_use(outer);
    allocator_close(&own);
    model->inputs.count += status == RECASM_OK;
    if (status == RECASM_OK && overdue)
        return RECASM_TIME_LIMIT;
    return status == RECASM_NO_MEMORY && atomic_load(&model->quota.exceeded) ? RECASM_MEMORY_LIMIT
                                                                             : status;
}

recasm_status model_add_input(recasm_model *model, const char *term) {
    char name[32];
    (void)snprintf(name, sizeof name, "input %zu", model->inputs.count + 1);
    return add_input(model, (piece){name, 1, term, term + strlen(term)}, NULL);
}

recasm_status model_add_lines(recasm_model *model, const char *path, const char *text,
                              size_t length, buffer *term) {
    return add_input(model, (piece){path, 1, text, text + length}, term);
}

recasm_status model_expect_inputs(recasm_model *model, size_t count) {
    const routine *const main = model->unit->tree->main;
    if (count == main->input_count)
        return RECASM_OK;
    buffer reason = {0};
    buffer_printf(&reason, "%s takes %u input%s", main->name, main->input_count,
                  main->input_count == 1 ? "" : "s");
    for (uint32_t i = 0; i < main->input_count; i++)
        buffer_printf(&reason, "%s%s", i ? ", " : " (", main->inputs[i].name);
    buffer_printf(&reason, "%s, but was given %zu", main->input_count ? ")" : "", count);
    source_report(&model->unit->tree->source, main->at, "error", buffer_text(&reason),
                  &model->message);
    buffer_free(&reason);
    return RECASM_INVALID;
}

void model_clear_inputs(recasm_model *model) {
    for (size_t i = 0; i < model->inputs.count; i++)
        value_release(model->inputs.at[i]);
    LIST_FREE(model->inputs);
    for (unit *next; model->input_units; model->input_units = next) {
        next = model->input_units->next;
        unit_destroy(model->input_units);
    }
    model->input_filters = 0;
    atomic_store(&model->quota.used, 0);
    atomic_store(&model->quota.exceeded, false);
}
