#include "cli/cli.h"
#include "lang/syntax/classify.h"

#include <stdio.h>
#include <string.h>

/* Each opens with a comment whose first line says what it is. */
static const struct {
    const char *name, *text;
} shipped[] = {
#include "shipped_models.inc"
};
enum { SHIPPED = sizeof shipped / sizeof *shipped };

static int list_models(void) {
    for (int in_folder = 0; in_folder < 2; in_folder++) {
        for (size_t i = 0; i < SHIPPED; i++) {
            const char *const text = shipped[i].text;
            if ((strchr(shipped[i].name, '/') != NULL) != in_folder)
                continue;
            tree *const model = tree_of_model(shipped[i].name, text, strlen(text));
            if (!model) {
                complain("out of memory");
                return EXIT_TROUBLE;
            }
            const char *const summary = text + strspn(text, "/ ");
            printf("%-27s %-11s %.*s\n", shipped[i].name,
                   model->error_count ? "" : machine_kind_name(machine_kind_of(model)),
                   (int)strcspn(summary, "\n"), summary);
            tree_free(model);
        }
    }
    return EXIT_DONE;
}

static int print_model(const char *name) {
    for (size_t i = 0; i < SHIPPED; i++) {
        const size_t length = strlen(shipped[i].name);
        if (strncmp(name, shipped[i].name, length) == 0 &&
            (!name[length] || strcmp(name + length, ".rasm") == 0)) {
            fputs(shipped[i].text, stdout);
            return EXIT_DONE;
        }
    }
    complain("there is no model '%s'; 'recasm models' lists them", name);
    return EXIT_TROUBLE;
}

static int models_main(int argc, char **argv) {
    const int operands = parse_arguments(&models_command, NULL, 0, argc, argv);
    if (operands > 1) {
        complain("models takes at most one name; see 'recasm models --help'");
        return EXIT_TROUBLE;
    }
    return operands ? print_model(argv[0]) : list_models();
}

const command models_command = {"models", "[NAME]",
                                "Lists the models that come with recasm, or prints one",
                                "Each model shows at its top how to run it.\n\n"
                                "Example:\n  recasm models mergesort > mergesort.rasm\n  recasm "
                                "run mergesort.rasm '[3, 1, 2]'\n",
                                models_main};
