#include "sort/files/integers.h"

#include "sort/files/digits.h"
#include "sort/files/work.h"

#include <pthread.h>

enum { MAX_DIGITS = 19 };

bool integers_may_do(const order *order) {
    const sort_key *const key = order->keys;
    return !order->format.width && !order->csv &&
           (key->kind == KEY_NUMERIC || key->kind == KEY_HUMAN) && !key->start.field &&
           !key->start.character && !key->end.character && order->separator != '-' &&
           !is_digit((char)order->separator);
}

/* Signs and lengths are as good as random, so this hardly branches on them. */
RECASM_INLINE int64_t parse_line(slice line, bool crlf, uint64_t *wrong) {
    const char *const end = line.bytes + line.length - 1 - crlf;
    const uint64_t negative = *line.bytes == '-';
    const size_t length = (size_t)(end - line.bytes) - negative;
    uint64_t value = sixteen_digits(end, smaller(length, 16), wrong);
    if (length > 16)
        value +=
            eight_digits(end - 16, smaller(length - 16, 8), wrong) * EIGHT_DIGITS * EIGHT_DIGITS;
    *wrong |= (uint64_t)(length - 1 >= MAX_DIGITS) | (value > INT64_MAX + negative) |
              ((line.bytes[negative] == '0') & (length + negative > 1)) | (crlf & (*end != '\r'));
    return (int64_t)((value ^ -negative) + negative);
}

static uint64_t parse_stripe(task_part part, void *scratch) {
    (void)scratch;
    const batch *const batch = part.context;
    const stripe stripe = *stripe_at(batch, part.index);
    const bool crlf = batch->order->crlf;
    int64_t *const values = batch->items;
    line_splitter lines;
    split_stripe(&lines, batch, &stripe);
    uint64_t wrong = 0;
    for (size_t i = stripe.first; i < stripe.first + stripe.count && !wrong; i++)
        values[i] = parse_line(next_line(&lines), crlf, &wrong);
    return wrong != 0;
}

static void parse_spans(task_part part, recasm_move *move) {
    stripe_spans(move, part.context, part.index);
}

const task parse_task = {TASK_RULE("parse"), parse_stripe, parse_spans, 0};

size_t integers_length(const order *order, const int64_t *values, size_t count) {
    char ends[2][INTEGER_BYTES + 8];
    if (count == 0)
        return 0;
    const size_t first = (size_t)(integers_format(order, values, 1, ends[0]) - ends[0]);
    const size_t last = (size_t)(integers_format(order, values + count - 1, 1, ends[1]) - ends[1]);
    if (first == last && (*ends[0] == '-') == (*ends[1] == '-'))
        return count * first;
    return integers_length(order, values, count / 2) +
           integers_length(order, values + count / 2, count - count / 2);
}

/* The text of each number below 10000, with leading zeros. */
static uint32_t four_digits[10000];

static void tabulate_digits(void) {
    for (uint32_t i = 0; i < 10000; i++)
        four_digits[i] = (i / 1000 | i / 100 % 10 << 8 | i / 10 % 10 << 16 | i % 10 << 24) |
                         (uint32_t)EACH_BYTE('0');
}

RECASM_INLINE char *put_eight(char *to, uint64_t value, bool leading) {
    uint64_t text =
        four_digits[(uint32_t)value / 10000] | (uint64_t)four_digits[(uint32_t)value % 10000] << 32;
    const uint64_t significant = (text ^ EACH_BYTE('0')) | UINT64_C(1) << 56;
    const unsigned zeros = leading ? (unsigned)__builtin_ctzll(significant) / 8 : 0;
    text >>= 8 * zeros;
    memcpy(to, &text, sizeof text);
    return to + sizeof text - zeros;
}

/* The values are sorted, so these branches are predicted. */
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
    static pthread_once_t tabulated = PTHREAD_ONCE_INIT;
    pthread_once(&tabulated, tabulate_digits);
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
