/* Sets. A finite one is a sequence that ascends strictly; see list.h. An endless one is the
 * integers from some first one on that pass its filters, which only the machine can apply. */
#ifndef LANG_VALUES_SET_H
#define LANG_VALUES_SET_H

#include "lang/values/list.h"

/* As list_seal, for elements in any order. */
value set_seal(value set, size_t length);
/* From a list or a set. */
value set_of(value elements);
/* Where `element` is, or SIZE_MAX. */
size_t set_find(value set, value element);

/* Which elements to keep: all for a union, or just one of these three. */
enum { ONLY_LEFT = 1, IN_BOTH = 2, ONLY_RIGHT = 4 };
value set_merge(value left, value right, unsigned kept);

typedef struct {
    object object;
    /* A list: the first integer, then for each filter in the order of their application, a list of
     * it and the values that it captured. */
    value parts;
    _Atomic int64_t floor; /* no element is less; it rises as searches learn more */
} endless_set;

/* Begins the machine's record of a filter, which is never counted. Its hash is set from the start,
 * and tells it from every other filter of a model. */
typedef struct {
    object object;
    /* A set that has filters as a term, in a list: some text, a value to be written there, more
     * text, and so on, ending with text. It may leave filters out once its text is past `enough`
     * bytes. */
    value (*spell)(const endless_set *set, size_t enough);
} filter_object;

value endless_from(value first);
value endless_filtered(value set, value closure);

#endif
