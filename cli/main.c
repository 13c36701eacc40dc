#include "cli/cli.h"

#include <recasm/sort.h>

#include <stdio.h>
#include <string.h>

static const command *const commands[] = {
    &sort_command, &run_command,    &check_command,   &bench_command,     &verify_command,
    &view_command, &stress_command, &explore_command, &translate_command, &models_command};
enum { COMMANDS = sizeof commands / sizeof(command *) };

static void print_usage(FILE *to) {
    fputs("usage: recasm COMMAND [OPTION...] [OPERAND...]\n\n"
          "Runs recursive Abstract State Machines on every core.\n\n",
          to);
    for (size_t i = 0; i < COMMANDS; i++)
        fprintf(to, "  %-10s%s\n", commands[i]->name, commands[i]->summary);
    fputs("\n'recasm COMMAND --help' has the options and an example.\n\n"
          "Example:\n  recasm run fib 30 --stats\n",
          to);
}

int main(int argc, char **argv) {
    prepare_process();
    if (argc > 0 && strcmp(basename(argv[0]), "sort") == 0)
        return finish_output(gnu_sort_command.main(argc, argv));
    if (argc < 2) {
        print_usage(stderr);
        return EXIT_TROUBLE;
    }
    if (argc == 3 && strcmp(argv[1], "help") == 0) {
        argv[1] = argv[2];
        argv[2] = "--help";
    }
    if (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0 ||
        strcmp(argv[1], "help") == 0) {
        print_usage(stdout);
        return finish_output(EXIT_DONE);
    }
    if (strcmp(argv[1], "--version") == 0 || (argc == 3 && strcmp(argv[2], "--version") == 0)) {
        printf("recasm %s (%s kernels)\n", RECASM_VERSION, recasm_sort_isa());
        return finish_output(EXIT_DONE);
    }
    for (size_t i = 0; i < COMMANDS; i++)
        if (strcmp(argv[1], commands[i]->name) == 0)
            return finish_output(commands[i]->main(argc - 1, argv + 1));
    complain("there is no command '%s'; see 'recasm --help'", argv[1]);
    return EXIT_TROUBLE;
}
