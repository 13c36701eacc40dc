/* The vector layer: the compiler's vector types, VECTOR_LANES times 32 bits wide.
 *
 * Only a few operations name an instruction set, and each has a form that names none. So every
 * width can be compiled, and tested, on every machine.
 *
 * Where an operation takes `wide`, which is a constant, that makes each two lanes one number. */
#ifndef SORT_KERNELS_VECTOR_H
#define SORT_KERNELS_VECTOR_H

#include "sort/kernels/element.h"

enum { LANES = VECTOR_LANES, WIDE_KEYS = sizeof(word) > 4, KEY_LANES = LANES >> WIDE_KEYS };

typedef int32_t vector __attribute__((vector_size(4 * VECTOR_LANES)));
typedef int64_t wide_vector __attribute__((vector_size(4 * VECTOR_LANES)));
typedef signed_word key_vector __attribute__((vector_size(4 * VECTOR_LANES)));
typedef word rank_vector __attribute__((vector_size(4 * VECTOR_LANES)));

#define FOUR_LANES(f, x, i) f((i), x), f((i) + 1, x), f((i) + 2, x), f((i) + 3, x)
#if VECTOR_LANES == 16
#define EACH_LANE(f, x)                                                                            \
    FOUR_LANES(f, x, 0), FOUR_LANES(f, x, 4), FOUR_LANES(f, x, 8), FOUR_LANES(f, x, 12)
#elif VECTOR_LANES == 8
#define EACH_LANE(f, x) FOUR_LANES(f, x, 0), FOUR_LANES(f, x, 4)
#else
#define EACH_LANE(f, x) FOUR_LANES(f, x, 0)
#endif

#define LANE_NUMBER(lane, unused) (lane)
#define FLIPPED(lane, bits) (((lane) ^ (bits)) % LANES)
#define CHOSEN(lane, bit) ((lane) & (bit) ? (lane) + LANES : (lane))
#define SHUFFLE(a, b, f, x) __builtin_shufflevector(a, b, EACH_LANE(f, x))
/* Number i gets number i ^ bits. */
#define SWAP_LANES(v, bits, wide)                                                                  \
    ((wide) ? SHUFFLE(v, v, FLIPPED, 2 * (bits)) : SHUFFLE(v, v, FLIPPED, bits))
/* Numbers whose index has `bit` come from `b`, and the others from `a`. */
#define BLEND(a, b, bit, wide)                                                                     \
    ((wide) ? SHUFFLE(a, b, CHOSEN, 2 * (bit)) : SHUFFLE(a, b, CHOSEN, bit))

RECASM_INLINE vector lane_numbers(void) {
    return (vector){EACH_LANE(LANE_NUMBER, 0)};
}

#define PLAIN_LEAST(a, b) ((b) ^ (((a) ^ (b)) & ((a) < (b))))

/* STREAM stores to an aligned place without reading it first, and END_STREAM orders such stores
 * before the commit that follows. */
#if VECTOR_LANES == 16 && defined(__AVX512F__)
#include <immintrin.h>
#define NATIVE(f, a, b) ((__typeof__(a))f((__m512i)(a), (__m512i)(b)))
#define LEAST(a, b) NATIVE(_mm512_min_epi32, a, b)
#define LEAST_64(a, b) NATIVE(_mm512_min_epi64, a, b)
#define GREATEST(a, b) NATIVE(_mm512_max_epi32, a, b)
#define GREATEST_64(a, b) NATIVE(_mm512_max_epi64, a, b)
#define XOR_3(a, b, c) _mm512_ternarylogic_epi32((__m512i)(a), (__m512i)(b), (__m512i)(c), 0x96)
#define FIRST_LANES(count)                                                                         \
    _mm512_cmplt_epi32_mask((__m512i)lane_numbers(), _mm512_set1_epi32(count))
#define LOAD_FIRST(from, count) _mm512_maskz_loadu_epi32(FIRST_LANES(count), from)
#define STORE_FIRST(to, v, count) _mm512_mask_storeu_epi32(to, FIRST_LANES(count), (__m512i)(v))
#define STREAM(to, v) _mm512_stream_si512(to, (__m512i)(v))
#define END_STREAM _mm_sfence
#define ABOVE_BITS(a, b) _mm512_cmpgt_epi32_mask((__m512i)(a), (__m512i)(b))
#define ABOVE_BITS_64(a, b) _mm512_cmpgt_epi64_mask((__m512i)(a), (__m512i)(b))
#elif VECTOR_LANES == 8 && defined(__AVX2__)
#include <immintrin.h>
#define NATIVE(f, a, b) ((__typeof__(a))f((__m256i)(a), (__m256i)(b)))
#define LEAST(a, b) NATIVE(_mm256_min_epi32, a, b)
#define GREATEST(a, b) NATIVE(_mm256_max_epi32, a, b)
#define LEAST_64 PLAIN_LEAST
#define FIRST_LANES(count) ((__m256i)(lane_numbers() < (count)))
#define LOAD_FIRST(from, count) _mm256_maskload_epi32(from, FIRST_LANES(count))
#define STORE_FIRST(to, v, count) _mm256_maskstore_epi32(to, FIRST_LANES(count), (__m256i)(v))
#define STREAM(to, v) _mm256_stream_si256(to, (__m256i)(v))
#define END_STREAM _mm_sfence
#define ABOVE_BITS(a, b) _mm256_movemask_ps((__m256)((a) > (b)))
#define ABOVE_BITS_64(a, b) _mm256_movemask_pd((__m256d)((a) > (b)))
#else
#define LEAST PLAIN_LEAST
#define LEAST_64 PLAIN_LEAST
#define STREAM(to, v) memcpy(to, (key_vector[]){v}, sizeof(key_vector))
#define END_STREAM() ((void)0)
#endif

RECASM_INLINE vector least_of(vector a, vector b, bool wide) {
    return wide ? (vector)LEAST_64((wide_vector)a, (wide_vector)b) : LEAST(a, b);
}

/* Given the least. Intel's CPUs have more ports for logic than for a maximum of 512 bits, but in a
 * network of few `rows`, latency counts for more. */
RECASM_INLINE vector greatest_of(vector a, vector b, vector least, int rows, bool wide) {
    (void)rows;
#ifdef XOR_3
    return rows > 2 ? (vector)XOR_3(a, b, least) : wide ? GREATEST_64(a, b) : GREATEST(a, b);
#elif defined(GREATEST)
    return wide ? a ^ b ^ least : GREATEST(a, b);
#else
    (void)wide;
    return a ^ b ^ least;
#endif
}

/* These two touch only the first `lanes` lanes, which may be none or more than there are. */
RECASM_INLINE vector load_lanes(const void *from, int lanes) {
    vector loaded = {0};
    if (lanes >= LANES)
        memcpy(&loaded, from, sizeof loaded);
    else if (lanes > 0)
#ifdef LOAD_FIRST
        loaded = (vector)LOAD_FIRST(from, lanes);
#else
        memcpy(&loaded, from, (size_t)lanes * sizeof(int32_t));
#endif
    return loaded;
}

RECASM_INLINE void store_lanes(void *to, vector stored, int lanes) {
    if (lanes >= LANES)
        memcpy(to, &stored, sizeof stored);
    else if (lanes > 0)
#ifdef STORE_FIRST
        STORE_FIRST(to, stored, lanes);
#else
        memcpy(to, &stored, (size_t)lanes * sizeof(int32_t));
#endif
}

/* Vectors compare as signed, so their ranks have the top bit flipped. */
#define SIGN_BIT ((word)1 << (WORD_BITS - 1))

RECASM_INLINE rank_vector flip_negatives(ranking by, rank_vector keys) {
    return keys ^ ((rank_vector)((key_vector)keys < 0) & by.negative);
}

RECASM_INLINE vector ranks_of(ranking by, vector keys) {
    return (vector)(flip_negatives(by, (rank_vector)keys) + (by.offset ^ SIGN_BIT));
}

RECASM_INLINE vector keys_of(ranking by, vector ranks) {
    return (vector)flip_negatives(by, (rank_vector)ranks - (by.offset ^ SIGN_BIT));
}

/* In how many keys `a` is greater than `b`. */
RECASM_INLINE size_t count_above(vector a, vector b) {
#if defined(ABOVE_BITS) && ELEMENT_BYTES == 4
    return (size_t)__builtin_popcount((unsigned)ABOVE_BITS(a, b));
#elif defined(ABOVE_BITS)
    return (size_t)__builtin_popcount((unsigned)ABOVE_BITS_64((key_vector)a, (key_vector)b));
#else
    size_t count = 0;
    for (unsigned i = 0; i < KEY_LANES; i++)
        count += ((key_vector)a)[i] > ((key_vector)b)[i];
    return count;
#endif
}

#endif
