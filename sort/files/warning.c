#include "sort/files/warning.h"

#include "scheduler/task.h"

/* How many leading fields would shift or cut a key by holding the separator. */
static size_t fields_in_use(const order *order) {
    size_t fields = 0;
    for (const sort_key *key = order->keys; key < order->keys + order->key_count; key++)
        fields = larger(fields, larger(key->start.field, key->end.field + 1)); /* LINE_END wraps */
    return order->separator == BLANKS || order->separator == '"' ? 0 : fields;
}

bool needs_full_inspection(const order *order, slice text) {
    for (size_t i = 1; i < order->key_count; i++)
        if (order->keys[i].kind != KEY_TEXT)
            return true;
    return fields_in_use(order) && memchr(text.bytes, '"', text.length);
}

static bool quotes_separator(const order *order, slice content) {
    const char *const end = content.bytes + content.length;
    const char *at = content.bytes;
    for (size_t fields = fields_in_use(order); fields && at < end; fields--) {
        const char *const next = find_byte(at, end, (char)order->separator);
        at = skip_blanks(at, next);
        if (*at == '"' && count_byte(at, (size_t)(next - at), '"') % 2)
            return find_byte(next, end, '"') < end;
        at = next + 1;
    }
    return false;
}

warning_cause inspect_line(const order *order, slice line) {
    if (quotes_separator(order, line_content(order, line)))
        return WARN_QUOTE;
    for (const sort_key *key = order->keys; key < order->keys + order->key_count; key++) {
        if (key->kind == KEY_TEXT)
            continue;
        /* A key may run on into further fields, which are not its number's business. */
        slice text = key_of(order, key, line);
        const char *const end = text.bytes + text.length;
        if (order->separator != BLANKS && !is_blank((char)order->separator))
            text.length = (size_t)(find_byte(text.bytes, end, (char)order->separator) - text.bytes);
        warning_cause found = WARN_NONE;
        number_word(key, text, 0, &found);
        if (found)
            return found;
    }
    return WARN_NONE;
}

static bool holds(slice text, int byte) {
    return memchr(text.bytes, byte, text.length);
}

warning_cause inspect_first_line(const order *order, slice line, bool only) {
    const slice content = line_content(order, line);
    if (only && order->terminator == '\n' && content.length > 1 &&
        holds((slice){content.bytes, content.length - 1}, '\r'))
        return WARN_RETURNS;
    const bool lacks_key =
        order->separator != BLANKS && order->keys->start.field && !holds(content, order->separator);
    return lacks_key && (holds(content, ',') || holds(content, ';') || holds(content, '\t'))
               ? WARN_SEPARATOR
               : WARN_NONE;
}

warning warning_about(const order *order, slice line, warning_cause cause, size_t input,
                      uint64_t number) {
    warning warning = {cause, input, number, ""};
    const slice content = line_content(order, line);
    size_t length = smaller(content.length, sizeof warning.excerpt - sizeof "...");
    while (length < content.length && length && (content.bytes[length] & 0xc0) == 0x80)
        length--; /* to a whole character of UTF-8 */
    memcpy(warning.excerpt, content.bytes, length);
    if (length < content.length)
        memcpy(warning.excerpt + length, "...", sizeof "...");
    return warning;
}

const char *warning_text(const warning *warning) {
    switch (warning->cause) {
    case WARN_PLUS:
        return "a number with a plus sign counts as 0; use -g";
    case WARN_QUOTED_NUMBER:
        return "a number in quotes is not read; start the key after the quote, as in -k2.2,2n";
    case WARN_COMMA:
        return "a number ends at its comma; make a decimal comma a point, remove a thousands "
               "separator, or use -t, if commas part the fields";
    case WARN_EXPONENT:
        return "the exponent is ignored; use -g";
    case WARN_QUOTE:
        return "a quoted field holds the separator, and is split there; save the file with another "
               "separator, such as a tab, and give that to -t";
    case WARN_SEPARATOR:
        return "the key is empty, for the line lacks the separator; check -t";
    case WARN_RETURNS:
        return "all is one line, for a carriage return alone ends none; convert with tr '\\r' "
               "'\\n'";
    default:
        return warning->line == 1
                   ? "text where a number should be; if this is a header, use --header"
                   : "text where a number should be; check -k and -t, or use --header=N to keep "
                     "the first N lines in place";
    }
}
