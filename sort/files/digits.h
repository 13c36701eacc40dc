/* Reading up to 16 decimal digits at once, with no branch on how many there are. Like scan.h, it
 * reads into a region's margins. */
#ifndef SORT_FILES_DIGITS_H
#define SORT_FILES_DIGITS_H

#include "sort/files/scan.h"

#define EIGHT_DIGITS UINT64_C(100000000)

/* The top bit of each byte that, after '0' is taken off, is no digit. */
RECASM_INLINE uint64_t above_nine(uint64_t values) {
    return (((values & EACH_BYTE(0x7f)) + EACH_BYTE(0x7f - 9)) | values) & EACH_BYTE(0x80);
}

RECASM_INLINE const char *skip_digits(const char *at, const char *end) {
    for (; at < end; at += sizeof(uint64_t)) {
        const uint64_t others = above_nine(load_word(at) ^ EACH_BYTE('0'));
        if (others) {
            at += __builtin_ctzll(others) / 8;
            break;
        }
    }
    return at < end ? at : end;
}

/* Where a mask of `width` bytes starts whose last `count` bytes are set; `count` is at most 16. */
RECASM_INLINE const char *last_bytes(size_t width, size_t count) {
    static const uint64_t masks[] = {0, 0, UINT64_MAX, UINT64_MAX, UINT64_MAX};
    return (const char *)masks + 16 - width + count;
}

/* Both give the value of the `count` bytes before `end`, and set bits in `*wrong` unless those are
 * digits. Neighbours are joined into pairs, then fours, then eights. */

RECASM_INLINE uint64_t eight_digits(const char *end, size_t count, uint64_t *wrong) {
    uint64_t x = (load_word(end - 8) ^ EACH_BYTE('0')) & load_word(last_bytes(8, count));
    *wrong |= above_nine(x);
    x = (x * (10 << 8 | 1)) >> 8 & UINT64_C(0x00ff00ff00ff00ff);
    x = (x * (100 << 16 | 1)) >> 16 & UINT64_C(0x0000ffff0000ffff);
    return (x * (UINT64_C(10000) << 32 | 1)) >> 32;
}

RECASM_INLINE uint64_t sixteen_digits(const char *end, size_t count, uint64_t *wrong) {
#ifdef SCAN_SSE2
    __m128i x = _mm_xor_si128(_mm_loadu_si128((const void *)(end - 16)), _mm_set1_epi8('0'));
    x = _mm_and_si128(x, _mm_loadu_si128((const void *)last_bytes(16, count)));
    *wrong |= (uint32_t)_mm_movemask_epi8(_mm_adds_epu8(x, _mm_set1_epi8(0x7f - 9)));
    x = _mm_srli_epi16(_mm_mullo_epi16(x, _mm_set1_epi16(10 << 8 | 1)), 8);
    x = _mm_madd_epi16(x, _mm_set1_epi32(1 << 16 | 100));
    x = _mm_madd_epi16(_mm_packs_epi32(x, x), _mm_set1_epi32(1 << 16 | 10000));
    const uint64_t eights = load_word((const char *)&x);
    return (uint32_t)eights * EIGHT_DIGITS + (eights >> 32);
#else
    return eight_digits(end - 8, count > 8 ? count - 8 : 0, wrong) * EIGHT_DIGITS +
           eight_digits(end, count, wrong);
#endif
}

#endif
