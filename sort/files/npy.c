#include "sort/files/npy.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* Each of these skips spaces, and moves past what it reads. */

static bool accept(const char **at, const char *word) {
    *at += strspn(*at, " \t\r\n");
    const bool found = strncmp(*at, word, strlen(word)) == 0;
    *at += found ? strlen(word) : 0;
    return found;
}

static bool read_string(const char **at, char *text, size_t size) {
    accept(at, "u"); /* as Python 2 may have written it */
    if (!accept(at, "'") && !accept(at, "\""))
        return false;
    const char *const end = strchr(*at, (*at)[-1]);
    if (end) {
        (void)snprintf(text, size, "%.*s", (int)(end - *at), *at);
        *at = end + 1;
    }
    return end;
}

/* descr = ("<" | ">" | "|" | "=")? (code | letter) | name, as numpy.dtype takes it. The format gets
 * the spelling that NumPy writes, so that equal types have equal text. */
static const char *read_descr(const char **at, key_format *format) {
    static const struct {
        const char *code, *letters, *name;
        recasm_type type;
    } types[] = {{"i8", "ql", "int64", RECASM_I64},  {"u8", "QL", "uint64", RECASM_U64},
                 {"i4", "i", "int32", RECASM_I32},   {"u4", "I", "uint32", RECASM_U32},
                 {"i2", "h", "int16", RECASM_I32},   {"u2", "H", "uint16", RECASM_U32},
                 {"i1", "b", "int8", RECASM_I32},    {"u1", "B", "uint8", RECASM_U32},
                 {"f8", "d", "float64", RECASM_F64}, {"f4", "f", "float32", RECASM_F32},
                 {"b1", "?", "bool", RECASM_U32}};
    char descr[16] = "";
    if (!accept(at, "[") && !accept(at, "(") && !read_string(at, descr, sizeof descr))
        return NPY_DAMAGED;
    const char *const bare = descr + (*descr && strchr("<>|=", *descr));
    for (size_t i = 0; i < sizeof types / sizeof *types; i++) {
        const char *const code = types[i].code;
        if (strcmp(bare, code) != 0 && strcmp(descr, types[i].name) != 0 &&
            (strlen(bare) != 1 || !strchr(types[i].letters, *bare)))
            continue;
        const size_t width = (size_t)(code[1] - '0');
        const bool swapped = *descr == '>' && width > 1;
        *format = (key_format){types[i].type,
                               width == 8 ? 8 : 4,
                               width,
                               swapped,
                               {"<>|"[width == 1 ? 2 : swapped], code[0], code[1]}};
        return NULL;
    }
    return "only .npy arrays of integers, booleans, float32 or float64 can be sorted";
}

static const char *read_shape(const char **at, uint64_t *count) {
    if (!accept(at, "("))
        return NPY_DAMAGED;
    size_t dimensions = 0;
    for (; !accept(at, ")"); dimensions++) {
        if (!is_digit(**at))
            return NPY_DAMAGED;
        char *end = NULL;
        errno = 0;
        *count = strtoull(*at, &end, 10);
        *at = end + (*end == 'L'); /* as Python 2 wrote it */
        if (errno || *count > INT64_MAX / 8 || (!accept(at, ",") && (!dimensions || **at != ')')))
            return NPY_DAMAGED;
    }
    return dimensions == 1 ? NULL : "only a .npy array of one dimension can be sorted";
}

/* dictionary = "{" (entry ("," entry)* ","?)? "}"; entry = string ":" value */
const char *npy_parse(const char *dictionary, key_format *format, uint64_t *count) {
    enum { DESCR = 1, SHAPE = 2, FORTRAN_ORDER = 4 };
    const char *at = dictionary;
    unsigned seen = 0;
    if (!accept(&at, "{"))
        return NPY_DAMAGED;
    for (bool parted = true; !accept(&at, "}"); parted = accept(&at, ",")) {
        char name[16];
        if (!parted || !read_string(&at, name, sizeof name) || !accept(&at, ":"))
            return NPY_DAMAGED;
        const char *fault = NPY_DAMAGED;
        if (strcmp(name, "descr") == 0) {
            seen |= DESCR;
            fault = read_descr(&at, format);
        } else if (strcmp(name, "shape") == 0) {
            seen |= SHAPE;
            fault = read_shape(&at, count);
        } else if (strcmp(name, "fortran_order") == 0 &&
                   (accept(&at, "False") || accept(&at, "True"))) {
            seen |= FORTRAN_ORDER;
            fault = NULL;
        }
        if (fault)
            return fault;
    }
    accept(&at, "");
    return seen == (DESCR | SHAPE | FORTRAN_ORDER) && !*at ? NULL : NPY_DAMAGED;
}

void npy_header(const key_format *format, uint64_t count, char header[NPY_HEADER_BYTES]) {
    enum { VERSION = 1, DICTIONARY_BYTES = NPY_HEADER_BYTES - NPY_MAGIC_BYTES - 4 };
    const int length = snprintf(
        header, NPY_HEADER_BYTES,
        NPY_MAGIC "%c%c%c%c{'descr': '%s', 'fortran_order': False, 'shape': (%" PRIu64 ",), }",
        VERSION, 0, DICTIONARY_BYTES, 0, format->descr, count);
    memset(header + length, ' ', (size_t)(NPY_HEADER_BYTES - length));
    header[NPY_HEADER_BYTES - 1] = '\n';
}

/* Each key passes through the top of a word. Widening goes backwards, so as not to overtake
 * itself. */
RECASM_INLINE void convert(char *keys, size_t count, size_t from, size_t to, bool swap_before,
                           bool swap_after) {
    for (size_t n = 0; n < count; n++) {
        const size_t i = to > from ? count - 1 - n : n;
        uint64_t word = 0;
        memcpy(&word, keys + i * from, from);
        word = swap_before ? __builtin_bswap64(word) : word << (64 - 8 * from);
        word = swap_after ? __builtin_bswap64(word) : word >> (64 - 8 * to);
        memcpy(keys + i * to, &word, to);
    }
}

static size_t convert_all(char *keys, size_t length, size_t from, size_t to, bool swap_before,
                          bool swap_after) {
    const size_t count = length / from;
    if (from != to)
        convert(keys, count, from, to, swap_before, swap_after);
    else if (from == 4 && (swap_before || swap_after))
        convert(keys, count, 4, 4, true, false);
    else if (swap_before || swap_after)
        convert(keys, count, 8, 8, true, false);
    return count * to;
}

size_t keys_from_stored(const key_format *format, char *keys, size_t length) {
    return convert_all(keys, length, format->stored_width, format->width, format->swapped, false);
}

size_t keys_to_stored(const key_format *format, char *keys, size_t length) {
    return convert_all(keys, length, format->width, format->stored_width, false, format->swapped);
}
