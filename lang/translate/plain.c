/* The resolved tree has no shorthand left, so this only prints it. */
#include "lang/translate/construction.h"

refusal translate_to_plain(const tree *tree, buffer *to) {
    printer out = printer_open(tree, to);
    out.keeps_arguments = true;
    name_rules(&out, false);
    print(&out, "// The same model in plain rules.");
    print_state(&out);
    if (tree->has_init) {
        print(&out, "\n\ninit");
        print_inputs(&out, NULL);
        print(&out, " = %b", tree->main->body);
    }
    for (uint32_t i = 0; i < tree->rule_count; i++) {
        out.routine = &tree->rules[i];
        print_heading(&out, NULL);
        print(&out, "%b", out.routine->body);
    }
    return finish_translation(&out);
}
