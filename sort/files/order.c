#include "sort/files/order.h"

#include "sort/files/number.h"
#include "sort/rules/sorting.h"

static bool is_plain(const sort_key *key) {
    return key->kind == KEY_TEXT && !key->fold && !key->start.skips_blanks &&
           !key->end.skips_blanks;
}

void order_complete(order *order, sort_key global) {
    if (!order->key_count && !is_plain(&global))
        order->keys[order->key_count++] = (sort_key){.end.field = LINE_END};
    for (sort_key *key = order->keys; key < order->keys + order->key_count; key++) {
        if (!is_plain(key) || key->reverse)
            continue;
        key->kind = global.kind;
        key->fold = global.fold;
        key->reverse = global.reverse;
        key->start.skips_blanks = key->end.skips_blanks = global.start.skips_blanks;
    }
    order->reverse = global.reverse;
    order->stable = order->key_count && (order->stable || order->unique);
    if (!order->stable)
        order->keys[order->key_count++] =
            (sort_key){.end.field = LINE_END, .reverse = global.reverse};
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

/* An offset may run past its field, as in GNU sort. */
static const char *into_field(const key_bound *bound, const char *at, const char *end) {
    if (bound->skips_blanks)
        at = skip_blanks(at, end);
    return at + smaller(bound->character, (size_t)(end - at));
}

slice cut_key(const order *order, const sort_key *key, slice content) {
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

int order_compare(const order *order, slice a, slice b) {
    if (order->format.width)
        return compare_binary(order->format.type, a, b) * (order->reverse ? -1 : 1);
    for (const sort_key *key = order->keys; key < order->keys + order->key_count; key++) {
        const slice x = key_of(order, key, a);
        const slice y = key_of(order, key, b);
        const int difference =
            key->kind == KEY_TEXT ? compare_text(x, y, key->fold) : compare_numbers(key, x, y);
        if (difference)
            return (difference < 0) == key->reverse ? 1 : -1;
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
