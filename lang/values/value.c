#include "base/memory.h"
#include "lang/values/locals.h"
#include "lang/values/set.h"

#include <math.h>

/* Releases a part of a dead object. If that was its last reference, it joins the list `dead`. */
RECASM_INLINE void drop(value part, object **dead) {
    if (!(part.u & TAG_COUNTED) || !object_drop(object_of(part)))
        return;
    object *const last = object_of(part);
    last->next_dead = *dead;
    *dead = last;
}

static size_t drop_chunk_parts(list_chunk *chunk, object **dead) {
    for (size_t i = 0; chunk->list.object.depth > 1 && i < chunk->capacity; i++)
        drop(chunk->slots[i], dead);
    _Atomic uint64_t *const sums = atomic_load_explicit(&chunk->sums, memory_order_relaxed);
    if (sums)
        heap_free((void *)sums, (chunk->capacity + (size_t)1) * sizeof *sums);
    return sizeof *chunk + chunk->capacity * sizeof(value);
}

static size_t drop_list_parts(list_object *list, object **dead) {
    if (list->object.form == FORM_CHUNK)
        return drop_chunk_parts((list_chunk *)list, dead);
    drop(list->base, dead);
    if (list->object.form == FORM_SLICE)
        return sizeof *list;
    list_cell *const cell = (list_cell *)list;
    drop(cell->element, dead);
    drop((value){.u = atomic_load_explicit(&cell->flat, memory_order_relaxed)}, dead);
    return sizeof *cell;
}

/* Releases an object's parts, and returns its size. */
static size_t drop_parts(object *whole, object **dead) {
    if (whole->kind == KIND_LIST || whole->kind == KIND_SET)
        return drop_list_parts((list_object *)whole, dead);
    switch (whole->kind) {
    case KIND_STRING:
    case KIND_CONSTANT:
        return sizeof(string_object) + ((string_object *)whole)->length;
    case KIND_ENDLESS:
        drop(((endless_set *)whole)->parts, dead);
        return sizeof(endless_set);
    case KIND_LOCALS:
        /* No value holds locals, so this recurses at most one level. */
        store_release(&value_type, ((locals_object *)whole)->entries);
        drop(((locals_object *)whole)->awaiting, dead);
        return sizeof(locals_object);
    default:
        return sizeof(boxed_number);
    }
}

void object_destroy(object *dead) {
    for (dead->next_dead = NULL; dead;) {
        object *const whole = dead;
        dead = whole->next_dead;
        heap_free(whole, drop_parts(whole, &dead));
    }
}

value value_boxed(value_kind kind, recasm_value number) {
    boxed_number *const made = object_create(kind, sizeof *made, 1);
    if (!made)
        return NO_VALUE;
    made->number = number;
    return value_of_object(made);
}

/* A float fits in the word if it is a zero or 8 bits will do for its exponent. With the sign moved
 * to the bottom, the exponent is on top, and taking off this bias clears three bits. */
#define FLOAT_BIAS ((uint64_t)896 << 53)

value value_of_float(double real) {
    const uint64_t bits = recasm_real(real).u;
    const uint64_t turned = bits << 1 | bits >> 63;
    const uint64_t payload = turned <= 1 ? turned : turned - FLOAT_BIAS;
    if (turned > 1 && (payload <= 1 || payload >> 61))
        return value_boxed(KIND_FLOAT, recasm_real(real));
    return (value){.u = payload << 3 | TAG_FLOAT};
}

double float_of(value number) {
    if (kind_of(number) == KIND_INTEGER)
        return (double)integer_of(number);
    if (is_object(number))
        return ((const boxed_number *)object_of(number))->number.d;
    const uint64_t payload = number.u >> 3;
    const uint64_t turned = payload <= 1 ? payload : payload + FLOAT_BIAS;
    return (value){.u = turned >> 1 | turned << 63}.d;
}

bool value_is_whole(value of, int64_t *integer) {
    if (kind_of(of) == KIND_INTEGER) {
        *integer = integer_of(of);
        return true;
    }
    if (kind_of(of) != KIND_FLOAT)
        return false;
    const double real = float_of(of);
    if (real < -0x1p63 || real >= 0x1p63 || floor(real) != real)
        return false;
    *integer = (int64_t)real;
    return true;
}

static string_object *string_create(size_t length) {
    string_object *const made = object_create(KIND_STRING, sizeof *made + length, 1);
    if (made)
        made->length = made->characters = 0;
    return made;
}

value value_of_string(const char *bytes, size_t length) {
    string_object *const made = string_create(length);
    if (!made)
        return NO_VALUE;
    for (; made->length < length; made->length++) {
        made->bytes[made->length] = bytes[made->length];
        made->characters += (bytes[made->length] & 0xc0) != 0x80;
    }
    return value_of_object(made);
}

value value_of_constant(const char *name, size_t number) {
    const value made = value_of_string(name, strlen(name));
    if (!is_none(made)) {
        string_object *const constant = object_of(made);
        constant->object.kind = KIND_CONSTANT;
        constant->characters = number;
    }
    return made;
}

value string_concat(const value *strings, size_t count) {
    size_t length = 0;
    for (size_t i = 0; i < count; i++)
        length += ((const string_object *)object_of(strings[i]))->length;
    string_object *const made = string_create(length);
    if (!made)
        return NO_VALUE;
    for (size_t i = 0; i < count; i++) {
        const string_object *const part = object_of(strings[i]);
        memcpy(made->bytes + made->length, part->bytes, part->length);
        made->length += part->length;
        made->characters += part->characters;
    }
    return value_of_object(made);
}
