#include "sort/files/derived.h"

#include "sort/files/cell.h"
#include "sort/files/csv.h"
#include "sort/files/probe.h"
#include "sort/files/version.h"

#include <nettle/md5.h>

#define ALL (SIZE_MAX / 2)

/* One key on its way from a line to its encoding. */
typedef struct {
    const order *order;
    const sort_key *key;
    slice text;
    uint64_t missing; /* EMPTY_CELL or EMPTY_ROW, or 0 */
    warning_cause cause;
    key_space filtered, encoded;
} derivation;

slice cell_of(const order *order, const sort_key *key, slice line, bool *escaped) {
    const char separator = (char)order->separator;
    const slice record = line_content(order, line);
    csv_cell cell = csv_cell_at(record, separator, key->start.field);
    if (key->takes_rest && csv_used_cells(record, separator) > key->start.field + 1)
        cell = (csv_cell){slice_between(cell.text.bytes, record.bytes + record.length), false};
    const char *end = cell.text.bytes + cell.text.length;
    const char *const start = into_field(&key->start, cell.text.bytes, end);
    if (key->end.character)
        end = into_field(&key->end, cell.text.bytes, end);
    *escaped = cell.escaped;
    return slice_between(start, end > start ? end : start);
}

/* Applies -d, -i and -f, and makes doubled quotes single. A NUL follows the copy, which stops early
 * once it is `wanted` bytes long. */
static void filter(derivation *state, bool escaped, size_t wanted) {
    const sort_key *const key = state->key;
    const slice text = state->text;
    char *const start = space_take(&state->filtered, smaller(text.length, wanted) + 1);
    if (!start) {
        state->text = space_nothing(&state->filtered);
        return;
    }
    size_t length = text.length;
    if (!key->kept && !key->fold && !escaped) {
        memcpy(start, text.bytes, length = smaller(length, wanted));
    } else {
        const char *const upper = key->fold ? state->order->locale->upper : NULL;
        const bool *const kept = key->kept;
        length = 0;
        for (size_t i = 0; i < text.length && length < wanted; i++) {
            const uint8_t byte = (uint8_t)text.bytes[i];
            start[length] = (char)(upper ? upper[byte] : (char)byte);
            length += !kept || kept[byte];
            i += escaped && byte == '"';
        }
    }
    start[length] = '\0';
    state->text = (slice){start, length};
}

static bool is_value(const sort_key *key) {
    return key->is_cell && (key->kind == KEY_NUMERIC || key->kind == KEY_DATE);
}

/* Cuts the key out of its line, and filters it. Only `wanted` bytes of its encoding will be used.
 */
RECASM_INLINE void begin(derivation *state, const order *order, const sort_key *key, slice line,
                         size_t wanted) {
    bool escaped = false;
    state->order = order;
    state->key = key;
    state->missing = 0;
    state->cause = WARN_NONE;
    space_open(&state->filtered, order->job);
    space_open(&state->encoded, order->job);
    state->text = key->is_cell ? cell_of(order, key, line, &escaped) : key_of(order, key, line);
    if (key->is_cell) {
        const slice bare = trimmed(state->text);
        if (!bare.length)
            state->missing = csv_used_cells(line_content(order, line), (char)order->separator)
                                 ? EMPTY_CELL
                                 : EMPTY_ROW;
        if (is_value(key))
            state->text = bare;
    }
    if (key->kept || key->fold || escaped || key->kind == KEY_RANDOM ||
        (key->collated && wanted == ALL))
        filter(state, escaped, key->kind == KEY_TEXT && !key->collated ? wanted : ALL);
}

RECASM_INLINE void finish(derivation *state) {
    space_close(&state->filtered);
    space_close(&state->encoded);
}

/* GNU sort's shuffle is by the MD5 digest of the seed and the key, so that one --random-source
 * gives both programs one order. */
static char *put_digest(const derivation *state, size_t wanted, char *to) {
    const order *const order = state->order;
    const slice text = state->text;
    struct md5_ctx digest;
    md5_init(&digest);
    md5_update(&digest, sizeof order->seed, order->seed);
    if (order->locale->transforms && order->seed_is_given) {
        key_space space;
        space_open(&space, order->job);
        for (const char *at = text.bytes; at < text.bytes + text.length; at += strlen(at) + 1) {
            const slice piece = locale_transform(order->locale, at, &space);
            md5_update(&digest, piece.length + 1, (const uint8_t *)piece.bytes);
        }
        space_close(&space);
    } else {
        md5_update(&digest, text.length, (const uint8_t *)text.bytes);
    }
    md5_digest(&digest, MD5_DIGEST_SIZE, (uint8_t *)to);
    /* One word parts nearly all keys that differ, and those that tie are then compared. */
    return to + (wanted == ALL ? MD5_DIGEST_SIZE : WORD_BYTES - 1);
}

static char *put_characters(slice text, char *to) {
    for (size_t i = 0; i < text.length; i++)
        to[i] = text.bytes[i ^ 3];
    return to + text.length;
}

/* Replaces the text by its encoding: all of it, or at least `wanted` bytes. */
RECASM_INLINE void encode(derivation *state, size_t wanted) {
    const sort_key *const key = state->key;
    const slice text = state->text;
    if (key->collated)
        state->text = locale_weights(state->order->locale, text, wanted, &state->encoded);
    if (key->kind == KEY_TEXT || state->missing)
        return;
    char *const to =
        space_take(&state->encoded, larger(version_bound(text.length), cell_bound(text.length)));
    if (!to) {
        state->text = space_nothing(&state->encoded);
        return;
    }
    const char *end = NULL;
    if (key->kind == KEY_VERSION)
        end = version_encode(text, wanted, to);
    else if (key->kind == KEY_UTF32)
        end = put_characters(text, to);
    else if (key->kind == KEY_RANDOM)
        end = put_digest(state, wanted, to);
    else
        end = cell_encode(state->order, key, text, to, &state->cause);
    state->missing = end ? 0 : EMPTY_CELL;
    state->text = slice_between(to, end ? end : to);
}

static uint64_t only_word(const derivation *state) {
    const sort_key *const key = state->key;
    return key->kind == KEY_MONTH ? locale_month(state->order->locale, state->text)
                                  : scalar_rank(&key->scalar, state->text.bytes);
}

static int compare_present(derivation *a, derivation *b) {
    const sort_key *const key = a->key;
    if (key->words == WORDS_SINGLE)
        return compare_words(only_word(a), only_word(b));
    if (key->words == WORDS_OF_NUMBER)
        return compare_numbers(a->order, key, a->text, b->text);
    const int as_bytes = compare_text(a->text, b->text, false);
    if (key->collated)
        return as_bytes ? locale_compare(a->order->locale, a->text, b->text) : 0;
    if (!as_bytes)
        return 0;
    encode(a, ALL);
    encode(b, ALL);
    const int difference = compare_text(a->text, b->text, false);
    return difference || key->kind != KEY_RANDOM ? difference : as_bytes;
}

int derived_compare(const order *order, const sort_key *key, slice a, slice b) {
    derivation x;
    derivation y;
    begin(&x, order, key, a, ALL);
    begin(&y, order, key, b, ALL);
    if (is_value(key)) {
        x.missing = x.missing || !is_missing_value(x.text) ? x.missing : EMPTY_CELL;
        y.missing = y.missing || !is_missing_value(y.text) ? y.missing : EMPTY_CELL;
    }
    int difference = compare_words(x.missing, y.missing);
    if (!x.missing && !y.missing)
        difference = directed(key, compare_present(&x, &y));
    finish(&x);
    finish(&y);
    return difference;
}

static slice after_offset(const derivation *state, const probe *probe) {
    return slice_from(state->text, smaller(probe->offset, state->text.length));
}

uint64_t derived_word(const order *order, const probe *probe, slice line, warning_cause *cause) {
    const sort_key *const key = probe->key;
    if (probe->offset == BY_PIVOT) {
        const int side = directed(key, derived_compare(order, key, line, probe->prefix));
        return directed_word(key, side < 0 ? BELOW : side > 0 ? ABOVE : AT_PIVOT);
    }
    const size_t wanted = probe->offset + probe->prefix.length + WORD_BYTES + 1;
    derivation state;
    begin(&state, order, key, line, wanted);
    uint64_t word = 0;
    if (key->words == WORDS_SINGLE) {
        word = key->kind == KEY_MONTH ? only_word(&state) + AT_PIVOT : only_word(&state);
    } else if (key->words == WORDS_OF_NUMBER) {
        word = number_word(order, key, state.text, probe->offset, &state.cause);
    } else {
        encode(&state, wanted);
        word = text_word(probe, after_offset(&state, probe), false, is_forecast(key));
    }
    finish(&state);
    *cause = state.cause;
    return state.missing ? state.missing : directed_word(key, word);
}

void derived_sample(const order *order, probe *probe, slice line, char *room) {
    derivation state;
    begin(&state, order, probe->key, line, probe->offset + PREFIX_BYTES);
    encode(&state, probe->offset + PREFIX_BYTES);
    const slice text = after_offset(&state, probe);
    if (!state.missing && probe->prefix.bytes) {
        probe->prefix.length = common_length(probe->prefix, text);
    } else if (!state.missing) {
        probe->prefix = (slice){room, smaller(text.length, PREFIX_BYTES)};
        memcpy(room, text.bytes, probe->prefix.length);
    }
    finish(&state);
}
