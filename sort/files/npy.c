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

static bool read_string(const char **at, slice *text) {
    accept(at, "u"); /* as Python 2 may have written it */
    if (!accept(at, "'") && !accept(at, "\""))
        return false;
    const char *end = *at;
    for (; *end && *end != (*at)[-1]; end++)
        end += *end == '\\' && end[1];
    *text = slice_between(*at, end);
    *at = end + (*end != '\0');
    return *end;
}

static bool says(slice text, const char *word) {
    return text.length == strlen(word) && memcmp(text.bytes, word, text.length) == 0;
}

static bool read_count(const char **at, uint64_t *count) {
    accept(at, "");
    if (!is_digit(**at))
        return false;
    char *end = NULL;
    errno = 0;
    *count = strtoull(*at, &end, 10);
    *at = end + (*end == 'L'); /* as Python 2 wrote it */
    return !errno && *count <= INT64_MAX / MAX_RECORD_BYTES;
}

/* A type that is not structured. Its size is 0 if it is unknown, or holds Python objects. */
typedef struct {
    char letter;
    size_t size;
    bool swapped;
    slice unit; /* of a time, in its brackets */
} dtype;

/* type = ("<" | ">" | "|" | "=")? (letter size unit? | character) | name, as numpy.dtype takes it
 */
static dtype dtype_of(slice text) {
    static const struct {
        const char *code, *characters, *name;
    } aliases[] = {{"i8", "ql", "int64"},  {"u8", "QL", "uint64"}, {"i4", "i", "int32"},
                   {"u4", "I", "uint32"},  {"i2", "h", "int16"},   {"u2", "H", "uint16"},
                   {"i1", "b", "int8"},    {"u1", "B", "uint8"},   {"f8", "d", "float64"},
                   {"f4", "f", "float32"}, {"f2", "e", "float16"}, {"b1", "?", "bool"}};
    const bool swapped = text.length && *text.bytes == '>';
    slice bare = slice_from(text, text.length && strchr("<>|=", *text.bytes));
    for (size_t i = 0; i < sizeof aliases / sizeof *aliases; i++)
        if (says(text, aliases[i].name) ||
            (bare.length == 1 && strchr(aliases[i].characters, *bare.bytes)))
            bare = (slice){aliases[i].code, 2};
    const char *at = bare.bytes + 1;
    uint64_t size = 0;
    if (bare.length < 2 || !strchr("iubfcMmSUV", *bare.bytes) || !read_count(&at, &size))
        return (dtype){0};
    const dtype type = {*bare.bytes, *bare.bytes == 'U' ? 4 * size : size, swapped && size > 1,
                        slice_between(at, bare.bytes + bare.length)};
    const bool has_unit = type.unit.length > 2 && *at == '[' &&
                          strspn(at + 1, "0123456789YMWDhmsunpfa") == type.unit.length - 2;
    return !type.unit.length || ((type.letter | 0x20) == 'm' && has_unit) ? type : (dtype){0};
}

static bool is_scalar(dtype type) {
    const size_t least = (type.letter | 0x20) == 'm' ? 8 : type.letter == 'f' ? 2 : 1;
    return type.size >= least && type.size <= 8 && !(type.size & (type.size - 1)) &&
           strchr("iubfMm", type.letter);
}

/* The kernels have no half floats and no NaT, so those are held as ranks. */
static key_format format_of_scalar(dtype type) {
    const bool ranked = (type.letter | 0x20) == 'm' || (type.letter == 'f' && type.size == 2);
    const recasm_type narrow = type.letter == 'i'              ? RECASM_I32
                               : type.letter == 'f' && !ranked ? RECASM_F32
                                                               : RECASM_U32;
    key_format format = format_of_type(narrow + (type.size == 8 ? RECASM_I64 - RECASM_I32 : 0));
    format.stored_width = type.size;
    format.stored = scalar_of((char)(ranked ? type.letter : 'u'), type.size, type.swapped);
    return format;
}

static void make_key(npy_field *field, dtype type, bool big_endian) {
    field->key = key_of_bytes(field->offset, field->size);
    field->can_be_key = is_scalar(type) || type.letter == 'S' || type.letter == 'U';
    if (is_scalar(type))
        field->key = key_of_scalar(field->offset, scalar_of(type.letter, type.size, type.swapped));
    else if (type.letter == 'U' && !big_endian)
        field->key.kind = KEY_UTF32;
}

static const char *read_fields(const char **at, unsigned depth, size_t *size);

/* name = string | "(" title "," string ")" */
static bool read_name(const char **at, slice *name) {
    return accept(at, "(") ? read_string(at, name) && accept(at, ",") && read_string(at, name) &&
                                 accept(at, ")")
                           : read_string(at, name);
}

/* field = "(" name "," (string | "[" fields) ("," "(" (count ","?)* ")")? ")" */
static const char *read_field(const char **at, unsigned depth, npy_field *field) {
    slice text = {"", 0};
    *field = (npy_field){.offset = field->offset + field->size};
    if (!accept(at, "(") || !read_name(at, &field->name) || !accept(at, ","))
        return NPY_DAMAGED;
    if (accept(at, "[")) {
        const char *const fault = read_fields(at, depth + 1, &field->size);
        if (fault)
            return fault;
    } else if (!read_string(at, &text)) {
        return NPY_DAMAGED;
    } else if ((field->size = dtype_of(text).size)) {
        make_key(field, dtype_of(text), *text.bytes == '>');
    } else {
        return "a field of the .npy array holds Python objects, or has no known size";
    }
    if (accept(at, ",") && accept(at, "(")) {
        field->can_be_key = false;
        for (uint64_t count = 0; field->size <= MAX_RECORD_BYTES && !accept(at, ")");
             accept(at, ",")) {
            if (!read_count(at, &count))
                return NPY_DAMAGED;
            field->size *= count;
        }
    }
    if (field->offset + field->size > MAX_RECORD_BYTES)
        return "the records of the .npy array are larger than 1 MiB";
    return accept(at, ")") ? NULL : NPY_DAMAGED;
}

/* fields = (field ","?)* "]" */
static const char *read_fields(const char **at, unsigned depth, size_t *size) {
    enum { MAX_DEPTH = 32 };
    npy_field field = {0};
    const char *fault = depth < MAX_DEPTH ? NULL : NPY_DAMAGED;
    for (; !fault && !accept(at, "]"); accept(at, ","))
        fault = read_field(at, depth, &field);
    *size = field.offset + field.size;
    return fault;
}

bool npy_next_field(const char **descr, npy_field *field) {
    return (accept(descr, "[") || accept(descr, ",")) && !read_field(descr, 0, field);
}

static const char *read_descr(const char **at, key_format *format, buffer *descr) {
    buffer_clear(descr);
    if (accept(at, "[")) {
        const char *const start = *at - 1;
        size_t size = 0;
        const char *const fault = read_fields(at, 0, &size);
        *format = format_of_records(size);
        buffer_add(descr, start, (size_t)(*at - start));
        return fault || size ? fault : "the records of the .npy array are empty";
    }
    slice text = {"", 0};
    if (!accept(at, "(") && !read_string(at, &text))
        return NPY_DAMAGED;
    const dtype type = dtype_of(text);
    if (!is_scalar(type))
        return "only .npy arrays of integers, booleans, floats of up to 64 bits, times or records "
               "can be sorted";
    *format = format_of_scalar(type);
    buffer_printf(descr, "'%c%c%zu%.*s'", "<>|"[type.size == 1 ? 2 : type.swapped], type.letter,
                  type.size, (int)type.unit.length, type.unit.bytes);
    return NULL;
}

static const char *read_shape(const char **at, uint64_t *count) {
    if (!accept(at, "("))
        return NPY_DAMAGED;
    size_t dimensions = 0;
    for (; !accept(at, ")"); dimensions++) {
        if (!read_count(at, count) || (!accept(at, ",") && (!dimensions || **at != ')')))
            return NPY_DAMAGED;
    }
    return dimensions == 1 ? NULL : "only a .npy array of one dimension can be sorted";
}

/* dictionary = "{" (entry ("," entry)* ","?)? "}"; entry = string ":" value */
const char *npy_parse(const char *dictionary, key_format *format, buffer *descr, uint64_t *count) {
    enum { DESCR = 1, SHAPE = 2, FORTRAN_ORDER = 4 };
    const char *at = dictionary;
    unsigned seen = 0;
    if (!accept(&at, "{"))
        return NPY_DAMAGED;
    for (bool parted = true; !accept(&at, "}"); parted = accept(&at, ",")) {
        slice name;
        if (!parted || !read_string(&at, &name) || !accept(&at, ":"))
            return NPY_DAMAGED;
        const char *fault = NPY_DAMAGED;
        if (says(name, "descr")) {
            seen |= DESCR;
            fault = read_descr(&at, format, descr);
        } else if (says(name, "shape")) {
            seen |= SHAPE;
            fault = read_shape(&at, count);
        } else if (says(name, "fortran_order") && (accept(&at, "False") || accept(&at, "True"))) {
            seen |= FORTRAN_ORDER;
            fault = NULL;
        }
        if (fault)
            return fault;
    }
    accept(&at, "");
    format->npy = true;
    return seen == (DESCR | SHAPE | FORTRAN_ORDER) && !*at ? NULL : NPY_DAMAGED;
}

/* Version 1.0 will do unless the text is long, or is not ASCII. */
void npy_write_header(const char *descr, uint64_t count, buffer *to) {
    enum { ALIGNMENT = 64 };
    static const char start[] = "{'descr': ";
    char rest[96];
    const size_t length =
        strlen(start) + strlen(descr) +
        (size_t)snprintf(rest, sizeof rest, ", 'fortran_order': False, 'shape': (%" PRIu64 ",), }",
                         count);
    bool simple = length < MAX_NPY_DICTIONARY - ALIGNMENT;
    for (const char *at = descr; *at; at++)
        simple &= !(*at & 0x80);
    const size_t before = NPY_MAGIC_BYTES + (simple ? 4 : 6);
    const uint32_t padded = (uint32_t)(((before + length) / ALIGNMENT + 1) * ALIGNMENT - before);
    buffer_add(to, simple ? NPY_MAGIC "\1\0" : NPY_MAGIC "\3\0", NPY_MAGIC_BYTES + 2);
    buffer_add(to, (const char *)&padded, simple ? 2 : 4);
    buffer_printf(to, "%s%s%s%*s\n", start, descr, rest, (int)(padded - length - 1), "");
}
