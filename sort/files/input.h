/* The inputs of a sort as one sequence of items, without their header, a batch at a time. */
#ifndef SORT_FILES_INPUT_H
#define SORT_FILES_INPUT_H

#include "sort/files/batch.h"
#include "sort/files/notation.h"
#include "sort/files/source.h"
#include "sort/files/warning.h"

/* What is known of one input. */
typedef struct {
    uint64_t size;     /* of its items, in bytes, if it is seekable */
    uint64_t from, to; /* the part that is ours, if the inputs are shared */
    uint64_t skipped;  /* lines of header */
    uint64_t items;    /* loaded so far */
    uint64_t inner;    /* line ends inside those, which are CSV records */
    size_t text_end;   /* where in the batch its text ends */
    bool crlf;
} input_file;

typedef struct input {
    recasm_job *job;
    request
        *request; /* its order learns the format, the columns and the line ends from the inputs */
    size_t budget;
    input_file *files;
    bool shared, has_format, has_columns;
    bool marked;           /* the first input began with a byte-order mark */
    size_t last_pipe;      /* the index of the last input that could not be looked at early, or 0 */
    bool merged_returns;   /* -m has taken a CR at the end of a line for data */
    size_t decoder_memory; /* the most that any input seems to need */
    buffer descr;          /* the type of .npy arrays */
    region header;
    size_t header_length;
    warning warning;
    notation_survey survey;
    warning ambiguous[MAX_KEYS]; /* for each key, the first cell that can be read in two ways */

    source source;
    size_t opened;  /* inputs, so far */
    uint64_t items; /* in the batches before the present one */
    bool ended;
} input;

/* Whether it can be read only once. Opening a named pipe twice would lose its writer. */
bool input_is_stream(const char *name);

/* Looks at each regular file, so that its faults and its line ends show early. */
bool input_open(input *input, recasm_job *job, request *request, size_t budget);
/* Keeps one of `parts` equal parts of the inputs, which must all be regular files. */
bool input_share(input *input, size_t part, size_t parts);
void input_close(input *input);

/* Whether an input after the one at `index` may yet show that lines end in CRLF. That would change
 * the order of any earlier lines that end in a stray CR. */
bool input_may_turn_crlf(const input *input, size_t index);

/* Opens one input, past its header. Close it even if this fails. */
bool input_source(input *input, size_t index, source *source);

/* Replaces the batch's items with the next ones, as many as can be sorted in about `budget` bytes,
 * and at least one unless the inputs have ended. */
bool input_load(input *input, batch *batch, size_t budget);
/* Which input an item of the present batch came from. Returns the number of its first line there,
 * or of the binary item, from 1. */
uint64_t input_locate(const input *input, const batch *batch, size_t item, size_t *index);

/* Takes note of the batch's first misread line, once it has been indexed. */
void input_note_warning(input *input, batch *batch);
/* The same for what only the end of an input shows. */
void input_note_end(input *input, size_t index, const source *source);

/* Learns from a batch of CSV how its columns are written. */
bool input_survey(input *input, const batch *batch);
/* The cell that keeps the order from being told, once all has been surveyed; or NULL. */
warning *input_ambiguity(input *input);
/* Fails the job with it. */
bool input_refuse(const input *input, const warning *fault);

#endif
