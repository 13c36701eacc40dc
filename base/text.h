/* Characters, and text as people save it: with a byte-order mark, or in UTF-16. */
#ifndef BASE_TEXT_H
#define BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { TEXT_REPLACEMENT = 0xfffd };

/* The length of the well-formed UTF-8 character at `bytes`, or 0. It reads nothing past `left`
 * bytes, which is at least 1, or past a NUL. */
size_t text_character(const char *bytes, size_t left, uint32_t *code);
/* Writes a character as UTF-8, and returns its end. */
char *text_put(char *to, uint32_t code);

/* Whether a character drives a terminal, or reorders the text round it. */
static inline bool text_is_control(uint32_t code) {
    return code < ' ' || (code >= 0x7f && code < 0xa0) || code == 0x61c || code == 0x200e ||
           code == 0x200f || (code >= 0x2028 && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069);
}

typedef enum { TEXT_UNMARKED, TEXT_UTF8, TEXT_UTF16_LITTLE, TEXT_UTF16_BIG } text_encoding;

/* What the first bytes of a file say, and in `*mark` how many bytes they take to say it. */
text_encoding text_encoding_of(const char *bytes, size_t length, size_t *mark);

/* Writes UTF-8, at most 3 bytes for every 2, and returns how many. It leaves a character that is
 * cut short unread, unless this is the `last` piece; `*used` says how far it came. A lone surrogate
 * or a stray last byte becomes U+FFFD. */
size_t text_from_utf16(text_encoding encoding, const char *bytes, size_t length, bool last,
                       char *to, size_t *used);

/* Reads a whole file or pipe, as UTF-8 with no mark and with a NUL after it. The caller frees it.
 * Returns 0 or an error of base/file.h, which is EFBIG for more than `limit` bytes. */
int text_load(const char *path, size_t limit, char **text, size_t *length);

#endif
