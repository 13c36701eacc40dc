/* The syntax of CSV: RFC 4180, with any separator.
 *
 * A quote opens a cell only at its start, after any spaces, and is data elsewhere. Inside quotes a
 * quote is doubled, and only spaces may follow the one that closes.
 *
 * As a file is read, the newline that ends each record is replaced by a NUL. The rest of the sort
 * then sees records as it does the lines of -z, and the sink puts the newlines back. */
#ifndef SORT_FILES_CSV_H
#define SORT_FILES_CSV_H

#include "sort/files/scan.h"

/* The separator of a file with one column. It never occurs outside quotes. */
enum { CSV_ONE_COLUMN = '\n' };

/* Those from CSV_AFTER_QUOTE on are faults, which last. */
typedef enum {
    CSV_CELL_START,
    CSV_UNQUOTED,
    CSV_QUOTED,
    CSV_QUOTE,
    CSV_CLOSED,
    CSV_AFTER_QUOTE,
    CSV_NUL
} csv_state;

/* How far a file has been marked. Only the separator need be set. */
typedef struct {
    char separator;
    csv_state state;
    uint64_t lines;       /* that have ended */
    uint64_t record_line; /* how many of them came before the present record */
} csv_scanner;

/* Marks the ends of records in the next text of the file, up to any fault. With a job that no agent
 * is running, it works in parallel. */
void csv_mark(csv_scanner *scanner, recasm_job *job, char *text, size_t length);
/* What is wrong with the record at `record_line`, or NULL. `ended` says that no text follows. */
const char *csv_fault(const csv_scanner *scanner, bool ended);

typedef struct {
    slice text;   /* without its quotes */
    bool escaped; /* it holds doubled quotes */
} csv_cell;

/* Takes a cell off a record that has no terminator. After the last, `*at` is past `end`. */
RECASM_INLINE csv_cell csv_next_cell(const char **at, const char *end, char separator) {
    const char *const start = *at;
    const char *quote = start;
    while (quote < end && *quote == ' ' && separator != ' ')
        quote++;
    if (quote >= end || *quote != '"') {
        *at = find_byte(quote, end, separator) + 1;
        return (csv_cell){slice_between(start < end ? start : end, *at - 1), false};
    }
    const char *close = find_byte(quote + 1, end, '"');
    bool escaped = false;
    for (; close + 1 < end && close[1] == '"'; escaped = true)
        close = find_byte(close + 2, end, '"');
    *at =
        close + 1 < end && close[1] == separator ? close + 2 : find_byte(close, end, separator) + 1;
    return (csv_cell){slice_between(quote + 1, close), escaped};
}

/* Skips as many of `*cells` as end in the record's first 64 bytes, with no branch on each. It gives
 * up if a quote there neither opens a cell nor is inside one. */
RECASM_INLINE const char *csv_skip_cells(slice record, char separator, size_t *cells) {
    const uint64_t within = record.length < 64 ? (UINT64_C(1) << record.length) - 1 : UINT64_MAX;
    const uint64_t quotes = wide_matches(record.bytes, '"') & within;
    const uint64_t inside = running_parity(quotes);
    uint64_t ends = wide_matches(record.bytes, separator) & within & ~inside;
    if (!ends || quotes & inside & ~((ends | quotes) << 1 | 1))
        return record.bytes;
    while (--*cells && (ends & (ends - 1)))
        ends &= ends - 1;
    return record.bytes + __builtin_ctzll(ends) + 1;
}

/* A column that the record lacks is empty. */
RECASM_INLINE csv_cell csv_cell_at(slice record, char separator, size_t column) {
    const char *const end = record.bytes + record.length;
    const char *at = column ? csv_skip_cells(record, separator, &column) : record.bytes;
    for (; column && at < end; column--)
        csv_next_cell(&at, end, separator);
    return csv_next_cell(&at, end, separator);
}

RECASM_INLINE slice trimmed(slice text) {
    const char *end = text.bytes + text.length;
    const char *const start = skip_blanks(text.bytes, end);
    while (end > start && is_blank(end[-1]))
        end--;
    return slice_between(start, end);
}

size_t csv_count_cells(slice record, char separator);
/* How many cells there are up to the last that is not blank. */
size_t csv_used_cells(slice record, char separator);

#endif
