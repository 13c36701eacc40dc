#include "lang/values/locals.h"
#include "lang/values/set.h"
#include "lang/values/stack.h"

#include <float.h>
#include <stdio.h>
#include <stdlib.h>

static void write_integer(buffer *to, int64_t integer) {
    if (integer < 0)
        buffer_puts(to, "-");
    buffer_number(to, integer < 0 ? -(uint64_t)integer : (uint64_t)integer);
}

/* With as few digits as read back the same, and never like an integer. */
static void write_float(buffer *to, double real) {
    char text[40];
    for (int digits = real > -DBL_MIN && real < DBL_MIN ? 1 : DBL_DIG; digits <= DBL_DECIMAL_DIG;
         digits++) {
        (void)snprintf(text, sizeof text, "%.*g", digits, real);
        if (strtod(text, NULL) == real)
            break;
    }
    const size_t whole = strspn(text, "-0123456789");
    buffer_add(to, text, whole);
    /* The locale may have its own decimal point. */
    if (text[whole] != 'e')
        buffer_puts(to, text[whole] ? "." : ".0");
    buffer_puts(to, text + whole + strcspn(text + whole, "0123456789e"));
}

static void write_endless(buffer *to, const endless_set *set, bool json) {
    const size_t filters = list_length(set->parts) - 1;
    buffer_puts(to, json ? "{\"from\": " : filters ? "{x | x in {" : "{");
    write_integer(to, integer_of(list_element(set->parts, 0)));
    if (json)
        buffer_printf(to, ", \"filters\": %zu}", filters);
    else if (filters)
        buffer_printf(to, "..} with <%zu filter%s>}", filters, filters > 1 ? "s" : "");
    else
        buffer_puts(to, "..}");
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
        write_integer(to, integer_of(of));
        break;
    case KIND_FLOAT:
        write_float(to, float_of(of));
        break;
    case KIND_STRING:
        buffer_json(to, string->bytes, string->length);
        break;
    case KIND_ENDLESS:
        write_endless(to, object_of(of), json);
        break;
    default:
        buffer_puts(to, json ? "\"<locals>\"" : "<locals>");
        break;
    }
}

typedef struct {
    list_cursor cursor;
    const char *closing;
} open_sequence;

void value_write(buffer *to, value of, bool json) {
    open_sequence space[HASHED_DEPTH];
    spill_stack open = {0};
    bool first = true;
    for (size_t elements = 1; !buffer_closed(to); elements++) {
        if (elements % UNTIMED_ELEMENTS == 0)
            to->failed = heap_overdue();
        const value_kind kind = kind_of(of);
        if (is_none(of) && open.count) {
            buffer_puts(to, ((open_sequence *)open.items)[--open.count].closing);
        } else if (!first) {
            buffer_add(to, ", ", 2);
        }
        first = kind == KIND_LIST || kind == KIND_SET;
        if (first) {
            open_sequence *const inner = SPILL_PUSH(&open, space);
            to->failed |= !inner;
            if (inner)
                *inner = (open_sequence){list_begin(of), kind == KIND_LIST ? "]"
                                                         : json            ? "]}"
                                                                           : "}"};
            buffer_puts(to, kind == KIND_LIST ? "[" : json ? "{\"set\": [" : "{");
        } else if (!is_none(of)) {
            write_scalar(to, of, json);
        }
        if (open.count == 0)
            break;
        of = list_next(&((open_sequence *)open.items)[open.count - 1].cursor);
    }
    SPILL_FREE(&open, space);
}

void value_print(value of, char *text, size_t size) {
    static const char ellipsis[] = "...";
    buffer written = {.limit = size > sizeof ellipsis ? size - sizeof ellipsis : 1};
    value_write(&written, of, false);
    (void)snprintf(text, size, "%s%s", buffer_text(&written),
                   buffer_closed(&written) ? ellipsis : "");
    buffer_free(&written);
}
