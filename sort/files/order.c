#include "sort/files/order.h"

#include "sort/files/derived.h"
#include "sort/rules/sorting.h"

bool key_is_plain(const sort_key *key) {
    return key->kind == KEY_TEXT && !key->fold && !key->ignores && !key->start.skips_blanks &&
           !key->end.skips_blanks;
}

static void add_key(order *order, sort_key key) {
    const sort_locale *const locale = order->locale;
    const bool is_number = key.kind == KEY_HUMAN || key.kind == KEY_GENERAL ||
                           (key.kind == KEY_NUMERIC && !key.is_cell);
    key.words = is_number                                         ? WORDS_OF_NUMBER
                : key.kind == KEY_MONTH || key.kind == KEY_SCALAR ? WORDS_SINGLE
                                                                  : WORDS_OF_TEXT;
    key.collated = key.kind == KEY_TEXT && locale->collates && !order->format.width;
    key.kept = key.ignores == IGNORE_PUNCTUATION ? locale->in_dictionary
               : key.ignores                     ? locale->printable
                                                 : NULL;
    key.derived = key.is_cell || (!is_number && (key.kind != KEY_TEXT || key.collated || key.kept ||
                                                 (key.fold && !locale->is_c)));
    order->stable |= key.collated;
    order->keys[order->key_count++] = key;
}

void order_set_keys(order *order, const sort_key *keys, size_t count, const sort_key *global) {
    const sort_key whole_line = {.end.field = LINE_END};
    if (!count && !key_is_plain(global)) {
        keys = &whole_line;
        count = 1;
    }
    order->key_count = 0;
    order->reverse = global->reverse;
    order->stable = count && (order->keeps_ties || order->unique);
    const bool has_last_resort = !order->stable;
    for (size_t i = 0; i < count; i++) {
        sort_key key = keys[i];
        if (key_is_plain(&key) && !key.reverse) {
            key.kind = global->kind;
            key.ignores = global->ignores;
            key.fold = global->fold;
            key.reverse = global->reverse;
            key.start.skips_blanks = key.end.skips_blanks = global->start.skips_blanks;
        }
        add_key(order, key);
    }
    if (has_last_resort)
        add_key(order, (sort_key){.end.field = LINE_END, .reverse = global->reverse});
}

void order_set_locale(order *order, const sort_locale *locale) {
    const size_t count = order->key_count;
    order->locale = locale;
    for (order->key_count = 0; order->key_count < count;)
        add_key(order, order->keys[order->key_count]);
}

/* Without a separator, a field begins with the blanks before it. */
RECASM_INLINE const char *field_end(const order *order, const char *at, const char *end) {
    if (order->separator != BLANKS)
        return find_byte(at, end, (char)order->separator);
    for (at = skip_blanks(at, end); at < end && !is_blank(*at);)
        at++;
    return at;
}

RECASM_INLINE const char *skip_fields(const order *order, const char *at, const char *end,
                                      size_t count) {
    for (; count && at < end; count--) {
        at = field_end(order, at, end);
        at += at < end && order->separator != BLANKS;
    }
    return at;
}

slice cut_key(const order *order, const sort_key *key, slice content) {
    if (order->format.width)
        return slice_between(content.bytes + key->start.character,
                             content.bytes + key->end.character);
    const char *end = content.bytes + content.length;
    const char *field = skip_fields(order, content.bytes, end, key->start.field);
    const char *const start = into_field(&key->start, field, end);
    if (key->end.field != LINE_END) {
        field = key->end.field >= key->start.field
                    ? skip_fields(order, field, end, key->end.field - key->start.field)
                    : skip_fields(order, content.bytes, end, key->end.field);
        end = key->end.character ? into_field(&key->end, field, end) : field_end(order, field, end);
    }
    return (slice){start, end > start ? (size_t)(end - start) : 0};
}

size_t common_length(slice a, slice b) {
    const size_t length = smaller(a.length, b.length);
    for (size_t at = 0; at < length; at += sizeof(uint64_t)) {
        const uint64_t differs = load_word(a.bytes + at) ^ load_word(b.bytes + at);
        if (differs)
            return smaller(at + (size_t)__builtin_ctzll(differs) / 8, length);
    }
    return length;
}

/* By the ranks that the kernels sort by, so that NaNs and zeros fall as they do there. */
static int compare_binary(recasm_type type, slice a, slice b) {
    const sorting keys = sorting_of(type, false);
    const uint64_t x = keys.kernels->rank(&keys.order, a.bytes);
    const uint64_t y = keys.kernels->rank(&keys.order, b.bytes);
    return (x > y) - (x < y);
}

static int compare_plain(const order *order, const sort_key *key, slice a, slice b) {
    const slice x = key_of(order, key, a);
    const slice y = key_of(order, key, b);
    return directed(key, key->kind == KEY_TEXT ? compare_text(x, y, key->fold)
                                               : compare_numbers(order, key, x, y));
}

int order_compare(const order *order, slice a, slice b) {
    if (is_bare(&order->format))
        return compare_binary(order->format.type, a, b) * (order->reverse ? -1 : 1);
    for (const sort_key *key = order->keys; key < order->keys + order->key_count; key++) {
        const int difference =
            key->derived ? derived_compare(order, key, a, b) : compare_plain(order, key, a, b);
        if (difference)
            return difference;
    }
    return 0;
}

slice item_at(const order *order, slice items, size_t offset) {
    const size_t width = order->format.width;
    if (width)
        return (slice){items.bytes + offset / width * width, width};
    return line_from(line_start(items.bytes, items.bytes + offset, order->terminator),
                     order->terminator);
}

size_t items_before(const order *order, slice items, slice bound, bool or_equal) {
    const char *low = items.bytes;
    for (const char *high = low + items.length; low < high;) {
        const size_t length = (size_t)(high - low);
        const slice middle = item_at(order, (slice){low, length}, length / 2);
        if (order_compare(order, middle, bound) < (int)or_equal)
            low = middle.bytes + middle.length;
        else
            high = middle.bytes;
    }
    return (size_t)(low - items.bytes);
}
