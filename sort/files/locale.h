/* What a locale says about an order: letters, numbers, months and collation.
 *
 * strcoll is the reference, and is slow. So lines are first sorted by their primary weights, the
 * first level of what strxfrm gives, which come from a table. That is only a forecast of strcoll's
 * order: refine.c checks the result against strcoll, and sorts by comparison where it is wrong. */
#ifndef SORT_FILES_LOCALE_H
#define SORT_FILES_LOCALE_H

#include "sort/files/scan.h"
#include "sort/files/space.h"

#include <locale.h>

enum { MONTH_BYTES = 48, MAX_SHORT_WEIGHTS = 126 };

typedef struct sort_locale {
    locale_t handle;
    bool is_c;       /* in its characters and its collation */
    bool collates;   /* not in the order of bytes */
    bool transforms; /* LC_COLLATE is not C, so GNU sort would hash what strxfrm gives under -R */
    char point;
    char thousands; /* or 0 */
    char upper[256];
    bool printable[256], in_dictionary[256];
    char months[12][MONTH_BYTES]; /* in upper case, and without blanks */
    uint16_t months_by_initial[256];

    /* The rest is only for a locale that collates. */
    bool is_utf8;
    _Atomic uint64_t *characters; /* the weights of each, filled in as they are met */
    uint64_t contractions[128]; /* for each byte, a bit for each letter that joins it, as in "ch" */
    uint32_t short_weights[MAX_SHORT_WEIGHTS]; /* ascending; each is written as one byte */
    size_t short_count;
} sort_locale;

/* An empty name stands for the environment's. False if there is no such locale. */
bool locale_open(sort_locale *locale, const char *name);
void locale_close(sort_locale *locale);

/* From 1 to 12 if the text begins with a month, after any blanks; otherwise 0. */
unsigned locale_month(const sort_locale *locale, slice text);

/* Both must be followed by a NUL. They may hold others. */
int locale_compare(const sort_locale *locale, slice a, slice b);
/* What strxfrm gives, followed by a NUL. */
slice locale_transform(const sort_locale *locale, const char *text, key_space *space);
/* The first `wanted` bytes of the text's primary weights, or all if they are fewer, or some more.
 */
slice locale_weights(const sort_locale *locale, slice text, size_t wanted, key_space *space);

#endif
