#include "base/real.h"
#include "base/text.h"
#include "lang/machine/machine.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

/* A use of a built-in. */
typedef struct {
    machine *m;
    builtin_id id;
    const value *arguments;
    size_t count;
} use;

static value refuse(const use *use, const char *wanted, value found) {
    return machine_fail(use->m, "%s takes %s, not %s", builtin_spelling(use->id), wanted,
                        show(found).text);
}

static bool has_kind(const use *use, size_t index, value_kind kind, const char *wanted) {
    const value found = use->arguments[index];
    if (kind == KIND_SET && kind_of(found) == KIND_ENDLESS)
        return operator_finite(use->m, builtin_spelling(use->id), found);
    if (kind_of(found) != kind)
        refuse(use, wanted, found);
    return kind_of(found) == kind;
}

static bool has_integer(const use *use, size_t index, int64_t least, const char *wanted) {
    const value found = use->arguments[index];
    const bool fits = kind_of(found) == KIND_INTEGER && integer_of(found) >= least;
    if (!fits)
        refuse(use, wanted, found);
    return fits;
}

static bool has_collection(const use *use) {
    return operator_finite(use->m, builtin_spelling(use->id), use->arguments[0]);
}

static value length(const use *use, value of) {
    if (kind_of(of) == KIND_STRING)
        return value_of_small((int64_t)((const string_object *)object_of(of))->characters);
    if (kind_of(of) < KIND_STRING || kind_of(of) == KIND_CONSTANT)
        return refuse(use, "a list, a set or a string", of);
    return has_collection(use) ? value_of_small((int64_t)list_length(of)) : NO_VALUE;
}

static value head_or_tail(const use *use, value list) {
    if (kind_of(list) != KIND_LIST || list_length(list) == 0)
        return refuse(use, "a list that is not empty", list);
    return use->id == BUILTIN_HEAD ? value_retain(list_element(list, 0))
                                   : list_slice(list, 1, list_length(list) - 1);
}

static value take_or_drop(const use *use, value list) {
    if (!has_kind(use, 0, KIND_LIST, "a list") || !has_integer(use, 1, 0, "a count of 0 or more"))
        return NO_VALUE;
    const size_t length = list_length(list);
    const uint64_t wanted = (uint64_t)integer_of(use->arguments[1]);
    const size_t count = wanted < length ? wanted : length;
    return use->id == BUILTIN_TAKE ? list_slice(list, 0, count)
                                   : list_slice(list, count, length - count);
}

static value concat(const use *use, value first) {
    const bool strings = kind_of(first) == KIND_STRING;
    for (size_t i = 0; i < use->count; i++)
        if (!has_kind(use, i, strings ? KIND_STRING : KIND_LIST,
                      i == 0    ? "lists or strings"
                      : strings ? "only strings after a string"
                                : "only lists after a list"))
            return NO_VALUE;
    return (strings ? string_concat : list_concat)(use->arguments, use->count);
}

static value merge_sets(const use *use, value left) {
    if (!has_kind(use, 0, KIND_SET, "two sets") || !has_kind(use, 1, KIND_SET, "two sets"))
        return NO_VALUE;
    return set_merge(left, use->arguments[1],
                     use->id == BUILTIN_UNION       ? ONLY_LEFT | IN_BOTH | ONLY_RIGHT
                     : use->id == BUILTIN_INTERSECT ? IN_BOTH
                                                    : ONLY_LEFT);
}

static value extreme(const use *use, value first) {
    const int better = use->id == BUILTIN_MIN ? -1 : 1;
    list_cursor cursor = list_cursor_over(use->arguments, use->count);
    if (use->count == 1) {
        if (kind_of(first) == KIND_ENDLESS && use->id == BUILTIN_MIN)
            return endless_least(use->m, first);
        if (!has_collection(use))
            return NO_VALUE;
        if (list_length(first) == 0)
            return refuse(use, "a list or a set that is not empty", first);
        if (kind_of(first) == KIND_SET)
            return value_retain(list_element(first, better < 0 ? 0 : list_length(first) - 1));
        cursor = list_begin(first);
    }
    value best = list_next(&cursor);
    for (value next; !is_none(next = list_next(&cursor));) {
        int order = 0;
        if (!operator_order(use->m, best, next, &order))
            return NO_VALUE;
        best = order == -better ? next : best;
    }
    return value_retain(best);
}

static value sum(const use *use, value of) {
    value total = has_collection(use) ? value_of_small(0) : NO_VALUE;
    list_cursor cursor = list_begin(of);
    for (value next; !is_none(total) && !is_none(next = list_next(&cursor));) {
        const value before = total;
        total = is_small(total) && is_small(next)
                    ? value_of_integer(small_of(total) + small_of(next))
                : is_number(next) ? operator_apply(use->m, TERM_ADD, total, next)
                                  : refuse(use, "numbers", next);
        value_release(before);
    }
    return total;
}

static value convert(const use *use, value of) {
    if (!has_collection(use))
        return NO_VALUE;
    if (use->id == BUILTIN_TO_SET)
        return set_of(of);
    return kind_of(of) == KIND_LIST ? value_retain(of)
                                    : list_of(KIND_LIST, list_items(of), list_length(of));
}

static value numeric(const use *use, value number) {
    if (!is_number(number))
        return refuse(use, "a number", number);
    const double real = float_of(number);
    if (use->id == BUILTIN_SQRT)
        return real < 0 ? refuse(use, "a number that is not negative", number)
                        : value_of_float(sqrt(real));
    if (use->id == BUILTIN_ABS)
        return signbit(real) ? operator_apply(use->m, TERM_NEGATE, number, UNDEF)
                             : value_retain(number);
    if (kind_of(number) == KIND_INTEGER)
        return value_retain(number);
    if (real < -0x1p63 || real >= 0x1p63)
        return machine_fail(use->m, "integer overflow: floor(%s)", show(number).text);
    return value_of_integer((int64_t)floor(real));
}

static value finite_result(const use *use, double result) {
    if (isfinite(result))
        return value_of_float(result);
    return machine_fail(use->m, "%s(%s%s%s) is not a finite number", builtin_spelling(use->id),
                        show(use->arguments[0]).text, use->count > 1 ? ", " : "",
                        use->count > 1 ? show(use->arguments[1]).text : "");
}

static value transcendental(const use *use, value number) {
    static double (*const functions[])(double) = {sin, cos, exp, log};
    return is_number(number)
               ? finite_result(use, functions[use->id - BUILTIN_SIN](float_of(number)))
               : refuse(use, "a number", number);
}

/* Exact for an integer to a power of 0 or more. */
static value power(const use *use, value base) {
    const value exponent = use->arguments[1];
    if (!is_number(base) || !is_number(exponent))
        return refuse(use, "two numbers", is_number(base) ? exponent : base);
    if (kind_of(base) != KIND_INTEGER || kind_of(exponent) != KIND_INTEGER ||
        integer_of(exponent) < 0)
        return finite_result(use, pow(float_of(base), float_of(exponent)));
    int64_t result = 1;
    for (int64_t square = integer_of(base), left = integer_of(exponent); left; left /= 2)
        if ((left % 2 && __builtin_mul_overflow(result, square, &result)) ||
            (left > 1 && __builtin_mul_overflow(square, square, &square)))
            return machine_fail(use->m, "integer overflow: pow(%s, %s)", show(base).text,
                                show(exponent).text);
    return value_of_integer(result);
}

static value replace(const use *use, value list) {
    if (!has_kind(use, 0, KIND_LIST, "a list"))
        return NO_VALUE;
    const value old = operator_apply(use->m, TERM_INDEX, list, use->arguments[1]);
    value_release(old);
    return is_none(old)
               ? old
               : list_replace(list, (size_t)integer_of(use->arguments[1]), use->arguments[2]);
}

static value characters(const use *use, value of) {
    if (!has_kind(use, 0, KIND_STRING, "a string"))
        return NO_VALUE;
    const string_object *const string = object_of(of);
    value *slots = NULL;
    const value made = list_create(KIND_LIST, string->characters, &slots);
    for (size_t i = 0, at = 0; slots && i < string->characters; i++) {
        uint32_t code = 0;
        const size_t bytes = text_character(string->bytes + at, string->length - at, &code);
        if (is_none(slots[i] = value_of_string(string->bytes + at, bytes)))
            return list_discard(made, i);
        at += bytes;
    }
    return list_seal(made, string->characters);
}

/* `text` ends with a NUL. It may have a sign, and blanks round it. */
static value read_number(const use *use, const char *text, size_t length) {
    static const char blanks[] = " \t\r\n";
    const char *const first = text + strspn(text, blanks);
    const char *const last = first + strspn(first, "+-.0123456789eE");
    const bool whole = last == first + strspn(first, "+-0123456789");
    char *end = NULL;
    errno = 0;
    const int64_t integer = whole ? strtoll(first, &end, 10) : 0;
    const double real = whole ? 0 : real_read(first, &end);
    if (end == first || end != last || last + strspn(last, blanks) != text + length)
        return refuse(use, "the text of a number", use->arguments[0]);
    if (whole && errno == ERANGE)
        return refuse(use, "an integer that fits in 64 bits", use->arguments[0]);
    return whole ? value_of_integer(integer) : finite_result(use, real);
}

static value to_number(const use *use, value of) {
    if (!has_kind(use, 0, KIND_STRING, "a string"))
        return NO_VALUE;
    const string_object *const string = object_of(of);
    buffer text = {0};
    buffer_add(&text, string->bytes, string->length);
    const value made = text.failed ? NO_VALUE : read_number(use, buffer_text(&text), text.length);
    buffer_free(&text);
    return made;
}

/* The text grows by fourfold steps, and each is first tried against the limit on memory. */
static value to_text(const use *use, value of) {
    for (size_t limit = 256; !machine_abandoned(use->m); limit *= 4) {
        buffer text = {.limit = limit};
        value_write(&text, of, false);
        const bool cut = text.cut && !text.failed;
        const value made = text.failed ? NO_VALUE : value_of_string(text.text, text.length);
        buffer_free(&text);
        if (!cut || is_none(made))
            return made;
        value_release(made);
    }
    return NO_VALUE;
}

/* SplitMix64, and Lemire's unbiased reduction. Models rely on these very numbers. */
static uint64_t random_below(uint64_t *state, uint64_t bound) {
    for (;;) {
        const unsigned __int128 product =
            (unsigned __int128)recasm_mix_(*state += 0x9e3779b97f4a7c15U) * bound;
        if ((uint64_t)product >= bound || (uint64_t)product >= -bound % bound)
            return (uint64_t)(product >> 64);
    }
}

static value shuffle(const use *use, value of) {
    if (!has_collection(use) || !has_integer(use, 1, INT64_MIN, "an integer as its seed"))
        return NO_VALUE;
    uint64_t state = (uint64_t)integer_of(use->arguments[1]);
    value *slots = NULL;
    const value made = list_create(KIND_LIST, list_length(of), &slots);
    list_cursor cursor = list_begin(of);
    for (size_t i = 0; slots && i < list_length(of); i++) {
        const size_t other = random_below(&state, i + 1);
        slots[i] = other < i ? slots[other] : UNDEF;
        slots[other] = value_retain(list_next(&cursor));
    }
    return list_seal(made, list_length(of));
}

static value random_list(const use *use, value wanted) {
    if (!has_integer(use, 0, 0, "a count of 0 or more") ||
        !has_integer(use, 1, 1, "a bound of 1 or more") ||
        !has_integer(use, 2, INT64_MIN, "an integer as its seed"))
        return NO_VALUE;
    const size_t count = (size_t)integer_of(wanted);
    const uint64_t bound = (uint64_t)integer_of(use->arguments[1]);
    uint64_t state = (uint64_t)integer_of(use->arguments[2]);
    value *slots = NULL;
    const value made = list_create(KIND_LIST, count, &slots);
    for (size_t i = 0; slots && i < count; i++)
        if (is_none(slots[i] = value_of_integer((int64_t)random_below(&state, bound))))
            return list_discard(made, i);
    return list_seal(made, count);
}

value builtin_apply(machine *m, builtin_id id, const value *arguments, size_t count) {
    static value (*const functions[BUILTIN_COUNT])(const use *, value first) = {
        [BUILTIN_LENGTH] = length,      [BUILTIN_HEAD] = head_or_tail,
        [BUILTIN_TAIL] = head_or_tail,  [BUILTIN_TAKE] = take_or_drop,
        [BUILTIN_DROP] = take_or_drop,  [BUILTIN_CONCAT] = concat,
        [BUILTIN_UNION] = merge_sets,   [BUILTIN_INTERSECT] = merge_sets,
        [BUILTIN_MINUS] = merge_sets,   [BUILTIN_MIN] = extreme,
        [BUILTIN_MAX] = extreme,        [BUILTIN_SUM] = sum,
        [BUILTIN_TO_LIST] = convert,    [BUILTIN_TO_SET] = convert,
        [BUILTIN_ABS] = numeric,        [BUILTIN_FLOOR] = numeric,
        [BUILTIN_SQRT] = numeric,       [BUILTIN_TO_TEXT] = to_text,
        [BUILTIN_SHUFFLE] = shuffle,    [BUILTIN_RANDOM] = random_list,
        [BUILTIN_CHARS] = characters,   [BUILTIN_TO_NUMBER] = to_number,
        [BUILTIN_REPLACE] = replace,    [BUILTIN_SIN] = transcendental,
        [BUILTIN_COS] = transcendental, [BUILTIN_EXP] = transcendental,
        [BUILTIN_LOG] = transcendental, [BUILTIN_POW] = power};
    machine_poll_soon(m);
    return functions[id](&(use){m, id, arguments, count}, arguments[0]);
}
