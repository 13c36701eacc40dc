/* Each agent that `init` spawns becomes a macro, with its inputs filled in and its locals numbered.
 * One agent runs them all, and each that has a move chooses whether to make it. Choices that do
 * nothing are passed over, which leaves the subsets that are not empty. Interleaved, as for a
 * net, whose transitions compete for tokens, it chooses just one of them. */
#include "lang/translate/construction.h"

typedef struct {
    printer printer;
    const char *spawned, *stopped;
    uint32_t sites;
    bool interleaved;
} construction;

/* The first rule in `body` of either kind, or NULL. */
static const node *find_rule(const node *body, node_kind kind, node_kind other) {
    if (!body || body->kind == kind || body->kind == other)
        return body;
    const node *found = NULL;
    for (uint32_t i = first_rule_part(body); !found && i < body->count; i++)
        found = find_rule(body->parts[i], kind, other);
    return found;
}

static refusal refuse_unless_static(const tree *tree) {
    if (!tree->has_init)
        return (refusal){"this model has no 'init'; the construction takes a concurrent one whose "
                         "agents are all spawned there",
                         tree->main->at};
    const node *found = find_rule(tree->main->body, RULE_CHOOSE, RULE_CHOOSE_IN);
    if (found)
        return (refusal){"'init' chooses here; the construction takes a fixed set of agents",
                         found->at};
    for (const routine *rule = tree->rules; rule < tree->rules + tree->rule_count; rule++) {
        if ((found = find_rule(rule->body, RULE_SPAWN, RULE_CALL)))
            return (refusal){
                "this makes an agent during the run; the construction takes a fixed set",
                found->at};
        if (rule->uses & USES_STREAM)
            return (refusal){"this rule assigns an output stream, and one agent cannot print for "
                             "several in one move",
                             rule->at};
    }
    return (refusal){0};
}

static bool record_spawn(printer *printer, const node *rule) {
    construction *const c = (construction *)printer;
    if (rule->kind == RULE_SPAWN) {
        print(printer, "\n%s(", c->spawned);
        print_site(printer, ++c->sites);
        print(printer, ") := [%u", rule->index);
        print_terms(printer, rule, 0, true);
        print(printer, "]");
    }
    return rule->kind == RULE_SPAWN || rule->kind == RULE_ASSIGN;
}

/* The census is a model that runs `init` and lists what it spawns. Its result is
 * [[input, …], [[rule, argument, …], …]]. */
refusal translate_to_census(const tree *tree, buffer *to) {
    const refusal refused = refuse_unless_static(tree);
    if (refused.why)
        return refused;
    construction c = {.printer = printer_open(tree, to)};
    printer *const printer = &c.printer;
    printer->rewrite = record_spawn;
    printer->numbers_turns = true;
    need_builtin(printer, "domain");
    c.spawned = fresh_name(printer, "spawned");
    const char *const census = fresh_name(printer, "census");
    struct tree without_invariants = *tree; /* they need not hold before `init` has run */
    without_invariants.invariant_count = 0;
    printer->tree = &without_invariants;
    print_state(printer);
    print(printer, "\n\nrule %s <- %s", census, fresh_name(printer, "count"));
    print_inputs(printer, NULL);
    print(printer, " = if %s = undef then %{%r\n%s([]) := undef\n%s := true%} else %{\n%s := [[",
          census, tree->main->body, c.spawned, census, census);
    for (uint32_t i = 0; i < tree->main->input_count; i++)
        print(printer, i ? ", %s" : "%s", tree->main->inputs[i].name);
    const char *const site = fresh_name(printer, "site");
    print(printer, "], [%s(%s) | %s in domain(%s)]]\nstop%}", c.spawned, site, site, c.spawned);
    return finish_translation(printer);
}

static bool rewrite(printer *printer, const node *rule) {
    if (rule->kind == RULE_STOP) {
        print(printer, "\n%s := true", ((construction *)printer)->stopped);
        return true;
    }
    /* A choice that changes nothing is no move, so it must not clash with another agent's. */
    if (rule->kind == RULE_ASSIGN && rule->parts[0]->kind == TERM_SHARED &&
        printer->routine->uses & USES_CHOOSE) {
        print(printer, "\nif %t != %o then~%t := %t", rule->parts[0], rule->parts[1],
              rule->parts[0], rule->parts[1]);
        return true;
    }
    return rule->kind == RULE_SPAWN;
}

typedef struct {
    const node *spawn; /* [rule, argument, …] */
    const char *name, **locals;
} component;

static void become(printer *printer, const component *agent) {
    printer->routine = &printer->tree->rules[agent->spawn->parts[0]->integer];
    printer->input_values = agent->spawn->parts + 1;
    printer->local_names = agent->locals;
}

static void print_component(construction *c, component *agent, uint32_t number) {
    printer *const printer = &c->printer;
    become(printer, agent);
    const routine *const rule = printer->routine;
    agent->name = fresh_name(printer, "%s_%u", rule->name, number);
    printer->local_names = agent->locals =
        printer_alloc(printer, rule->local_count * sizeof(char *));
    for (uint32_t i = 0; agent->locals && i < rule->local_count; i++)
        agent->locals[i] = fresh_name(printer, "%s_%u", rule->locals[i].name, number);
    c->stopped = fresh_name(printer, "stopped_%u", number);

    if (c->interleaved && !(rule->uses & USES_STOP)) {
        print(printer, "\n\nmacro %s = %b", agent->name, rule->body);
        return;
    }
    /* An agent with no move is left out: its updates could clash, and it would double the choices.
     */
    print(printer, "\n\nmacro %s = if ", agent->name);
    print_is_active(printer, c->stopped);
    print(printer, " then choose skip | %b", rule->body);
}

static void print_locals(printer *printer, const component *agents, uint32_t count) {
    bool listed = false;
    for (uint32_t k = 0; k < count && !buffer_closed(printer->to); k++) {
        become(printer, &agents[k]);
        const routine *const rule = printer->routine;
        for (uint32_t i = 0; i < rule->local_count; i++) {
            const node *const initial = rule->locals[i].initial;
            if (!initial && (i > 0 || !rule->has_output))
                continue;
            print(printer, listed ? ",~%s = " : "local %s = ", agents[k].locals[i]);
            print(printer, initial ? "%o" : "undef", initial);
            listed = true;
        }
    }
    print(printer, listed ? " in " : "");
}

refusal translate_to_sequential(const tree *tree, const node *census, bool interleaved,
                                buffer *to) {
    construction c = {.printer = printer_open(tree, to), .interleaved = interleaved};
    printer *const printer = &c.printer;
    printer->rewrite = rewrite;
    const char *const machine = fresh_name(printer, "machine");
    print(printer,
          interleaved
              ? "// A fixed set of agents as one, whose every move is made by one of them."
              : "// A fixed set of agents as one, whose every move is made by some of them.\n"
                "// It has the same outcomes if the original is independent, which is assumed.");
    print_state(printer);
    if (tree->main->uses & ASSIGNS_SHARED) {
        printer->input_values = census->parts[0]->parts;
        print(printer, "\n\ninit = %{%r\nspawn %s()%}", tree->main->body, machine);
    }

    const node *const spawns = census->parts[1];
    component *const agents = printer_alloc(printer, spawns->count * sizeof *agents);
    if (spawns->count > MAX_DECLARATIONS)
        printer_give_up(printer, "too many agents");
    for (uint32_t k = 0; k < spawns->count && !buffer_closed(to); k++) {
        agents[k].spawn = spawns->parts[k];
        print_component(&c, &agents[k], k + 1);
    }
    print(printer, "\n\nrule %s = ", machine);
    print_locals(printer, agents, spawns->count);
    print(printer, "%{");
    for (uint32_t k = 0; k < spawns->count && !buffer_closed(to); k++)
        print(printer,
              !interleaved || spawns->count == 1 ? "\n%s"
              : k                                ? "\n| %s"
                                                 : "\nchoose %s",
              agents[k].name);
    print(printer, "%}");
    return finish_translation(printer);
}
