#include "sort/files/number.h"

#include "scheduler/task.h"
#include "sort/files/digits.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>

#define MIDDLE (UINT64_C(1) << 63)

/* Words of negative numbers lie below the middle. Subtracting keeps an odd word odd. */
static uint64_t signed_word(bool negative, uint64_t magnitude) {
    return negative ? MIDDLE - magnitude : MIDDLE + magnitude;
}

bool is_missing_value(slice text) {
    static const char *const words[] = {"NA",  "N/A",  "#N/A", "<NA>", "NaN",
                                        "NaT", "NULL", "None", "\\N",  "-"};
    for (size_t i = 0; text.length <= 4 && i < sizeof words / sizeof *words; i++)
        if (text.length == strlen(words[i]) && strncasecmp(text.bytes, words[i], text.length) == 0)
            return true;
    return false;
}

/* `rest` is what follows the number in its key, which is all of it if none was `found`. */
static warning_cause inspect_rest(const sort_key *key, bool found, const char *rest,
                                  const char *end) {
    const bool digit_follows = end - rest > 1 && is_digit(rest[1]);
    if (*rest == ',' && digit_follows)
        return WARN_COMMA;
    if (!found && *rest == '"' && (digit_follows || (end - rest > 1 && rest[1] == '-')))
        return WARN_QUOTED_NUMBER;
    if (!found && *rest == '+' && digit_follows)
        return WARN_PLUS;
    if (!found) {
        const char *after = rest;
        while (after < end && after < rest + 8 && !is_blank(*after))
            after++;
        return is_missing_value(slice_between(rest, after)) ? WARN_MISSING : WARN_TEXT;
    }
    if (*rest == '.' && digit_follows)
        return WARN_POINTS;
    if (*rest == '-' && (end - rest == 1 || is_blank(rest[1]) || rest[1] == ',' || rest[1] == ';' ||
                         rest[1] == '|'))
        return WARN_FINAL_MINUS;
    const bool sign_follows = end - rest > 2 && (rest[1] == '-' || rest[1] == '+');
    const bool exponent = digit_follows || (sign_follows && is_digit(rest[2]));
    return key->kind != KEY_GENERAL && (*rest == 'e' || *rest == 'E') && exponent ? WARN_EXPONENT
                                                                                  : WARN_NONE;
}

/* -n and -h: decimals of any length. What is no number is zero. */

typedef struct {
    slice whole, fraction; /* without leading and trailing zeros */
    int sign;
    unsigned unit; /* 1 for K, 2 for M, and so on */
} decimal;

static unsigned unit_of(char suffix, bool fold) {
    static const char units[] = {'K', 'M', 'G', 'T', 'P', 'E', 'Z', 'Y'};
    const int letter = fold || suffix == 'k' ? toupper((uint8_t)suffix) : suffix;
    const char *const unit = memchr(units, letter, sizeof units);
    return unit ? (unsigned)(unit - units) + 1 : 0;
}

RECASM_INLINE decimal read_decimal(const order *order, const sort_key *key, slice text,
                                   warning_cause *cause) {
    const char *const end = text.bytes + text.length;
    const char *at = skip_blanks(text.bytes, end);
    const bool negative = at < end && *at == '-';
    const char *const first = at += negative;
    while (at < end && *at == '0')
        at++;
    decimal number = {{at, (size_t)(skip_digits(at, end) - at)}, {at, 0}, 0, 0};
    at += number.whole.length;
    bool found = at > first;
    if (at < end && *at == order->locale->point) {
        const char *const fraction = at + 1;
        const char *last = at = skip_digits(fraction, end);
        found |= at > fraction;
        while (last[-1] == '0')
            last--;
        number.fraction = (slice){fraction, (size_t)(last - fraction)};
    }
    if (number.whole.length || number.fraction.length)
        number.sign = negative ? -1 : 1;
    if (key->kind == KEY_HUMAN && number.sign && at < end)
        number.unit = unit_of(*at, key->fold);
    *cause = at < end ? inspect_rest(key, found, at, end) : WARN_NONE;
    return number;
}

static int compare_decimals(decimal a, decimal b) {
    if (a.sign != b.sign)
        return a.sign - b.sign;
    if (a.unit != b.unit)
        return a.unit < b.unit ? -a.sign : a.sign;
    if (a.whole.length != b.whole.length)
        return a.whole.length < b.whole.length ? -a.sign : a.sign;
    int difference = compare_text(a.whole, b.whole, false);
    if (!difference)
        difference = compare_text(a.fraction, b.fraction, false);
    return ((difference > 0) - (difference < 0)) * a.sign;
}

enum { WORD_DIGITS = 15, DIGITS_BITS = 50, LENGTH_BITS = 8, LONGEST = (1 << LENGTH_BITS) - 1 };

/* The value of the digits from `first` up to `end`, of which there may be fewer. */
RECASM_INLINE uint64_t some_digits(slice digits, size_t first, size_t end, size_t *count) {
    uint64_t unused = 0;
    end = smaller(end, digits.length);
    *count = end - smaller(first, end);
    return sixteen_digits(digits.bytes + end, *count, &unused);
}

/* From the top: the unit, the length of the whole part, the next digits, and whether more follow.
 * Where the length does not fit, no word tells numbers apart, which leaves them to a comparison. */
RECASM_INLINE uint64_t decimal_word(decimal number, size_t index) {
    static const uint64_t powers[WORD_DIGITS + 1] = {1,
                                                     10,
                                                     100,
                                                     1000,
                                                     10000,
                                                     100000,
                                                     1000000,
                                                     10000000,
                                                     100000000,
                                                     1000000000,
                                                     10000000000,
                                                     100000000000,
                                                     1000000000000,
                                                     10000000000000,
                                                     100000000000000,
                                                     1000000000000000};
    const size_t whole = number.whole.length;
    const size_t all = whole + number.fraction.length;
    const size_t first = index * WORD_DIGITS;
    const size_t end = first + WORD_DIGITS;
    size_t count = 0;
    uint64_t digits = some_digits(number.whole, first, end, &count);
    size_t left = WORD_DIGITS - count;
    digits *= powers[left];
    if (number.fraction.length && left) {
        const uint64_t more = some_digits(number.fraction, end - left - whole, end - whole, &count);
        digits += more * powers[left - count];
    }
    const uint64_t scale = (uint64_t)number.unit << LENGTH_BITS | smaller(whole, LONGEST);
    const uint64_t rest = whole < LONGEST ? digits << 1 | (all > end) : 1;
    return signed_word(number.sign < 0, scale << (DIGITS_BITS + 1) | rest);
}

/* -g: whatever strtold reads. What is no number comes first, and then NaNs. */

typedef struct {
    enum { NO_NUMBER, POSITIVE_NAN, NEGATIVE_NAN, NUMBER } sort;
    long double value;
} real;

static bool may_be_in_real(char c) {
    return isalnum((uint8_t)c) || (c && strchr("+-.()_", c));
}

__attribute__((noinline)) static real read_real(const order *order, const sort_key *key, slice text,
                                                warning_cause *cause) {
    const char *const end = text.bytes + text.length;
    const char *at = text.bytes;
    while (at < end && isspace((uint8_t)*at))
        at++;
    /* strtold must not read on past the key. The copy has room for the digits of any real. */
    char copy[32 << 10];
    const char *from = at;
    if (at == end || *end == order->locale->point || may_be_in_real(*end)) {
        const size_t length = smaller((size_t)(end - at), sizeof copy - 1);
        from = memcpy(copy, at, length);
        copy[length] = '\0';
    }
    char *rest = NULL;
    const long double value = strtold_l(from, &rest, order->locale->handle);
    at += rest - from;
    *cause = at < end ? inspect_rest(key, rest > from, at, end) : WARN_NONE;
    if (isnan(value))
        return (real){signbit(value) ? NEGATIVE_NAN : POSITIVE_NAN, 0};
    return (real){rest > from ? NUMBER : NO_NUMBER, value};
}

static int compare_reals(real a, real b) {
    return a.sort != b.sort ? (int)a.sort - (int)b.sort : (a.value > b.value) - (a.value < b.value);
}

enum {
    SIGNIFICAND_BITS = 45,
    EXPONENT_BIAS = 1 << 15,
    LEAST_WORD = 4 /* probe.h uses lower ones */
};

/* From the top: the exponent, the next bits of the significand, and whether more follow. */
static uint64_t real_word(real number, size_t index) {
    if (number.sort != NUMBER)
        return LEAST_WORD + 2 * (uint64_t)number.sort;
    if (number.value == 0)
        return MIDDLE;
    int exponent = EXPONENT_BIAS;
    long double rest = isinf(number.value) ? 0 : frexpl(fabsl(number.value), &exponent);
    uint64_t bits = 0;
    for (size_t i = 0; i <= index; i++) {
        rest *= (long double)(UINT64_C(1) << SIGNIFICAND_BITS);
        bits = (uint64_t)(int64_t)rest;
        rest -= (long double)bits;
    }
    const uint64_t scale = (unsigned)(exponent + EXPONENT_BIAS);
    return signed_word(number.value < 0, (scale << SIGNIFICAND_BITS | bits) << 1 | (rest > 0));
}

/* A locale's thousands separators are skipped anywhere before the decimal point. As in GNU sort, a
 * unit counts only if each of them stands between two digits. Returns a copy without them, if the
 * number has any. */
static slice ungrouped(const sort_locale *locale, slice text, key_space *space) {
    const char *const end = text.bytes + text.length;
    const char *start = skip_blanks(text.bytes, end);
    start += start < end && *start == '-';
    const char *at = skip_digits(start, end);
    if (at == end || *at != locale->thousands)
        return text;
    char *const copy = space_take(space, text.length);
    if (!copy)
        return space_nothing(space);
    char *to = mempcpy(copy, text.bytes, (size_t)(at - text.bytes));
    bool regular = at > start;
    for (; at < end && (is_digit(*at) || *at == locale->thousands); at++) {
        regular &= is_digit(*at) || (at + 1 < end && is_digit(at[1]));
        *to = *at;
        to += is_digit(*at);
    }
    const char *const rest = regular                            ? end
                             : at < end && *at == locale->point ? skip_digits(at + 1, end)
                                                                : at;
    return slice_between(copy, mempcpy(to, at, (size_t)(rest - at)));
}

int compare_numbers(const order *order, const sort_key *key, slice a, slice b) {
    warning_cause unused = WARN_NONE;
    if (key->kind == KEY_GENERAL)
        return compare_reals(read_real(order, key, a, &unused), read_real(order, key, b, &unused));
    key_space spaces[2];
    space_open(&spaces[0], order->job);
    space_open(&spaces[1], order->job);
    if (order->locale->thousands) {
        a = ungrouped(order->locale, a, &spaces[0]);
        b = ungrouped(order->locale, b, &spaces[1]);
    }
    const int difference = compare_decimals(read_decimal(order, key, a, &unused),
                                            read_decimal(order, key, b, &unused));
    space_close(&spaces[0]);
    space_close(&spaces[1]);
    return difference;
}

__attribute__((noinline)) static uint64_t grouped_word(const order *order, const sort_key *key,
                                                       slice text, size_t index,
                                                       warning_cause *cause) {
    key_space space;
    space_open(&space, order->job);
    const uint64_t word = decimal_word(
        read_decimal(order, key, ungrouped(order->locale, text, &space), cause), index);
    space_close(&space);
    return word;
}

uint64_t number_word(const order *order, const sort_key *key, slice text, size_t index,
                     warning_cause *cause) {
    if (key->kind == KEY_GENERAL)
        return real_word(read_real(order, key, text, cause), index);
    if (order->locale->thousands)
        return grouped_word(order, key, text, index, cause);
    return decimal_word(read_decimal(order, key, text, cause), index);
}
