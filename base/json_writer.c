#include "base/json_writer.h"

#include "base/real.h"

#include <math.h>

void json_key(json_writer *out, const char *bytes, size_t length) {
    buffer_json(json_value(out, NULL), bytes, length);
    buffer_puts(out->to, out->compact ? ":" : ": ");
    out->follows = false;
}

void json_number(json_writer *out, const char *key, double number) {
    if (!isfinite(number))
        json_null(out, key);
    else if (fabs(number) < 0x1p53 && number == floor(number))
        buffer_integer(json_value(out, key), (int64_t)number);
    else
        buffer_puts(json_value(out, key), real_write(number).text);
}

void json_text(json_writer *out, const char *key, const buffer *text) {
    buffer_json(json_value(out, key), buffer_text(text), text->length);
    out->to->failed |= text->failed;
}
