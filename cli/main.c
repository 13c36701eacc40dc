#include "cli/cli.h"

#include <recasm/sort.h>

#include <stdio.h>
#include <string.h>

/* jemalloc otherwise keeps address space that it has freed, which fails under `ulimit -v`. */
RECASM_API const char *malloc_conf = "retain:false";

static const command *const commands[] = {&sort_command,
                                          &run_command,
                                          &check_command,
                                          &bench_command,
                                          &verify_command,
                                          &stress_command,
                                          &explore_command,
                                          &view_command,
                                          &translate_command,
                                          &models_command,
                                          NULL};

static void print_usage(FILE *to) {
    fputs("usage: recasm COMMAND [OPTION...] [OPERAND...]\n\n"
          "Runs recursive Abstract State Machines on every core.\n\n",
          to);
    for (const command *const *at = commands; *at; at++)
        fprintf(to, "  %-10s%s\n", (*at)->name, (*at)->summary);
    fputs("\n'recasm COMMAND --help' has the options and an example.\n", to);
}

int main(int argc, char **argv) {
    if (argc < 2) {
        print_usage(stderr);
        return EXIT_TROUBLE;
    }
    if (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0 ||
        strcmp(argv[1], "help") == 0) {
        print_usage(stdout);
        return finish_output(EXIT_DONE);
    }
    if (strcmp(argv[1], "--version") == 0) {
        printf("recasm %s (%s kernels)\n", RECASM_VERSION, recasm_sort_isa());
        return finish_output(EXIT_DONE);
    }
    guard_drafts();
    for (const command *const *at = commands; *at; at++)
        if (strcmp(argv[1], (*at)->name) == 0)
            return finish_output((*at)->main(argc - 1, argv + 1));
    complain("there is no command '%s'; see 'recasm --help'", argv[1]);
    return EXIT_TROUBLE;
}
