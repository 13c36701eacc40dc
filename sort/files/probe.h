/* A probe takes one word from each of some lines whose earlier words are all equal.
 *
 * A word of text is seven bytes and a tag. Before it the probe skips what a sample of the lines
 * have in common, so a long prefix costs one pass. A line that turns out to lack that prefix gets
 * the word BELOW or ABOVE, and is probed again at the same place, with the others that got that
 * word. */
#ifndef SORT_FILES_PROBE_H
#define SORT_FILES_PROBE_H

#include "sort/files/number.h"

enum { WORD_BYTES = 7, PROBE_SAMPLES = 8 };

#define BELOW UINT64_C(1)
#define ABOVE UINT64_MAX

typedef struct {
    const sort_key *key; /* past the order's last, if the lines are equal */
    size_t offset;       /* into the key: bytes of text, or words of a number */
    size_t depth;        /* how many probes of this key came before */
    slice prefix;
} probe;

RECASM_INLINE slice probed_text(const order *order, const probe *probe, slice line) {
    const slice text = key_of(order, probe->key, line);
    return (slice){text.bytes + probe->offset, text.length - probe->offset};
}

/* Shortens the prefix to what `line` has of it. The first line that is sampled sets it. */
static inline void probe_sample(const order *order, probe *probe, slice line) {
    if (probe->key->kind != KEY_TEXT)
        return;
    const slice text = probed_text(order, probe, line);
    if (probe->prefix.bytes)
        probe->prefix.length = common_length(probe->prefix, text);
    else
        probe->prefix = text;
}

RECASM_INLINE uint64_t upper_case(uint64_t word) {
    const uint64_t low = word & EACH_BYTE(0x7f);
    const uint64_t from_a = low + EACH_BYTE(0x80 - 'a');
    const uint64_t past_z = low + EACH_BYTE(0x7f - 'z');
    return word ^ (from_a & ~past_z & ~word & EACH_BYTE(0x80)) >> 2;
}

/* The tag tells a key that ends from one that goes on with NULs. */
RECASM_INLINE uint64_t text_word(const probe *probe, slice text) {
    const size_t skipped = probe->prefix.length;
    if (skipped) {
        const slice head = {text.bytes, text.length < skipped ? text.length : skipped};
        const int difference = compare_text(head, probe->prefix, probe->key->fold);
        if (difference)
            return difference < 0 ? BELOW : ABOVE;
    }
    const size_t left = text.length - skipped;
    const size_t taken = left < WORD_BYTES ? left : WORD_BYTES;
    uint64_t word = __builtin_bswap64(load_word(text.bytes + skipped));
    word &= ~(UINT64_MAX >> 8 * taken);
    return (probe->key->fold ? upper_case(word) : word) | (2 * taken + 2 + (left > taken));
}

/* Sets `*cause` only for a number. */
RECASM_INLINE uint64_t probe_word(const order *order, const probe *probe, slice line,
                                  warning_cause *cause) {
    const sort_key *const key = probe->key;
    const uint64_t word = key->kind == KEY_TEXT
                              ? text_word(probe, probed_text(order, probe, line))
                              : number_word(key, key_of(order, key, line), probe->offset, cause);
    return key->reverse ? ~word : word;
}

/* The probe for the lines to which `done` gave `word`. */
RECASM_INLINE probe probe_after(const probe *done, uint64_t word) {
    word = done->key->reverse ? ~word : word;
    if (word % 2 == 0)
        return (probe){.key = done->key + 1};
    probe next = {.key = done->key, .offset = done->offset, .depth = done->depth + 1};
    if (done->key->kind != KEY_TEXT)
        next.offset++;
    else if (word != BELOW && word != ABOVE)
        next.offset += done->prefix.length + WORD_BYTES;
    return next;
}

#endif
