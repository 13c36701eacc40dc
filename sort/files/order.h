/* The order of items, which are lines with their terminators, or binary keys.
 *
 * The order of lines is GNU sort's in the C locale. It is given twice: by order_compare, and by
 * words, which are for the vector kernels. Each key of a line is a sequence of 64-bit words, and
 * two keys compare as their sequences do. A word is odd if another follows it. */
#ifndef SORT_FILES_ORDER_H
#define SORT_FILES_ORDER_H

#include "sort/files/scan.h"

#include <recasm/sort.h>

enum { MAX_KEYS = 64, BLANKS = -1 };

#define LINE_END SIZE_MAX

typedef enum { KEY_TEXT, KEY_NUMERIC, KEY_HUMAN, KEY_GENERAL } key_kind;

/* One end of a key. */
typedef struct {
    size_t field;     /* from 0, or LINE_END */
    size_t character; /* bytes into the field; at a key's end, 0 means all of them */
    bool skips_blanks;
} key_bound;

typedef struct {
    key_bound start, end;
    key_kind kind;
    bool fold, reverse;
} sort_key;

/* Binary keys. In a file they may be narrower than their type, or big-endian. */
typedef struct {
    recasm_type type;
    size_t width; /* in memory; 0 for lines */
    size_t stored_width;
    bool swapped;
    char descr[4]; /* what a .npy file calls them; empty for bare keys */
} key_format;

typedef struct {
    key_format format;
    sort_key keys[MAX_KEYS + 1];
    size_t key_count;
    int separator; /* a byte, or BLANKS */
    char terminator;
    bool crlf; /* a carriage return before the terminator is no part of the line */
    bool reverse, stable, unique;
} order;

/* Hands the global options to the keys that have none, and adds the whole line as a last resort.
 * Afterwards `stable` says whether lines can differ though all their keys are equal. */
void order_complete(order *order, sort_key global);

int order_compare(const order *order, slice a, slice b);

/* The item that holds the byte at `offset` of whole items. */
slice item_at(const order *order, slice items, size_t offset);
/* How many bytes of sorted items come before `bound`, or also are equal to it. */
size_t items_before(const order *order, slice items, slice bound, bool or_equal);

/* How many leading bytes the two have in common. */
size_t common_length(slice a, slice b);

RECASM_INLINE slice line_content(const order *order, slice line) {
    line.length--;
    line.length -= order->crlf && line.length && line.bytes[line.length - 1] == '\r';
    return line;
}

slice cut_key(const order *order, const sort_key *key, slice content);

RECASM_INLINE slice key_of(const order *order, const sort_key *key, slice line) {
    const slice content = line_content(order, line);
    const bool whole = key->end.field == LINE_END && !key->start.field && !key->start.character &&
                       !key->start.skips_blanks;
    return whole ? content : cut_key(order, key, content);
}

static inline int compare_text(slice a, slice b, bool fold) {
    const size_t length = a.length < b.length ? a.length : b.length;
    int difference = fold ? 0 : memcmp(a.bytes, b.bytes, length);
    for (size_t i = 0; fold && !difference && i < length; i++) {
        const int x = (uint8_t)a.bytes[i];
        const int y = (uint8_t)b.bytes[i];
        difference = (x >= 'a' && x <= 'z' ? x - 32 : x) - (y >= 'a' && y <= 'z' ? y - 32 : y);
    }
    return difference ? difference : (a.length > b.length) - (a.length < b.length);
}

#endif
