/* What `recasm sort` and `recasm-mpi sort` share: their options, and what they say afterwards. */
#ifndef CLI_SORT_H
#define CLI_SORT_H

#include "cli/settings.h"
#include "sort/files/sorter.h"

typedef struct sort_options {
    request request;
    settings settings;
    sort_key global; /* the options that stand outside any -k */
    enum { CHECK_NOT, CHECK_ALOUD, CHECK_QUIETLY } check;
} sort_options;

/* Only a process that works `alone` takes -c, -C and -m. Exits after --help or a complaint. */
void sort_parse(const command *command, bool alone, int argc, char **argv, sort_options *options);

void sort_warn(const request *request, const warning *warning);
/* --stats and --json. */
void sort_report(const sort_options *options, const recasm_job *job);

#endif
