/* An agent that has a move calls a delegate with the values of its witness terms. From those alone,
 * in one step, the delegate makes the choices and works out the update set, which is its output.
 *
 * That output has a list for each action of the rule, with the action's operands once for each time
 * that it is taken; under a forall it is a list of such lists. The caller applies it. A delegate
 * uses no name of the model, so its own (w1, pick1, i1) may hide any. */
#include "lang/syntax/classify.h"
#include "lang/translate/construction.h"

typedef struct {
    const node *nodes[MAX_PARAMETERS];
    uint32_t count;
} numbering;

typedef struct {
    printer printer;
    const char *updates, *update;
    numbering witnesses, picks;
    uint32_t written; /* items of the list that is being printed */
    const node *unbounded_choice;
} construction;

/* What stands at the end of a path in the delegate. */
typedef enum { OPERANDS, CHANGES, OPTIONS } question;

/* From 1; 0 if it has none. */
static uint32_t number_of(const numbering *numbering, const node *node) {
    for (uint32_t i = 0; i < numbering->count; i++)
        if (numbering->nodes[i] == node)
            return i + 1;
    return 0;
}

static void number(construction *c, numbering *numbering, const node *node) {
    if (numbering->count == MAX_PARAMETERS)
        c->printer.to->cut = true;
    else
        numbering->nodes[numbering->count++] = node;
}

static bool is_action(const node *rule) {
    return rule->kind >= RULE_STOP && rule->kind <= RULE_SPAWN;
}

static void pass_term(void *state, const node *term, const rule_path *path) {
    construction *const c = state;
    print(&c->printer, c->witnesses.count ? ",\n  " : "\n  ");
    number(c, &c->witnesses, term);
    node last_printed = *term;
    if (term->kind == TERM_STREAM)
        last_printed.name = c->printer.last_printed[term->index];
    print_witness_term(&c->printer, &last_printed, path, true);
}

/* To pass over the choices that do nothing, a delegate must know what its locations hold. */
static void pass_location(void *state, const node *rule, const rule_path *path) {
    if (rule->kind == RULE_ASSIGN)
        pass_term(state, rule->parts[0], path);
}

/* The value of a witness term, for the elements that the first `length` steps have come to. */
static void print_value(construction *c, const node *term, const rule_path *path, uint32_t length) {
    const uint32_t witness = number_of(&c->witnesses, term);
    if (!witness) {
        print(&c->printer, "%o", term);
        return;
    }
    print(&c->printer, "w%u", witness);
    for (uint32_t i = 0; i < length; i++) {
        const node *const rule = path->steps[i].rule;
        if (rule->kind == RULE_FORALL)
            print(&c->printer, "[i%u]", i + 1);
        else if (rule->kind == RULE_CHOOSE_IN && path->steps[i].part == 2)
            print(&c->printer, "[pick%u]", number_of(&c->picks, rule));
    }
}

/* What an action takes: the arguments of its location, and then its own terms. */
static uint32_t operand_count(const node *action) {
    return action->kind == RULE_ASSIGN ? action->parts[0]->count + 1 : action->count;
}

static const node *operand(const node *action, uint32_t i) {
    if (action->kind != RULE_ASSIGN)
        return action->parts[i];
    return i < action->parts[0]->count ? action->parts[0]->parts[i] : action->parts[1];
}

static void print_answer(construction *c, question asked, const node *rule, const rule_path *path) {
    printer *const printer = &c->printer;
    if (asked == OPERANDS) {
        print(printer, "[[");
        for (uint32_t i = 0; i < operand_count(rule); i++) {
            print(printer, i ? ", " : "");
            print_value(c, operand(rule, i), path, path->length);
        }
        print(printer, "]]");
    } else if (rule->kind == RULE_CHOOSE) {
        print(printer, "[0..%u]", rule->count - 1);
    } else if (rule->kind == RULE_CHOOSE_IN) {
        print(printer, "[0..max(");
        print_value(c, rule, path, path->length);
        print(printer, " - 1, 0)]");
    } else if (rule->kind == RULE_ASSIGN || rule->kind == RULE_ASSERT) {
        print_value(c, rule->parts[0], path, path->length);
        print(printer, rule->kind == RULE_ASSIGN ? " != " : " != true");
        if (rule->kind == RULE_ASSIGN)
            print_value(c, rule->parts[1], path, path->length);
    } else {
        print(printer, "true");
    }
}

/* The condition under which a step of the path is taken. */
static void print_taken(construction *c, const rule_path *path, uint32_t step) {
    const node *const rule = path->steps[step].rule;
    const uint32_t part = path->steps[step].part;
    if (rule->kind == RULE_CHOOSE) {
        print(&c->printer, "pick%u = %u", number_of(&c->picks, rule), part);
    } else if (rule->kind == RULE_IF) {
        print(&c->printer, part == 1 ? "" : "not ");
        print_value(c, rule->parts[0], path, step);
    } else {
        print_value(c, rule, path, step);
        print(&c->printer, part == 2 ? " > 0" : " = 0");
    }
}

static void print_turns(construction *c, const rule_path *path, uint32_t step) {
    print(&c->printer, "i%u in [0..", step + 1);
    print_value(c, path->steps[step].rule, path, step);
    print(&c->printer, " - 1]");
}

/* The answer about `rule` if the path from `step` on is taken, and otherwise a blank one. */
static void print_along(construction *c, question asked, const node *rule, const rule_path *path,
                        uint32_t step) {
    static const char *const blanks[] = {[OPERANDS] = "[]", [CHANGES] = "false", [OPTIONS] = "[0]"};
    printer *const printer = &c->printer;
    uint32_t guards = 0;
    for (; step < path->length && path->steps[step].rule->kind != RULE_FORALL; step++) {
        const node_kind kind = path->steps[step].rule->kind;
        if (kind != RULE_PAR && kind != RULE_LET) {
            print(printer, guards++ ? " and~" : "if ");
            print_taken(c, path, step);
        }
    }
    print(printer, guards ? " then~" : "");
    if (step == path->length) {
        print_answer(c, asked, rule, path);
    } else if (asked == CHANGES) {
        print(printer, "exists ");
        print_turns(c, path, step);
        print(printer, " with~");
        print_along(c, asked, rule, path, step + 1);
    } else {
        print(printer, "[");
        print_along(c, asked, rule, path, step + 1);
        print(printer, " |~");
        print_turns(c, path, step);
        print(printer, "]");
    }
    print(printer, guards ? " else %s" : "", blanks[asked]);
}

static uint32_t foralls_on(const rule_path *path) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < path->length; i++)
        count += path->steps[i].rule->kind == RULE_FORALL;
    return count;
}

static void print_pick(void *state, const node *rule, const rule_path *path) {
    construction *const c = state;
    if (rule->kind != RULE_CHOOSE && rule->kind != RULE_CHOOSE_IN)
        return;
    if (foralls_on(path))
        c->unbounded_choice = rule;
    number(c, &c->picks, rule);
    print(&c->printer, "\nchoose pick%u in ", c->picks.count);
    print_along(c, OPTIONS, rule, path, 0);
    print(&c->printer, " do");
}

static void print_changes(void *state, const node *rule, const rule_path *path) {
    construction *const c = state;
    if (!is_action(rule))
        return;
    print(&c->printer, c->written++ ? " or\n   (" : "(");
    print_along(c, CHANGES, rule, path, 0);
    print(&c->printer, ")");
}

static void print_operands(void *state, const node *rule, const rule_path *path) {
    construction *const c = state;
    if (!is_action(rule))
        return;
    print(&c->printer, c->written++ ? ",\n  " : "\n  ");
    print_along(c, OPERANDS, rule, path, 0);
}

static void print_delegate(construction *c, const char *name) {
    printer *const printer = &c->printer;
    const routine *const rule = printer->routine;
    print(printer, "\n\nrule %s <- %s(", c->updates, name);
    for (uint32_t i = 1; i <= c->witnesses.count; i++)
        print(printer, i > 1 ? ",~w%u" : "w%u", i);
    print(printer, ") = %{");
    c->picks.count = c->written = 0;
    walk_rules(rule->body, print_pick, c);
    if (c->picks.count) {
        print(printer, "\nif ");
        walk_rules(rule->body, print_changes, c);
        print(printer, c->written ? " then %{" : "false then %{");
    }
    c->written = 0;
    print(printer, "\n%s := [", c->updates);
    walk_rules(rule->body, print_operands, c);
    print(printer, c->picks.count ? "]\nstop%}%}" : "]\nstop%}");
}

static void print_arguments(construction *c, uint32_t count) {
    for (uint32_t i = 0; i < count; i++)
        print(&c->printer, i ? ", %s[%u]" : "%s[%u]", c->update, i);
}

static void print_application(void *state, const node *rule, const rule_path *path) {
    construction *const c = state;
    printer *const printer = &c->printer;
    if (!is_action(rule))
        return;
    print(printer, "\nforall %s in %s[%u] do ", c->update, c->updates, c->written++);
    for (uint32_t i = foralls_on(path); i > 0; i--)
        print(printer, "forall %s in %s do ", c->update, c->update);
    if (rule->kind == RULE_SPAWN) {
        print(printer, "spawn %s(", rule_name(printer, rule->index));
        print_arguments(c, rule->count);
        print(printer, ")");
    } else if (rule->kind != RULE_ASSIGN) {
        print(printer, rule->kind == RULE_STOP ? "stop" : "assert %s[0]", c->update);
    } else if (rule->parts[0]->kind == TERM_STREAM) {
        print(printer, "{ %s := %s[0]  %s := %s[0] }", rule->parts[0]->name, c->update,
              printer->last_printed[rule->parts[0]->index], c->update);
    } else {
        const node *const location = rule->parts[0];
        print(printer, location->count ? "%s(" : "%s", location->name);
        print_arguments(c, location->count);
        print(printer, "%s := %s[%u]", location->count ? ")" : "", c->update, location->count);
    }
}

static void print_agent(construction *c, const routine *rule) {
    printer *const printer = &c->printer;
    printer->routine = rule;
    const char *const delegate = fresh_name(printer, "%s_step", rule->name);
    print_heading(printer, NULL);
    print(printer, "%{\nif %s != undef then %{", c->updates);
    c->witnesses.count = c->written = 0;
    walk_rules(rule->body, print_application, c);
    print(printer, "\n%s := undef%} else ", c->updates);
    if (!always_moves(rule->body)) {
        print(printer, "if ");
        print_has_move(printer, rule->body);
        print(printer, " then ");
    }
    print(printer, "%{\n%s <- %s(", c->updates, delegate);
    walk_witness(rule->body, pass_term, c);
    if (rule->uses & USES_CHOOSE)
        walk_rules(rule->body, pass_location, c);
    print(printer, ")%}%}");
    print_delegate(c, delegate);
}

refusal translate_to_recursive(const tree *tree, buffer *to) {
    if (machine_kind_of(tree) != MACHINE_CONCURRENT)
        return (refusal){"this model is not concurrent; the construction takes one that spawns "
                         "its agents",
                         tree->main->at};
    const node *const call = find_in_rules(tree, RULE_CALL);
    if (call)
        return (refusal){"this is a call; the construction takes agents that make none", call->at};

    construction c = {.printer = printer_open(tree, to)};
    printer *const printer = &c.printer;
    name_rules(printer, false);
    name_last_printed(printer);
    c.updates = fresh_name(printer, "updates");
    c.update = fresh_name(printer, "u");
    print(printer, "// A concurrent machine whose agents leave each move to a one-step delegate.\n"
                   "// It has the same outcomes if the original is independent, which is assumed.");
    print_state(printer);
    if (tree->has_init) {
        print(printer, "\n\ninit");
        print_inputs(printer, NULL);
        print(printer, " = %b", tree->main->body);
    }
    for (uint32_t i = 0; i < tree->rule_count; i++)
        print_agent(&c, &tree->rules[i]);
    const refusal finished = finish_translation(printer);
    if (c.unbounded_choice)
        return (refusal){"this 'choose' is under a 'forall'; the construction takes agents that "
                         "make a bounded number of choices",
                         c.unbounded_choice->at};
    return finished;
}
