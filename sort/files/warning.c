#include "sort/files/warning.h"

#include "sort/files/probe.h"

/* How many leading fields would shift or cut a key by holding the separator. */
static size_t fields_in_use(const order *order) {
    size_t fields = 0;
    for (const sort_key *key = order->keys; key < order->keys + order->key_count; key++)
        fields = larger(fields, larger(key->start.field, key->end.field + 1)); /* LINE_END wraps */
    return order->separator == BLANKS || order->separator == '"' ? 0 : fields;
}

static bool reads_values(const sort_key *key) {
    return key->words == WORDS_OF_NUMBER || key->kind == KEY_NUMERIC || key->kind == KEY_DATE;
}

/* A bit for each terminator among the 64 bytes from `at` on. */
static uint64_t ends_in(slice text, size_t at, char terminator) {
    return wide_matches(text.bytes + at, terminator) &
           UINT64_MAX >> (64 - smaller(text.length - at, 64));
}

static bool has_line_with_odd_quotes(slice text, char terminator) {
    uint64_t inside = 0;
    for (size_t at = 0; at < text.length; at += 64) {
        inside = running_parity(wide_matches(text.bytes + at, '"')) ^ -(inside >> 63);
        if (inside & ends_in(text, at, terminator))
            return true;
    }
    return false;
}

/* Whether a line of the text, which begins with one, ends otherwise than `crlf` says. */
static bool has_other_ends(const order *order, slice text, bool crlf) {
    if (order->terminator != '\n' || (!crlf && !memchr(text.bytes, '\r', text.length)))
        return false;
    uint64_t returns = 0;
    for (size_t at = 0; at < text.length; at += 64) {
        const uint64_t carried = returns >> 63;
        returns = wide_matches(text.bytes + at, '\r');
        const uint64_t after_returns = returns << 1 | carried;
        if (ends_in(text, at, '\n') & (crlf ? ~after_returns : after_returns))
            return true;
    }
    return false;
}

bool needs_full_inspection(const order *order, slice text, bool crlf) {
    if (has_other_ends(order, text, crlf))
        return true;
    for (size_t i = 1; i < order->key_count; i++)
        if (reads_values(&order->keys[i]))
            return true;
    return !order->csv && memchr(text.bytes, '"', text.length) &&
           (fields_in_use(order) || has_line_with_odd_quotes(text, order->terminator));
}

/* Whether the line's last cell opens a quote and leaves it open. Without -t, the usual separators
 * of CSV are tried. */
static bool ends_inside_quotes(const order *order, slice content) {
    const char *quote = memrchr(content.bytes, '"', content.length);
    while (quote && quote > content.bytes && quote[-1] == '"')
        quote = memrchr(content.bytes, '"', (size_t)(quote - 1 - content.bytes));
    if (!quote || order->terminator != '\n' || order->separator == '"')
        return false;
    const int before = quote > content.bytes ? (uint8_t)quote[-1] : BLANKS;
    const bool opens = order->separator == BLANKS ? before == ',' || before == ';' || before == '\t'
                                                  : before == order->separator || before == BLANKS;
    /* JSON and C escape a quote with a backslash, which leaves their number odd too. */
    return opens && count_byte(content.bytes, content.length, '"') % 2 &&
           !memmem(content.bytes, content.length, "\\\"", 2);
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

static warning_cause inspect_key(const order *order, const sort_key *key, slice line) {
    warning_cause found = WARN_NONE;
    if (key->is_cell) {
        derived_word(order, &(probe){.key = key}, line, &found);
        return found;
    }
    /* A key may run on into further fields, which are not its number's business. */
    slice text = key_of(order, key, line);
    if (order->separator != BLANKS && !is_blank((char)order->separator))
        text = slice_between(
            text.bytes, find_byte(text.bytes, text.bytes + text.length, (char)order->separator));
    number_word(order, key, text, 0, &found);
    return found;
}

warning_cause inspect_line(const order *order, slice line, bool crlf) {
    const slice content = line_content(order, line);
    if (order->terminator == '\n' &&
        (line.length > 1 && line.bytes[line.length - 2] == '\r') != crlf)
        return WARN_MIXED_ENDS;
    if (!order->csv && ends_inside_quotes(order, content))
        return WARN_OPEN_QUOTE;
    if (!order->csv && quotes_separator(order, content))
        return WARN_QUOTE;
    warning_cause found = WARN_NONE;
    for (const sort_key *key = order->keys; !found && key < order->keys + order->key_count; key++)
        if (reads_values(key))
            found = inspect_key(order, key, line);
    return found;
}

static bool holds(slice text, int byte) {
    return memchr(text.bytes, byte, text.length);
}

warning_cause inspect_first_line(const order *order, slice line, bool only) {
    const slice content = line_content(order, line);
    if (only && order->terminator == '\n' && content.length > 1 &&
        holds((slice){content.bytes, content.length - 1}, '\r'))
        return WARN_RETURNS;
    const bool lacks_key = !order->csv && order->separator != BLANKS && order->keys->start.field &&
                           !holds(content, order->separator);
    return lacks_key && (holds(content, ',') || holds(content, ';') || holds(content, '\t'))
               ? WARN_SEPARATOR
               : WARN_NONE;
}

warning warning_about(slice content, warning_cause cause, size_t input, uint64_t number) {
    warning warning = {cause, input, number, ""};
    size_t length = smaller(content.length, sizeof warning.excerpt - sizeof "...");
    while (length < content.length && length && (content.bytes[length] & 0xc0) == 0x80)
        length--; /* to a whole character of UTF-8 */
    memcpy(warning.excerpt, content.bytes, length);
    if (length < content.length)
        memcpy(warning.excerpt + length, "...", sizeof "...");
    return warning;
}

const char *warning_text(const warning *warning) {
    static const char *const texts[] = {
        [WARN_TEXT] = "text where a number should be; check -k and -t, or use --header=N to keep "
                      "the first N lines in place",
        [WARN_MISSING] = "a missing value counts as 0; use --csv to put such lines last",
        [WARN_PLUS] = "a number with a plus sign counts as 0; use -g",
        [WARN_FINAL_MINUS] =
            "a minus sign after a number is ignored; put it in front, or use --csv",
        [WARN_QUOTED_NUMBER] = "a number in quotes is not read; use --csv, or start the key after "
                               "the quote, as in -k2.2,2n",
        [WARN_COMMA] = "a number ends at its comma; for a decimal comma or a thousands separator "
                       "use --csv or --locale, and use -t, if commas part the fields",
        [WARN_POINTS] = "a number ends at its second point; for thousands separators use --csv or "
                        "--locale, and for versions or addresses use -V",
        [WARN_EXPONENT] = "the exponent is ignored; use -g",
        [WARN_CELL_NUMBER] =
            "a cell that is no number comes after the numbers; check --by, -k and --header",
        [WARN_CELL_SUFFIX] = "the text after a number is ignored; for sizes such as 2K use h",
        [WARN_CELL_DATE] = "a cell that is no date comes after the dates; write it as 2024-12-31, "
                           "or check --by, -k and --header",
        [WARN_QUOTE] = "a quoted field holds the separator, and is split there; use --csv",
        [WARN_OPEN_QUOTE] =
            "the line ends inside quotes, and is parted from the rest of its record; use --csv",
        [WARN_SEPARATOR] = "the key is empty, for the line lacks the separator; check -t",
        [WARN_RETURNS] =
            "all is one line, for a carriage return alone ends none; convert with tr '\\r' '\\n'",
        [WARN_MIXED_ENDS] = "the line ends are mixed, LF and CRLF, and the first line decides "
                            "whether a CR is data; remove the CRs with tr -d '\\r', or use --raw",
        [WARN_NOT_UTF16] = "the file is UTF-16, but ends in plain text, which is garbled; convert "
                           "its UTF-16 part to UTF-8 with iconv, and then append the rest",
        [AMBIGUOUS_NUMBER] =
            "the column does not show whether this has a decimal mark or a thousands separator; "
            "say which with --decimal=point or --decimal=comma",
        [AMBIGUOUS_DATE] = "the column does not show whether the day or the month comes first; say "
                           "which with --dates=dmy or --dates=mdy"};
    if (warning->cause == WARN_MISSING && warning->line > 1)
        return texts[WARN_TEXT];
    if (warning->cause == WARN_TEXT && warning->line == 1)
        return "text where a number should be counts as 0; if this is a header, use --header";
    return texts[warning->cause];
}
