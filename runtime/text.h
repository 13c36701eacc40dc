/* Text as people save it: with a byte-order mark, or in UTF-16. */
#ifndef RUNTIME_TEXT_H
#define RUNTIME_TEXT_H

#include <stdbool.h>
#include <stddef.h>

typedef enum { TEXT_UNMARKED, TEXT_UTF8, TEXT_UTF16_LITTLE, TEXT_UTF16_BIG } text_encoding;

/* What the first bytes of a file say, and in `*mark` how many bytes they take to say it. */
text_encoding text_encoding_of(const char *bytes, size_t length, size_t *mark);

/* Writes UTF-8, at most 3 bytes for every 2, and returns how many. It leaves a character that is
 * cut short unread, unless this is the `last` piece; `*used` says how far it came. A lone surrogate
 * or a stray last byte becomes U+FFFD. */
size_t text_from_utf16(text_encoding encoding, const char *bytes, size_t length, bool last,
                       char *to, size_t *used);

/* Reads a whole file or pipe, as UTF-8 with no mark and with a NUL after it. The caller frees it.
 * Returns 0 or an errno value, which is EFBIG for more than `limit` bytes. */
int text_load(const char *path, size_t limit, char **text, size_t *length);

#endif
