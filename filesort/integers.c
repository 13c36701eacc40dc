#include "filesort/integers.h"

#include "filesort/work.h"

enum { MAX_DIGITS = 19 };

#define EIGHT_DIGITS UINT64_C(100000000)

bool integers_may_do(const order *order) {
    const sort_key *const key = order->keys;
    return !order->format.width && key->kind != KEY_TEXT && key->kind != KEY_GENERAL &&
           !key->start.field && !key->start.character && !key->end.character &&
           order->separator != '-' && !is_digit((char)order->separator);
}

/* The value of the last `count` of the 8 bytes before `end`. Sets bits in `*wrong` unless they are
 * digits. */
RECASM_INLINE uint64_t parse_eight(const char *end, ptrdiff_t count, uint64_t *wrong) {
    static const uint8_t masks[48] = {[24] = 255, 255, 255, 255, 255, 255, 255, 255,
                                      255,        255, 255, 255, 255, 255, 255, 255,
                                      255,        255, 255, 255, 255, 255, 255, 255};
    uint64_t x =
        (load_word(end - 8) ^ EACH_BYTE('0')) & load_word((const char *)masks + 16 + count);
    *wrong |= ((x + EACH_BYTE(0x7f - 9)) | x) & EACH_BYTE(0x80);
    x = (x * (10 << 8 | 1)) >> 8 & UINT64_C(0x00ff00ff00ff00ff);
    x = (x * (100 << 16 | 1)) >> 16 & UINT64_C(0x0000ffff0000ffff);
    return (x * (UINT64_C(10000) << 32 | 1)) >> 32;
}

/* Signs and lengths are as good as random, so nothing here branches on them. */
RECASM_INLINE int64_t parse_line(slice line, bool crlf, uint64_t *wrong) {
    const char *const end = line.bytes + line.length - 1 - crlf;
    const uint64_t negative = *line.bytes == '-';
    const size_t length = (size_t)(end - line.bytes) - negative;
    const ptrdiff_t digits = (ptrdiff_t)smaller(length, MAX_DIGITS);
    const uint64_t high = parse_eight(end - 16, digits - 16, wrong);
    const uint64_t middle = parse_eight(end - 8, digits - 8, wrong);
    const uint64_t value =
        (high * EIGHT_DIGITS + middle) * EIGHT_DIGITS + parse_eight(end, digits, wrong);
    *wrong |= (uint64_t)(length - 1 >= MAX_DIGITS) | (value > INT64_MAX + negative) |
              ((line.bytes[negative] == '0') & (length + negative > 1)) | (crlf & (*end != '\r'));
    return (int64_t)((value ^ -negative) + negative);
}

typedef struct {
    const batch *batch;
    atomic_bool abandoned;
} parsing;

static uint64_t parse_stripe(task_part part, void *scratch) {
    (void)scratch;
    parsing *const parsing = part.context;
    if (atomic_load(&parsing->abandoned))
        return 0;
    const stripe stripe = *stripe_at(parsing->batch, part.index);
    const bool crlf = parsing->batch->order->crlf;
    int64_t *const values = parsing->batch->items;
    line_splitter lines = lines_of(parsing->batch, &stripe);
    uint64_t wrong = 0;
    for (size_t i = stripe.first; i < stripe.first + stripe.count && !wrong; i++)
        values[i] = parse_line(next_line(&lines), crlf, &wrong);
    if (wrong)
        atomic_store(&parsing->abandoned, true);
    return 0;
}

bool integers_parse(batch *batch) {
    static const task parsing_task = {TASK_RULE("parse"), parse_stripe, no_spans, 0};
    parsing parsing = {batch, false};
    return in_parallel(batch->job, &parsing_task, &parsing, 0, batch->stripe_count) &&
           !atomic_load(&parsing.abandoned);
}

/* A digit in each byte, by dividing all parts of the word at once. */
RECASM_INLINE uint64_t spread_eight(uint64_t value) {
    const uint64_t fours = (uint32_t)value / 10000 | (uint64_t)((uint32_t)value % 10000) << 32;
    const uint64_t hundreds = fours * 10486 >> 20 & UINT64_C(0x0000007f0000007f);
    const uint64_t twos = (fours - 100 * hundreds) << 16 | hundreds;
    const uint64_t tens = twos * 103 >> 10 & UINT64_C(0x000f000f000f000f);
    return (twos - 10 * tens) << 8 | tens;
}

RECASM_INLINE char *put_eight(char *to, uint64_t value, bool leading) {
    const uint64_t digits = spread_eight(value);
    const unsigned zeros = leading ? (unsigned)__builtin_ctzll(digits | UINT64_C(1) << 56) / 8 : 0;
    const uint64_t text = (digits | EACH_BYTE('0')) >> 8 * zeros;
    memcpy(to, &text, sizeof text);
    return to + sizeof text - zeros;
}

/* The values are sorted, so these branches are foreseen. */
RECASM_INLINE char *put_integer(char *to, int64_t signed_value) {
    uint64_t value = (uint64_t)signed_value;
    if (signed_value < 0) {
        *to++ = '-';
        value = -value;
    }
    if (value < EIGHT_DIGITS)
        return put_eight(to, value, true);
    const uint64_t upper = value / EIGHT_DIGITS;
    if (upper < EIGHT_DIGITS)
        to = put_eight(to, upper, true);
    else
        to = put_eight(put_eight(to, upper / EIGHT_DIGITS, true), upper % EIGHT_DIGITS, false);
    return put_eight(to, value % EIGHT_DIGITS, false);
}

char *integers_format(const order *order, const int64_t *values, size_t count, char *to) {
    const bool crlf = order->crlf;
    const char terminator = order->terminator;
    for (size_t i = 0; i < count; i++) {
        to = put_integer(to, values[i]);
        if (crlf)
            *to++ = '\r';
        *to++ = terminator;
    }
    return to;
}
