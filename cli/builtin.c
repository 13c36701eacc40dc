#include "cli/builtin.h"

#include "cli/cli.h"
#include "models/keys.h"
#include "models/models.h"
#include "runtime/text.h"
#include "scheduler/machine.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    workload base;
    /* A rule with one number for an input. */
    const recasm_rule *rule;
    recasm_value input, output;
    /* Or a sort, of `given` if that is not NULL. */
    recasm_algorithm algorithm;
    int64_t *given, *keys;
    size_t count;
    uint64_t seed, checksum;
} builtin;

static void destroy(workload *base) {
    builtin *const self = (builtin *)base;
    free(self->given);
    free(self->keys);
    free(self);
}

static recasm_status run_rule(workload *base, recasm_job *job) {
    builtin *const self = (builtin *)base;
    const recasm_value inputs[RECASM_MAX_LOCATIONS] = {self->input};
    return recasm_run(job, self->rule, inputs, &self->output);
}

static bool check_rule(workload *base, uint64_t *digest) {
    *digest = ((builtin *)base)->output.u;
    return true;
}

static void print(const workload *base, FILE *to, bool json) {
    (void)json;
    const builtin *const self = (const builtin *)base;
    if (!self->given) {
        fprintf(to, "%" PRIu64, self->rule ? self->output.u : self->count);
        return;
    }
    fputc('[', to);
    for (size_t i = 0; i < self->count; i++)
        fprintf(to, "%s%" PRId64, i ? ", " : "", self->keys[i]);
    fputc(']', to);
}

static void reset_keys(workload *base) {
    builtin *const self = (builtin *)base;
    if (self->given)
        memcpy(self->keys, self->given, self->count * sizeof *self->keys);
    else
        keys_generate(RECASM_I64, KEYS_UNIFORM, self->seed, self->keys, self->count);
    self->checksum = keys_checksum(RECASM_I64, self->keys, self->count);
}

static recasm_status run_sort(workload *base, recasm_job *job) {
    builtin *const self = (builtin *)base;
    return recasm_sort(job, self->algorithm, RECASM_I64, self->keys, self->count);
}

static bool check_sort(workload *base, uint64_t *digest) {
    const builtin *const self = (builtin *)base;
    *digest = keys_checksum(RECASM_I64, self->keys, self->count);
    return *digest == self->checksum && keys_ascend(RECASM_I64, self->keys, self->count);
}

static bool parse_keys(builtin *self, const char *path, char *text, size_t length) {
    static const char blanks[] = " \t\r";
    if (strlen(text) != length) {
        complain("%s: this is not text; for binary keys, see 'recasm sort --type'", path);
        return false;
    }
    size_t number = 0;
    for (char *line; (line = strsep(&text, "\n"));) {
        number++;
        line += strspn(line, blanks);
        if (!*line)
            continue;
        char *end = NULL;
        errno = 0;
        self->given[self->count++] = strtoll(line, &end, 10);
        if (errno || end == line || end[strspn(end, blanks)]) {
            complain("%s:%zu: '%.40s' is not a 64-bit integer", path, number, line);
            return false;
        }
    }
    return true;
}

static bool read_keys(builtin *self, const char *path) {
    char *text = NULL;
    size_t length = 0;
    int error = text_load(path, machine_memory("") / 16, &text, &length);
    if (!error && !(self->given = malloc((length / 2 + 1) * sizeof *self->given)))
        error = ENOMEM;
    if (error)
        complain("cannot read %s: %s", path, strerror(error));
    const bool read = !error && parse_keys(self, path, text, length);
    free(text);
    return read;
}

static bool load_sort(builtin *self, const char *name, const char *input) {
    self->base = (workload){reset_keys, run_sort, check_sort, print, destroy};
    self->algorithm = *name == 'q' ? RECASM_QUICKSORT : RECASM_MERGESORT;
    if (input[strspn(input, "-0123456789")] != '\0') {
        if (!read_keys(self, input + (*input == '@')))
            return false;
    } else {
        uint64_t count = 0;
        if (!parse_number(name, input, 0, machine_memory("") / 4 * 3 / sizeof *self->keys, &count))
            return false;
        self->count = count;
    }
    self->keys = malloc((self->count + 1) * sizeof *self->keys);
    if (!self->keys)
        complain("out of memory for %zu keys", self->count);
    return self->keys;
}

static bool load_rule(builtin *self, const char *name, const char *input) {
    self->base = (workload){NULL, run_rule, check_rule, print, destroy};
    self->rule = *name == 'f' ? &fib_rule : &queens_rule;
    return parse_number(name, input, 0, *name == 'f' ? FIB_MAX : QUEENS_MAX, &self->input.u);
}

workload *builtin_load(int count, char *const *operands, uint64_t seed) {
    uint64_t model = 0;
    if (!parse_choice("MODEL", count ? operands[0] : "", "fib|queens|quicksort|mergesort", &model))
        return NULL;
    if (count != 2) {
        complain("%s takes one input, not %d", operands[0], count - 1);
        return NULL;
    }
    builtin *const self = calloc(1, sizeof *self);
    if (!self) {
        complain("%s", recasm_status_text(RECASM_NO_MEMORY));
        return NULL;
    }
    self->seed = seed;
    if ((model < 2 ? load_rule : load_sort)(self, operands[0], operands[1]))
        return &self->base;
    destroy(&self->base);
    return NULL;
}
