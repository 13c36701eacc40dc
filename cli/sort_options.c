#include "cli/sort.h"

#include "scheduler/task.h"
#include "sort/keys.h"

#include <stdlib.h>

enum { HEADER = LONG_ONLY, RAW, TYPE, ALGORITHM, SORT };

static const option ordering_options[] = {
    {"key", 'k', "F[.C][OPTS][,F[.C][OPTS]]", "sort by these fields; OPTS are some of bfghnr"},
    {"field-separator", 't', "CHAR", "the byte between fields (blanks)"},
    {"numeric-sort", 'n', NULL, "decimal numbers, of any length"},
    {"general-numeric-sort", 'g', NULL, "floating-point numbers, such as 1e-3"},
    {"human-numeric-sort", 'h', NULL, "sizes, such as 2K and 1G"},
    {"sort", SORT, "numeric|general-numeric|human-numeric", NULL},
    {"ignore-case", 'f', NULL, "take a to z for A to Z"},
    {"ignore-leading-blanks", 'b', NULL, "skip the blanks before each key"},
    {"reverse", 'r', NULL, "greatest first"},
    {"stable", 's', NULL, "leave lines with equal keys in their order"},
    {"unique", 'u', NULL, "keep only the first of lines with equal keys"},
    {"dictionary-order", 'd', NULL, NULL},
    {"ignore-nonprinting", 'i', NULL, NULL},
    {"month-sort", 'M', NULL, NULL},
    {"random-sort", 'R', NULL, NULL},
    {"version-sort", 'V', NULL, NULL},
    {0}};

static const option file_options[] = {
    {"output", 'o', "FILE", "replaced whole or not at all; it may be an input"},
    {"zero-terminated", 'z', NULL, "lines end in NUL"},
    {"header", HEADER, "[=N]", "keep the first line, or N lines, in place"},
    {"raw", RAW, NULL, "recognise no mark, UTF-16, CRLF or .npy; never warn"},
    {"type", TYPE, "i32|u32|f32|i64|u64|f64", "the input is binary keys"},
    {"buffer-size", 'S', "SIZE", "spill to disk past this; KiB, or 2G, or 25% (50%)"},
    {"temporary-directory", 'T', "DIR", "where to; may be repeated ($TMPDIR or /tmp)"},
    {"algorithm", ALGORITHM, "quick|merge", "which recursive rule sorts (quick)"},
    {0}};

static const option lone_options[] = {
    {"check", 'c', "[=quiet]", "only say whether the input is sorted"},
    {"quiet-check", 'C', NULL, "the same, by the exit status alone"},
    {"merge", 'm', NULL, "merge inputs that are sorted already"},
    {0}};

/* Returns what is wrong, or NULL. */
static const char *apply_letter(sort_key *key, key_bound *bound, char letter) {
    static const char kinds[] = {[KEY_NUMERIC] = 'n', [KEY_HUMAN] = 'h', [KEY_GENERAL] = 'g'};
    const char *const kind = memchr(kinds, letter, sizeof kinds);
    if (kind && key->kind != KEY_TEXT && kinds[key->kind] != letter)
        return "only one of n, g and h can apply";
    if (kind)
        key->kind = (key_kind)(kind - kinds);
    else if (letter == 'b')
        bound->skips_blanks = true;
    else if (letter == 'f')
        key->fold = true;
    else if (letter == 'r')
        key->reverse = true;
    else
        return strchr("diMRV", letter) ? "the orders d, i, M, R and V are not supported"
                                       : "a field can be followed only by some of bfghnr";
    return NULL;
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

/* key = bound ("," bound)? */
static bool take_key(order *order, const char *text) {
    if (order->key_count == MAX_KEYS) {
        complain("there can be at most %d keys", MAX_KEYS);
        return false;
    }
    sort_key *const key = &order->keys[order->key_count++];
    const char *at = text;
    key->end.field = LINE_END;
    const char *fault = read_bound(&at, key, &key->start);
    if (!fault && *at++ == ',')
        fault = read_bound(&at, key, &key->end);
    if (fault)
        complain("invalid key -k '%s': %s", text, fault);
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

static bool take_ordering(void *state, const option *option, const char *text) {
    sort_options *const options = state;
    order *const order = &options->request.order;
    char letter = (char)option->id;
    uint64_t choice = 0;
    if (option->id == SORT) {
        if (!parse_choice("--sort", text, option->value, &choice))
            return false;
        letter = "ngh"[choice];
    }
    options->request.needs_lines |= strchr("ktbfh", letter) != NULL;
    if (letter == 'k')
        return take_key(order, text);
    if (letter == 't')
        return take_separator(order, text);
    if (letter == 's' || letter == 'u') {
        *(letter == 's' ? &order->stable : &order->unique) = true;
        return true;
    }
    const char *const fault = apply_letter(&options->global, &options->global.start, letter);
    if (fault)
        complain("-%c (--%s): %s", letter, option->name, fault);
    return !fault;
}

static bool take_check(sort_options *options, int letter, const char *text) {
    uint64_t choice = letter == 'C';
    if (text && !parse_choice("--check", text, "diagnose-first|quiet|silent", &choice))
        return false;
    const unsigned before = options->check;
    options->check = choice ? CHECK_QUIETLY : CHECK_ALOUD;
    if (before != CHECK_NOT && before != options->check)
        complain("-c and -C exclude each other");
    return before == CHECK_NOT || before == options->check;
}

static bool take_path(request *request, int letter, const char *path) {
    if (letter == 'o' && request->output && strcmp(request->output, path) != 0) {
        complain("-o was given two different files");
        return false;
    }
    if (letter == 'T' && request->directory_count == MAX_DIRECTORIES) {
        complain("-T can be given at most %d times", MAX_DIRECTORIES);
        return false;
    }
    *(letter == 'o' ? &request->output : &request->directories[request->directory_count++]) = path;
    return true;
}

static bool take_file_option(void *state, const option *option, const char *text) {
    sort_options *const options = state;
    request *const request = &options->request;
    uint64_t choice = 0;
    switch (option->id) {
    case 'o':
    case 'T':
        return take_path(request, option->id, text);
    case 'c':
    case 'C':
        return take_check(options, option->id, text);
    case 'm':
        return request->merges = true;
    case 'z':
        request->order.terminator = '\0';
        return request->needs_lines = true;
    case 'S':
        return parse_size("-S", text, 1024, &request->memory);
    case HEADER:
        request->needs_lines = true;
        return parse_number("--header", text ? text : "1", 0, UINT32_MAX, &request->header_lines);
    case RAW:
        return request->raw = true;
    case TYPE:
        if (!parse_choice("--type", text, option->value, &choice))
            return false;
        const size_t width = key_size((recasm_type)choice);
        request->order.format = (key_format){(recasm_type)choice, width, width, false, ""};
        return true;
    default:
        if (!parse_choice("--algorithm", text, option->value, &choice))
            return false;
        request->algorithm = (recasm_algorithm)choice;
        return true;
    }
}

void sort_parse(const command *command, bool alone, int argc, char **argv, sort_options *options) {
    static const char *const standard_input[] = {"-"};
    *options = (sort_options){.request = {.order = {.separator = BLANKS, .terminator = '\n'},
                                          .memory = RECASM_UNLIMITED}};
    request *const request = &options->request;
    const option_group groups[] = {
        {ordering_options, take_ordering, options},
        {file_options, take_file_option, options},
        settings_group(&options->settings, OFFER_ALL & ~OFFER(RECASM_STALE_READS)),
        {lone_options, take_file_option, options}};
    /* A sort fits itself to `ulimit`. If a line still does not fit, that is no limit of ours. */
    options->settings.values[RECASM_MAX_BYTES] = settings_usual_memory();
    const int operands =
        parse_arguments(command, groups, sizeof groups / sizeof *groups - !alone, argc, argv);
    request->inputs = operands ? (const char *const *)argv : standard_input;
    request->input_count = operands ? (size_t)operands : 1;
    order_complete(&request->order, options->global);
    if (options->check != CHECK_NOT && (request->output || operands > 1)) {
        complain("-c and -C take one input, and no -o");
        exit(EXIT_TROUBLE);
    }
}
