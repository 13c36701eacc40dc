#include "lang/translate/construction.h"

#include <string.h>

void name_rules(printer *printer, bool own_main) {
    const tree *const tree = printer->tree;
    printer->rule_names = printer_alloc(printer, tree->rule_count * sizeof(char *));
    for (uint32_t i = 0; printer->rule_names && i < tree->rule_count; i++) {
        const char *const name = tree->rules[i].name;
        const bool hides = is_builtin(name) || (own_main && strcmp(name, "main") == 0);
        printer->rule_names[i] = hides ? fresh_name(printer, "%s_rule", name) : name;
    }
}

void print_is_active(printer *printer, const char *stopped) {
    const routine *const rule = printer->routine;
    if (rule->uses & USES_STOP) {
        print(printer, "%s = undef", stopped);
        if (always_moves(rule->body))
            return;
        print(printer, " and ");
    }
    print_has_move(printer, rule->body);
}

static const char *first_error(const tree *tree) {
    for (uint32_t i = 0; i < tree->diagnostic_count; i++)
        if (tree->diagnostics[i].severity == SEVERITY_ERROR)
            return tree->diagnostics[i].message;
    return NULL;
}

refusal finish_translation(printer *printer) {
    buffer *const to = printer->to;
    print(printer, "\n");
    printer_close(printer);
    tree *const again = buffer_closed(to) ? NULL : tree_of_model("", to->text, to->length);
    to->failed |= !again && !to->cut;
    const char *const error = again ? first_error(again) : NULL;
    const bool refused = to->cut || error || printer->hidden_builtin;
    if (refused)
        buffer_clear(to);
    if (printer->hidden_builtin)
        buffer_printf(to,
                      "the translation needs the built-in '%s', whose name this model has taken",
                      printer->hidden_builtin);
    else if (error)
        buffer_printf(to, "the translation would have an error: %s", error);
    else if (refused)
        buffer_printf(to, "the translation would be past a limit of the language, with %s",
                      printer->excess ? printer->excess : "too long a text");
    tree_free(again);
    return (refusal){refused && !to->failed ? buffer_text(to) : NULL, printer->tree->main->at};
}
