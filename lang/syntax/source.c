#include "lang/syntax/source.h"

#include "base/text.h"

#include <string.h>

/* Of a long line, so many bytes are shown on each side of the place. */
enum { SHOWN_BEFORE = 80, SHOWN_AFTER = 100, TAB_WIDTH = 4 };

static bool continues(char byte) {
    return (byte & 0xc0) == 0x80;
}

position source_position(const source *source, extent at) {
    position found = {source->first_line, 1};
    for (size_t i = 0; i < at.offset; i++) {
        if (source_line_ends(source->text + i))
            found = (position){found.line + 1, 1};
        else
            found.column += !continues(source->text[i]);
    }
    return found;
}

/* In the cells of a terminal, for the commonest marks and wide scripts. */
static size_t width_of(uint32_t code) {
    if ((code >= 0x300 && code <= 0x36f) || (code >= 0x200b && code <= 0x200d) || code == 0xfeff)
        return 0;
    const bool wide = (code >= 0x2e80 && code <= 0xa4cf) || (code >= 0xac00 && code <= 0xd7a3) ||
                      (code >= 0xff01 && code <= 0xff60) || (code >= 0x1f300 && code <= 0x3ffff);
    return wide ? 2 : 1;
}

/* Appends the characters that start before `end`, and returns their width. */
static size_t show(const char *at, const char *end, buffer *to) {
    size_t width = 0;
    while (at < end) {
        uint32_t code = 0;
        const size_t length = text_character(at, SIZE_MAX, &code);
        const size_t before = to->length;
        if (*at == '\t')
            buffer_printf(to, "%*s", TAB_WIDTH, "");
        else if (!length)
            buffer_printf(to, "\\x%02x", (unsigned char)*at);
        else
            buffer_terminal(to, at, length);
        width += length && !text_is_control(code) ? width_of(code) : to->length - before;
        at += length ? length : 1;
    }
    return width;
}

static void show_line(const source *source, extent at, size_t line, buffer *to) {
    const char *const text_end = source->text + source->length;
    const char *const caret = source->text + at.offset;
    const char *start = caret;
    while (start > source->text && !source_line_ends(start - 1) && caret - start < SHOWN_BEFORE)
        start--;
    const bool clipped = start > source->text && !source_line_ends(start - 1);
    while (clipped && start < caret && continues(*start))
        start++;
    const char *end = caret;
    while (end < text_end && *end != '\n' && *end != '\r' && end - caret < SHOWN_AFTER)
        end++;
    const bool goes_on = end < text_end && *end != '\n' && *end != '\r';
    const char *const marked = at.length < end - caret ? caret + at.length : end;

    const size_t before = to->length;
    buffer_printf(to, "%5zu", line);
    const int margin = (int)(to->length - before);
    buffer_puts(to, clipped ? " | ..." : " | ");
    const size_t indent = (clipped ? 3 : 0) + show(start, caret, to);
    const size_t width = show(caret, marked, to);
    show(marked, end, to);
    buffer_printf(to, "%s\n%*s | %*s^", goes_on ? "..." : "", margin, "", (int)indent, "");
    for (size_t i = 1; i < width; i++)
        buffer_puts(to, "~");
    buffer_puts(to, "\n");
}

void source_report(const source *source, extent at, const char *label, const char *message,
                   buffer *to) {
    const position found = source_position(source, at);
    buffer_terminal(to, source->name, strlen(source->name));
    buffer_printf(to, ":%zu:%zu: %s: ", found.line, found.column, label);
    buffer_terminal(to, message, strlen(message));
    buffer_puts(to, "\n");
    if (source->length)
        show_line(source, at, found.line, to);
}
