#include "sort/files/date.h"

enum { DAY = 24 * 60 * 60 };

typedef struct {
    const char *at, *end;
} cursor;

/* A number, or the name of a month, which has no digits. */
typedef struct {
    unsigned value, digits;
} date_part;

RECASM_INLINE bool accept(cursor *text, char wanted) {
    const bool found = text->at < text->end && *text->at == wanted;
    text->at += found;
    return found;
}

static bool accept_word(cursor *text, const char *word) {
    const size_t length = strlen(word);
    const bool found =
        (size_t)(text->end - text->at) >= length && strncasecmp(text->at, word, length) == 0;
    text->at += found ? length : 0;
    return found;
}

RECASM_INLINE date_part read_number(cursor *text, unsigned most_digits) {
    date_part part = {0};
    for (; part.digits < most_digits && text->at < text->end && is_digit(*text->at); part.digits++)
        part.value = 10 * part.value + (unsigned)(*text->at++ - '0');
    return part;
}

RECASM_INLINE void skip_punctuation(cursor *text) {
    while (text->at < text->end && (*text->at == ' ' || (*text->at >= ',' && *text->at <= '/')))
        text->at++;
}

static slice read_word(cursor *text) {
    const char *const start = text->at;
    while (text->at < text->end && (is_letter(*text->at) || *text->at & 0x80))
        text->at++;
    return slice_between(start, text->at);
}

/* The place, from 1, of the name of which the word is at least three letters; or 0. */
static unsigned place_among(slice word, const char *const *names) {
    for (unsigned i = 0; word.length >= 3 && names[i]; i++)
        if (word.length <= strlen(names[i]) && strncasecmp(word.bytes, names[i], word.length) == 0)
            return i + 1;
    return 0;
}

static unsigned read_month(const sort_locale *locale, cursor *text) {
    static const char *const months[] = {"January",  "February", "March",  "April",     "May",
                                         "June",     "July",     "August", "September", "October",
                                         "November", "December", NULL};
    const slice rest = slice_between(text->at, text->end);
    const unsigned month = place_among(read_word(text), months);
    return month || locale->is_c ? month : locale_month(locale, rest);
}

static void skip_weekday(cursor *text) {
    static const char *const days[] = {"Monday", "Tuesday",  "Wednesday", "Thursday",
                                       "Friday", "Saturday", "Sunday",    NULL};
    cursor after = *text;
    if (place_among(read_word(&after), days))
        *text = after;
}

/* Returns how many parts there are before any time. */
RECASM_INLINE size_t read_parts(const sort_locale *locale, cursor *text, date_part parts[3]) {
    size_t count = 0;
    for (; count < 3; count++) {
        cursor next = *text;
        if (count || !is_digit(*next.at))
            skip_punctuation(&next);
        date_part part = read_number(&next, 8);
        const bool ends = next.at == next.end;
        if (part.digits ? part.digits <= 2 && !ends && *next.at == ':'
                        : ends || !(part.value = read_month(locale, &next)))
            break;
        if (part.digits && !ends && *next.at >= 'a')
            (void)(accept_word(&next, "st") || accept_word(&next, "nd") ||
                   accept_word(&next, "rd") || accept_word(&next, "th"));
        parts[count] = part;
        *text = next;
    }
    return count;
}

/* Days since 1 March of the year -400, or 0 if there is no such date. */
RECASM_INLINE uint64_t day_number(unsigned year, unsigned month, unsigned day) {
    static const uint8_t lengths[] = {31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    if (month - 1 >= 12 || day - 1 >= lengths[month - 1] ||
        (month == 2 && day == 29 && (year % 4 || (year % 100 == 0 && year % 400))))
        return 0;
    const unsigned years = year + 400 - (month < 3);
    return years * 365 + years / 4 - years / 100 + years / 400 +
           (153 * ((month + 9) % 12) + 2) / 5 + day;
}

static uint64_t day_with_year_last(const date_part *parts, bool month_first, moment *found) {
    const date_part a = parts[0];
    const date_part b = parts[1];
    unsigned year = parts[2].value;
    if (parts[2].digits == 2)
        year += year < 69 ? 2000 : 1900;
    else if (parts[2].digits != 4)
        return 0;
    const uint64_t if_day_first = a.digits ? day_number(year, b.value, a.value) : 0;
    const uint64_t if_month_first = b.digits ? day_number(year, a.value, b.value) : 0;
    if (a.digits && b.digits && if_day_first != if_month_first)
        found->form = !if_month_first ? DATE_DAY_FIRST
                      : !if_day_first ? DATE_MONTH_FIRST
                                      : DATE_EITHER;
    return if_month_first && (month_first || !if_day_first) ? if_month_first : if_day_first;
}

RECASM_INLINE uint64_t day_of(const date_part *parts, size_t count, bool month_first,
                              moment *found) {
    const unsigned first = parts[0].value;
    if (count == 1 && parts[0].digits == 8)
        return day_number(first / 10000, first / 100 % 100, first % 100);
    if (parts[0].digits == 4)
        return day_number(first, count > 1 ? parts[1].value : 1, count > 2 ? parts[2].value : 1);
    if (count == 2 && parts[1].digits == 4)
        return day_number(parts[1].value, first, 1);
    return count == 3 ? day_with_year_last(parts, month_first, found) : 0;
}

/* Seconds ahead of UTC. */
static int64_t read_zone(cursor *text) {
    (void)(accept_word(text, "Z") || accept_word(text, "UTC") || accept_word(text, "GMT"));
    cursor offset = *text;
    const int64_t sign = accept(&offset, '+') ? 1 : accept(&offset, '-') ? -1 : 0;
    const date_part hours = read_number(&offset, 2);
    accept(&offset, ':');
    const date_part minutes = read_number(&offset, 2);
    if (sign && hours.digits && hours.value < 24 && minutes.value < 60)
        *text = offset;
    return sign * (hours.value * 60 + minutes.value) * 60;
}

static bool add_time(cursor *text, moment *found) {
    date_part hour = read_number(text, 2);
    const bool has_colons = accept(text, ':');
    const date_part minute = read_number(text, 2);
    const date_part second =
        !has_colons || accept(text, ':') ? read_number(text, 2) : (date_part){0};
    if (second.digits && (accept(text, '.') || accept(text, ','))) {
        found->fraction.bytes = text->at;
        for (; text->at < text->end && is_digit(*text->at); text->at++)
            found->fraction.length++;
    }
    int64_t ahead = 0;
    if (text->at < text->end) {
        (void)(accept(text, ' ') || accept_word(text, "\xe2\x80\xaf"));
        const bool afternoon = accept_word(text, "PM") || accept_word(text, "p.m.");
        if ((afternoon || accept_word(text, "AM") || accept_word(text, "a.m.")) && hour.value <= 12)
            hour.value = hour.value % 12 + 12 * afternoon;
        accept(text, ' ');
        ahead = read_zone(text);
    }
    found->seconds += (uint64_t)((hour.value * 60 + minute.value) * 60 + second.value - ahead);
    return text->at == text->end && minute.digits == 2 && hour.value <= 24 && minute.value < 60 &&
           second.value <= 60;
}

bool date_read(const sort_locale *locale, slice whole, bool month_first, moment *found) {
    cursor text = {whole.bytes, whole.bytes + whole.length};
    date_part parts[3] = {0};
    *found = (moment){.fraction = {whole.bytes, 0}};
    if (!whole.length || !(is_digit(*text.at) || is_letter(*text.at) || *text.at & 0x80))
        return false;
    if (!is_digit(*text.at))
        skip_weekday(&text);
    const size_t count = read_parts(locale, &text, parts);
    /* A time alone falls on a day before all dates, but late enough for any zone. */
    found->seconds = (count ? day_of(parts, count, month_first, found) : 2) * DAY;
    skip_punctuation(&text);
    if (text.at == text.end)
        return count && found->seconds;
    (void)(accept(&text, 'T') || accept(&text, 't') || accept(&text, ':'));
    return found->seconds && add_time(&text, found);
}
