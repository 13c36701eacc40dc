/* Keys that are not compared as they stand: versions, months, shuffles, text in a locale or with
 * characters left out, cells of CSV, and the numbers in records.
 *
 * Each is rewritten when it is needed, as one word or as bytes that compare in its order, so that
 * the vector kernels sort it as they do plain text. Nothing is stored for a line. */
#ifndef SORT_FILES_DERIVED_H
#define SORT_FILES_DERIVED_H

#include "sort/files/number.h"

struct probe;

/* These take whole lines, and heed `key->reverse`. */
int derived_compare(const order *order, const sort_key *key, slice a, slice b);
uint64_t derived_word(const order *order, const struct probe *probe, slice line,
                      warning_cause *cause);
/* As probe_sample. */
void derived_sample(const order *order, struct probe *probe, slice line, char *room);

/* The part of a CSV record that the key names, without its quotes. `*escaped` says whether it holds
 * doubled ones. */
slice cell_of(const order *order, const sort_key *key, slice line, bool *escaped);

#endif
