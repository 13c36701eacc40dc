#include "base/json_writer.h"
#include "base/real.h"
#include "lang/values/locals.h"
#include "lang/values/set.h"
#include "lang/values/stack.h"

#include <stdio.h>

/* As JSON, or as a term if it has no filter. */
static void write_endless(buffer *to, const endless_set *set, bool json) {
    list_cursor parts = list_begin(set->parts);
    json_writer out = {.to = to};
    json_open(&out, NULL, '{');
    buffer_integer(json ? json_value(&out, "from") : to, integer_of(list_next(&parts)));
    if (json)
        json_count(&out, "filters", list_length(set->parts) - 1);
    else
        buffer_puts(to, "..");
    json_close(&out, '}');
}

static void write_scalar(buffer *to, value of, bool json) {
    const string_object *const string = object_of(of);
    switch (kind_of(of)) {
    case KIND_UNDEF:
        buffer_puts(to, json ? "null" : "undef");
        break;
    case KIND_BOOLEAN:
        buffer_puts(to, same_word(of, TRUE_VALUE) ? "true" : "false");
        break;
    case KIND_INTEGER:
        buffer_integer(to, integer_of(of));
        break;
    case KIND_FLOAT:
        buffer_puts(to, real_write(float_of(of)).text);
        break;
    case KIND_STRING:
        buffer_json(to, string->bytes, string->length);
        break;
    case KIND_CONSTANT:
        (json ? buffer_json : buffer_add)(to, string->bytes, string->length);
        break;
    case KIND_ENDLESS:
        write_endless(to, object_of(of), json);
        break;
    default:
        buffer_puts(to, json ? "\"<locals>\"" : "<locals>");
        break;
    }
}

/* A value whose parts are being written. */
typedef struct {
    list_cursor parts;
    const char *separator, *closing;
    value spelling; /* of a filtered set, and owned; else `undef` */
} compound;

static value spelling_of(const endless_set *set, size_t enough) {
    const value closure = list_element(set->parts, list_length(set->parts) - 1);
    return ((const filter_object *)object_of(list_element(closure, 0)))->spell(set, enough);
}

/* Writes all of a value that has no parts, and returns false. Otherwise it writes the opening. */
static bool open_value(buffer *to, value of, bool json, compound *opened) {
    const value_kind kind = kind_of(of);
    const endless_set *const endless = object_of(of);
    if (kind == KIND_LIST || kind == KIND_SET) {
        buffer_puts(to, kind == KIND_LIST ? "[" : json ? "{\"set\": [" : "{");
        *opened = (compound){list_begin(of), "",
                             kind == KIND_LIST ? "]"
                             : json            ? "]}"
                                               : "}",
                             UNDEF};
        return true;
    }
    if (kind == KIND_ENDLESS && !json && list_length(endless->parts) > 1) {
        const value spelling = spelling_of(endless, to->limit ? to->limit : SIZE_MAX);
        to->failed |= is_none(spelling);
        *opened = (compound){list_begin(spelling), "", "", spelling};
        return true;
    }
    write_scalar(to, of, json);
    return false;
}

/* Writes what comes before the next part, and returns that; or the closing, and NO_VALUE. */
static value next_part(buffer *to, compound *of) {
    if (is_object(of->spelling)) {
        const string_object *const text = object_of(list_next(&of->parts));
        buffer_add(to, text->bytes, text->length);
        return list_next(&of->parts);
    }
    const value next = list_next(&of->parts);
    buffer_puts(to, is_none(next) ? of->closing : of->separator);
    of->separator = ", ";
    return next;
}

void value_write(buffer *to, value of, bool json) {
    compound space[HASHED_DEPTH];
    spill_stack outer = {0};
    compound now;
    if (!open_value(to, of, json, &now))
        return;
    for (size_t elements = 1; !buffer_closed(to); elements++) {
        const value next = next_part(to, &now);
        compound inner;
        if (is_none(next)) {
            if (outer.count == 0)
                break;
            value_release(now.spelling);
            now = ((compound *)outer.items)[--outer.count];
        } else if (open_value(to, next, json, &inner)) {
            compound *const saved = SPILL_PUSH(&outer, space);
            to->failed |= !saved;
            if (saved)
                *saved = now;
            else
                value_release(now.spelling);
            now = inner;
        }
        if (elements % UNTIMED_ELEMENTS == 0 && heap_overdue())
            to->failed = true;
    }
    value_release(now.spelling);
    while (outer.count)
        value_release(((compound *)outer.items)[--outer.count].spelling);
    SPILL_FREE(&outer, space);
}

void value_print(value of, char *text, size_t size) {
    static const char ellipsis[] = "...";
    buffer written = {.limit = size > sizeof ellipsis ? size - sizeof ellipsis : 1};
    value_write(&written, of, false);
    (void)snprintf(text, size, "%s%s", buffer_text(&written),
                   buffer_closed(&written) ? ellipsis : "");
    buffer_free(&written);
}
