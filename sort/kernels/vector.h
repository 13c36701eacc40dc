/* The vector layer: the compiler's vector types, VECTOR_LANES times 32 bits wide.
 *
 * Only a few operations name an instruction set, and each has a form that names none. So every
 * width can be compiled, and tested, on every machine. */
#ifndef SORT_KERNELS_VECTOR_H
#define SORT_KERNELS_VECTOR_H

#include "sort/kernels/element.h"

enum { LANES = VECTOR_LANES, KEY_LANES = 4 * VECTOR_LANES / sizeof(word) };

typedef int32_t vector __attribute__((vector_size(4 * VECTOR_LANES)));
typedef signed_word key_vector __attribute__((vector_size(4 * VECTOR_LANES)));

#define FOUR_LANES(f, x, i) f((i), x), f((i) + 1, x), f((i) + 2, x), f((i) + 3, x)
#if VECTOR_LANES == 16
#define EACH_LANE(f, x)                                                                            \
    FOUR_LANES(f, x, 0), FOUR_LANES(f, x, 4), FOUR_LANES(f, x, 8), FOUR_LANES(f, x, 12)
#elif VECTOR_LANES == 8
#define EACH_LANE(f, x) FOUR_LANES(f, x, 0), FOUR_LANES(f, x, 4)
#else
#define EACH_LANE(f, x) FOUR_LANES(f, x, 0)
#endif

#define FLIPPED(lane, bits) (((lane) ^ (bits)) % LANES)
#define CHOSEN(lane, bit) ((lane) & (bit) ? (lane) + LANES : (lane))
/* Lane i gets lane i ^ bits. */
#define SWAP_LANES(v, bits) __builtin_shufflevector(v, v, EACH_LANE(FLIPPED, bits))
/* Lanes whose number has `bit` come from `b`, and the others from `a`. */
#define BLEND(a, b, bit) __builtin_shufflevector(a, b, EACH_LANE(CHOSEN, bit))

#define PLAIN_LEAST(a, b) ((b) ^ (((a) ^ (b)) & ((a) < (b))))
#define PLAIN_GREATEST(a, b) ((a) ^ (((a) ^ (b)) & ((a) < (b))))

/* The operations with 64 in their names are on key_vector. STREAM stores to an aligned place
 * without reading it first, and END_STREAM orders such stores before the commit that follows. */
#if VECTOR_LANES == 16 && defined(__AVX512F__)
#include <immintrin.h>
#define NATIVE(f, a, b) ((__typeof__(a))f((__m512i)(a), (__m512i)(b)))
#define LEAST(a, b) NATIVE(_mm512_min_epi32, a, b)
#define GREATEST(a, b) NATIVE(_mm512_max_epi32, a, b)
#define LEAST_64(a, b) NATIVE(_mm512_min_epi64, a, b)
#define GREATEST_64(a, b) NATIVE(_mm512_max_epi64, a, b)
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
#define GREATEST_64 PLAIN_GREATEST
#define STREAM(to, v) _mm256_stream_si256(to, (__m256i)(v))
#define END_STREAM _mm_sfence
#define ABOVE_BITS(a, b) _mm256_movemask_ps((__m256)((a) > (b)))
#define ABOVE_BITS_64(a, b) _mm256_movemask_pd((__m256d)((a) > (b)))
#else
#define LEAST PLAIN_LEAST
#define GREATEST PLAIN_GREATEST
#define LEAST_64 PLAIN_LEAST
#define GREATEST_64 PLAIN_GREATEST
#define STREAM(to, v) memcpy(to, (key_vector[]){v}, sizeof(key_vector))
#define END_STREAM() ((void)0)
#endif

/* In how many lanes `a` is greater than `b`. */
RECASM_INLINE size_t count_above(key_vector a, key_vector b) {
#if defined(ABOVE_BITS) && ELEMENT_BYTES == 4
    return (size_t)__builtin_popcount((unsigned)ABOVE_BITS(a, b));
#elif defined(ABOVE_BITS)
    return (size_t)__builtin_popcount((unsigned)ABOVE_BITS_64(a, b));
#else
    size_t count = 0;
    for (unsigned i = 0; i < KEY_LANES; i++)
        count += a[i] > b[i];
    return count;
#endif
}

#endif
