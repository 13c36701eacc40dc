/* The values of the model language. Each is one word, is immutable, and may be used by any thread.
 *
 *   ...x10  an integer of 62 bits
 *   ...100  a float of moderate size
 *   ...001  a reference to an object, which is counted
 *   ...000  below 64, a special value; else an uncounted object, which outlives all its uses
 *
 * What fits in the word is never an object, so `undef`, the booleans, `[]` and `{}` can be compared
 * by their bits. A function borrows its arguments and returns a new reference, unless it says
 * otherwise; for want of memory it returns NO_VALUE. Nothing recurses on the depth of a value. */
#ifndef LANG_VALUES_VALUE_H
#define LANG_VALUES_VALUE_H

#include "base/buffer.h"
#include "base/memory.h"

#include <recasm/rule.h>

#include <stdatomic.h>
#include <string.h>

typedef recasm_value value;

enum { TAG_COUNTED = 1, TAG_INTEGER = 2, TAG_FLOAT = 4, TAG_BITS = 7, SPECIALS = 64 };

#define UNDEF ((value){.u = 0})
#define FALSE_VALUE ((value){.u = 8})
#define TRUE_VALUE ((value){.u = 16})
#define EMPTY_LIST ((value){.u = 24})
#define EMPTY_SET ((value){.u = 32})
#define NO_VALUE ((value){.u = 40})

/* In ascending order, but that integers and floats mingle. */
typedef enum {
    KIND_UNDEF,
    KIND_BOOLEAN,
    KIND_INTEGER,
    KIND_FLOAT,
    KIND_STRING,
    KIND_LIST,
    KIND_SET,
    KIND_ENDLESS, /* a lazy set */
    /* A model sees none of these three. */
    KIND_FILTER,
    KIND_LOCALS,
    KIND_NONE,
    KIND_CONSTANT /* of an enum. Hashes, and so traces, depend on the numbers of the others */
} value_kind;

typedef struct object {
    atomic_uint references;
    uint8_t kind, form;
    /* Greater than that of any element, until it saturates. A word has depth 0. */
    uint16_t depth;
    union {
        _Atomic uint64_t hash;    /* 0 until it is asked for */
        struct object *next_dead; /* while it is being freed */
    };
} object;

typedef struct {
    object object;
    recasm_value number;
} boxed_number;

/* A constant of an enum is its name, with its number in the model in place of `characters`. */
typedef struct {
    object object;
    size_t length, characters;
    char bytes[]; /* UTF-8 */
} string_object;

RECASM_INLINE bool same_word(value a, value b) {
    return a.u == b.u;
}

RECASM_INLINE bool is_none(value of) {
    return same_word(of, NO_VALUE);
}

RECASM_INLINE bool is_special(value of) {
    return !(of.u & ~(uint64_t)(SPECIALS - 1 - TAG_BITS));
}

RECASM_INLINE bool is_object(value of) {
    return of.u & TAG_COUNTED || (!(of.u & TAG_BITS) && of.u >= SPECIALS);
}

RECASM_INLINE void *object_of(value of) {
    return (value){.u = of.u & ~(uint64_t)TAG_COUNTED}.p;
}

RECASM_INLINE value value_of_object(void *counted) {
    return (value){.u = recasm_pointer(counted).u | TAG_COUNTED};
}

RECASM_INLINE value_kind kind_of(value of) {
    static const uint8_t specials[SPECIALS / 8] = {KIND_UNDEF, KIND_BOOLEAN, KIND_BOOLEAN,
                                                   KIND_LIST,  KIND_SET,     KIND_NONE};
    if (is_object(of))
        return ((const object *)object_of(of))->kind;
    return of.u & TAG_INTEGER ? KIND_INTEGER
           : of.u & TAG_FLOAT ? KIND_FLOAT
                              : specials[of.u % SPECIALS / 8];
}

RECASM_INLINE unsigned depth_of(value of) {
    return is_object(of) ? ((const object *)object_of(of))->depth : 0;
}

/* Counting */

/* With one reference. NULL if memory is short. */
RECASM_INLINE void *object_create(value_kind kind, size_t bytes, unsigned depth) {
    object *const made = heap_alloc(bytes);
    if (made)
        *made = (object){.references = 1,
                         .kind = (uint8_t)kind,
                         .depth = depth < UINT16_MAX ? (uint16_t)depth : UINT16_MAX};
    return made;
}

void object_destroy(object *dead);

/* Whether that was the last reference. Each holder releases its uses of the object, and the last
 * acquires them all. A sole holder has nobody to race with. */
RECASM_INLINE bool object_drop(object *held) {
    return atomic_load_explicit(&held->references, memory_order_acquire) == 1 ||
           atomic_fetch_sub_explicit(&held->references, 1, memory_order_acq_rel) == 1;
}

RECASM_INLINE value value_retain(value of) {
    if (of.u & TAG_COUNTED)
        atomic_fetch_add_explicit(&((object *)object_of(of))->references, 1, memory_order_relaxed);
    return of;
}

RECASM_INLINE void value_release(value of) {
    if (of.u & TAG_COUNTED && object_drop(object_of(of)))
        object_destroy(object_of(of));
}

/* The same value, which threads can copy without touching it. The caller keeps its own reference
 * for as long as this, or anything made from it, is read. */
RECASM_INLINE value value_uncounted(value of) {
    return (value){.u = of.u & ~(uint64_t)TAG_COUNTED};
}

/* Scalars */

RECASM_INLINE value value_of_boolean(bool truth) {
    return truth ? TRUE_VALUE : FALSE_VALUE;
}

RECASM_INLINE bool is_small(value of) {
    return of.u & TAG_INTEGER;
}

RECASM_INLINE bool fits_small(int64_t integer) {
    return integer >= INT64_MIN / 4 && integer <= INT64_MAX / 4;
}

RECASM_INLINE value value_of_small(int64_t integer) {
    return (value){.u = (uint64_t)integer << 2 | TAG_INTEGER};
}

RECASM_INLINE int64_t small_of(value of) {
    return of.i >> 2;
}

value value_boxed(value_kind kind, recasm_value number);

RECASM_INLINE value value_of_integer(int64_t integer) {
    return fits_small(integer) ? value_of_small(integer)
                               : value_boxed(KIND_INTEGER, recasm_int(integer));
}

RECASM_INLINE int64_t integer_of(value of) {
    return is_small(of) ? small_of(of) : ((const boxed_number *)object_of(of))->number.i;
}

RECASM_INLINE bool is_number(value of) {
    return kind_of(of) == KIND_INTEGER || kind_of(of) == KIND_FLOAT;
}

/* It must be finite. */
value value_of_float(double real);
/* Of any number. */
double float_of(value number);
/* Whether a value equals an integer, and which. */
bool value_is_whole(value of, int64_t *integer);

value value_of_string(const char *bytes, size_t length);
value value_of_constant(const char *name, size_t number);
value string_concat(const value *strings, size_t count);

/* Of any value. One that shares its parts can be small, and yet take for ever to go through, so
 * comparing and writing ask heap_overdue after every so many elements. */

enum { UNTIMED_ELEMENTS = 1 << 20 };

/* The total order in which sets ascend. */
int value_compare(value a, value b);
bool value_equal(value a, value b);
/* Equal, with each number in the same form: `div` and `to_text` tell 2 from 2.0. */
bool value_identical(value a, value b);
/* Equal for equal values, in every process. For a list that was cut from another, or is another
 * with an element more, it takes amortised time in the logarithm of the length. */
uint64_t value_hash(value of);
/* As it is written in a model, or as JSON. Gives up when the buffer is closed, and makes it fail
 * when time is up. */
void value_write(buffer *to, value of, bool json);

/* For messages: as it is written, and cut short with an ellipsis. */
void value_print(value of, char *text, size_t size);

#endif
