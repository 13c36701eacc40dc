#include "sort/files/locale.h"

#include "base/text.h"

#include <ctype.h>
#include <langinfo.h>

/* glibc's strxfrm ends each level with this byte, and writes a weight as UTF-8 would a number. */
enum { LEVEL_END = 1, WEIGHT_BYTES = 4, TRANSFORM_BYTES = 256 };

enum { TABLED_CHARACTERS = 0x10000, UNTABLED = UINT8_MAX };

/* Of one character. */
typedef struct {
    char bytes[7];
    uint8_t length; /* or UNTABLED, if only strxfrm on the whole key can tell */
} weights;

/* Takes the next primary weight, whose bytes go to the top of the result. 0 if there is none. */
static uint32_t next_weight(const char **at) {
    uint32_t weight = 0;
    for (unsigned i = 0;
         i < WEIGHT_BYTES && (uint8_t) * *at > LEVEL_END && (!i || (**at & 0xc0) == 0x80); i++)
        weight |= (uint32_t)(uint8_t) * (*at)++ << (24 - 8 * i);
    return weight;
}

static size_t short_weights_below(const sort_locale *locale, uint32_t weight) {
    size_t low = 0;
    for (size_t high = locale->short_count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (locale->short_weights[middle] < weight)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* A short weight is an odd byte. Any other is the even byte between its short neighbours, and then
 * its own bytes. Stops once it has reached `limit`, which it may pass by 1 + WEIGHT_BYTES. */
static char *put_weights(const sort_locale *locale, const char *transformed, char *to,
                         const char *limit) {
    for (uint32_t weight = 0; to < limit && (weight = next_weight(&transformed));) {
        const size_t below = short_weights_below(locale, weight);
        const bool is_short = below < locale->short_count && locale->short_weights[below] == weight;
        *to++ = (char)(2 * below + is_short);
        for (; !is_short && weight; weight <<= 8)
            *to++ = (char)(weight >> 24);
    }
    return to;
}

/* Of one character, or with `second` of two. It is left empty if it does not fit. */
static void transform_characters(const sort_locale *locale, uint32_t first, char second, char *to) {
    char text[8] = "";
    *text_put(text, first) = second;
    if (strxfrm_l(to, text, TRANSFORM_BYTES, locale->handle) >= TRANSFORM_BYTES)
        *to = '\0';
}

/* Whether a character's weights may depend on its neighbours: a middle dot, a combining mark, or a
 * letter of a script of South or South-East Asia. */
static bool may_combine(uint32_t code, bool has_weight) {
    const bool is_punctuation = code < 0x2b0 || (code >= 0x2000 && code < 0x20d0) ||
                                (code >= 0x2100 && code < 0x3020) || code >= 0xff00;
    return code == 0xb7 || (code >= 0x900 && code < 0x1d00) || (!has_weight && !is_punctuation);
}

static weights weights_of(const sort_locale *locale, uint32_t first, char second) {
    char transformed[TRANSFORM_BYTES];
    weights found = {.length = UNTABLED};
    char bytes[2 * sizeof found];
    transform_characters(locale, first, second, transformed);
    const size_t length =
        (size_t)(put_weights(locale, transformed, bytes, bytes + sizeof found) - bytes);
    if (length <= sizeof found.bytes && !may_combine(first, length)) {
        memcpy(found.bytes, bytes, length);
        found.length = (uint8_t)length;
    }
    return found;
}

/* The table holds them inverted, so that its zeros mean "not met yet". Agents that race to fill an
 * entry store the same. */
RECASM_INLINE weights look_up(const sort_locale *locale, uint32_t code) {
    weights found;
    uint64_t bits = atomic_load_explicit(&locale->characters[code], memory_order_relaxed);
    if (!bits) {
        found = weights_of(locale, code, 0);
        bits = ~load_word((const char *)&found);
        atomic_store_explicit(&locale->characters[code], bits, memory_order_relaxed);
    }
    memcpy(&found, &(uint64_t){~bits}, sizeof found);
    return found;
}

static void add_short_weights(sort_locale *locale, uint32_t first, uint32_t last) {
    for (uint32_t code = first; code <= last && locale->short_count < MAX_SHORT_WEIGHTS; code++) {
        char transformed[TRANSFORM_BYTES];
        transform_characters(locale, code, 0, transformed);
        const uint32_t weight = next_weight(&(const char *){transformed});
        const size_t below = short_weights_below(locale, weight);
        uint32_t *const place = locale->short_weights + below;
        if (weight && (below == locale->short_count || *place != weight)) {
            memmove(place + 1, place, (locale->short_count++ - below) * sizeof *place);
            *place = weight;
        }
    }
}

static bool is_contraction(const sort_locale *locale, uint32_t first, uint32_t second) {
    const weights a = look_up(locale, first);
    const weights b = look_up(locale, second);
    const weights both = weights_of(locale, first, (char)second);
    return both.length == UNTABLED || both.length != a.length + b.length ||
           memcmp(both.bytes, a.bytes, a.length) != 0 ||
           memcmp(both.bytes + a.length, b.bytes, b.length) != 0;
}

static void tabulate_weights(sort_locale *locale) {
    locale->is_utf8 = strcmp(nl_langinfo_l(CODESET, locale->handle), "UTF-8") == 0;
    add_short_weights(locale, 1, 0x7f);
    if (locale->is_utf8) {
        add_short_weights(locale, 0x430, 0x44f); /* Cyrillic */
        add_short_weights(locale, 0x3b1, 0x3c9); /* Greek */
    }
    for (uint32_t first = 'A'; first <= 'z'; first++)
        for (uint32_t second = 'A'; second <= 'z'; second++)
            locale->contractions[first] |= (uint64_t)is_contraction(locale, first, second)
                                           << (second & 63);
}

static void tabulate_months(sort_locale *locale) {
    for (unsigned month = 0; month < 12; month++) {
        char *const name = locale->months[month];
        size_t length = 0;
        for (const char *at = nl_langinfo_l((nl_item)(ABMON_1 + month), locale->handle); *at; at++)
            if (!is_blank(*at) && length < MONTH_BYTES - 1)
                name[length++] = locale->upper[(uint8_t)*at];
        locale->months_by_initial[(uint8_t)*name] |= (uint16_t)(1U << month);
    }
}

static bool category_is_c(locale_t handle, int category) {
    const char *const name = nl_langinfo_l(NL_LOCALE_NAME(category), handle);
    return strcmp(name, "C") == 0 || strcmp(name, "POSIX") == 0;
}

/* As in GNU sort, a mark of several bytes is not used. */
static char single_byte(const char *mark, char otherwise) {
    return (char)(strlen(mark) == 1 ? *mark : otherwise);
}

bool locale_open(sort_locale *locale, const char *name) {
    const locale_t handle = newlocale(LC_ALL_MASK, name, (locale_t)0);
    *locale = (sort_locale){.handle = handle};
    if (!handle)
        return false;
    for (int byte = 0; byte < 256; byte++) {
        locale->upper[byte] = (char)toupper_l(byte, handle);
        locale->printable[byte] = isprint_l(byte, handle);
        locale->in_dictionary[byte] = isalnum_l(byte, handle) || is_blank((char)byte);
    }
    locale->point = single_byte(nl_langinfo_l(RADIXCHAR, handle), '.');
    locale->thousands = single_byte(nl_langinfo_l(THOUSEP, handle), 0);
    tabulate_months(locale);
    locale->transforms = !category_is_c(handle, LC_COLLATE);
    locale->is_c = !locale->transforms && category_is_c(handle, LC_CTYPE);
    /* A locale with no rules of collation, such as C.UTF-8, transforms nothing. */
    static const char sample[] = "a B1";
    char transformed[sizeof sample];
    locale->collates = strxfrm_l(transformed, sample, sizeof sample, handle) >= sizeof sample ||
                       strcmp(transformed, sample) != 0;
    if (!locale->collates)
        return true;
    locale->characters = calloc(TABLED_CHARACTERS, sizeof *locale->characters);
    if (locale->characters)
        tabulate_weights(locale);
    else
        locale_close(locale);
    return locale->characters;
}

void locale_close(sort_locale *locale) {
    if (locale->handle)
        freelocale(locale->handle);
    free((void *)locale->characters);
    locale->handle = (locale_t)0;
    locale->characters = NULL;
}

unsigned locale_month(const sort_locale *locale, slice text) {
    const char *const end = text.bytes + text.length;
    const char *const start = skip_blanks(text.bytes, end);
    unsigned months =
        start < end ? locale->months_by_initial[(uint8_t)locale->upper[(uint8_t)*start]] : 0;
    for (; months; months &= months - 1) {
        const unsigned month = (unsigned)__builtin_ctz(months);
        const char *name = locale->months[month];
        for (const char *at = start; *name && at < end && locale->upper[(uint8_t)*at] == *name;
             at++)
            name++;
        if (!*name)
            return month + 1;
    }
    return 0;
}

int locale_compare(const sort_locale *locale, slice a, slice b) {
    for (;;) {
        const int difference = strcoll_l(a.bytes, b.bytes, locale->handle);
        if (difference)
            return difference;
        const size_t a_piece = strlen(a.bytes);
        const size_t b_piece = strlen(b.bytes);
        if (a_piece == a.length || b_piece == b.length)
            return (a_piece < a.length) - (b_piece < b.length);
        a = slice_from(a, a_piece + 1);
        b = slice_from(b, b_piece + 1);
    }
}

slice locale_transform(const sort_locale *locale, const char *text, key_space *space) {
    for (size_t room = LOCAL_SPACE, length = 0;; room = length + 1) {
        char *const to = space_take(space, room);
        if (!to)
            return space_nothing(space);
        length = strxfrm_l(to, text, room, locale->handle);
        if (length < room)
            return (slice){to, length};
    }
}

static char *put_untabled(const sort_locale *locale, slice text, char *to, const char *limit,
                          recasm_job *job) {
    key_space spaces[2];
    space_open(&spaces[0], job);
    space_open(&spaces[1], job);
    char *const copy = space_take(&spaces[0], text.length + 1);
    if (copy) {
        *(char *)mempcpy(copy, text.bytes, text.length) = '\0';
        to = put_weights(locale, locale_transform(locale, copy, &spaces[1]).bytes, to, limit);
    }
    space_close(&spaces[0]);
    space_close(&spaces[1]);
    return to;
}

slice locale_weights(const sort_locale *locale, slice text, size_t wanted, key_space *space) {
    char *const start = space_take(space, wanted + sizeof(weights));
    if (!start)
        return space_nothing(space);
    const char *const limit = start + wanted;
    const uint8_t *at = (const uint8_t *)text.bytes;
    const uint8_t *const end = at + text.length;
    char *to = start;
    uint64_t joins = 0;
    /* It looks at one character more than it needs, for that could join the last. */
    for (bool enough = false; at < end && *at && !enough;) {
        enough = to >= limit;
        uint32_t code = *at;
        size_t length = 1;
        bool tabled = !(joins >> (code & 63) & code >> 6 & 1);
        joins = code < 0x80 ? locale->contractions[code] : 0;
        if (code >= 0x80) {
            uint32_t decoded = 0;
            length = locale->is_utf8
                         ? text_character((const char *)at, (size_t)(end - at), &decoded)
                         : 0;
            code = decoded;
            tabled = length && code < TABLED_CHARACTERS;
        }
        const weights found = tabled ? look_up(locale, code) : (weights){.length = UNTABLED};
        if (found.length == UNTABLED)
            return slice_between(start, put_untabled(locale, text, start, limit, space->job));
        memcpy(to, &found, sizeof found);
        to += found.length;
        at += length;
    }
    return slice_between(start, to);
}
