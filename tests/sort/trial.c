#include "tests/sort/trial.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

const element_kind kinds[KINDS] = {{RECASM_I32, false}, {RECASM_U32, false}, {RECASM_F32, false},
                                   {RECASM_I64, false}, {RECASM_U64, false}, {RECASM_F64, false},
                                   {RECASM_I64, true},  {RECASM_U64, true},  {RECASM_F64, true}};

extern const kernels kernels_wide_4, kernels_wide_8, kernels_wide_16;

const instruction_set *tested_set(size_t index) {
    static const instruction_set wide = {"wide",
                                         {&kernels_wide_4, &kernels_wide_8, &kernels_wide_16}};
    if (supported_set(index))
        return supported_set(index);
    return supported_set(index - 1) ? &wide : NULL;
}

static size_t size_of(element_kind kind) {
    return kind.pairs ? sizeof(recasm_pair) : key_size(kind.type);
}

static uint64_t bits_at(recasm_type type, const void *key) {
    return key_size(type) == 4 ? *(const uint32_t *)key : *(const uint64_t *)key;
}

static uint64_t pattern_bits(recasm_type type, pattern pattern, size_t index, size_t count) {
    const unsigned width = 8 * (unsigned)key_size(type);
    const uint64_t sign = (uint64_t)1 << (width - 1);
    const uint64_t ones = sign | (sign - 1);
    const uint64_t infinity = width == 32 ? 0x7f800000U : 0x7ff0000000000000U;
    const uint64_t greatest = type == RECASM_I32 || type == RECASM_I64 ? sign - 1 : ones;
    const uint64_t special[] = {0, 1, infinity - 1, infinity, infinity + 1, sign - 2, sign - 1};
    const uint64_t random = recasm_mix_((count << 32) + index * PATTERNS + pattern);
    const uint64_t die = recasm_mix_(random);
    switch (pattern) {
    case SPECIAL:
        return special[die % LENGTH(special)] | (random & sign);
    case MOSTLY_GREATEST:
        return die % 4 ? greatest : random;
    case MOSTLY_INFINITY:
        return die % 4 ? infinity : random;
    case ONE_VALUE:
        return greatest;
    case TWO_VALUES:
        return die % 2 ? greatest : ~greatest;
    case SIXTEEN_VALUES:
        return die % 16 - 8;
    case EVERY_MAGNITUDE:
        return (random & ones) >> die % width;
    case NESTED:
        return index < width ? (uint64_t)1 << index : random % 64;
    case EMPTY_MIDDLE:
        return die % 8 << (width - 3) | random % 32;
    case FALLING:
        return count - index;
    case FALLING_IN_TWOS:
        return (count - index) / 2;
    case RISING_UNTIL_END:
        return (index + 1) % count;
    case FINITE:
        return (die % 3 ? infinity - 1 - random % (infinity >> 7) - (count % 4 << (width - 6))
                        : special[die / 3 % 2]) |
               (count % 5 ? die & sign : 0);
    case TINY:
        return random % (infinity >> (count % 3 + 4)) | (die & sign);
    default:
        return random;
    }
}

static trial begin_trial(element_kind kind, size_t count) {
    const trial made = {.kind = kind,
                        .count = count,
                        .size = size_of(kind),
                        .input = calloc(count + 1, size_of(kind))};
    assert_non_null(made.input);
    return made;
}

/* The keys lie side by side at first, also those of pairs. */
static void finish_trial(trial *trial, const char *shape, unsigned number) {
    for (size_t i = trial->count; trial->kind.pairs && i-- > 0;) {
        uint64_t *const words = (void *)trial->input;
        words[2 * i] = words[i];
        words[2 * i + 1] = i;
    }
    (void)snprintf(trial->name, sizeof trial->name, "%zu %s%s, %s %u", trial->count,
                   key_type_name(trial->kind.type), trial->kind.pairs ? " pairs" : "", shape,
                   number);
    trial_seal(trial);
}

trial trial_of_pattern(element_kind kind, pattern pattern, size_t count) {
    trial made = begin_trial(kind, count);
    for (size_t i = 0; i < count; i++) {
        const uint64_t bits = pattern_bits(kind.type, pattern, i, count);
        if (made.size == 4)
            ((uint32_t *)made.input)[i] = (uint32_t)bits;
        else
            ((uint64_t *)made.input)[i] = bits;
    }
    finish_trial(&made, "pattern", pattern);
    return made;
}

trial trial_of_distribution(element_kind kind, distribution shape, size_t count) {
    trial made = begin_trial(kind, count);
    keys_generate(kind.type, shape, count, made.input, count);
    finish_trial(&made, "distribution", shape);
    return made;
}

/* A payload counts only together with its key. */
static uint64_t checksum_of(const trial *trial, const void *elements) {
    if (!trial->kind.pairs)
        return keys_checksum(trial->kind.type, elements, trial->count);
    uint64_t sum = 0;
    const recasm_pair *const pairs = elements;
    for (size_t i = 0; i < trial->count; i++)
        sum += recasm_mix_(pairs[i].key.u + recasm_mix_(pairs[i].payload.u + 1));
    return sum;
}

void trial_seal(trial *trial) {
    trial->checksum = checksum_of(trial, trial->input);
}

void trial_free(trial *trial) {
    free(trial->input);
}

size_t beyond_leaf(element_kind kind) {
    const sorting sorting = sorting_of(kind.type, kind.pairs);
    size_t count = 1;
    while (is_leaf(&sorting, count))
        count += count / 16 + 1;
    return count;
}

sorting trial_sorting(const trial *trial, const instruction_set *set) {
    sorting sorting = sorting_of(trial->kind.type, trial->kind.pairs);
    if (set)
        sorting.kernels = set->layouts[trial->size == 4   ? LAYOUT_32
                                       : trial->size == 8 ? LAYOUT_64
                                                          : LAYOUT_PAIR];
    return sorting;
}

recasm_status trial_sort(const trial *trial, recasm_job *job, const instruction_set *set,
                         recasm_algorithm algorithm, void *elements) {
    memcpy(elements, trial->input, trial->count * trial->size);
    return sorting_run(job, trial_sorting(trial, set), algorithm, elements, trial->count);
}

void expect_permutation(const trial *trial, const void *elements) {
    if (checksum_of(trial, elements) != trial->checksum)
        fail_msg("%s: not a permutation", trial->name);
}

static bool in_order(element_kind kind, const char *a, const char *b, bool stable) {
    const uint64_t second = bits_at(kind.type, b);
    if (bits_at(kind.type, a) == second)
        return !kind.pairs || !stable ||
               ((const recasm_pair *)a)->payload.u < ((const recasm_pair *)b)->payload.u;
    const int sign = keys_compare(kind.type, a, b);
    /* Other bits compare equal only as two NaNs or the two zeros. */
    return sign < 0 || (sign == 0 && bits_at(kind.type, a) != 0);
}

void expect_sorted(const trial *trial, const void *elements, bool stable) {
    expect_permutation(trial, elements);
    const char *at = elements;
    for (size_t i = 1; i < trial->count; i++, at += trial->size)
        if (!in_order(trial->kind, at, at + trial->size, stable))
            fail_msg("%s: out of order at %zu", trial->name, i);
}

fence fence_create(size_t bytes) {
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    bytes = parts_of(bytes, page) * page;
    char *const all = mmap(NULL, bytes + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_true(all != MAP_FAILED);
    assert_int_equal(mprotect(all + page, bytes, PROT_READ | PROT_WRITE), 0);
    return (fence){all + page, all + page + bytes};
}

void fence_destroy(fence fence) {
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    assert_int_equal(munmap(fence.first - page, (size_t)(fence.end - fence.first) + 2 * page), 0);
}
