/*     number = "("? (sign | currency)* digits exponent? ("%" | currency | "-" | ")")*
 *
 * The digits may have a decimal point or comma, and may be grouped by the other of the two, by
 * spaces or by apostrophes. Brackets and a final minus are how accounts write a negative number. */
#include "sort/files/cell.h"

#include "sort/files/date.h"
#include "sort/files/digits.h"

enum {
    MOST_EXPONENT = 16000,
    ZERO = 0x8000, /* the first two bytes of a number; below it are those of negative ones */
    EXPONENT_ZERO = 0xc000,
    TEXT = 0xff /* the first byte of what is no value */
};

/* `words` is like "a|bc". Returns the length of the first with which the text begins, or 0. */
static size_t starts_with(const char *at, const char *end, const char *words) {
    for (size_t length = 0; *words; words += length + (words[length] == '|')) {
        length = strcspn(words, "|");
        if (length <= (size_t)(end - at) && memcmp(at, words, length) == 0)
            return length;
    }
    return 0;
}

/* In UTF-8, and then in Windows-1252. */
#define SPACES " |\xc2\xa0|\xe2\x80\xaf|\xe2\x80\x89|\xa0"
#define CURRENCIES "$|\xe2\x82\xac|\xc2\xa3|\xc2\xa5|\xe2\x82\xb9|\x80|\xa3|\xa5"
#define MINUSES "-|\xe2\x88\x92|\xe2\x80\x93"
#define APOSTROPHES "'|\xe2\x80\x99"

typedef struct {
    bool negative;
    slice digits;        /* with their marks */
    const char *decimal; /* the decimal mark, or the end of the digits */
    long exponent;
    unsigned traits;
    const char *rest; /* what follows the number */
} amount;

static const char *read_prefix(const char *at, const char *end, amount *number) {
    for (size_t length = 1; at < end && !is_digit(*at) && length; at += length) {
        if (!number->negative && (length = *at == '-' ? 1 : starts_with(at, end, MINUSES "|(")))
            number->negative = true;
        else
            length = starts_with(at, end, "+|" CURRENCIES "|" SPACES);
    }
    return at;
}

static const char *read_suffix(const char *at, const char *end, amount *number) {
    if (at + 1 < end && (*at | 0x20) == 'e') {
        const char *digit = at + 1 + (at[1] == '+' || at[1] == '-');
        long exponent = 0;
        for (const bool negative = at[1] == '-'; digit < end && is_digit(*digit); at = ++digit) {
            exponent = exponent < 10L * MOST_EXPONENT ? 10 * exponent + (*digit - '0') : exponent;
            number->exponent = negative ? -exponent : exponent;
        }
    }
    for (size_t length = 1; at < end && length; at += length) {
        number->exponent -= *at == '%' ? 2 : 0;
        number->negative |= *at == '-' && at + 1 == end;
        length = *at == '-' ? at + 1 == end : starts_with(at, end, "%|)|" CURRENCIES "|" SPACES);
    }
    return at;
}

/* The marks among the digits. */
typedef struct {
    const char *last; /* the last point or comma */
    size_t points, commas;
    bool spaced;   /* there is another kind of mark */
    size_t before; /* digits before the first mark */
    size_t after;  /* and after the last */
    bool regular;  /* the groups between marks have three digits, or two as in India */
} marks;

RECASM_INLINE const char *read_digits(const char *start, const char *end, marks *found) {
    const char *at = skip_digits(start, end);
    *found = (marks){.before = (size_t)(at - start), .regular = true};
    while (at < end) {
        const bool is_main = *at == '.' || *at == ',';
        const char *const group = at + (is_main ? 1 : starts_with(at, end, SPACES "|" APOSTROPHES));
        const size_t digits = (size_t)(skip_digits(group, end) - group);
        if (is_main ? !digits : digits != 3 || at == start)
            return at + (*at == '.' && at > start && !found->last); /* as in "5." */
        found->regular &=
            !found->last || (*at == *found->last ? found->after - 2 <= 1 : found->after == 3);
        found->last = is_main ? at : found->last;
        found->points += *at == '.';
        found->commas += *at == ',';
        found->spaced |= !is_main && !found->last;
        found->after = is_main ? digits : found->after + digits;
        at = group + digits;
    }
    return at;
}

RECASM_INLINE bool read_amount(slice text, bool comma_is_decimal, amount *number) {
    const char *const end = text.bytes + text.length;
    *number = (amount){.traits = SHOWS_NOTHING};
    const char *const start =
        is_digit(*text.bytes) ? text.bytes : read_prefix(text.bytes, end, number);
    marks marks;
    const char *const after = number->decimal = number->rest = read_digits(start, end, &marks);
    number->digits = slice_between(start, after);
    if (after < end)
        number->rest = read_suffix(after, end, number);
    if (!marks.last)
        return after > start;
    const bool comma = *marks.last == ',';
    const size_t alike = comma ? marks.commas : marks.points;
    bool is_decimal = alike == 1;
    if (!marks.regular ||
        (alike > 1 && (marks.after != 3 || marks.before > 3 || (marks.points && marks.commas))))
        return false;
    if (marks.points + marks.commas == 1 && marks.after == 3 && marks.before - 1 < 3 &&
        *start != '0' && !marks.spaced && (after == end || (*after | 0x20) != 'e')) {
        is_decimal = comma == comma_is_decimal;
        number->traits = comma ? NEEDS_FOR_COMMA : NEEDS_FOR_POINT;
    } else {
        number->traits = comma == is_decimal ? SHOWS_COMMA : SHOWS_POINT;
    }
    if (is_decimal)
        number->decimal = marks.last;
    return true;
}

/* Two digits a byte, without the marks between them or zeros at the end. */
RECASM_INLINE char *put_digits(const char *at, const char *end, char *to) {
    char *last = to;
    for (bool second = false; at < end; at++) {
        if (!is_digit(*at))
            continue;
        *to = (char)(second ? *to + (*at & 15) : (*at & 15) << 4 | 1);
        last = *at != '0' ? to + 1 : last;
        to += second;
        second = !second;
    }
    return last;
}

/* The sign and the exponent in two bytes, and then the digits. NULL if the exponent is too large.
 */
RECASM_INLINE char *put_amount(const amount *number, char *to) {
    const char *const end = number->digits.bytes + number->digits.length;
    const char *first = number->digits.bytes;
    while (first < end && (*first == '0' || !is_digit(*first)))
        first++;
    long exponent = number->exponent;
    for (const char *at = first; at < number->decimal; at++)
        exponent += is_digit(*at);
    for (const char *at = number->decimal; at < first; at++)
        exponent -= is_digit(*at);
    if (first < end && labs(exponent) > MOST_EXPONENT)
        return NULL;
    const long head = first < end ? EXPONENT_ZERO + exponent : ZERO;
    to[0] = (char)(head >> 8);
    to[1] = (char)head;
    char *after = put_digits(first, end, to + 2);
    if (number->negative && first < end) {
        *after++ = 0; /* so that fewer digits come later */
        for (; to < after; to++)
            *to = (char)~*to;
    }
    return after;
}

static char *put_infinity(slice text, char *to) {
    const bool negative = *text.bytes == '-';
    text = slice_from(text, negative || *text.bytes == '+');
    if ((text.length != 3 && text.length != 8) ||
        strncasecmp(text.bytes, "infinity", text.length) != 0)
        return NULL;
    return mempcpy(to, negative ? "\0\0" : "\xfe\xff", 2);
}

static char *put_moment(const moment *moment, char *to) {
    enum { BYTES = 5 };
    memcpy(to, &(uint64_t){__builtin_bswap64(moment->seconds << (64 - 8 * BYTES))},
           sizeof(uint64_t));
    return put_digits(moment->fraction.bytes, moment->fraction.bytes + moment->fraction.length,
                      to + BYTES);
}

unsigned cell_traits(const order *order, const sort_key *key, slice text) {
    static const unsigned of_dates[] = {[DATE_DAY_FIRST] = SHOWS_DAY,
                                        [DATE_MONTH_FIRST] = SHOWS_MONTH,
                                        [DATE_EITHER] = NEEDS_FOR_POINT | SHOWS_NOTHING};
    amount number;
    moment moment;
    if (key->kind == KEY_NUMERIC)
        return text.length && read_amount(text, false, &number) ? number.traits : 0;
    const bool year_first =
        text.length >= 4 && skip_digits(text.bytes, text.bytes + 4) == text.bytes + 4;
    return !year_first && date_read(order->locale, text, false, &moment) ? of_dates[moment.form]
                                                                         : 0;
}

char *cell_encode(const order *order, const sort_key *key, slice text, char *to,
                  warning_cause *cause) {
    const bool other_way = key->notation == NOTATION_COMMA;
    amount number;
    moment moment;
    char *end = NULL;
    if (key->kind == KEY_DATE) {
        end = date_read(order->locale, text, other_way, &moment) ? put_moment(&moment, to) : NULL;
    } else if (read_amount(text, other_way, &number)) {
        end = put_amount(&number, to);
        *cause = number.rest < text.bytes + text.length ? WARN_CELL_SUFFIX : WARN_NONE;
    } else {
        end = put_infinity(text, to);
    }
    if (end || is_missing_value(text))
        return end;
    *cause = key->kind == KEY_DATE ? WARN_CELL_DATE : WARN_CELL_NUMBER;
    *to = (char)TEXT;
    return mempcpy(to + 1, text.bytes, text.length);
}

bool cell_is_value(const order *order, slice text) {
    amount number;
    return text.length &&
           ((read_amount(text, false, &number) && number.rest == text.bytes + text.length) ||
            date_read(order->locale, text, false, &(moment){0}));
}
