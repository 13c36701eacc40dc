/* Each rule r becomes `if Active and not Waiting then r`, and each call a spawn.
 *
 * An agent is named by its caller's name and the site of the call. It leaves its output under that
 * name in a shared function, which only it assigns until its caller, who has had no move since the
 * call, takes the output away. So no two moves race, and a name is free before it is used again. */
#include "lang/syntax/classify.h"
#include "lang/translate/construction.h"

typedef struct {
    printer printer;
    const char *returned, *self, *called, *stopped, *site, *result;
    uint32_t sites; /* so far in this rule */
} construction;

static bool rewrite(printer *printer, const node *rule) {
    construction *const c = (construction *)printer;
    if (rule->kind == RULE_STOP)
        print(printer, "\n%s := true", c->stopped);
    if (rule->kind != RULE_CALL)
        return rule->kind == RULE_STOP;
    const node *const output = rule->parts[0];
    print(printer, "\nlet %s = ", c->site);
    print_site(printer, ++c->sites);
    print(printer, " in %{\nspawn %s([%s, %s]", rule_name(printer, rule->index), c->self, c->site);
    print_terms(printer, rule, 1, true);
    print(printer, ")\n%s(%s) := [", c->called, c->site);
    if (output) {
        print_terms(printer, output, 0, false);
        /* Nobody sees this value, but it clashes whenever the call would have. */
        print(printer, "]\n%t := [%s, %s]%}", output, c->self, c->site);
    } else {
        print(printer, "]%}");
    }
    return true;
}

static void print_return(void *state, const node *rule, const rule_path *path) {
    (void)path;
    construction *const c = state;
    c->sites += rule->kind == RULE_CALL;
    if (rule->kind != RULE_CALL || !rule->parts[0])
        return;
    const node *const output = rule->parts[0];
    print(&c->printer, "\nif %s[0] = %u then %s", c->site, c->sites, output->name);
    for (uint32_t i = 0; i < output->count; i++)
        print(&c->printer, "%s%s(%s)[%u]", i ? ", " : "(", c->called, c->site, i);
    print(&c->printer, "%s := %s([%s, %s])[0]", output->count ? ")" : "", c->returned, c->self,
          c->site);
}

static void print_waiting(construction *c) {
    printer *const printer = &c->printer;
    need_builtin(printer, "domain");
    print(printer, "if domain(%s) != {} then %{ // Waiting", c->called);
    print(printer, "\nif forall %s in domain(%s) holds %s([%s, %s]) != undef then %{", c->site,
          c->called, c->returned, c->self, c->site);
    print(printer, "\nforall %s in domain(%s) do %{", c->site, c->called);
    c->sites = 0;
    walk_rules(printer->routine->body, print_return, c);
    print(printer, "\n%s([%s, %s]) := undef\n%s(%s) := undef%}%}%} else ", c->returned, c->self,
          c->site, c->called, c->site);
}

static void print_agent(construction *c, const routine *rule) {
    printer *const printer = &c->printer;
    printer->routine = rule;
    const char *const active = fresh_name(printer, "%s_is_active", rule->name);
    print(printer, "\n\nfunction %s = ", active);
    print_is_active(printer, c->stopped);

    print_heading(printer, c->self);
    print(printer, "%{\n");
    if (rule->uses & USES_CALL)
        print_waiting(c);
    c->sites = 0;
    print(printer, "if %s then %b else %{ // Terminated\n%s(%s) := [%s]\nstop%}%}", active,
          rule->body, c->returned, c->self, rule->has_output ? rule->locals[0].name : "undef");
}

static void print_main(construction *c) {
    printer *const printer = &c->printer;
    const routine *const first = printer->tree->main;
    print(printer, first->has_output ? "\n\nrule %s <- main" : "\n\nrule main", c->result);
    print_inputs(printer, NULL);
    print(printer, " = %{\nif %s = undef then %{\nspawn %s([]", c->called,
          rule_name(printer, (uint32_t)(first - printer->tree->rules)));
    for (uint32_t i = 0; i < first->input_count; i++)
        print(printer, ", %s", first->inputs[i].name);
    print(printer, ")\n%s := true%} else if %s([]) != undef then %{", c->called, c->returned);
    if (first->has_output)
        print(printer, "\n%s := %s([])[0]", c->result, c->returned);
    print(printer, "\n%s([]) := undef\nstop%}%}", c->returned);
}

refusal translate_to_concurrent(const tree *tree, buffer *to) {
    if (machine_kind_of(tree) == MACHINE_CONCURRENT)
        return (refusal){"this model is concurrent already; the construction takes a recursive "
                         "one, whose agents spawn nothing and share nothing",
                         tree->main->at};
    construction c = {.printer = printer_open(tree, to)};
    printer *const printer = &c.printer;
    printer->rewrite = rewrite;
    printer->numbers_turns = true;
    name_rules(printer, true);
    name_last_printed(printer);
    c.returned = fresh_name(printer, "returned");
    c.self = fresh_name(printer, "self");
    c.called = fresh_name(printer, "called");
    c.stopped = fresh_name(printer, "stopped");
    c.site = fresh_name(printer, "site");
    c.result = fresh_name(printer, "result");

    print(printer,
          "// A recursive machine as a concurrent one, with the same result and no race.\n"
          "// A call spawns an agent, which leaves its output in `%s`.",
          c.returned);
    print_state(printer);
    print(printer, "\n\nshared %s(agent)", c.returned);
    print_main(&c);
    for (uint32_t i = 0; i < tree->rule_count; i++)
        print_agent(&c, &tree->rules[i]);
    return finish_translation(printer);
}
