#include "sort/files/notation.h"

#include "sort/files/cell.h"
#include "sort/files/csv.h"
#include "sort/files/work.h"

enum { SHOWS_BOTH = SHOWS_POINT | SHOWS_COMMA };

static bool is_learnt(const request *request, const sort_key *key) {
    return key->is_cell && (key->kind == KEY_DATE ? !request->dates
                                                  : key->kind == KEY_NUMERIC && !request->decimal);
}

typedef struct {
    const batch *batch;
    const sort_key *key;
    _Atomic unsigned traits;
    _Atomic size_t first_ambiguous;
} surveying;

static uint64_t survey_stripe(task_part part, void *scratch) {
    (void)scratch;
    surveying *const survey = part.context;
    const order *const order = survey->batch->order;
    const stripe stripe = *stripe_at(survey->batch, part.index);
    line_splitter lines;
    split_stripe(&lines, survey->batch, &stripe);
    unsigned all = 0;
    for (size_t i = stripe.first; i < stripe.first + stripe.count; i++) {
        const slice cell = cell_of(order, survey->key, next_line(&lines), &(bool){false});
        const unsigned traits = cell_traits(order, survey->key, trimmed(cell));
        if (traits & ~all & NEEDS_NOTATION)
            lower_to(&survey->first_ambiguous, i);
        all |= traits;
    }
    atomic_fetch_or(&survey->traits, all);
    return 0;
}

static void survey_spans(task_part part, recasm_move *move) {
    reads_text(move, ((const surveying *)part.context)->batch);
}

bool notation_survey_batch(notation_survey *survey, const request *request, const batch *batch,
                           size_t first_ambiguous[MAX_KEYS]) {
    static const task surveying_task = {TASK_RULE("notation"), survey_stripe, survey_spans, 0};
    const order *const order = &request->order;
    for (size_t i = 0; i < MAX_KEYS; i++) {
        surveying column = {batch, &order->keys[i], 0, SIZE_MAX};
        if (i < order->key_count && is_learnt(request, column.key))
            batch_run(batch, &surveying_task, &column, 0, batch->stripe_count);
        survey->traits[i] |= atomic_load(&column.traits);
        first_ambiguous[i] = atomic_load(&column.first_ambiguous);
    }
    return !job_failed(batch->job);
}

/* Where a column of numbers shows nothing, a locale that the user named decides. Otherwise a point
 * is a decimal one among commas that part the cells. */
static notation notation_of(const order *order, const sort_key *key, unsigned traits) {
    if (traits & SHOWS_BOTH)
        return (traits & SHOWS_BOTH) == SHOWS_BOTH ? NOTATION_UNKNOWN
               : traits & SHOWS_POINT              ? NOTATION_POINT
                                                   : NOTATION_COMMA;
    if (key->kind == KEY_DATE)
        return NOTATION_UNKNOWN;
    if (order->locale->collates)
        return order->locale->point == ',' ? NOTATION_COMMA : NOTATION_POINT;
    return order->separator == ',' && !(traits & NEEDS_FOR_COMMA) ? NOTATION_POINT
                                                                  : NOTATION_UNKNOWN;
}

bool notation_settle(const notation_survey *survey, request *request) {
    order *const order = &request->order;
    bool open = false;
    for (size_t i = 0; i < smaller(order->key_count, MAX_KEYS); i++) {
        const unsigned traits = survey->traits[i];
        if (is_learnt(request, &order->keys[i]))
            order->keys[i].notation = notation_of(order, &order->keys[i], traits);
        open |= (traits & NEEDS_NOTATION) && !(traits & SHOWS_BOTH);
    }
    return open;
}

/* Numbers that all have the same mark in the same place have one order, whatever the mark means. */
bool notation_is_ambiguous(const notation_survey *survey, const request *request, size_t key) {
    const unsigned traits = survey->traits[key];
    return (traits & NEEDS_NOTATION) && !request->order.keys[key].notation &&
           traits != NEEDS_FOR_POINT && traits != NEEDS_FOR_COMMA;
}
