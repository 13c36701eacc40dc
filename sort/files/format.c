#include "sort/files/format.h"

#include "sort/keys.h"

scalar scalar_of(char letter, size_t width, bool swapped) {
    const uint64_t sign = UINT64_C(1) << 63;
    const uint64_t one = UINT64_C(1) << (64 - 8 * width);
    scalar made = {.width = (uint8_t)width, .swapped = swapped && width > 1};
    if (letter == 'i')
        made.offset = sign;
    /* The least values are NaT, or the negative NaNs. Taking off their number wraps them round. */
    if (letter == 'M' || letter == 'm')
        made.offset = sign - one;
    if (letter == 'f') {
        made.negative = sign - one;
        made.offset = sign - ((one << (width == 8 ? 52 : width == 4 ? 23 : 10)) - one);
    }
    return made;
}

scalar scalar_of_type(recasm_type type) {
    return scalar_of(*key_type_name(type), key_size(type), false);
}

key_format format_of_type(recasm_type type) {
    const size_t width = key_size(type);
    return (key_format){width, width, .type = type, .stored = {.width = (uint8_t)width}};
}

/* Each key passes through the top of a word. Widening goes backwards, so as not to overtake
 * itself. */
RECASM_INLINE void convert(char *keys, size_t count, scalar stored, size_t from, size_t to,
                           bool loads) {
    for (size_t n = 0; n < count; n++) {
        const size_t i = to > from ? count - 1 - n : n;
        uint64_t word = 0;
        memcpy(&word, keys + i * from, from);
        word = loads && stored.swapped ? __builtin_bswap64(word) : word << (64 - 8 * from);
        word -= loads ? 0 : stored.offset;
        word ^= -(word >> 63) & stored.negative;
        word += loads ? stored.offset : 0;
        word = !loads && stored.swapped ? __builtin_bswap64(word) : word >> (64 - 8 * to);
        memcpy(keys + i * to, &word, to);
    }
}

static size_t convert_all(const key_format *format, char *keys, size_t length, bool loads) {
    const size_t from = loads ? format->stored_width : format->width;
    const size_t to = loads ? format->width : format->stored_width;
    const size_t count = length / from;
    const bool changes = format->stored.swapped || format->stored.offset;
    if (from != to)
        convert(keys, count, format->stored, from, to, loads);
    else if (changes && from == 4)
        convert(keys, count, format->stored, 4, 4, loads);
    else if (changes)
        convert(keys, count, format->stored, 8, 8, loads);
    return count * to;
}

size_t keys_from_stored(const key_format *format, char *keys, size_t length) {
    return convert_all(format, keys, length, true);
}

size_t keys_to_stored(const key_format *format, char *keys, size_t length) {
    return convert_all(format, keys, length, false);
}
