/* The order of items, which are lines with their terminators, records, or bare binary keys.
 *
 * The order of lines is GNU sort's. It is given twice: by order_compare, and by words, which are
 * for the vector kernels. Each key of a line is a sequence of 64-bit words, and two keys compare as
 * their sequences do. A word is odd if another follows it; probe.h has the details. */
#ifndef SORT_FILES_ORDER_H
#define SORT_FILES_ORDER_H

#include "sort/files/format.h"
#include "sort/files/locale.h"

enum { MAX_KEYS = 64, BLANKS = -1 };

#define LINE_END SIZE_MAX

typedef enum {
    KEY_TEXT,
    KEY_NUMERIC,
    KEY_HUMAN,
    KEY_GENERAL,
    KEY_MONTH,
    KEY_DATE,
    KEY_RANDOM,
    KEY_VERSION,
    KEY_SCALAR, /* a binary number */
    KEY_UTF32   /* little-endian */
} key_kind;

/* How a column writes its numbers, or its dates. */
typedef enum {
    NOTATION_UNKNOWN,
    NOTATION_POINT,
    NOTATION_COMMA,
    NOTATION_DAY_FIRST = NOTATION_POINT,
    NOTATION_MONTH_FIRST = NOTATION_COMMA
} notation;

/* One end of a key. */
typedef struct {
    size_t field;     /* from 0, or LINE_END */
    size_t character; /* bytes into the field; at a key's end, 0 means all of them */
    bool skips_blanks;
} key_bound;

typedef struct {
    key_bound start, end;
    key_kind kind;
    enum { IGNORE_NOTHING, IGNORE_UNPRINTABLE, IGNORE_PUNCTUATION } ignores;
    bool fold, reverse;
    bool is_cell;      /* of CSV, in the column `start.field` */
    bool takes_rest;   /* and if further cells follow that one, all of them as they are written */
    notation notation; /* of such a cell */
    scalar scalar;
    slice name; /* of its column or field, until that has been found */

    /* order_set_keys sets the rest. */
    enum { WORDS_OF_TEXT, WORDS_OF_NUMBER, WORDS_SINGLE } words;
    bool derived; /* see derived.h */
    bool collated;
    const bool *kept; /* for each byte, unless it ignores none */
} sort_key;

/* Keys in a record. */

static inline sort_key key_of_bytes(size_t offset, size_t size) {
    return (sort_key){.start.character = offset, .end.character = offset + size};
}

static inline sort_key key_of_scalar(size_t offset, scalar scalar) {
    sort_key key = key_of_bytes(offset, scalar.width);
    key.kind = KEY_SCALAR;
    key.scalar = scalar;
    return key;
}

/* Whether it has no option of its own but, perhaps, `reverse`. */
bool key_is_plain(const sort_key *key);

typedef struct {
    recasm_job *job; /* fails if memory for a long key is short */
    const sort_locale *locale;
    key_format format;
    int separator; /* a byte, or BLANKS */
    char terminator;
    bool csv;
    bool crlf; /* a carriage return before the terminator is no part of the line */
    bool reverse, unique;
    bool keeps_ties;  /* -s */
    uint8_t seed[16]; /* of KEY_RANDOM */
    bool seed_is_given;

    /* order_set_keys sets the rest. */
    sort_key keys[MAX_KEYS + 1];
    size_t key_count;
    bool stable; /* lines can differ though all their keys are equal */
} order;

/* Takes up to MAX_KEYS keys. Those with no options get the `global` ones, and the whole line is
 * added as a last resort. */
void order_set_keys(order *order, const sort_key *keys, size_t count, const sort_key *global);

/* The same keys in another locale. */
void order_set_locale(order *order, const sort_locale *locale);

/* A difference between two keys, turned round if the key is reversed. */
RECASM_INLINE int directed(const sort_key *key, int difference) {
    const int sign = (difference > 0) - (difference < 0);
    return key->reverse ? -sign : sign;
}

int order_compare(const order *order, slice a, slice b);

/* The item that holds the byte at `offset` of whole items. */
slice item_at(const order *order, slice items, size_t offset);
/* How many bytes of sorted items come before `bound`, or also are equal to it. */
size_t items_before(const order *order, slice items, slice bound, bool or_equal);

/* How many leading bytes the two have in common. */
size_t common_length(slice a, slice b);

RECASM_INLINE slice line_content(const order *order, slice line) {
    line.length -= !order->format.width;
    line.length -= order->crlf && line.length && line.bytes[line.length - 1] == '\r';
    return line;
}

/* An offset may run past its field, as in GNU sort. */
static inline const char *into_field(const key_bound *bound, const char *at, const char *end) {
    if (bound->skips_blanks)
        at = skip_blanks(at, end);
    return at + smaller(bound->character, (size_t)(end - at));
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
