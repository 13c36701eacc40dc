#include "sort/files/csv.h"

#include "sort/files/work.h"

enum { BLOCK = 64, LEAST_PART = 128 << 10, MAX_PARTS = 256 };

static bool is_fault(csv_state state) {
    return state >= CSV_AFTER_QUOTE;
}

static csv_state state_after(csv_state state, char byte, char separator) {
    if (state == CSV_QUOTED)
        return byte == '"' ? CSV_QUOTE : CSV_QUOTED;
    if (byte == separator || byte == '\n')
        return CSV_CELL_START;
    if (byte == '"' && (state == CSV_CELL_START || state == CSV_QUOTE))
        return CSV_QUOTED;
    if (state == CSV_CELL_START || state == CSV_UNQUOTED)
        return byte == ' ' ? state : CSV_UNQUOTED;
    return byte == ' ' || byte == '\r' ? CSV_CLOSED : CSV_AFTER_QUOTE;
}

/* Lines that one agent marks. It sets all but `text` and `length`. */
typedef struct {
    char *text;
    size_t length;
    csv_state state;
    size_t marked; /* bytes: fewer than all if there is a fault */
    size_t lines;
} csv_part;

static void mark_bytes(csv_part *part, size_t end, char separator) {
    for (; part->marked < end; part->marked++) {
        char *const at = part->text + part->marked;
        part->state = state_after(part->state, *at, separator);
        if (is_fault(part->state))
            return;
        part->lines += *at == '\n';
        if (*at == '\n' && part->state == CSV_CELL_START)
            *at = '\0';
    }
}

/* Takes each quote to open or close. False, with nothing done, unless that is plainly right. */
RECASM_INLINE bool mark_block(csv_part *part, char separator) {
    char *const at = part->text + part->marked;
    const csv_state before = part->state;
    const uint64_t quotes = wide_matches(at, '"');
    uint64_t newlines = wide_matches(at, '\n');
    const uint64_t inside = running_parity(quotes) ^ -(uint64_t)(before == CSV_QUOTED);
    const uint64_t closes = quotes & ~inside;
    const char last = at[BLOCK - 1];
    if (before == CSV_CLOSED || (!(inside >> 63) && (last == ' ' || last == '\r')))
        return false;
    if (quotes || before == CSV_QUOTE) {
        const uint64_t ends = newlines | wide_matches(at, separator);
        const uint64_t may_open =
            (ends | closes) << 1 | (before == CSV_CELL_START || before == CSV_QUOTE);
        const uint64_t unusual = (closes << 1 | (before == CSV_QUOTE)) & ~(ends | quotes);
        if ((quotes & inside & ~may_open) ||
            (unusual && unusual & ~(wide_matches(at, '\r') & newlines >> 1)))
            return false;
    }
    for (; newlines; newlines &= newlines - 1, part->lines++) {
        const int place = __builtin_ctzll(newlines);
        at[place] = (char)(inside >> place & 1 ? '\n' : '\0');
    }
    part->state = inside >> 63   ? CSV_QUOTED
                  : closes >> 63 ? CSV_QUOTE
                                 : state_after(CSV_UNQUOTED, last, separator);
    part->marked += BLOCK;
    return true;
}

static void mark_part(csv_part *whole, csv_state state, char separator) {
    const size_t length = strnlen(whole->text, whole->length);
    csv_part part = {whole->text, whole->length, state, 0, 0};
    while (part.marked < length && !is_fault(part.state))
        if (length - part.marked < BLOCK || !mark_block(&part, separator))
            mark_bytes(&part, smaller(part.marked + BLOCK, length), separator);
    if (length < part.length && !is_fault(part.state))
        part.state = CSV_NUL;
    *whole = part;
}

typedef struct {
    const csv_scanner *scanner;
    csv_part parts[MAX_PARTS];
} marking;

/* Each part but the first follows a newline, which its agent guesses to be outside quotes. */
static uint64_t mark_as_guessed(task_part part, void *scratch) {
    (void)scratch;
    marking *const marking = part.context;
    mark_part(&marking->parts[part.index], part.index ? CSV_CELL_START : marking->scanner->state,
              marking->scanner->separator);
    return 0;
}

static void mark_spans(task_part part, recasm_move *move) {
    csv_part *const lines = &((marking *)part.context)->parts[part.index];
    recasm_writes(move, lines, sizeof *lines);
    recasm_writes(move, lines->text, lines->length);
}

/* Marks the part again if the guess was wrong, and adds it to what has been scanned. */
static void join_part(csv_scanner *scanner, csv_part *part, bool guessed) {
    if (guessed && scanner->state != CSV_CELL_START) {
        for (size_t i = 0; i < part->marked; i++)
            part->text[i] = (char)(part->text[i] ? part->text[i] : '\n');
        mark_part(part, scanner->state, scanner->separator);
    }
    scanner->state = part->state;
    scanner->lines += part->lines;
    const slice open = slice_between(line_start(part->text, part->text + part->marked, '\0'),
                                     part->text + part->marked);
    if (open.bytes > part->text)
        scanner->record_line = scanner->lines - count_byte(open.bytes, open.length, '\n');
}

void csv_mark(csv_scanner *scanner, recasm_job *job, char *text, size_t length) {
    static const task marking_task = {TASK_RULE("mark"), mark_as_guessed, mark_spans, 0};
    const size_t least =
        job && !atomic_load(&job->busy) ? larger(parts_of(length, MAX_PARTS), LEAST_PART) : length;
    marking marking = {.scanner = scanner};
    size_t count = 0;
    for (size_t left = length; left; left -= marking.parts[count++].length) {
        char *const start = text + length - left;
        const char *const newline = left > least ? memchr(start + least, '\n', left - least) : NULL;
        marking.parts[count] =
            (csv_part){.text = start, .length = newline ? (size_t)(newline + 1 - start) : left};
    }
    if (count == 1) {
        mark_part(marking.parts, scanner->state, scanner->separator);
    } else if (count) {
        recasm_job_buffer(job, text, length, RECASM_BUFFER_SCRATCH);
        in_parallel(job, &marking_task, &marking, 0, count);
    }
    for (size_t i = 0; i < count && !is_fault(scanner->state); i++)
        join_part(scanner, &marking.parts[i], i > 0);
}

const char *csv_fault(const csv_scanner *scanner, bool ended) {
    if (scanner->state == CSV_NUL)
        return "a CSV file cannot hold a NUL byte; if this is UTF-16, save it with a byte-order "
               "mark or as UTF-8";
    if (scanner->state == CSV_AFTER_QUOTE)
        return "a quote in this record never closes at the end of a cell; close it, double each "
               "quote inside a cell, or check -t";
    return ended && scanner->state == CSV_QUOTED
               ? "a quote in this record never closes; close it, or put the cell in quotes and "
                 "double the one inside"
               : NULL;
}

size_t csv_count_cells(slice record, char separator) {
    size_t count = 0;
    const char *const end = record.bytes + record.length;
    for (const char *at = record.bytes; at <= end; count++)
        csv_next_cell(&at, end, separator);
    return count;
}

size_t csv_used_cells(slice record, char separator) {
    const char *const end = record.bytes + record.length;
    size_t used = 0;
    size_t count = 1;
    for (const char *at = record.bytes; at < end; count++)
        if (trimmed(csv_next_cell(&at, end, separator).text).length)
            used = count;
    return used;
}
