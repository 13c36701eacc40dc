#include "cli/cli.h"

#include "base/buffer.h"
#include "base/clock.h"
#include "base/machine.h"
#include "base/outfile.h"
#include "base/text.h"

#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MAX_OPTIONS = 64, HELP = LONG_ONLY + MAX_OPTIONS, OPERAND = 1 };

const char *program_name = "recasm";
const char *message_prefix = "recasm";

void complain(const char *format, ...) {
    char text[2 * PATH_MAX + 1024];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    /* Its room is given, so that it works when memory has run out. */
    char room[4 * sizeof text + 1];
    buffer shown = {.text = room, .capacity = sizeof room};
    buffer_terminal(&shown, text, strlen(text));
    fprintf(stderr, "%s: %s\n", message_prefix, buffer_text(&shown));
}

const char *input_path(const char *path) {
    return strcmp(path, "-") == 0 ? "/dev/stdin" : path;
}

char *read_input_text(const char *path, const char *advice, size_t *length) {
    char *text = NULL;
    const uint64_t memory = machine_memory("");
    const uint64_t space = machine_address_space();
    const uint64_t limit = (memory < space ? memory : space) / 16;
    const int error = text_load(input_path(path), limit, &text, length);
    if (error == EFBIG)
        complain("%s is past the limit of %" PRIu64
                 " bytes for an input: a sixteenth of the memory",
                 path, limit);
    else if (error)
        complain("cannot read %s: %s", path, file_error_text(error));
    else if (strlen(text) != *length)
        complain("%s: this is not text%s", path, advice);
    else
        return text;
    free(text);
    return NULL;
}

static bool json_lost;

json_writer json_begin(buffer *text) {
    json_writer out = {.to = text};
    json_open(&out, NULL, '{');
    return out;
}

void json_print(json_writer *out, FILE *to) {
    buffer_puts(out->to, "}\n");
    json_lost |= out->to->failed;
    if (out->to->failed)
        complain("out of memory for the JSON");
    else
        fwrite(buffer_text(out->to), 1, out->to->length, to);
    buffer_free(out->to);
}

int finish_output(int status) {
    status = json_lost ? EXIT_TROUBLE : status;
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    if (errno != EPIPE)
        complain("cannot write to standard output: %s", strerror(errno));
    return EXIT_TROUBLE;
}

static void print_help(const command *command, const option_group *groups, size_t group_count) {
    printf("usage: %s %s [OPTION...] %s\n\n%s.\n", program_name, command->name, command->operands,
           command->summary);
    for (size_t i = 0; i < group_count; i++) {
        putchar('\n');
        for (const option *option = groups[i].options; option->name; option++) {
            if (!option->help)
                continue;
            const char *const value = option->value ? option->value : "";
            int width = option->id < LONG_ONLY ? printf("  -%c, ", option->id) : printf("%6s", "");
            width += printf("--%s%s%s", option->name, *value && *value != '[' ? " " : "", value);
            printf("%s%*s%s\n", width < 31 ? "" : "\n", width < 31 ? 32 - width : 32, "",
                   option->help);
        }
    }
    printf("\n%s", command->details);
}

/* The groups' options in getopt's terms. One with no letter is known by its place. */
typedef struct {
    struct option longs[MAX_OPTIONS + 2];
    char letters[3 * MAX_OPTIONS];
    const option *options[MAX_OPTIONS];
    const option_group *groups[MAX_OPTIONS];
} option_table;

static void tabulate(option_table *table, const option_group *groups, size_t group_count) {
    char *letters = stpcpy(table->letters, "-:");
    int count = 0;
    for (size_t i = 0; i < group_count; i++) {
        for (const option *option = groups[i].options; option->name; option++, count++) {
            const int takes = !option->value          ? no_argument
                              : *option->value == '[' ? optional_argument
                                                      : required_argument;
            const bool lettered = option->id < LONG_ONLY;
            table->longs[count] = (struct option){option->name, takes, NULL,
                                                  lettered ? option->id : LONG_ONLY + count};
            table->options[count] = option;
            table->groups[count] = &groups[i];
            if (lettered)
                *letters++ = (char)option->id;
            if (lettered && takes == required_argument)
                *letters++ = ':';
        }
    }
    table->longs[count] = (struct option){"help", no_argument, NULL, HELP};
}

/* The value that getopt has found. Each FILE of an option is written. Where that is not the
 * command's own output but takes its place, the rest goes to standard error. */
static const char *value_of(const option *option) {
    static char aside[32];
    if (!optarg || strcmp(optarg, "-") != 0 || strncmp(option->value, "FILE", 4) != 0)
        return optarg;
    if (option->id == 'o')
        return "/dev/stdout";
    if (!*aside) {
        outfile_standard_output = file_duplicate(STDOUT_FILENO);
        (void)snprintf(aside, sizeof aside, "/dev/fd/%d", outfile_standard_output);
        dup2(STDERR_FILENO, STDOUT_FILENO);
    }
    return aside;
}

static bool take_option(const command *command, const option_table *table, int found,
                        const char *word) {
    for (size_t i = 0; table->longs[i].val != HELP; i++)
        if (table->longs[i].val == found)
            return table->groups[i]->take(table->groups[i]->state, table->options[i],
                                          value_of(table->options[i]));
    const char letter[] = {'-', (char)optopt, '\0'};
    const char *const name = strncmp(word, "--", 2) == 0 ? word : letter;
    if (found == ':')
        complain("%s needs a value", name);
    else
        complain("%s has no option %s; see '%s %s --help'", command->name, name, program_name,
                 command->name);
    return false;
}

int parse_arguments(const command *command, const option_group *groups, size_t group_count,
                    int argc, char **argv) {
    option_table table = {0};
    tabulate(&table, groups, group_count);
    int operands = 0;
    while (optind < argc) {
        char *const word = argv[optind];
        /* getopt is shown a plain word in place of a negative number. */
        const bool negative = word[0] == '-' && isdigit((unsigned char)word[1]);
        argv[optind] += negative;
        const int found = getopt_long(argc, argv, table.letters, table.longs, NULL);
        if (found == -1)
            break;
        if (found == HELP) {
            print_help(command, groups, group_count);
            exit(finish_output(EXIT_DONE));
        }
        if (found == OPERAND)
            argv[operands++] = word;
        else if (!take_option(command, &table, found, word))
            exit(EXIT_TROUBLE);
    }
    while (optind < argc)
        argv[operands++] = argv[optind++];
    return operands;
}

/* NULL unless `text` begins with a number that fits. */
static const char *read_digits(const char *text, uint64_t *number) {
    char *end = NULL;
    errno = 0;
    *number = strtoull(text, &end, 10);
    return isdigit((unsigned char)*text) && errno == 0 ? end : NULL;
}

bool parse_number(const char *what, const char *text, uint64_t least, uint64_t most,
                  uint64_t *number) {
    const char *const end = read_digits(text, number);
    if (end && !*end && *number >= least && *number <= most)
        return true;
    complain("%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not '%s'", what, least, most,
             text);
    return false;
}

bool parse_seconds(const char *what, const char *text, uint64_t *nanoseconds) {
    char *end = NULL;
    const double seconds = strtod(text, &end);
    if (*end || !(seconds > 0 && seconds < 1e10)) {
        complain("%s takes a number of seconds above 0, not '%s'", what, text);
        return false;
    }
    *nanoseconds = (uint64_t)(seconds * NANOSECONDS_PER_SECOND);
    return true;
}

bool parse_size(const char *what, const char *text, uint64_t unit, uint64_t *bytes) {
    static const char suffixes[] = "BKMGT";
    const char *end = read_digits(text, bytes);
    const char *const suffix = end && *end ? strchr(suffixes, toupper((unsigned char)*end)) : NULL;
    if (suffix) {
        unit = (uint64_t)1 << 10 * (suffix - suffixes);
        end += strcmp(end + 1, "iB") == 0 ? 3 : strcmp(end + 1, "B") == 0 ? 2 : 1;
    } else if (end && *end == '%') {
        unit = machine_memory("") / 100;
        end++;
    }
    if (end && !*end && !__builtin_mul_overflow(*bytes, unit, bytes))
        return true;
    complain("%s takes a size such as 512M, 2G or 25%%, not '%s'", what, text);
    return false;
}

bool parse_choice(const char *what, const char *text, const char *choices, uint64_t *index) {
    *index = 0;
    for (const char *at = choices; *at; ++*index) {
        const size_t length = strcspn(at, "|");
        if (length == strlen(text) && strncmp(at, text, length) == 0)
            return true;
        at += length + (at[length] != '\0');
    }
    complain("%s takes one of %s, not '%s'", what, choices, text);
    return false;
}
