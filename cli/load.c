#include "cli/load.h"

#include "cli/builtin.h"
#include "cli/check.h"
#include "cli/cli.h"
#include "cli/model.h"
#include "lang/net/net.h"
#include "runtime/text.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* A NUL would cut the text short, and the parser can say where it is. */
static void refuse_nul(const char *path, const char *text, size_t length) {
    tree *const model = tree_of_model(path, text, length);
    buffer report = {0};
    if (model)
        tree_report(model, SEVERITY_ERROR, &report);
    if (!report.length)
        complain("%s: this is not text", path);
    flush_buffer(&report, stderr);
    tree_free(model);
}

workload *workload_load(int count, char *const *operands, uint64_t seed) {
    if (count == 0) {
        complain("name a model: a .rasm file, or one of " BUILTIN_NAMES);
        return NULL;
    }
    const char *const path = operands[0];
    if (builtin_exists(path))
        return builtin_load(count, operands, seed);
    recipe from = {path, NULL, (const char *const *)operands + 1, (size_t)count - 1, seed};
    char *text = NULL;
    size_t length = 0;
    const bool is_net = net_has_suffix(path);
    if (is_net && !read_net(path, &text, &length))
        return NULL;
    const int error = is_net ? 0 : text_load(path, MAX_SOURCE_BYTES, &text, &length);
    from.text = text;
    workload *loaded = NULL;
    if (error == EFBIG)
        complain("%s is past the limit of %d bytes for a model", path, MAX_SOURCE_BYTES);
    else if (error == ENOENT && !strpbrk(path, "./"))
        complain("MODEL is a file or one of " BUILTIN_NAMES ", not '%s'", path);
    else if (error)
        complain("cannot read %s: %s", path, strerror(error));
    else if (strlen(text) != length)
        refuse_nul(path, text, length);
    else
        loaded = model_workload(&from, true);
    free(text);
    return loaded;
}

workload *workload_from_recipe(const recipe *recipe) {
    return recipe->text ? model_workload(recipe, false) : builtin_from_recipe(recipe);
}
