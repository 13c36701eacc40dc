#include "runtime/buffer.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { REPLACEMENT = 0xfffd };

static bool reserve(buffer *to, size_t more) {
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

/* Takes in what was written past the end, up to the limit and in whole characters. */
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

void buffer_add(buffer *to, const char *bytes, size_t length) {
    if (to->limit && length > to->limit)
        length = to->limit + 1;
    if (length == 0 || buffer_closed(to) || !reserve(to, length))
        return;
    memcpy(to->text + to->length, bytes, length);
    extend(to, length);
}

void buffer_puts(buffer *to, const char *text) {
    buffer_add(to, text, strlen(text));
}

void buffer_number(buffer *to, uint64_t number) {
    char digits[20];
    size_t first = sizeof digits;
    do
        digits[--first] = (char)('0' + number % 10);
    while (number /= 10);
    buffer_add(to, digits + first, sizeof digits - first);
}

void buffer_printf(buffer *to, const char *format, ...) {
    for (size_t wanted = 0; !buffer_closed(to) && reserve(to, wanted);) {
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

/* The character at `bytes`, and in `*size` its length. A stray byte is a REPLACEMENT of one. */
static uint32_t decode(const unsigned char *bytes, size_t left, size_t *size) {
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    *size = 1;
    if (*bytes < 0x80)
        return *bytes;
    const size_t length = *bytes >= 0xf0 ? 4 : *bytes >= 0xe0 ? 3 : 2;
    if (*bytes < 0xc0 || *bytes >= 0xf8 || length > left)
        return REPLACEMENT;
    uint32_t code = *bytes & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return REPLACEMENT;
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    if (code < least[length] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000))
        return REPLACEMENT;
    *size = length;
    return code;
}

static bool is_control(uint32_t code) {
    return code < 0x20 || (code >= 0x7f && code < 0xa0);
}

/* Copies text, but gives `escape` the control characters and those in `special`. */
static void add_escaped(buffer *to, const char *bytes, size_t length, const char *special,
                        void (*escape)(buffer *, uint32_t)) {
    size_t copied = 0;
    for (size_t at = 0, size = 0; at < length && !buffer_closed(to); at += size) {
        const uint32_t code = decode((const unsigned char *)bytes + at, length - at, &size);
        const bool stray = code == REPLACEMENT;
        if (!stray && !is_control(code) && (size > 1 || !strchr(special, (int)code)))
            continue;
        buffer_add(to, bytes + copied, at - copied);
        copied = at + size;
        if (stray)
            buffer_puts(to, "\xef\xbf\xbd");
        else
            escape(to, code);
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
    buffer_puts(to, "\"");
    add_escaped(to, bytes, length, "\"\\", escape_json);
    buffer_puts(to, "\"");
}

static void escape_html(buffer *to, uint32_t code) {
    const bool allowed = !is_control(code) || code == '\n' || code == '\t';
    buffer_printf(to, "&#%u;", allowed ? code : REPLACEMENT);
}

void buffer_html(buffer *to, const char *bytes, size_t length) {
    add_escaped(to, bytes, length, "<>&\"'", escape_html);
}

void buffer_free(buffer *to) {
    free(to->text);
    *to = (buffer){0};
}
