#include "cli/sort.h"

#include "base/machine.h"
#include "base/text.h"

#include <stdlib.h>
#include <unistd.h>

enum {
    HEADER = LONG_ONLY,
    RAW,
    CSV,
    TYPE,
    RECORD_SIZE,
    KEY_OFFSET,
    KEY_SIZE,
    ALGORITHM,
    FILES0_FROM,
    BATCH_SIZE,
    COMPRESS_PROGRAM,
    PARALLEL,
    TRACE,
    VERSION
};

static const option file_options[] = {
    {"output", 'o', "FILE", "replaced whole or not at all; it may be an input"},
    {"zero-terminated", 'z', NULL, "lines end in NUL"},
    {"files0-from", FILES0_FROM, "LIST", "the inputs' names, each ended by NUL"},
    {"buffer-size", 'S', "SIZE", "spill to disk past this; KiB, or 2G, or 25% (50%)"},
    {"temporary-directory", 'T', "DIR", "where to; may be repeated ($TMPDIR or /tmp)"},
    {"batch-size", BATCH_SIZE, "N", "merge at most so many files at once"},
    {"compress-program", COMPRESS_PROGRAM, "PROG",
     "compress what spills: with zstd, whatever PROG is"},
    {0}};

static const option format_options[] = {
    {"csv", CSV, NULL, "records with quotes, and a header"},
    {"header", HEADER, "[=N]", "keep the first line, or N lines, in place"},
    {"raw", RAW, NULL, "know no gzip, zstd, mark, UTF-16, CRLF or .npy; never warn"},
    {"type", TYPE, "i32|u32|f32|i64|u64|f64",
     "the input is binary keys, or records with such a key"},
    {"record-size", RECORD_SIZE, "N", "the input is records of N bytes"},
    {"key-offset", KEY_OFFSET, "N", "where their key starts (0)"},
    {"key-size", KEY_SIZE, "N", "its bytes, compared as by memcmp (the rest of the record)"},
    {"algorithm", ALGORITHM, "quick|merge", "the distribution sort, or mergesort (quick)"},
    {0}};

static const option lone_options[] = {
    {"check", 'c', "[=quiet]", "only say whether the input is sorted"},
    {"quiet-check", 'C', NULL, "the same, by the exit status alone"},
    {"merge", 'm', NULL, "merge inputs that are sorted already"},
    {0}};

static const option trace_options[] = {
    {"trace", TRACE, "FILE", "record the sort of the first batch, for verify and view"}, {0}};

/* In place of the settings, whose names would make some abbreviations of GNU sort's ambiguous. */
static const option stand_in_options[] = {
    {"parallel", PARALLEL, "N", "threads (every CPU that may be used)"},
    {"version", VERSION, NULL, NULL},
    {0}};

static bool take_check(sort_options *options, int letter, const char *text) {
    uint64_t choice = letter == 'C';
    if (text &&
        !parse_abbreviation(options, "--check", text, "diagnose-first|quiet|silent", &choice))
        return false;
    const unsigned before = options->check;
    options->check = choice ? CHECK_QUIETLY : CHECK_ALOUD;
    if (before != CHECK_NOT && before != options->check)
        complain("-c and -C exclude each other");
    return before == CHECK_NOT || before == options->check;
}

static bool take_directory(request *request, const char *path) {
    if (request->directory_count == MAX_DIRECTORIES) {
        complain("-T can be given at most %d times", MAX_DIRECTORIES);
        return false;
    }
    request->directories[request->directory_count++] = path;
    return true;
}

static bool take_file_option(void *state, const option *option, const char *text) {
    sort_options *const options = state;
    request *const request = &options->request;
    uint64_t number = 0;
    switch (option->id) {
    case 'o':
        /* For GNU sort, "-" is a file's name. */
        return take_one_path("-o", &request->output, options->mode == SORT_AS_GNU ? optarg : text);
    case 'T':
        return take_directory(request, text);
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
    case TRACE:
        return take_one_path("--trace", &options->trace_path, text);
    case FILES0_FROM:
        options->list_of_inputs = text;
        return true;
    case BATCH_SIZE:
        return parse_number("--batch-size", text, 2, larger((size_t)sysconf(_SC_OPEN_MAX), 5) - 3,
                            &request->fan_in);
    case COMPRESS_PROGRAM:
        return request->compresses_runs = true;
    case PARALLEL:
        if (!parse_number("--parallel", text, 1, UINT64_MAX, &number))
            return false;
        /* GNU sort takes it for an upper bound. */
        options->settings.values[RECASM_THREADS] = number < machine_cpus("") ? number : 0;
        return true;
    default:
        printf("sort (recasm) %s\n", RECASM_VERSION);
        exit(finish_output(EXIT_DONE));
    }
}

static bool take_format_option(void *state, const option *option, const char *text) {
    sort_options *const options = state;
    request *const request = &options->request;
    uint64_t choice = 0;
    bool fine = true;
    switch (option->id) {
    case CSV:
        return request->needs_lines = request->order.csv = true;
    case HEADER:
        request->needs_lines = true;
        options->has_header = text;
        return parse_number("--header", text ? text : "1", 0, UINT32_MAX, &request->header_lines);
    case RAW:
        return request->raw = true;
    case RECORD_SIZE:
        return parse_number("--record-size", text, 1, MAX_RECORD_BYTES, &options->record_size);
    case KEY_OFFSET:
        return options->has_key_offset = parse_number("--key-offset", text, 0, MAX_RECORD_BYTES - 1,
                                                      &options->key_offset);
    case KEY_SIZE:
        return parse_number("--key-size", text, 1, MAX_RECORD_BYTES, &options->key_size);
    case TYPE:
        fine = options->has_type = parse_choice("--type", text, option->value, &choice);
        options->type = (recasm_type)choice;
        return fine;
    default:
        fine = parse_choice("--algorithm", text, option->value, &choice);
        request->algorithm = (recasm_algorithm)choice;
        return fine;
    }
}

/* Each of these returns what is wrong, or NULL. */

static const char *settle_records(sort_options *options) {
    request *const request = &options->request;
    const size_t offset = options->key_offset;
    if (request->needs_lines || request->needs_names)
        return "--record-size takes its key from --key-offset, and --key-size or --type; -k, -t, "
               "-z, --csv, --header and the orders of text are for lines";
    if (options->has_type && options->key_size)
        return "--key-size and --type exclude each other";
    const size_t size =
        options->key_size ? options->key_size : larger(options->record_size, offset + 1) - offset;
    request->keys[0] = options->has_type ? key_of_scalar(offset, scalar_of_type(options->type))
                                         : key_of_bytes(offset, size);
    request->keys[0].reverse = strchr(options->global_letters, 'r');
    request->key_count = 1;
    request->order.format = format_of_records(options->record_size);
    return request->keys[0].end.character > options->record_size
               ? "the key does not lie inside the record; check --key-offset and --record-size"
               : NULL;
}

static const char *settle_format(sort_options *options) {
    request *const request = &options->request;
    order *const order = &request->order;
    if (options->record_size)
        return settle_records(options);
    if (options->has_key_offset || options->key_size)
        return "--key-offset and --key-size need --record-size";
    if (options->has_type)
        order->format = format_of_type(options->type);
    if (!order->csv)
        return NULL;
    if (!order->terminator || (order->separator != BLANKS && strchr("\"\r\n", order->separator)))
        return "--csv takes no -z, and its separator cannot be a quote, a line end or NUL";
    order->terminator = '\0'; /* see csv.h */
    order->crlf = true;
    if (!options->has_header)
        request->header_lines = HEADER_AS_FOUND;
    return NULL;
}

static const char *list_inputs(sort_options *options) {
    request *const request = &options->request;
    size_t length = 0;
    const int error =
        text_load(input_path(options->list_of_inputs), SIZE_MAX / 4, &options->list, &length);
    if (error)
        return file_error_text(error);
    options->listed = calloc(count_byte(options->list, length, '\0') + 1, sizeof *options->listed);
    if (!options->listed)
        return strerror(ENOMEM);
    request->inputs = options->listed;
    request->input_count = 0;
    for (const char *name = options->list; name < options->list + length;
         name += strlen(name) + 1) {
        if (!*name || strcmp(name, "-") == 0)
            return "a name in it is empty, or is '-'";
        options->listed[request->input_count++] = name;
    }
    return request->input_count ? NULL : "it names no file";
}

static bool settle(sort_options *options, int operands) {
    const request *const request = &options->request;
    const char *fault = NULL;
    if (options->list_of_inputs &&
        (fault = operands ? "no FILE can be given beside it" : list_inputs(options))) {
        complain("--files0-from=%s: %s", options->list_of_inputs, fault);
        return false;
    }
    if (options->check != CHECK_NOT && (request->output || request->input_count > 1))
        fault = "-c and -C take one input, and no -o";
    else if (options->trace_path && (options->check != CHECK_NOT || request->merges))
        fault = "-c, -C and -m sort nothing, so there is no run for --trace";
    else if (options->mode == SORT_ON_RANKS && request->compresses_runs)
        fault = "ranks search their temporary files, and so take no --compress-program";
    else
        fault = settle_format(options);
    if (fault)
        complain("%s", fault);
    return !fault && settle_order(options);
}

void sort_parse(const command *command, sort_mode mode, int argc, char **argv,
                sort_options *options) {
    static const char *const standard_input[] = {"-"};
    *options = (sort_options){.mode = mode,
                              .request = {.order = {.separator = BLANKS, .terminator = '\n'},
                                          .raw = mode == SORT_AS_GNU,
                                          .trusts_directories = mode == SORT_AS_GNU,
                                          .memory = RECASM_UNLIMITED}};
    request *const request = &options->request;
    const option_group settings =
        settings_group(&options->settings, OFFER_ALL & ~OFFER(RECASM_STALE_READS));
    option_group groups[7] = {ordering_group(options, false),
                              {file_options, take_file_option, options}};
    size_t count = 2;
    if (mode != SORT_ON_RANKS)
        groups[count++] = (option_group){lone_options, take_file_option, options};
    if (mode == SORT_AS_GNU) {
        groups[count++] = (option_group){stand_in_options, take_file_option, options};
    } else {
        groups[count++] = (option_group){format_options, take_format_option, options};
        groups[count++] = ordering_group(options, true);
        groups[count++] = settings;
    }
    if (mode == SORT_ALONE)
        groups[count++] = (option_group){trace_options, take_file_option, options};
    /* A sort fits itself to `ulimit`. If a line still does not fit, that is no limit of ours. */
    options->settings.values[RECASM_MAX_BYTES] = settings_usual_memory();
    argc = rewrite_obsolete_keys(options, groups, count, argc, argv);
    const int operands = parse_arguments(command, groups, count, argc, argv);
    request->inputs = operands ? (const char *const *)argv : standard_input;
    request->input_count = operands ? (size_t)operands : 1;
    if (!settle(options, operands)) {
        sort_options_free(options);
        exit(EXIT_TROUBLE);
    }
}

void sort_options_free(sort_options *options) {
    locale_close(&options->locale);
    free(options->list);
    free(options->listed);
}
