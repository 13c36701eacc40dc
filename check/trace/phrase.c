#include "check/trace/phrase.h"

#include <stdio.h>

static phrase shorten(const char *text, size_t length) {
    phrase result;
    size_t kept = length < sizeof result.text ? length : sizeof result.text - sizeof "...";
    while (kept && kept < length && (text[kept] & 0xc0) == 0x80)
        kept--;
    (void)snprintf(result.text, sizeof result.text, "%.*s%s", (int)kept, text,
                   kept < length ? "..." : "");
    return result;
}

phrase json_phrase(json value) {
    return value.at ? shorten(value.at, json_length(value)) : (phrase){"nothing"};
}

phrase json_name(json string) {
    buffer text = {.limit = sizeof(phrase)};
    json_decode(string, &text);
    const phrase name = text.length ? shorten(text.text, text.length) : json_phrase(string);
    buffer_free(&text);
    return name;
}

void json_decode_for_terminal(json string, buffer *to) {
    buffer text = {0};
    json_decode(string, &text);
    const char *const end = buffer_text(&text) + text.length;
    for (const char *line = buffer_text(&text); line < end;) {
        const char *const newline = memchr(line, '\n', (size_t)(end - line));
        buffer_terminal(to, line, (size_t)((newline ? newline : end) - line));
        buffer_add(to, "\n", newline != NULL);
        line = newline ? newline + 1 : end;
    }
    to->failed |= text.failed;
    buffer_free(&text);
}
