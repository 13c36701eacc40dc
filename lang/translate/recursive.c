/* An agent that has a move calls a delegate with the values of its witness terms. From those alone,
 * in one step, the delegate makes the choices and works out the update set, which is its output.
 *
 * That output has an entry for each action of the rule: a list that holds its operands, if it is
 * taken. A loop has an entry too, which lists its turns, and the entries inside it have an element
 * for each turn. The caller applies them.
 *
 * One step cannot gather any number of choices into one value. So a choice under a forall is open:
 * the delegate works out all of its options, and the caller picks.
 *
 * A delegate uses no name of the model, so its own (w1, pick1, i1) may hide any. */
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
    bool has_open_choice;
} construction;

/* What stands at the end of a path in the delegate. */
typedef enum { ENTRY, CHANGES, OPTIONS } question;

/* From 1; 0 if it has none. */
static uint32_t number_of(const numbering *numbering, const node *node) {
    for (uint32_t i = 0; i < numbering->count; i++)
        if (numbering->nodes[i] == node)
            return i + 1;
    return 0;
}

static void number(construction *c, numbering *numbering, const node *node) {
    if (numbering->count == MAX_PARAMETERS)
        printer_give_up(&c->printer, "too many witness terms or choices in one rule");
    else
        numbering->nodes[numbering->count++] = node;
}

static bool is_action(const node *rule) {
    return rule->kind >= RULE_STOP && rule->kind <= RULE_SPAWN;
}

static bool is_choice(const node *rule) {
    return rule->kind == RULE_CHOOSE || rule->kind == RULE_CHOOSE_IN;
}

/* Whether there is a forall among the first `length` steps. */
static bool under_forall(const rule_path *path, uint32_t length) {
    for (uint32_t i = 0; i < length; i++)
        if (path->steps[i].rule->kind == RULE_FORALL)
            return true;
    return false;
}

/* Whether the delegate goes through every element of a rule that `length` steps lead to. */
static bool is_loop(const node *rule, const rule_path *path, uint32_t length) {
    return rule->kind == RULE_FORALL ||
           (rule->kind == RULE_CHOOSE_IN && under_forall(path, length));
}

static bool enters_loop(const rule_path *path, uint32_t step) {
    return path->steps[step].part == 2 && is_loop(path->steps[step].rule, path, step);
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
        if (enters_loop(path, i))
            print(&c->printer, "[i%u]", i + 1);
        else if (rule->kind == RULE_CHOOSE_IN && path->steps[i].part == 2)
            print(&c->printer, "[pick%u]", number_of(&c->picks, rule));
    }
}

/* NULL unless the action is an assignment, or a call whose output is kept. */
static const node *location_of(const node *action) {
    return action->kind == RULE_ASSIGN || action->kind == RULE_CALL ? action->parts[0] : NULL;
}

/* What an action takes: the arguments of its location, and then its own terms. */
static uint32_t location_arity(const node *action) {
    return location_of(action) ? location_of(action)->count : 0;
}

static uint32_t operand_count(const node *action) {
    const bool has_location_part = action->kind == RULE_ASSIGN || action->kind == RULE_CALL;
    return location_arity(action) + action->count - has_location_part;
}

static const node *operand(const node *action, uint32_t i) {
    return i < location_arity(action) ? action->parts[0]->parts[i]
                                      : action->parts[action->count - (operand_count(action) - i)];
}

static void print_changes_something(construction *c, const node *action, const rule_path *path) {
    if (action->kind != RULE_ASSIGN && action->kind != RULE_ASSERT) {
        print(&c->printer, "true");
        return;
    }
    print_value(c, action->parts[0], path, path->length);
    print(&c->printer, action->kind == RULE_ASSIGN ? " != " : " != true");
    if (action->kind == RULE_ASSIGN)
        print_value(c, action->parts[1], path, path->length);
}

/* With an open choice, they end with whether the action changes anything. */
static void print_operands(construction *c, const node *action, const rule_path *path) {
    print(&c->printer, "[[");
    for (uint32_t i = 0; i < operand_count(action); i++) {
        print(&c->printer, i ? ", " : "");
        print_value(c, operand(action, i), path, path->length);
    }
    if (c->has_open_choice) {
        print(&c->printer, operand_count(action) ? ", " : "");
        print_changes_something(c, action, path);
    }
    print(&c->printer, "]]");
}

static void print_answer(construction *c, question asked, const node *rule, const rule_path *path) {
    printer *const printer = &c->printer;
    if (is_action(rule)) {
        (asked == ENTRY ? print_operands : print_changes_something)(c, rule, path);
    } else if (rule->kind == RULE_CHOOSE) {
        print(printer, "[0..%u]", rule->count - 1);
    } else {
        if (asked == OPTIONS) {
            print(printer, "if ");
            print_value(c, rule, path, path->length);
            print(printer, " = 0 then [0] else ");
        }
        print(printer, "[0..");
        print_value(c, rule, path, path->length);
        print(printer, " - 1]");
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
    static const char *const blanks[] = {[ENTRY] = "[]", [CHANGES] = "false", [OPTIONS] = "[0]"};
    printer *const printer = &c->printer;
    uint32_t guards = 0;
    for (; step < path->length && !enters_loop(path, step); step++) {
        const node_kind kind = path->steps[step].rule->kind;
        if (kind != RULE_PAR && kind != RULE_LET &&
            (kind != RULE_CHOOSE || !under_forall(path, step))) {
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

static void find_open_choice(void *state, const node *rule, const rule_path *path) {
    ((construction *)state)->has_open_choice |= is_choice(rule) && under_forall(path, path->length);
}

static void print_pick(void *state, const node *rule, const rule_path *path) {
    construction *const c = state;
    if (!is_choice(rule) || under_forall(path, path->length))
        return;
    number(c, &c->picks, rule);
    print(&c->printer, "\nchoose pick%u in (", c->picks.count);
    print_along(c, OPTIONS, rule, path, 0);
    print(&c->printer, ") do");
}

static void print_changes(void *state, const node *rule, const rule_path *path) {
    construction *const c = state;
    if (!is_action(rule))
        return;
    print(&c->printer, c->written++ ? " or\n   (" : "(");
    print_along(c, CHANGES, rule, path, 0);
    print(&c->printer, ")");
}

static void print_entry(void *state, const node *rule, const rule_path *path) {
    construction *const c = state;
    if (!is_action(rule) && !is_loop(rule, path, path->length))
        return;
    print(&c->printer, c->written++ ? ",\n  " : "\n  ");
    print_along(c, ENTRY, rule, path, 0);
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
    walk_rules(rule->body, print_entry, c);
    print(printer, c->picks.count ? "]\nstop%}%}" : "]\nstop%}");
}

/* The caller's side */

static void print_arguments(construction *c, uint32_t first, uint32_t end) {
    for (uint32_t i = first; i < end; i++)
        print(&c->printer, i > first ? ", %s[%u]" : "%s[%u]", c->update, i);
}

static void apply_action(construction *c, const node *action) {
    printer *const printer = &c->printer;
    const node *const location = location_of(action);
    const uint32_t arity = location_arity(action);
    if (location && location->kind == TERM_STREAM) {
        print(printer, "{ %s := %s[0]  %s := %s[0] }", location->name, c->update,
              printer->last_printed[location->index], c->update);
        return;
    }
    if (location) {
        print(printer, arity ? "%s(" : "%s", location->name);
        print_arguments(c, 0, arity);
        print(printer, arity ? ")" : "");
    }
    if (action->kind == RULE_ASSIGN) {
        print(printer, " := %s[%u]", c->update, arity);
    } else if (action->kind == RULE_CALL || action->kind == RULE_SPAWN) {
        print(printer, location ? " <- " : action->kind == RULE_CALL ? "call " : "spawn ");
        print(printer, "%s(", rule_name(printer, action->index));
        print_arguments(c, arity, operand_count(action));
        print(printer, ")");
    } else {
        print(printer, action->kind == RULE_STOP ? "stop" : "assert %s[0]", c->update);
    }
}

static void print_indices(printer *printer, const binding *turn) {
    if (turn) {
        print_indices(printer, turn->outer);
        print(printer, "[%s]", turn->name);
    }
}

/* `name in updates[n][i]… do`, for the next entry and the turns of the loops round it. */
static void print_over_entry(construction *c, const char *name, const binding *turns) {
    print(&c->printer, "%s in %s[%u]", name, c->updates, c->written++);
    print_indices(&c->printer, turns);
    print(&c->printer, " do ");
}

/* Visits the entries in the order of print_entry. Only turns are in scope. */
static void apply(construction *c, const node *rule) {
    printer *const printer = &c->printer;
    const binding *const turns = printer->scope;
    uint32_t part = first_rule_part(rule);
    if (is_action(rule)) {
        print(printer, "\nforall ");
        print_over_entry(c, c->update, turns);
        print(printer, c->has_open_choice ? "%{\n" : "");
        apply_action(c, rule);
        /* So picks that change nothing are no move, and are passed over. */
        if (c->has_open_choice)
            print(printer, "\nif %s[%u] then %s := undef%}", c->update, operand_count(rule),
                  c->updates);
    } else if (rule->kind == RULE_FORALL || (rule->kind == RULE_CHOOSE_IN && turns)) {
        binding turn;
        enter_name(printer, &turn, UINT32_MAX, "i");
        print(printer, rule->kind == RULE_FORALL ? "\nforall " : "\nchoose ");
        print_over_entry(c, turn.name, turns);
        print(printer, "%{");
        apply(c, rule->parts[part++]);
        print(printer, "%}");
        leave(printer);
    }
    for (const bool picks = rule->kind == RULE_CHOOSE && turns; part < rule->count; part++) {
        print(printer, !picks ? "" : part ? " | %{" : "\nchoose %{");
        if (rule->parts[part])
            apply(c, rule->parts[part]);
        print(printer, picks ? "%}" : "");
    }
}

static void print_agent(construction *c, const routine *rule) {
    printer *const printer = &c->printer;
    printer->routine = rule;
    const char *const delegate = fresh_name(printer, "%s_step", rule->name);
    print_heading(printer, NULL);
    print(printer, "%{\nif %s != undef then %{", c->updates);
    c->witnesses.count = c->written = 0;
    c->has_open_choice = false;
    walk_rules(rule->body, find_open_choice, c);
    apply(c, rule->body);
    if (!c->has_open_choice)
        print(printer, "\n%s := undef", c->updates);
    print(printer, "%} else ");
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
    return finish_translation(printer);
}
