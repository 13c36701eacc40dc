/* What `recasm sort` and `recasm-mpi sort` share: their options, and what they say afterwards. */
#ifndef CLI_SORT_H
#define CLI_SORT_H

#include "cli/settings.h"
#include "sort/files/sorter.h"

typedef enum {
    SORT_ALONE,
    SORT_ON_RANKS, /* without -c, -C and -m */
    SORT_AS_GNU    /* only GNU sort's options, in the environment's locale, and as if with --raw */
} sort_mode;

enum { OBSOLETE_KEY_BYTES = 128 };

/* It must stay where it was parsed. */
typedef struct sort_options {
    sort_mode mode;
    request request;
    settings settings;
    enum { CHECK_NOT, CHECK_ALOUD, CHECK_QUIETLY } check;
    sort_locale locale;

    /* As they were given. */
    const char *trace_path;
    const char *locale_name, *random_source, *list_of_inputs;
    bool has_header; /* with a number */
    bool has_type, has_key_offset;
    recasm_type type;
    uint64_t record_size, key_offset, key_size;
    char global_letters[16];

    char *list; /* what `list_of_inputs` holds */
    const char **listed;
    char obsolete_keys[MAX_KEYS][OBSOLETE_KEY_BYTES];
} sort_options;

/* Exits after --help or a complaint. */
void sort_parse(const command *command, sort_mode mode, int argc, char **argv,
                sort_options *options);
void sort_options_free(sort_options *options);

void sort_warn(const request *request, const warning *warning);
/* --stats and --json. */
void sort_report(const sort_options *options, const recasm_job *job);

/* The options that give the order, from sort_keys.c: GNU sort's, and our own. */
option_group ordering_group(sort_options *options, bool ours);
/* Rewrites each "+POS -POS" as -k, and returns how many words are left. */
int rewrite_obsolete_keys(sort_options *options, const option_group *groups, size_t group_count,
                          int argc, char **argv);
/* Once all options are known, sets the order. False after a complaint. */
bool settle_order(sort_options *options);

/* For an option that may be repeated only with the same file. */
bool take_one_path(const char *what, const char **path, const char *text);
/* As parse_choice, but the start of a choice will do. */
bool parse_abbreviation(const sort_options *options, const char *what, const char *text,
                        const char *choices, uint64_t *index);

#endif
