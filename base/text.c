#include "base/text.h"

#include <string.h>

size_t text_character(const char *bytes, size_t left, uint32_t *code) {
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned lead = *code = (unsigned char)*bytes;
    if (lead < 0x80)
        return 1;
    const size_t length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    if (lead < 0xc0 || lead > 0xf4 || length > left)
        return 0;
    *code &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | (bytes[i] & 0x3f);
    }
    const bool surrogate = *code >= 0xd800 && *code <= 0xdfff;
    return *code < least[length] || *code > 0x10ffff || surrogate ? 0 : length;
}

text_encoding text_encoding_of(const char *bytes, size_t length, size_t *mark) {
    static const char *const marks[] = {"", "\xef\xbb\xbf", "\xff\xfe", "\xfe\xff"};
    text_encoding encoding = TEXT_UTF16_BIG;
    while ((*mark = strlen(marks[encoding])) > length || memcmp(bytes, marks[encoding], *mark) != 0)
        encoding--;
    return encoding;
}

static uint32_t unit_at(text_encoding encoding, const char *bytes) {
    const bool big = encoding == TEXT_UTF16_BIG;
    return (uint32_t)(uint8_t)bytes[!big] << 8 | (uint8_t)bytes[big];
}

char *text_put(char *to, uint32_t code) {
    static const uint8_t leads[] = {0, 0xc0, 0xe0, 0xf0};
    int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *to++ = (char)(leads[more] | code >> 6 * more);
    while (more--)
        *to++ = (char)(0x80 | (code >> 6 * more & 0x3f));
    return to;
}

size_t text_from_utf16(text_encoding encoding, const char *bytes, size_t length, bool last,
                       char *to, size_t *used) {
    char *end = to;
    size_t at = 0;
    for (; length - at >= 2; at += 2) {
        uint32_t code = unit_at(encoding, bytes + at);
        const bool leads = code >> 10 == 0xd800 >> 10;
        if (leads && length - at < 4 && !last)
            break;
        if (leads && length - at >= 4 && unit_at(encoding, bytes + at + 2) >> 10 == 0xdc00 >> 10) {
            at += 2;
            code = 0x10000 + ((code & 0x3ff) << 10 | (unit_at(encoding, bytes + at) & 0x3ff));
        } else if (code >> 11 == 0xd800 >> 11) {
            code = TEXT_REPLACEMENT;
        }
        end = text_put(end, code);
    }
    if (last && at < length) {
        end = text_put(end, TEXT_REPLACEMENT);
        at = length;
    }
    *used = at;
    return (size_t)(end - to);
}
