#include "base/buffer.h"

#include "base/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool buffer_reserve(buffer *to, size_t more) {
    if (more < to->capacity - to->length)
        return true;
    const size_t capacity = 2 * to->length + more + 64;
    char *const grown = realloc(to->text, capacity);
    to->failed |= !grown;
    if (grown) {
        to->text = grown;
        to->capacity = capacity;
    }
    return grown;
}

/* Counts `more` bytes that were written past the end. At the limit it cuts between characters. */
static void extend(buffer *to, size_t more) {
    to->length += more;
    if (to->limit && to->length > to->limit) {
        to->cut = true;
        to->length = to->limit;
        while (to->length && (to->text[to->length] & 0xc0) == 0x80)
            to->length--;
    }
    to->text[to->length] = '\0';
}

void buffer_add_slowly(buffer *to, const char *bytes, size_t length) {
    if (to->limit && length > to->limit)
        length = to->limit + 1;
    if (length == 0 || buffer_closed(to) || !buffer_reserve(to, length))
        return;
    memcpy(to->text + to->length, bytes, length);
    extend(to, length);
}

void buffer_number(buffer *to, uint64_t number) {
    char digits[20];
    size_t first = sizeof digits;
    do
        digits[--first] = (char)('0' + number % 10);
    while (number /= 10);
    buffer_add(to, digits + first, sizeof digits - first);
}

void buffer_integer(buffer *to, int64_t integer) {
    if (integer < 0)
        buffer_puts(to, "-");
    buffer_number(to, integer < 0 ? -(uint64_t)integer : (uint64_t)integer);
}

void buffer_printf(buffer *to, const char *format, ...) {
    for (size_t wanted = 0; !buffer_closed(to) && buffer_reserve(to, wanted);) {
        const size_t room = to->capacity - to->length;
        va_list arguments;
        va_start(arguments, format);
        const int length = vsnprintf(to->text + to->length, room, format, arguments);
        va_end(arguments);
        to->failed |= length < 0;
        wanted = (size_t)length;
        if (wanted < room) {
            extend(to, wanted);
            return;
        }
        to->text[to->length] = '\0';
    }
}

/* Copies text, but gives `escape` the control characters and those in `special`. */
static void add_escaped(buffer *to, const char *bytes, size_t length, const char *special,
                        void (*escape)(buffer *, uint32_t)) {
    size_t copied = 0;
    for (size_t at = 0; at < length && !buffer_closed(to);) {
        uint32_t code = 0;
        const size_t size = text_character(bytes + at, length - at, &code);
        if (size && !text_is_control(code) && (size > 1 || !strchr(special, (int)code))) {
            at += size;
            continue;
        }
        buffer_add(to, bytes + copied, at - copied);
        copied = at += size ? size : 1;
        if (size)
            escape(to, code);
        else
            buffer_puts(to, "\xef\xbf\xbd");
    }
    if (copied < length)
        buffer_add(to, bytes + copied, length - copied);
}

static void escape_json(buffer *to, uint32_t code) {
    static const char named[] = "\"\\\b\f\n\r\t";
    const char *const found = code && code < 0x80 ? strchr(named, (int)code) : NULL;
    if (found)
        buffer_printf(to, "\\%c", "\"\\bfnrt"[found - named]);
    else
        buffer_printf(to, "\\u%04x", code);
}

void buffer_json(buffer *to, const char *bytes, size_t length) {
    /* A trace has millions of short names that need no escape, which are copied as they are
     * checked. */
    if (length + 2 < to->capacity - to->length && !to->limit && !buffer_closed(to)) {
        char *const end = to->text + to->length;
        size_t plain = 0;
        for (char c; plain < length && (c = bytes[plain]) > '"' && c <= '~' && c != '\\'; plain++)
            end[plain + 1] = c;
        if (plain == length) {
            end[0] = end[length + 1] = '"';
            end[length + 2] = '\0';
            to->length += length + 2;
            return;
        }
    }
    buffer_puts(to, "\"");
    add_escaped(to, bytes, length, "\"\\", escape_json);
    buffer_puts(to, "\"");
}

static void escape_html(buffer *to, uint32_t code) {
    const bool allowed = !text_is_control(code) || code == '\n' || code == '\t';
    buffer_printf(to, "&#%u;", allowed ? code : TEXT_REPLACEMENT);
}

void buffer_html(buffer *to, const char *bytes, size_t length) {
    add_escaped(to, bytes, length, "<>&\"'", escape_html);
}

static void escape_terminal(buffer *to, uint32_t code) {
    buffer_printf(to, code < 0x80 ? "\\x%02x" : "\\u%04x", code);
}

void buffer_terminal(buffer *to, const char *bytes, size_t length) {
    add_escaped(to, bytes, length, "", escape_terminal);
}

void buffer_free(buffer *to) {
    free(to->text);
    *to = (buffer){0};
}
