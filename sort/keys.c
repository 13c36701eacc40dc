#include "sort/keys.h"

#include "base/basics.h"

#include <math.h>
#include <string.h>

typedef union {
    int32_t i32;
    uint32_t u32;
    float f32;
    int64_t i64;
    uint64_t u64;
    double f64;
} any_key;

const char *distribution_name(distribution shape) {
#define NAME(name, text) text,
    static const char *const names[] = {DISTRIBUTIONS(NAME)};
    return names[shape];
}

const char *key_type_name(recasm_type type) {
    static const char *const names[] = {"i32", "u32", "f32", "i64", "u64", "f64"};
    return names[type];
}

/* In (0, 1]. */
static double unit(uint64_t bits) {
    return (double)((bits >> 11) + 1) * 0x1p-53;
}

static double normal(uint64_t bits) {
    return sqrt(-2 * log(unit(bits))) * cos(2 * M_PI * unit(recasm_mix_(bits)));
}

/* A signed number of `width` bits. */
static int64_t draw(distribution shape, uint64_t seed, size_t index, size_t count, int width) {
    const uint64_t bits = recasm_mix_(seed + index * 0x9e3779b97f4a7c15U);
    const int drop = 64 - width;
    const double scale = (double)((int64_t)1 << (width - 8));
    const int64_t tick = width == 64 ? 1000 : 10;
    const int64_t time = (int64_t)index * tick + (int64_t)(bits >> 32) % tick;
    const int64_t delay = (int64_t)(recasm_mix_(bits) >> 1);
    switch (shape) {
    case KEYS_NORMAL:
        return (int64_t)(scale * normal(bits));
    case KEYS_EXPONENTIAL:
        return (int64_t)(-scale * log(unit(bits)));
    case KEYS_ZIPF: /* k is as likely as 1/k */
        return (int64_t)pow((double)count, unit(bits));
    case KEYS_TWO_VALUES:
        return (int64_t)recasm_mix_(seed + bits % 2) >> drop;
    case KEYS_FEW_VALUES:
        return (int64_t)recasm_mix_(seed + bits % 16) >> drop;
    case KEYS_EQUAL:
        return 42;
    case KEYS_SORTED:
        return (int64_t)index;
    case KEYS_REVERSED:
        return (int64_t)(count - index);
    case KEYS_NEARLY_SORTED:
        return (int64_t)(bits % 100 ? index : (bits >> 8) % count);
    case KEYS_ORGAN_PIPE:
        return (int64_t)(index < count / 2 ? index : count - index);
    case KEYS_NARROW:
        return (int64_t)(bits % 1000);
    case KEYS_LOW_BITS:
        return (int64_t)(0x5a5a5a5a5a5a5a5aU >> drop ^ bits >> 44);
    case KEYS_APPENDED: /* the last 1% belong anywhere */
        return index < count - count / 100 ? time : delay % ((int64_t)count * tick);
    case KEYS_LATE: /* 1% are up to 100,000 places late */
        return bits % 100 || index < 2 ? time
                                       : time - delay % ((int64_t)smaller(index, 100000) * tick);
    case KEYS_JITTERED: /* each is up to 100 places late */
        return time + delay % (100 * tick);
    case KEYS_PRICES: /* log-normal, in cents */
        return (int64_t)(100 * exp(3 + normal(bits)));
    default:
        return (int64_t)bits >> drop;
    }
}

void keys_generate(recasm_type type, distribution shape, uint64_t seed, void *keys, size_t count) {
    const size_t size = key_size(type);
    seed = recasm_mix_(seed + 1);
    for (size_t i = 0; i < count; i++) {
        const int64_t number = draw(shape, seed, i, count, 8 * (int)size);
        const double real = shape == KEYS_PRICES ? (double)number / 100 : (double)number;
        if (type == RECASM_F32)
            ((float *)keys)[i] = shape == KEYS_PRICES ? (float)real : (float)number;
        else if (type == RECASM_F64)
            ((double *)keys)[i] = real;
        else if (size == 4)
            ((uint32_t *)keys)[i] = (uint32_t)number;
        else
            ((int64_t *)keys)[i] = number;
    }
}

static any_key load(recasm_type type, const void *key) {
    any_key loaded = {.u64 = 0};
    if (key_size(type) == 4)
        memcpy(&loaded, key, 4);
    else
        memcpy(&loaded, key, 8);
    return loaded;
}

uint64_t keys_checksum(recasm_type type, const void *keys, size_t count) {
    uint64_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += recasm_mix_(load(type, (const char *)keys + i * key_size(type)).u64 + 1);
    return sum;
}

#define SIGN(a, b) (((a) > (b)) - ((a) < (b)))

static int compare_reals(double a, double b) {
    return isnan(a) || isnan(b) ? !!isnan(a) - !!isnan(b) : SIGN(a, b);
}

int keys_compare(recasm_type type, const void *a, const void *b) {
    const any_key x = load(type, a);
    const any_key y = load(type, b);
    switch (type) {
    case RECASM_I32:
        return SIGN(x.i32, y.i32);
    case RECASM_U32:
        return SIGN(x.u32, y.u32);
    case RECASM_F32:
        return compare_reals(x.f32, y.f32);
    case RECASM_I64:
        return SIGN(x.i64, y.i64);
    case RECASM_U64:
        return SIGN(x.u64, y.u64);
    default:
        return compare_reals(x.f64, y.f64);
    }
}

bool keys_ascend(recasm_type type, const void *keys, size_t count) {
    const char *at = keys;
    for (size_t i = 1; i < count; i++, at += key_size(type))
        if (keys_compare(type, at, at + key_size(type)) > 0)
            return false;
    return true;
}
