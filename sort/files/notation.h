/* Learning how the columns of a CSV file write numbers and dates.
 *
 * Each batch is surveyed before it is sorted. A cell such as 13/02/2024 settles its column. Until
 * one has come, a batch with cells that can be read in two ways has no order yet. */
#ifndef SORT_FILES_NOTATION_H
#define SORT_FILES_NOTATION_H

#include "sort/files/batch.h"
#include "sort/files/request.h"

/* All zero before any batch. */
typedef struct {
    unsigned traits[MAX_KEYS]; /* those of cell.h, for all cells so far of each key */
} notation_survey;

/* `first_ambiguous` gets, for each key, the index in the batch of the first record whose cell can
 * be read in two ways, or SIZE_MAX. Keys whose notation the user gave are passed over. */
bool notation_survey_batch(notation_survey *survey, const request *request, const batch *batch,
                           size_t first_ambiguous[MAX_KEYS]);

/* Gives each key the notation that its column has shown. Returns whether some key has none yet and
 * has met a cell that needs one. */
bool notation_settle(const notation_survey *survey, request *request);

/* Once all has been surveyed: whether the order by this key cannot be told. */
bool notation_is_ambiguous(const notation_survey *survey, const request *request, size_t key);

#endif
