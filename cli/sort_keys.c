/* The options of `sort` that give the order: keys, their letters, the locale and the seed. */
#include "cli/sort.h"

#include "base/hash.h"

#include <stdlib.h>
#include <sys/random.h>
#include <unistd.h>

enum { SORT = LONG_ONLY, RANDOM_SOURCE, LOCALE, BY, DECIMAL, DATES };

static const option gnu_options[] = {
    {"key", 'k', "F[.C][OPTS][,F[.C][OPTS]]", "sort by these fields; OPTS are some of bdfghiMnRrV"},
    {"field-separator", 't', "CHAR", "the byte between fields (blanks)"},
    {"numeric-sort", 'n', NULL, "decimal numbers, of any length"},
    {"general-numeric-sort", 'g', NULL, "floating-point numbers, such as 1e-3"},
    {"human-numeric-sort", 'h', NULL, "sizes, such as 2K and 1G"},
    {"month-sort", 'M', NULL, "JAN to DEC"},
    {"version-sort", 'V', NULL, "numbers within text by value: chr2 before chr10"},
    {"random-sort", 'R', NULL, "shuffle, but keep equal keys together"},
    {"random-source", RANDOM_SOURCE, "SOURCE", "a file whose first 16 bytes seed -R"},
    {"sort", SORT, "general-numeric|human-numeric|month|numeric|random|version", NULL},
    {"ignore-case", 'f', NULL, "take a to z for A to Z"},
    {"dictionary-order", 'd', NULL, "look only at letters, digits and blanks"},
    {"ignore-nonprinting", 'i', NULL, "look only at printable characters"},
    {"ignore-leading-blanks", 'b', NULL, "skip the blanks before each key"},
    {"reverse", 'r', NULL, "greatest first"},
    {"stable", 's', NULL, "leave lines with equal keys in their order"},
    {"unique", 'u', NULL, "keep only the first of lines with equal keys"},
    {0}};

static const option our_options[] = {
    {"locale", LOCALE, "[=NAME]", "the order of this locale, or of the environment's"},
    {"by", BY, "NAME[:OPTS]", "a column of --csv, or a field of a .npy array; D is for dates"},
    {"decimal", DECIMAL, "point|comma", "--csv: the decimal mark (as the column shows)"},
    {"dates", DATES, "dmy|mdy", "--csv: the order of day and month (as the column shows)"},
    {0}};

/* By key_kind, from KEY_NUMERIC on. */
static const char kind_letters[] = "nhgMDRV";
static const char key_letters[] = "bDdfghiMnRrV";

/* Returns what is wrong, or NULL. R outweighs V, and d outweighs i. */
static const char *apply_letter(sort_key *key, key_bound *bound, char letter) {
    const char *const named = strchr(kind_letters, letter);
    const key_kind before = key->kind;
    const key_kind kind = named ? (key_kind)(KEY_NUMERIC + (named - kind_letters)) : before;
    if (!strchr(key_letters, letter))
        return "a field can be followed only by some of bdfghiMnRrV, or with --csv D";
    key->kind = before == KEY_RANDOM ? before : kind;
    bound->skips_blanks |= letter == 'b';
    key->fold |= letter == 'f';
    key->reverse |= letter == 'r';
    if (letter == 'd' || (letter == 'i' && !key->ignores))
        key->ignores = letter == 'd' ? IGNORE_PUNCTUATION : IGNORE_UNPRINTABLE;
    const bool is_value = kind != KEY_TEXT && kind < KEY_RANDOM;
    const bool two_kinds =
        before != KEY_TEXT && before != kind && (is_value || before < KEY_RANDOM);
    return two_kinds || (is_value && key->ignores)
               ? "only one of n, g, h and M can apply, and with none of d, i, R and V"
               : NULL;
}

/* A count too large to mean anything stands for the end of any line. */
static bool read_count(const char **at, size_t *count) {
    if (!is_digit(**at))
        return false;
    char *end = NULL;
    *count = smaller(strtoull(*at, &end, 10), SIZE_MAX / 2);
    *at = end;
    return true;
}

/* bound = field ("." character)? letter* */
static const char *read_bound(const char **at, sort_key *key, key_bound *bound) {
    if (!read_count(at, &bound->field))
        return "a field's number is missing";
    if (bound->field-- == 0)
        return "fields are numbered from 1";
    if (**at == '.') {
        ++*at;
        if (!read_count(at, &bound->character))
            return "a character's number is missing after the point";
        if (bound == &key->start && bound->character-- == 0)
            return "characters are numbered from 1";
    }
    const char *fault = NULL;
    while (!fault && **at && (**at != ',' || bound == &key->end))
        fault = apply_letter(key, bound, *(*at)++);
    return fault;
}

static sort_key *next_key(request *request) {
    if (request->key_count < MAX_KEYS)
        return &request->keys[request->key_count++];
    complain("there can be at most %d keys", MAX_KEYS);
    return NULL;
}

/* key = bound ("," bound)? */
static bool take_key(request *request, const char *text) {
    sort_key *const key = next_key(request);
    if (!key)
        return false;
    const char *at = text;
    key->end.field = LINE_END;
    const char *fault = read_bound(&at, key, &key->start);
    if (!fault && *at++ == ',')
        fault = read_bound(&at, key, &key->end);
    if (fault)
        complain("invalid key -k '%s': %s", text, fault);
    return !fault;
}

/* What follows the last colon is a part of the name unless it is all letters of options. */
static bool take_name(request *request, const char *text) {
    sort_key *const key = next_key(request);
    if (!key)
        return false;
    const char *const colon = strrchr(text, ':');
    const bool has_letters = colon && !colon[1 + strspn(colon + 1, key_letters)];
    key->name = (slice){text, has_letters ? (size_t)(colon - text) : strlen(text)};
    request->needs_names = true;
    const char *fault = NULL;
    for (const char *at = has_letters ? colon + 1 : ""; *at && !fault; at++)
        fault = apply_letter(key, &key->start, *at);
    if (fault)
        complain("invalid key --by '%s': %s", text, fault);
    return !fault;
}

static bool take_separator(order *order, const char *text) {
    const int separator = strcmp(text, "\\0") == 0 ? 0 : (uint8_t)*text;
    if (strlen(text) != 1 && strcmp(text, "\\0") != 0) {
        complain("-t takes a single byte, not '%s'%s", text,
                 strcmp(text, "\\t") == 0 ? "; for a tab, type -t $'\\t'" : "");
        return false;
    }
    if (order->separator != BLANKS && order->separator != separator) {
        complain("-t was given two different separators");
        return false;
    }
    order->separator = separator;
    return true;
}

bool parse_abbreviation(const sort_options *options, const char *what, const char *text,
                        const char *choices, uint64_t *index) {
    size_t matches = 0;
    uint64_t place = 0;
    for (const char *at = choices; *at; place++) {
        const size_t length = strcspn(at, "|");
        if (strlen(text) <= length && strncmp(at, text, strlen(text)) == 0 && !matches++)
            *index = place;
        at += length + (at[length] != '\0');
    }
    const bool known = matches == 1 || parse_choice(what, text, choices, index);
    if (!known && options->mode == SORT_AS_GNU)
        exit(EXIT_FAILURE); /* GNU sort's status for this one mistake */
    return known;
}

bool take_one_path(const char *what, const char **path, const char *text) {
    const bool differs = *path && strcmp(*path, text) != 0;
    if (differs)
        complain("%s was given two different files", what);
    *path = text;
    return !differs;
}

static bool take_notation(const char *what, const char *text, const char *choices,
                          notation *notation) {
    uint64_t choice = 0;
    const bool known = parse_choice(what, text, choices, &choice);
    *notation = choice ? NOTATION_COMMA : NOTATION_POINT;
    return known;
}

static bool take_ordering(void *state, const option *option, const char *text) {
    sort_options *const options = state;
    request *const request = &options->request;
    char letter = (char)option->id;
    uint64_t choice = 0;
    switch (option->id) {
    case 'k':
        return request->needs_lines = take_key(request, text);
    case 't':
        return request->needs_lines = take_separator(&request->order, text);
    case 's':
        return request->order.keeps_ties = true;
    case 'u':
        return request->order.unique = true;
    case BY:
        return take_name(request, text);
    case DECIMAL:
        return take_notation("--decimal", text, option->value, &request->decimal);
    case DATES:
        return take_notation("--dates", text, option->value, &request->dates);
    case LOCALE:
        options->locale_name = text ? text : "";
        return true;
    case RANDOM_SOURCE:
        return take_one_path("--random-source", &options->random_source, text);
    case SORT:
        if (!parse_abbreviation(options, "--sort", text, option->value, &choice))
            return false;
        letter = "ghMnRV"[choice];
        break;
    default:
        break;
    }
    request->needs_lines |= !strchr("ngr", letter);
    if (!strchr(options->global_letters, letter))
        *strchr(options->global_letters, '\0') = letter;
    return true;
}

option_group ordering_group(sort_options *options, bool ours) {
    return (option_group){ours ? our_options : gnu_options, take_ordering, options};
}

/* Obsolete keys */

/* Whether the next word is the value of the option in this one. */
static bool takes_next_word(const char *word, const option_group *groups, size_t group_count) {
    const bool is_long = word[1] == '-';
    for (const char *letter = word + 1; *letter && (!is_long || letter == word + 1); letter++)
        for (size_t i = 0; i < group_count; i++)
            for (const option *option = groups[i].options; option->name; option++)
                if (option->value && *option->value != '[' &&
                    (is_long ? strstr(option->name, word + 2) == option->name
                             : option->id == *letter))
                    return is_long || !letter[1];
    return false;
}

/* position = field ("." character)? letter*, both counted from 0. An end is exclusive. Returns
 * false if the text is no position. */
static bool add_position(buffer *key, const char *at, bool is_end) {
    size_t field = 0;
    size_t character = 0;
    if (!read_count(&at, &field) || (*at == '.' && (at++, !read_count(&at, &character))))
        return false;
    buffer_printf(key, "%s%zu.%zu%s", is_end ? "," : "-k",
                  larger(field + (!is_end || character), 1), character + !is_end, at);
    return !at[strspn(at, key_letters)];
}

int rewrite_obsolete_keys(sort_options *options, const option_group *groups, size_t group_count,
                          int argc, char **argv) {
    int kept = 1;
    size_t keys = 0;
    bool is_value = false;
    bool ended = false;
    for (int i = 1; i < argc; i++) {
        char *const word = argv[kept++] = argv[i];
        const bool is_plain = is_value || ended;
        ended |= !is_value && strcmp(word, "--") == 0;
        is_value = !is_plain && *word == '-' && takes_next_word(word, groups, group_count);
        const bool has_end = i + 1 < argc && *argv[i + 1] == '-' && is_digit(argv[i + 1][1]);
        /* A file of such a name stays a file, but GNU sort does not look. */
        if (is_plain || *word != '+' || keys == MAX_KEYS ||
            (!has_end && options->mode != SORT_AS_GNU && access(word, F_OK) == 0))
            continue;
        buffer key = {0};
        if (add_position(&key, word + 1, false) &&
            (!has_end || add_position(&key, argv[i + 1] + 1, true)) &&
            key.length < OBSOLETE_KEY_BYTES) {
            argv[kept - 1] =
                memcpy(options->obsolete_keys[keys++], buffer_text(&key), key.length + 1);
            i += has_end;
        }
        buffer_free(&key);
    }
    return kept;
}

/* Settling the order */

/* As in GNU sort, the global letters need go together only if some key takes them. */
static bool settle_letters(sort_options *options) {
    request *const request = &options->request;
    bool taken = !request->key_count;
    bool has_dates = false;
    for (const sort_key *key = request->keys; key < request->keys + request->key_count; key++) {
        taken |= key_is_plain(key) && !key->reverse;
        has_dates |= key->kind == KEY_DATE;
    }
    for (const char *letter = options->global_letters; *letter; letter++) {
        const char *const fault = apply_letter(&request->global, &request->global.start, *letter);
        if (fault && taken) {
            complain("-%s: %s", options->global_letters, fault);
            return false;
        }
    }
    const bool needs_csv = !request->order.csv && (has_dates || request->dates || request->decimal);
    if (needs_csv)
        complain("the letter D, --dates and --decimal are only for --csv");
    return !needs_csv;
}

static bool open_locale(sort_options *options) {
    const char *const name = options->mode == SORT_AS_GNU ? "" : options->locale_name;
    options->request.order.locale = &options->locale;
    if (name && locale_open(&options->locale, name))
        return true;
    if (!options->locale_name)
        return locale_open(&options->locale, "C");
    complain("--locale: %s%s is not installed; 'locale -a' lists those that are",
             *name ? "the locale " : "a locale that LC_ALL, LC_* or LANG names", name);
    return false;
}

static bool seed_shuffle(const sort_options *options, order *order) {
    const uint64_t seed = options->settings.values[RECASM_SEED];
    order->seed_is_given = options->random_source;
    if (!options->random_source) {
        if (seed || getrandom(order->seed, sizeof order->seed, 0) < 0)
            memcpy(order->seed, &seed, sizeof seed);
        return true;
    }
    FILE *const file = fopen(options->random_source, "rbe");
    const bool whole = file && fread(order->seed, sizeof order->seed, 1, file) == 1;
    if (!whole)
        complain("cannot read %s: %s", options->random_source,
                 file && feof(file) ? "it has fewer than 16 bytes" : strerror(errno));
    if (file)
        fclose(file);
    return whole;
}

bool settle_order(sort_options *options) {
    request *const request = &options->request;
    order *const order = &request->order;
    if (!settle_letters(options) || !open_locale(options))
        return false;
    if (order->format.records)
        request->global = (sort_key){.reverse = request->global.reverse};
    order_set_keys(order, request->keys, request->key_count, &request->global);
    bool shuffles = false;
    for (size_t i = 0; i < order->key_count; i++)
        shuffles |= order->keys[i].kind == KEY_RANDOM;
    return !shuffles || seed_shuffle(options, order);
}
