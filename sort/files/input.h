/* The inputs of a sort as one sequence of items, without their header, a batch at a time. */
#ifndef SORT_FILES_INPUT_H
#define SORT_FILES_INPUT_H

#include "sort/files/batch.h"
#include "sort/files/request.h"
#include "sort/files/source.h"
#include "sort/files/warning.h"

/* What is known of one input. */
typedef struct {
    uint64_t size;     /* of its items, in bytes, if it is seekable */
    uint64_t from, to; /* the part that is ours, if the inputs are shared */
    uint64_t skipped;  /* lines of header */
    uint64_t items;    /* loaded so far */
} input_file;

typedef struct input {
    recasm_job *job;
    request *request; /* its order learns the format and the line ends from the inputs */
    input_file *files;
    bool shared, has_format;
    bool marked;         /* the first input began with a byte-order mark */
    size_t last_pipe;    /* the index of the last input that could not be looked at early, or 0 */
    bool merged_returns; /* -m has taken a CR at the end of a line for data */
    region header;
    size_t header_length;
    warning warning;

    source source;
    size_t opened;  /* inputs, so far */
    uint64_t items; /* in the batches before the present one */
    bool ended;
} input;

/* Looks at each regular file, so that its faults and its line ends show early. */
bool input_open(input *input, recasm_job *job, request *request);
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
/* Which input an item of the present batch came from. Returns its number there, from 1. */
uint64_t input_locate(const input *input, size_t item, size_t *index);
/* Takes note of the batch's misread line, once it has been indexed. */
void input_note_warning(input *input, batch *batch);

#endif
