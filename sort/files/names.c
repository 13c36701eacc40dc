#include "sort/files/names.h"

#include "base/text.h"
#include "sort/files/csv.h"
#include "sort/files/npy.h"

#include <inttypes.h>
#include <stdio.h>
#include <wctype.h>

enum { LISTED_BYTES = 600 };

/* A byte that is not UTF-8 is taken for Latin-1. */
static uint32_t take_character(slice *text, bool escaped) {
    uint32_t code = 0;
    const size_t length = text_character(text->bytes, text->length, &code);
    code = length ? code : (uint8_t)*text->bytes;
    *text = slice_from(*text, smaller(larger(length, 1) + (escaped && code == '"'), text->length));
    return code;
}

static bool same_letter(uint32_t a, uint32_t b) {
    if (a < 0x80 || b < 0x80)
        return is_letter((char)a) && (a ^ b) == 0x20;
    const locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    const bool same = unicode && towupper_l(a, unicode) == towupper_l(b, unicode);
    if (unicode)
        freelocale(unicode);
    return same;
}

static void consider(name_match *match, size_t index, csv_cell cell, slice name) {
    slice text = trimmed(cell.text);
    bool exact = true;
    for (name = trimmed(name); text.length && name.length;) {
        const uint32_t a = take_character(&text, cell.escaped);
        const uint32_t b = take_character(&name, false);
        if (a != b && !same_letter(a, b))
            return;
        exact &= a == b;
    }
    if (text.length || name.length || exact < match->exact)
        return;
    if (exact > match->exact || !match->count)
        *match = (name_match){0, index, exact};
    match->count++;
}

name_match names_find_column(slice header, char separator, slice name) {
    const char *const end = header.bytes + header.length;
    name_match match = {0};
    size_t index = 0;
    for (const char *at = header.bytes; at <= end; index++)
        consider(&match, index, csv_next_cell(&at, end, separator), name);
    return match;
}

bool names_agree(slice a, slice b, char separator) {
    const char *const ends[] = {a.bytes + a.length, b.bytes + b.length};
    while (a.bytes < ends[0] || b.bytes < ends[1]) {
        const slice x = trimmed(csv_next_cell(&a.bytes, ends[0], separator).text);
        if (compare_text(x, trimmed(csv_next_cell(&b.bytes, ends[1], separator).text), true) != 0)
            return false;
    }
    return true;
}

static void list_name(buffer *list, slice name) {
    buffer_printf(list, "%s'%.*s'", list->length ? ", " : "",
                  (int)smaller(name.length, LISTED_BYTES), name.bytes);
}

/* Frees `list`, which has all the names. */
static bool refuse_name(recasm_job *job, const char *place, slice name, name_match match,
                        buffer *list) {
    job_fail(job, RECASM_INVALID, "%s: %s named '%.*s'; %s: %s%s", place,
             match.count ? "more than one column is" : "no column is", (int)name.length, name.bytes,
             match.count ? "use -k to number one of" : "give --by one of", buffer_text(list),
             list->cut ? "..." : "");
    buffer_free(list);
    return false;
}

typedef struct {
    sort_key at[MAX_KEYS];
    size_t count;
} key_list;

static bool add_key(recasm_job *job, key_list *keys, sort_key key) {
    if (keys->count == MAX_KEYS)
        return refuse(job, "-k", "there can be at most 64 keys, and each column counts as one");
    keys->at[keys->count++] = key;
    return true;
}

/* CSV */

static bool find_column(const request *request, const char *place, slice header, sort_key *key) {
    const char separator = (char)request->order.separator;
    if (!header.bytes)
        return refuse(request->order.job, place, "--by needs a header; number the column with -k");
    const name_match match = names_find_column(header, separator, key->name);
    key->start.field = key->end.field = match.index;
    if (match.count == 1)
        return true;
    buffer list = {.limit = LISTED_BYTES};
    const char *const end = header.bytes + header.length;
    for (const char *at = header.bytes; at <= end;)
        list_name(&list, csv_next_cell(&at, end, separator).text);
    return refuse_name(request->order.job, place, key->name, match, &list);
}

/* A range of columns is a key for each. */
static bool add_columns(const request *request, key_list *keys, sort_key range) {
    const size_t last = range.end.field == LINE_END ? range.start.field : range.end.field;
    bool fine = true;
    for (size_t column = range.start.field; fine && column <= last; column++) {
        sort_key key = range;
        key.is_cell = true;
        key.start.field = key.end.field = column;
        key.start.character = column == range.start.field ? range.start.character : 0;
        key.end.character = column == last ? range.end.character : 0;
        fine = add_key(request->order.job, keys, key);
    }
    return fine;
}

bool names_resolve_columns(request *request, const char *file, uint64_t line, slice header,
                           size_t columns) {
    order *const order = &request->order;
    char place[MESSAGE_BYTES / 2];
    (void)snprintf(place, sizeof place, "%s:%" PRIu64, file, line);
    key_list keys = {.count = 0};
    for (size_t i = 0; i < request->key_count; i++) {
        sort_key key = request->keys[i];
        if (key.name.bytes && !find_column(request, place, header, &key))
            return false;
        if (header.bytes && key.start.field >= columns) {
            job_fail(order->job, RECASM_INVALID,
                     "%s: there is no column %zu, for the header has %zu; check -k and -t", place,
                     key.start.field + 1, columns);
            return false;
        }
        if (header.bytes && key.end.field != LINE_END)
            key.end.field = smaller(key.end.field, columns - 1);
        if (!add_columns(request, &keys, key))
            return false;
    }
    /* With no key, text goes by each column in turn, and any other order by the first. */
    if (!request->key_count) {
        const bool all = request->global.kind == KEY_TEXT || request->global.kind >= KEY_RANDOM;
        add_columns(request, &keys,
                    (sort_key){.end.field = all ? clamped(columns, 1, MAX_KEYS) - 1 : 0});
        if (all && order->unique) /* records may differ in further cells */
            keys.at[keys.count - 1].takes_rest = true;
    }
    order_set_keys(order, keys.at, keys.count, &request->global);
    for (sort_key *key = order->keys; key < order->keys + order->key_count; key++)
        key->notation = key->kind == KEY_DATE ? request->dates : request->decimal;
    return true;
}

/* Structured arrays */

static bool add_field(const request *request, const char *file, const char *descr,
                      const sort_key *named, key_list *keys) {
    recasm_job *const job = request->order.job;
    name_match match = {0};
    buffer list = {.limit = LISTED_BYTES};
    npy_field found = {0};
    npy_field field = {0};
    for (size_t index = 0; npy_next_field(&descr, &field); index++) {
        consider(&match, index, (csv_cell){field.name, false}, named->name);
        if (match.count && match.index == index)
            found = field;
        if (field.name.length)
            list_name(&list, field.name);
    }
    if (match.count != 1)
        return refuse_name(job, file, named->name, match, &list);
    buffer_free(&list);
    if (!found.can_be_key || !key_is_plain(named))
        return refuse(job, file,
                      "a key of a .npy array is a field of one number, time or string, and takes "
                      "no option but r");
    found.key.reverse = named->reverse || request->global.reverse;
    return add_key(job, keys, found.key);
}

/* As in NumPy, the other fields break ties, in their order. */
bool names_resolve_fields(request *request, const char *file, const char *descr) {
    order *const order = &request->order;
    key_list keys = {.count = 0};
    for (size_t i = 0; i < request->key_count; i++)
        if (!add_field(request, file, descr, &request->keys[i], &keys))
            return false;
    const size_t named = keys.count;
    const bool breaks_ties = !named || !(order->keeps_ties || order->unique);
    for (npy_field field = {0};
         breaks_ties && keys.count < MAX_KEYS - 1 && npy_next_field(&descr, &field);) {
        field.key.reverse = request->global.reverse;
        if (field.can_be_key)
            keys.at[keys.count++] = field.key;
    }
    if (!named)
        keys.at[keys.count++] =
            (sort_key){.end.field = LINE_END, .reverse = request->global.reverse};
    order_set_keys(order, keys.at, keys.count, &(sort_key){.reverse = request->global.reverse});
    return true;
}
