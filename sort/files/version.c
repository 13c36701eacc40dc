#include "sort/files/version.h"

#include "scheduler/task.h"
#include "sort/files/digits.h"

/* What a byte of the encoding stands for, in ascending order. */
enum {
    HIDDEN,
    TILDE,
    SMALL_NUMBER,                        /* plus its value, below 100 */
    COUNTED_NUMBER = SMALL_NUMBER + 100, /* plus its count of digits, which follow in pairs */
    LONG_NUMBER = COUNTED_NUMBER + 20,   /* the count follows too */
    LETTER,                              /* plus its place among A to Z and a to z */
    OTHER = LETTER + 52,                 /* plus its place among the other bytes of ASCII */
    HIGH = OTHER + 66,                   /* the byte follows */
    END = SMALL_NUMBER                   /* a missing number is 0 */
};

/* For a byte of ASCII that is no digit. */
static int code_of(char c) {
    if (is_letter(c))
        return LETTER + (c >= 'a' ? 26 + c - 'a' : c - 'A');
    return c == '~' ? TILDE : OTHER + c - 10 * (c > '9') - 26 * ((c > 'Z') + (c > 'z'));
}

static char *put_number(slice digits, char *to) {
    while (digits.length && *digits.bytes == '0')
        digits = slice_from(digits, 1);
    if (digits.length <= 2) {
        int value = 0;
        for (size_t i = 0; i < digits.length; i++)
            value = 10 * value + digits.bytes[i] - '0';
        *to++ = (char)(SMALL_NUMBER + value);
        return to;
    }
    *to++ = (char)smaller(COUNTED_NUMBER + digits.length, LONG_NUMBER);
    if (digits.length >= LONG_NUMBER - COUNTED_NUMBER)
        to = mempcpy(to, &(uint64_t){__builtin_bswap64(digits.length)}, sizeof(uint64_t));
    for (size_t i = 0; i < digits.length; i += 2)
        *to++ = (char)((digits.bytes[i] & 15) << 4 |
                       (i + 1 < digits.length ? digits.bytes[i + 1] & 15 : 0));
    return to;
}

/* It stops early once it has reached `limit`. */
static char *put_runs(const char *at, const char *end, char *to, const char *limit) {
    do {
        for (; at < end && !is_digit(*at) && to < limit; at++) {
            const uint8_t byte = (uint8_t)*at;
            if (byte >= 0x80)
                *to++ = (char)HIGH;
            *to++ = (char)(byte < 0x80 ? code_of(*at) : byte);
        }
        if (to >= limit)
            return to;
        const char *const digits = at;
        at = skip_digits(at, end);
        to = put_number(slice_between(digits, at), to);
    } while (at < end);
    *to++ = END;
    return to;
}

static const char *suffix_of(slice name) {
    const char *suffix = name.bytes + name.length;
    for (const char *at = suffix; at-- > name.bytes;) {
        if (*at == '.' && at + 1 < suffix && !is_digit(at[1]))
            suffix = at;
        else if (!is_letter(*at) && !is_digit(*at) && *at != '~')
            break;
    }
    return suffix;
}

char *version_encode(slice name, size_t wanted, char *to) {
    const char *const limit = to + smaller(wanted, version_bound(name.length));
    const char *const end = name.bytes + name.length;
    if (name.length <= 2 && memcmp(name.bytes, "..", name.length) == 0)
        return (char *)memset(to, HIDDEN, name.length) + name.length;
    if (*name.bytes == '.')
        *to++ = HIDDEN;
    const char *const suffix = suffix_of(name);
    to = put_runs(name.bytes, suffix, to, limit);
    if (suffix == end || to >= limit)
        return to;
    /* "a" equals "a0", but with their suffixes the digit comes before the point. */
    *to++ = (char)(suffix == name.bytes || !is_digit(suffix[-1]));
    return put_runs(suffix, end, to, limit);
}
