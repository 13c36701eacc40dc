#include "tests/fuzz/target.h"

#include "cli/cli.h"

#include <getopt.h>
#include <setjmp.h>
#include <stdio.h>
#include <string.h>

#define LIMITS " --timeout 1 --max-memory 64M"
#define RUN_LIMITS LIMITS " --threads 1 --max-moves 300"

enum { MOST_WORDS = 32, LINE_BYTES = 256 };

/* Each command gets the input as `file`. Where its words end in a space, the input's first line
 * gives more of them. */
static const struct {
    const char *target, *file;
    const command *command;
    const char *words;
} uses[] = {{"model", "in.rasm", &check_command, "check in.rasm --strict --witness"},
            {"model", "in.rasm", &translate_command, "translate in.rasm --to concurrent"},
            {"model", "in.rasm", &translate_command, "translate in.rasm --to recursive"},
            {"model", "in.rasm", &run_command, "run in.rasm 3" RUN_LIMITS},
            {"term", "in.txt", &run_command, "run echo.rasm @in.txt --json" RUN_LIMITS},
            {"trace", "in.jsonl", &verify_command, "verify in.jsonl" LIMITS},
            {"trace", "in.jsonl", &view_command, "view in.jsonl -o out.dot"},
            {"trace", "in.jsonl", &run_command, "run --replay in.jsonl" RUN_LIMITS},
            {"pnml", "in.pnml", &run_command, "run in.pnml" RUN_LIMITS},
            {"npy", "in.npy", &sort_command, "sort in.npy --threads 1"},
            {"csv", "in.csv", &sort_command, "sort in.csv --threads 1 --csv -u"},
            {"csv", "in.csv", &sort_command, "sort in.csv --threads 1 --csv --by price:n -k3D"},
            {"packed", "in", &sort_command, "sort in --threads 1 -o out.gz" LIMITS},
            {"packed", "in", &sort_command, "sort in --threads 1 --record-size 1" LIMITS},
            {"keys", "in.txt", &sort_command, "sort in.txt --threads 1 "}};

const char *fuzz_target_name(size_t index) {
    for (size_t i = 0; i < sizeof uses / sizeof *uses; i++)
        if ((i == 0 || strcmp(uses[i].target, uses[i - 1].target) != 0) && index-- == 0)
            return uses[i].target;
    return NULL;
}

static jmp_buf *on_exit_of_command;

_Noreturn void __real_exit(int status);
_Noreturn void __wrap_exit(int status);

void __wrap_exit(int status) {
    if (on_exit_of_command)
        longjmp(*on_exit_of_command, status + 1);
    __real_exit(status);
}

static bool write_file(const char *path, const void *bytes, size_t length) {
    (void)remove(path); /* ext4 writes a truncated file back to the disk when it is closed */
    FILE *const file = fopen(path, "wb");
    const bool written = file && (length == 0 || fwrite(bytes, length, 1, file) == 1);
    return file && fclose(file) == 0 && written;
}

/* Only options of ordering come from the input, so that it names no file. */
static bool is_allowed(const char *word) {
    return word[0] == '-' && word[1] &&
           (strchr("kt", word[1]) ? word[2] != '\0'
                                  : word[1 + strspn(word + 1, "nghMVRdifbrsuzcC")] == '\0');
}

static int run_command_line(const command *command, char *line, size_t fixed) {
    char *words[MOST_WORDS + 1] = {NULL};
    int count = 0;
    for (char *rest = line, *word; count < MOST_WORDS && (word = strsep(&rest, " "));)
        if (*word && ((size_t)(word - line) < fixed || is_allowed(word)))
            words[count++] = word;
    jmp_buf exited;
    int status = setjmp(exited) - 1;
    on_exit_of_command = &exited;
    /* Only this makes getopt forget a word that an earlier command left half read. */
    optind = 0;
    (void)getopt(1, words, "-");
    if (status < 0)
        status = command->main(count, words);
    on_exit_of_command = NULL;
    return status;
}

int fuzz_target_run(const char *name, const void *input, size_t length) {
    static const char echo[] = "rule r <- main(xs) = r := [xs, to_set(xs), to_text(xs)]";
    int worst = -1;
    for (size_t i = 0; i < sizeof uses / sizeof *uses; i++) {
        if (strcmp(uses[i].target, name) != 0)
            continue;
        if (!write_file(uses[i].file, input, length) ||
            !write_file("echo.rasm", echo, strlen(echo)))
            return -1;
        char line[LINE_BYTES] = "";
        char *end = stpcpy(line, uses[i].words);
        const size_t fixed = (size_t)(end - line);
        for (size_t at = 0; line[fixed - 1] == ' ' && at < length && end < line + sizeof line - 1 &&
                            ((const char *)input)[at] != '\n';
             at++)
            *end++ = ((const char *)input)[at];
        const int status = run_command_line(uses[i].command, line, fixed);
        if (status < EXIT_DONE || status > EXIT_LIMIT)
            return -1;
        worst = status > worst ? status : worst;
    }
    return worst;
}
