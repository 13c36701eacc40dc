/* A probe takes one word from each of some lines whose earlier words are all equal.
 *
 * A word of text, or of a derived key's encoding, is seven bytes and a tag. Before it the probe
 * skips what a sample of the lines have in common, so a long prefix costs one pass. A line that
 * turns out to lack that prefix gets the word BELOW or ABOVE, and is probed again at the same
 * place, with the others that got that word.
 *
 * Some encodings do not tell all keys apart. Lines that tie to the end of one are compared with one
 * of their number, the pivot, and get BELOW, AT_PIVOT or ABOVE. */
#ifndef SORT_FILES_PROBE_H
#define SORT_FILES_PROBE_H

#include "sort/files/derived.h"

enum {
    WORD_BYTES = 7,
    FIRST_TAG = 4,
    PROBE_SAMPLES = 8,
    PREFIX_BYTES = 120, /* at most, of an encoding */
    PREFIX_ROOM = PREFIX_BYTES + sizeof(uint64_t)
};

#define BELOW UINT64_C(3)
#define AT_PIVOT UINT64_C(4)
#define ABOVE (~BELOW | 1)
/* In CSV, these come last in either direction. */
#define EMPTY_CELL (UINT64_MAX - 1)
#define EMPTY_ROW UINT64_MAX

#define BY_PIVOT SIZE_MAX

typedef struct probe {
    const sort_key *key; /* past the order's last, if the lines are equal */
    size_t offset;       /* into the key: bytes of text, words of a number, or BY_PIVOT */
    size_t depth;        /* how many probes of this key came before */
    slice prefix;        /* or the pivot's line */
} probe;

/* With the room that its prefix may need. */
typedef struct {
    probe probe;
    char room[PREFIX_ROOM];
} kept_probe;

static inline bool is_forecast(const sort_key *key) {
    return key->collated || key->kind == KEY_RANDOM;
}

RECASM_INLINE uint64_t directed_word(const sort_key *key, uint64_t word) {
    return key->reverse ? ~word : word;
}

/* Shortens the prefix to what `line` has of it. The first line that is sampled sets it, and may
 * keep it in `room`, which has PREFIX_ROOM bytes. */
static inline void probe_sample(const order *order, probe *probe, slice line, char *room) {
    if (probe->key->words != WORDS_OF_TEXT)
        return;
    if (probe->key->derived) {
        derived_sample(order, probe, line, room);
        return;
    }
    const slice text = slice_from(key_of(order, probe->key, line), probe->offset);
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

/* The tag tells a key that ends from one that goes on with NULs. With `never_last`, the word is odd
 * even where the text ends. */
RECASM_INLINE uint64_t text_word(const probe *probe, slice text, bool fold, bool never_last) {
    const size_t skipped = probe->prefix.length;
    if (skipped) {
        const slice head = {text.bytes, text.length < skipped ? text.length : skipped};
        const int difference = compare_text(head, probe->prefix, fold);
        if (difference)
            return difference < 0 ? BELOW : ABOVE;
    }
    const size_t left = text.length - skipped;
    const size_t taken = left < WORD_BYTES ? left : WORD_BYTES;
    uint64_t word = __builtin_bswap64(load_word(text.bytes + skipped));
    word &= ~(UINT64_MAX >> 8 * taken);
    return (fold ? upper_case(word) : word) |
           (FIRST_TAG + 2 * taken + (never_last || left > taken));
}

/* Sets `*cause` only for a number or a derived key. */
RECASM_INLINE uint64_t probe_word(const order *order, const probe *probe, slice line,
                                  warning_cause *cause) {
    const sort_key *const key = probe->key;
    if (key->derived)
        return derived_word(order, probe, line, cause);
    const slice text = key_of(order, key, line);
    return directed_word(key,
                         key->words == WORDS_OF_TEXT
                             ? text_word(probe, slice_from(text, probe->offset), key->fold, false)
                             : number_word(order, key, text, probe->offset, cause));
}

/* The probe for the lines to which `done` gave `word`. */
RECASM_INLINE probe probe_after(const probe *done, uint64_t word) {
    const sort_key *const key = done->key;
    const bool is_last = key->words == WORDS_SINGLE || (key->is_cell && word >= EMPTY_CELL);
    word = directed_word(key, word);
    if (is_last || word % 2 == 0)
        return (probe){.key = key + 1};
    probe next = {.key = key, .offset = done->offset, .depth = done->depth + 1};
    if (key->words == WORDS_OF_NUMBER)
        next.offset++;
    else if (word == BELOW || word == ABOVE)
        return next;
    else if ((uint8_t)word < FIRST_TAG + 2 * WORD_BYTES)
        next.offset = BY_PIVOT;
    else
        next.offset += done->prefix.length + WORD_BYTES;
    return next;
}

#endif
