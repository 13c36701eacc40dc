#include "lang/translate/construction.h"

#include <string.h>

void name_rules(printer *printer, bool own_main) {
    const tree *const tree = printer->tree;
    printer->rule_names = printer_alloc(printer, tree->rule_count * sizeof(char *));
    for (uint32_t i = 0; printer->rule_names && i < tree->rule_count; i++) {
        const char *const name = tree->rules[i].name;
        bool hides = strcmp(name, "domain") == 0 || (own_main && strcmp(name, "main") == 0);
        for (builtin_id id = 0; id < BUILTIN_COUNT; id++)
            hides |= strcmp(name, builtin_spelling(id)) == 0;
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

refusal finish_translation(printer *printer) {
    buffer *const to = printer->to;
    print(printer, "\n");
    printer_close(printer);
    tree *const again = buffer_closed(to) ? NULL : tree_of_model("", to->text, to->length);
    to->failed |= !again && !to->cut;
    const bool refused = to->cut || (again && again->error_count);
    tree_free(again);
    return (refusal){refused ? "the translation would be past a limit of the language, or needs a "
                               "built-in or 'main' whose name this model has taken"
                             : NULL,
                     printer->tree->main->at};
}
