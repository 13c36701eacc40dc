/* Looking through text many bytes at a time. All of these read into a region's margins. */
#ifndef SORT_FILES_SCAN_H
#define SORT_FILES_SCAN_H

#include <recasm/recasm.h>

#include <string.h>

#if defined(__SSE2__) && !defined(RECASM_PORTABLE)
#define SCAN_SSE2
#include <emmintrin.h>
#endif

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a word's first byte must be its lowest");

typedef struct {
    const char *bytes;
    size_t length;
} slice;

RECASM_INLINE slice slice_from(slice whole, size_t offset) {
    return (slice){whole.bytes + offset, whole.length - offset};
}

RECASM_INLINE slice slice_between(const char *start, const char *end) {
    return (slice){start, (size_t)(end - start)};
}

#define EACH_BYTE(byte) (UINT64_C(0x0101010101010101) * (byte))

RECASM_INLINE bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

RECASM_INLINE bool is_letter(char c) {
    return (c | 0x20) >= 'a' && (c | 0x20) <= 'z';
}

/* A newline can be inside a line under -z. */
RECASM_INLINE bool is_blank(char c) {
    return c == ' ' || c == '\t' || c == '\n';
}

RECASM_INLINE const char *skip_blanks(const char *at, const char *end) {
    while (at < end && is_blank(*at))
        at++;
    return at;
}

RECASM_INLINE uint64_t load_word(const char *at) {
    uint64_t word = 0;
    memcpy(&word, at, sizeof word);
    return word;
}

/* A bit for each of 16 bytes that is `wanted`. */
RECASM_INLINE uint64_t matches(const char *at, char wanted) {
#ifdef SCAN_SSE2
    const __m128i bytes = _mm_loadu_si128((const void *)at);
    return (uint32_t)_mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_set1_epi8(wanted)));
#else
    uint64_t found = 0;
    for (unsigned half = 0; half < 16; half += 8) {
        const uint64_t word = load_word(at + half) ^ EACH_BYTE((uint8_t)wanted);
        const uint64_t zeros = ~(((word & EACH_BYTE(0x7f)) + EACH_BYTE(0x7f)) | word);
        found |= (zeros >> 7 & EACH_BYTE(1)) * UINT64_C(0x0102040810204080) >> 56 << half;
    }
    return found;
#endif
}

/* The same for 64. */
RECASM_INLINE uint64_t wide_matches(const char *at, char wanted) {
    uint64_t found = 0;
    for (unsigned i = 0; i < 64; i += 16)
        found |= matches(at + i, wanted) << i;
    return found;
}

/* Bit i of the result is the parity of the bits up to i. Of quotes, that marks what they enclose.
 */
RECASM_INLINE uint64_t running_parity(uint64_t bits) {
    for (unsigned shift = 1; shift < 64; shift *= 2)
        bits ^= bits << shift;
    return bits;
}

/* The first `wanted` from `at` on, or `end`. For fields, which are too short to pay for memchr. */
RECASM_INLINE const char *find_byte(const char *at, const char *end, char wanted) {
    for (; at < end; at += 16) {
        const uint64_t found = matches(at, wanted);
        if (found) {
            at += __builtin_ctzll(found);
            break;
        }
    }
    return at < end ? at : end;
}

static inline size_t count_byte(const char *at, size_t length, char wanted) {
    typedef int8_t lanes __attribute__((vector_size(16)));
    enum { BLOCK = 64 * sizeof(lanes) }; /* so that no lane overflows */
    size_t total = 0;
    for (; length >= BLOCK; length -= BLOCK) {
        lanes counts = {0};
#pragma GCC unroll 4
        for (size_t i = 0; i < BLOCK / sizeof(lanes); i++, at += sizeof(lanes)) {
            lanes bytes;
            memcpy(&bytes, at, sizeof bytes);
            counts -= bytes == (int8_t)wanted;
        }
        for (size_t lane = 0; lane < sizeof(lanes); lane++)
            total += (uint8_t)counts[lane];
    }
    for (size_t i = 0; i < length; i++)
        total += at[i] == wanted;
    return total;
}

/* Where the line that holds `at` starts, which is not before `floor`. */
static inline const char *line_start(const char *floor, const char *at, char terminator) {
    const char *const before = memrchr(floor, terminator, (size_t)(at - floor));
    return before ? before + 1 : floor;
}

/* The line that starts at `start`, with its terminator, which it must have. */
static inline slice line_from(const char *start, char terminator) {
    return (slice){start, (size_t)((const char *)rawmemchr(start, terminator) + 1 - start)};
}

static inline bool has_crlf(slice text) {
    return memmem(text.bytes, text.length, "\r\n", 2);
}

enum { SPLIT_BYTES = 1024 };

/* Yields line after line. It lists the terminators of a stretch of text first, mostly without
 * branching on where they are. */
typedef struct {
    const char *start, *stretch, *unseen, *end;
    char terminator;
    size_t taken, count;
    uint16_t ends[SPLIT_BYTES + 1]; /* from `stretch` */
} line_splitter;

/* For the lines that end in `text`, of which the first starts at `start`. */
static inline void split(line_splitter *lines, const char *start, slice text, char terminator) {
    lines->start = start;
    lines->stretch = lines->unseen = text.bytes;
    lines->end = text.bytes + text.length;
    lines->terminator = terminator;
    lines->taken = lines->count = 0;
}

static inline void split_stretch(line_splitter *lines) {
    const char *const stretch = lines->stretch = lines->unseen;
    const char terminator = lines->terminator;
    size_t count = 0;
    for (size_t at = 0; at < SPLIT_BYTES && stretch + at < lines->end; at += 64) {
        __builtin_prefetch(stretch + at + (size_t)2 * SPLIT_BYTES);
        uint64_t found = wide_matches(stretch + at, terminator);
        do {
            for (unsigned i = 0; i < 4; i++, found &= found - 1) {
                lines->ends[count] =
                    (uint16_t)(at + 1 + (size_t)__builtin_ctzll(found | UINT64_C(1) << 63));
                count += found != 0;
            }
        } while (found);
    }
    lines->unseen += SPLIT_BYTES;
    lines->taken = 0;
    lines->count = count;
}

/* With its terminator. There must be another line. */
RECASM_INLINE slice next_line(line_splitter *lines) {
    while (lines->taken == lines->count)
        split_stretch(lines);
    const char *const start = lines->start;
    lines->start = lines->stretch + lines->ends[lines->taken++];
    return (slice){start, (size_t)(lines->start - start)};
}

#endif
