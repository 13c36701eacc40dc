/* A sequence hashes to the polynomial h(x0) + h(x1) B + h(x2) B^2 + ... modulo a prime, so a list's
 * hash follows from those of its pieces, whatever its form.
 *
 * A chunk that has been sliced gets a table of sums with S[i] = h(slot i) + B S[i + 1], and 0 at
 * the start of its own list. The table is filled outward from there, as far as slices have needed.
 * Then the slots from i up to j hash to S[i] - B^(j - i) S[j].
 *
 * Threads that race to fill in a hash or a sum store the same number, so all of it is relaxed. */
#include "base/memory.h"
#include "lang/values/locals.h"
#include "lang/values/set.h"

#define PRIME (((uint64_t)1 << 61) - 1)
#define BASE ((uint64_t)0x0b7e151628aed2a6)
#define INVERSE ((uint64_t)0x00e541880c76d570) /* of BASE */
/* Set in each cached hash or sum, so that 0 means not yet computed. */
#define KNOWN ((uint64_t)1 << 63)

enum { SHORT_SLICE = 16 };

static uint64_t plus(uint64_t a, uint64_t b) {
    return a + b >= PRIME ? a + b - PRIME : a + b;
}

static uint64_t minus(uint64_t a, uint64_t b) {
    return a >= b ? a - b : a + PRIME - b;
}

static uint64_t times(uint64_t a, uint64_t b) {
    const unsigned __int128 product = (unsigned __int128)a * b;
    return plus((uint64_t)product & PRIME, (uint64_t)(product >> 61));
}

static uint64_t base_to_the(size_t exponent) {
    uint64_t power = 1;
    for (uint64_t square = BASE; exponent; exponent /= 2, square = times(square, square))
        if (exponent % 2)
            power = times(power, square);
    return power;
}

static uint64_t recall(_Atomic uint64_t *cache) {
    return atomic_load_explicit(cache, memory_order_relaxed);
}

static uint64_t remember(_Atomic uint64_t *cache, uint64_t number) {
    atomic_store_explicit(cache, number | KNOWN, memory_order_relaxed);
    return number;
}

static uint64_t term_of(value element) {
    return value_hash(element) >> 4;
}

static uint64_t sum_at(const list_chunk *chunk, _Atomic uint64_t *sums, size_t index) {
    size_t at = index;
    while (!recall(&sums[at]))
        at = at < chunk->list.start ? at + 1 : at - 1;
    uint64_t sum = recall(&sums[at]) & ~KNOWN;
    for (; at > index; at--)
        sum = remember(&sums[at - 1], plus(term_of(chunk->slots[at - 1]), times(BASE, sum)));
    for (; at < index; at++)
        sum = remember(&sums[at + 1], times(minus(sum, term_of(chunk->slots[at])), INVERSE));
    return sum;
}

/* NULL if memory is short. The exchange publishes the cleared table to the load. */
static _Atomic uint64_t *sums_of(list_chunk *chunk) {
    _Atomic uint64_t *sums = atomic_load_explicit(&chunk->sums, memory_order_acquire);
    const size_t count = chunk->capacity + (size_t)1;
    _Atomic uint64_t *const made = sums ? NULL : heap_alloc(count * sizeof *made);
    if (!made)
        return sums;
    for (size_t i = 0; i < count; i++)
        atomic_init(&made[i], i == chunk->list.start ? KNOWN : 0);
    if (atomic_compare_exchange_strong(&chunk->sums, &sums, made))
        return made;
    heap_free((void *)made, count * sizeof *made);
    return sums;
}

static uint64_t polynomial_of_slots(const list_object *list) {
    list_chunk *const chunk = object_of(list->base);
    _Atomic uint64_t *const sums =
        list->object.form == FORM_SLICE && list->length > SHORT_SLICE ? sums_of(chunk) : NULL;
    if (sums)
        return minus(
            sum_at(chunk, sums, list->start),
            times(base_to_the(list->length), sum_at(chunk, sums, list->start + list->length)));
    uint64_t sum = 0;
    for (size_t i = list->length; i-- > 0;)
        sum = plus(term_of(list_slots(list)[i]), times(BASE, sum));
    return sum;
}

/* What a cell's element adds to the cell's polynomial. */
static uint64_t share_of(const list_object *cell) {
    const uint64_t term = term_of(((const list_cell *)cell)->element);
    return cell->object.form == FORM_FRONT ? term : times(base_to_the(cell->length - 1), term);
}

/* Goes down the cells to a list that needs none, then down again to tell each cell its own. */
static uint64_t polynomial_of(list_object *list) {
    uint64_t sum = 0;
    uint64_t power = 1;
    list_object *end = list;
    for (; !recall(&end->object.hash) && is_cell(end); end = object_of(end->base)) {
        sum = plus(sum, times(power, share_of(end)));
        power = end->object.form == FORM_FRONT ? times(power, BASE) : power;
    }
    if (!recall(&end->object.hash))
        remember(&end->object.hash, polynomial_of_slots(end));
    sum = plus(sum, times(power, recall(&end->object.hash) & ~KNOWN));
    for (uint64_t rest = sum; list != end; list = object_of(list->base)) {
        rest = minus(remember(&list->object.hash, rest), share_of(list));
        rest = list->object.form == FORM_FRONT ? times(rest, INVERSE) : rest;
    }
    return sum;
}

static uint64_t hash_of_string(string_object *string) {
    if (recall(&string->object.hash))
        return recall(&string->object.hash) & ~KNOWN;
    uint64_t hash = string->length;
    for (size_t i = 0; i < string->length; i += sizeof hash) {
        uint64_t word = 0;
        for (size_t j = i; j < string->length && j < i + sizeof hash; j++)
            word = word << 8 | (unsigned char)string->bytes[j];
        hash = recasm_mix_(hash + BASE) ^ word;
    }
    return remember(&string->object.hash, recasm_mix_(hash) & ~KNOWN);
}

static uint64_t hash_of_locals(const locals_object *locals) {
    uint64_t hash = store_hash(locals->entries);
    for (size_t i = locals->served; i < list_length(locals->awaiting); i++)
        hash = recasm_mix_(hash) + value_hash(list_element(locals->awaiting, i));
    return hash;
}

static uint64_t salted(uint64_t hash, value_kind kind) {
    return recasm_mix_(hash + 0x9e3779b97f4a7c15U * (kind + 1U));
}

uint64_t value_hash(value of) {
    if (is_small(of))
        return salted((uint64_t)small_of(of), KIND_INTEGER);
    int64_t integer = 0;
    if (value_is_whole(of, &integer))
        return salted((uint64_t)integer, KIND_INTEGER);
    const value_kind kind = kind_of(of);
    if (kind == KIND_FLOAT)
        return salted(recasm_real(float_of(of)).u, kind);
    if (!is_object(of))
        return salted(of.u, kind);
    switch (kind) {
    case KIND_STRING:
    case KIND_CONSTANT:
        return salted(hash_of_string(object_of(of)), kind);
    case KIND_ENDLESS:
        return salted(value_hash(((const endless_set *)object_of(of))->parts), kind);
    case KIND_FILTER:
        return salted(recall(&((object *)object_of(of))->hash), kind);
    case KIND_LOCALS:
        return salted(hash_of_locals(object_of(of)), kind);
    default:
        return salted(recasm_mix_(polynomial_of(object_of(of))) + list_length(of), kind);
    }
}
