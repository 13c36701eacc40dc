#include "sort/files/header.h"

#include "sort/files/cell.h"
#include "sort/files/csv.h"
#include "sort/files/names.h"

enum { SAMPLED_RECORDS = 200, MAX_TITLES = 40 };

typedef struct {
    slice content;
    size_t cells, used;
} sampled_record;

/* The sample as one separator parts it. */
typedef struct {
    const request *request;
    char separator;
    sampled_record records[SAMPLED_RECORDS];
    size_t count;
    bool faulty;
    size_t usual_cells; /* the commonest number */
    size_t width;       /* the most that any such record uses */
} table;

/* How many records from `first` on are not blank and have so many cells, or with 0 any number. */
static size_t votes_for(const table *table, size_t first, size_t cells) {
    size_t votes = 0;
    for (size_t i = first; i < table->count; i++)
        votes += table->records[i].used && (!cells || table->records[i].cells == cells);
    return votes;
}

static void read_table(table *table, char *text, size_t length) {
    csv_scanner scanner = {.separator = table->separator};
    csv_mark(&scanner, NULL, text, length);
    const char *const end = text + length;
    for (const char *next = NULL;
         table->count < SAMPLED_RECORDS && (next = memchr(text, '\0', (size_t)(end - text)));
         text += next + 1 - text) {
        const slice content = slice_between(text, next - (next > text && next[-1] == '\r'));
        table->records[table->count++] =
            (sampled_record){content, csv_count_cells(content, table->separator),
                             csv_used_cells(content, table->separator)};
    }
    table->faulty = csv_fault(&scanner, false);
    for (size_t i = 0, most = 0; i < table->count; i++) {
        const size_t votes = votes_for(table, 0, table->records[i].cells);
        if (votes > most || (votes == most && table->records[i].cells > table->usual_cells)) {
            most = votes;
            table->usual_cells = table->records[i].cells;
        }
    }
    for (size_t i = 0; i < table->count; i++)
        if (table->records[i].cells == table->usual_cells)
            table->width = larger(table->width, table->records[i].used);
}

static bool holds_value(const table *table, slice record) {
    const char *const end = record.bytes + record.length;
    for (const char *at = record.bytes; at < end;)
        if (cell_is_value(&table->request->order,
                          trimmed(csv_next_cell(&at, end, table->separator).text)))
            return true;
    return false;
}

static bool is_title(const table *table, size_t index) {
    const sampled_record *const record = &table->records[index];
    return 2 * record->used <= table->width || record->cells < table->width ||
           (record->used < table->width && !record[1].used);
}

/* Whether what follows the titles could be a row of data, whose header has blank names. Years can
 * name columns, but only after an empty record, or several beside a name under a title of one cell.
 */
static bool may_be_data(const table *table, size_t index) {
    const sampled_record *const record = &table->records[index];
    if (!index || !record[-1].used || !holds_value(table, record->content))
        return false;
    const slice first = trimmed(csv_cell_at(record->content, table->separator, 0).text);
    return record[-1].used > 1 || record->used < 3 || cell_is_value(&table->request->order, first);
}

static size_t header_by_shape(const table *table) {
    size_t first = 0;
    while (first + 1 < table->count && !table->records[first].used)
        first++;
    size_t header = first;
    while (header + 1 < table->count && header < MAX_TITLES && is_title(table, header))
        header++;
    return header == MAX_TITLES || !table->records[header].used || may_be_data(table, header)
               ? first
               : header;
}

static bool has_names(const table *table, size_t index) {
    const request *const request = table->request;
    bool all = request->needs_names && index < table->count;
    for (const sort_key *key = request->keys; all && key < request->keys + request->key_count;
         key++)
        all = !key->name.bytes ||
              names_find_column(table->records[index].content, table->separator, key->name).count;
    return all;
}

/* The names that the user gave outweigh the shape, in a record that is wider than all above it,
 * or follows only single cells. */
static size_t header_of(const table *table) {
    const size_t by_shape = header_by_shape(table);
    if (has_names(table, by_shape))
        return by_shape;
    for (size_t i = 0, widest = 0; i < smaller(table->count, MAX_TITLES); i++) {
        const size_t used = table->records[i].used;
        if ((used > widest || widest == 1) && has_names(table, i))
            return i;
        widest = larger(widest, used);
    }
    return by_shape;
}

typedef struct {
    csv_layout layout;
    uint64_t score; /* 0 if the separator will not do */
} candidate;

/* `wanted` is how many records the header has, or HEADER_AS_FOUND. */
static candidate try_separator(const request *request, char separator, char *text, size_t length,
                               uint64_t wanted) {
    enum { AGREEMENT = 1 << 10 };
    table table = {.request = request, .separator = separator};
    read_table(&table, text, length);
    const uint64_t records = wanted == HEADER_AS_FOUND ? header_of(&table) + 1 : wanted;
    const size_t columns =
        records - 1 < table.count ? table.records[records - 1].cells : table.usual_cells;
    const size_t first = records - 1 < table.count ? records - 1 : 0;
    const bool named = has_names(&table, records - 1);
    /* From the top: whether the names are there, how many records agree, how many columns there
     * are, and whether it is a tab, which is seldom text. */
    const uint64_t agreement =
        AGREEMENT * votes_for(&table, first, columns) / larger(votes_for(&table, first, 0), 1) >>
        table.faulty;
    const size_t rows = votes_for(&table, first + 1, 0);
    const bool parts_rows = named || rows < 2 || votes_for(&table, first + 1, 1) < rows;
    const bool will_do =
        columns > 1 && parts_rows && (records || 2 * agreement > AGREEMENT || table.faulty);
    const uint64_t score =
        (uint64_t)named << 60 | agreement << 40 | columns << 1 | (separator == '\t');
    return (candidate){{separator, records, columns}, will_do ? score : 0};
}

/* Excel's first line "sep=;", perhaps in quotes. Returns its length, or 0. */
static size_t read_sep_line(slice sample, int *separator) {
    const size_t quoted = *sample.bytes == '"';
    const char *const end = memchr(sample.bytes, '\n', sample.length);
    if (!end || (size_t)(end - sample.bytes) < 5 + 2 * quoted ||
        strncasecmp(sample.bytes + quoted, "sep=", 4) != 0)
        return 0;
    const char named = sample.bytes[quoted + 4];
    for (const char *at = sample.bytes + 5 + 2 * quoted; at < end; at++)
        if (*at != '\r' && *at != named)
            return 0;
    if (*separator == BLANKS && named != '"' && named != '\r')
        *separator = (uint8_t)named;
    return (size_t)(end + 1 - sample.bytes);
}

bool header_find(const request *request, const char *name, slice sample, csv_layout *found) {
    static const char usual[] = {',', ';', '\t', '|'};
    recasm_job *const job = request->order.job;
    int given = request->order.separator;
    const size_t above = read_sep_line(sample, &given);
    uint64_t wanted = request->header_lines;
    wanted -= above && wanted > 1 && wanted != HEADER_AS_FOUND;
    sample = slice_from(sample, above);
    region copy = {0};
    if (!region_reserve(job, &copy, sample.length))
        return false;
    candidate best = {0};
    char rival = 0;
    for (size_t i = 0; given == BLANKS && i < sizeof usual; i++) {
        const candidate tried =
            try_separator(request, usual[i], memcpy(copy.bytes, sample.bytes, sample.length),
                          sample.length, wanted);
        if (tried.score > best.score) {
            best = tried;
            rival = 0;
        } else if (tried.score && tried.score == best.score) {
            rival = usual[i];
        }
    }
    if (!best.score)
        best =
            try_separator(request, (char)(given == BLANKS ? CSV_ONE_COLUMN : given),
                          memcpy(copy.bytes, sample.bytes, sample.length), sample.length, wanted);
    region_free(job, &copy);
    *found = best.layout;
    found->records += above > 0;
    if (rival)
        job_fail(job, RECASM_INVALID,
                 "%s:1: the separator could be '%c' or '%c'; say which with -t", name,
                 found->separator, rival);
    return !rival;
}
