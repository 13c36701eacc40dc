#include "cli/builtin.h"

#include "base/buffer.h"
#include "base/machine.h"
#include "cli/cli.h"
#include "models/models.h"
#include "sort/keys.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { FIB, QUEENS, QUICKSORT, MERGESORT }; /* as in BUILTIN_NAMES */

typedef struct {
    workload base;
    buffer name, term; /* for the recipe */
    const char *inputs[1];
    /* A rule with one number for an input. */
    const recasm_rule *rule;
    recasm_value input;
    /* Or a sort, of `given` if that is not NULL. */
    recasm_algorithm algorithm;
    int64_t *given, *keys;
    size_t count;
    uint64_t checksum;
} builtin;

static void destroy(workload *base) {
    builtin *const self = (builtin *)base;
    buffer_free(&self->name);
    buffer_free(&self->term);
    free(self->given);
    free(self->keys);
    free(self);
}

static recasm_status run_rule(workload *base, recasm_job *job) {
    builtin *const self = (builtin *)base;
    const recasm_value inputs[RECASM_MAX_LOCATIONS] = {self->input};
    return recasm_run(job, self->rule, inputs, &base->outcome.result);
}

static bool check_rule(workload *base, uint64_t *digest) {
    *digest = base->outcome.result.u;
    return true;
}

static void write_result(const workload *base, buffer *to, recasm_value result, bool json) {
    (void)json;
    const builtin *const self = (const builtin *)base;
    if (!self->given) {
        buffer_number(to, self->rule ? result.u : self->count);
        return;
    }
    buffer_puts(to, "[");
    for (size_t i = 0; i < self->count && !buffer_closed(to); i++)
        buffer_printf(to, "%s%" PRId64, i ? ", " : "", self->keys[i]);
    buffer_puts(to, "]");
}

static void reset_keys(workload *base) {
    builtin *const self = (builtin *)base;
    if (self->given)
        memcpy(self->keys, self->given, self->count * sizeof *self->keys);
    else
        keys_generate(RECASM_I64, KEYS_UNIFORM, base->recipe.seed, self->keys, self->count);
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

/* Reads the keys between separators, and writes them as the recipe's term. */
static bool parse_keys(builtin *self, const char *origin, const char *text, size_t length,
                       char separator) {
    static const char blanks[] = " \t\r";
    if (!(self->given = malloc((length / 2 + 1) * sizeof *self->given))) {
        complain("out of memory for the keys of %s", origin);
        return false;
    }
    buffer_puts(&self->term, "[");
    const char *const last = text + length;
    for (size_t number = 1; text < last; number++) {
        const char *const key = text + strspn(text, blanks);
        const char *const found = memchr(key, separator, (size_t)(last - key));
        const char *const limit = found ? found : last;
        text = limit + 1;
        if (key == limit)
            continue;
        char *end = NULL;
        errno = 0;
        const int64_t value = strtoll(key, &end, 10);
        if (errno || end == key || end + strspn(end, blanks) != limit) {
            complain("%s:%zu: '%.*s' is not a 64-bit integer", origin, number,
                     limit - key < 40 ? (int)(limit - key) : 40, key);
            return false;
        }
        buffer_puts(&self->term, self->count ? ", " : "");
        buffer_add(&self->term, key + (*key == '+'), (size_t)(end - key) - (*key == '+'));
        self->given[self->count++] = value;
    }
    buffer_puts(&self->term, "]");
    return true;
}

static bool read_keys(builtin *self, const char *path) {
    size_t length = 0;
    char *const text =
        read_input_text(path, "; for binary keys, see 'recasm sort --type'", &length);
    const bool read = text && parse_keys(self, path, text, length, '\n');
    free(text);
    return read;
}

static bool find_keys(builtin *self, const char *name, const char *input, bool files) {
    const size_t length = strlen(input);
    if (*input == '[' && input[length - 1] == ']')
        return parse_keys(self, "the list", input + 1, length - 2, ',');
    if (files && input[strspn(input, "-0123456789")] != '\0')
        return read_keys(self, input + (*input == '@'));
    uint64_t count = 0;
    const bool parsed =
        parse_number(name, input, 0, machine_memory("") / 4 * 3 / sizeof *self->keys, &count);
    self->count = count;
    return parsed;
}

static bool load_sort(builtin *self, uint64_t model, const char *name, const char *input,
                      bool files) {
    self->base = (workload){reset_keys, run_sort, check_sort, write_result, .destroy = destroy};
    self->base.revision = SORT_REVISION;
    self->base.isa = recasm_sort_isa();
    self->algorithm = model == QUICKSORT ? RECASM_QUICKSORT : RECASM_MERGESORT;
    if (!find_keys(self, name, input, files))
        return false;
    self->keys = malloc((self->count + 1) * sizeof *self->keys);
    if (!self->keys)
        complain("out of memory for %zu keys", self->count);
    return self->keys;
}

static bool load_rule(builtin *self, uint64_t model, const char *name, const char *input) {
    self->base = (workload){NULL, run_rule, check_rule, write_result, .destroy = destroy};
    self->base.revision = "1"; /* for good: stored traces hold their moves */
    self->rule = model == FIB ? &fib_rule : &queens_rule;
    return parse_number(name, input, 0, model == FIB ? FIB_MAX : QUEENS_MAX, &self->input.u);
}

static bool keep_recipe(builtin *self, const recipe *from) {
    buffer_puts(&self->name, from->name);
    if (!self->given)
        buffer_puts(&self->term, from->inputs[0]);
    self->inputs[0] = buffer_text(&self->term);
    self->base.recipe = (recipe){buffer_text(&self->name), NULL, self->inputs, 1, from->seed};
    if (self->name.failed || self->term.failed)
        complain("%s", recasm_status_text(RECASM_NO_MEMORY));
    return !self->name.failed && !self->term.failed;
}

/* With `files`, the input may name one. */
static workload *load(const recipe *from, bool files) {
    uint64_t model = 0;
    if (!parse_choice("MODEL", from->name, BUILTIN_NAMES, &model))
        return NULL;
    if (from->input_count != 1) {
        complain("%s takes one input, not %zu", from->name, from->input_count);
        return NULL;
    }
    builtin *const self = calloc(1, sizeof *self);
    if (!self) {
        complain("%s", recasm_status_text(RECASM_NO_MEMORY));
        return NULL;
    }
    const bool loaded = model <= QUEENS
                            ? load_rule(self, model, from->name, from->inputs[0])
                            : load_sort(self, model, from->name, from->inputs[0], files);
    if (loaded && keep_recipe(self, from))
        return &self->base;
    destroy(&self->base);
    return NULL;
}

bool builtin_exists(const char *name) {
    char between[32];
    return !strchr(name, '|') &&
           snprintf(between, sizeof between, "|%s|", name) < (int)sizeof between &&
           strstr("|" BUILTIN_NAMES "|", between);
}

workload *builtin_load(int count, char *const *operands, uint64_t seed) {
    const recipe given = {count ? operands[0] : "", NULL, (const char *const *)operands + 1,
                          count ? (size_t)count - 1 : 0, seed};
    return load(&given, true);
}

workload *builtin_from_recipe(const recipe *recipe) {
    return load(recipe, false);
}
