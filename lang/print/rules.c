/* Rules as rules, and as the condition that they have a move. */
#include "lang/print/printer.h"

void print_let(printer *printer, const node *let, uint32_t part) {
    const bool rule = let->kind == RULE_LET;
    if (part == let->count - 1) {
        print(printer, !rule ? " in~%t" : part ? " in %b" : "%r", let->parts[part]);
        return;
    }
    binding value;
    enter_name(printer, &value, let->index + part, let->names[part]);
    printer->scope = value.outer;
    print(printer,
          part   ? ",~%s = %o"
          : rule ? "\nlet %s = %o"
                 : "let %s = %o",
          value.name, let->parts[part]);
    printer->scope = &value;
    print_let(printer, let, part + 1);
    leave(printer);
}

static bool creates_agents(const node *rule) {
    for (uint32_t i = first_rule_part(rule); i < rule->count; i++)
        if (rule->parts[i] && creates_agents(rule->parts[i]))
            return true;
    return rule->kind == RULE_CALL || rule->kind == RULE_SPAWN;
}

static bool has_no_repeats(const node *collection) {
    const node_kind kind = collection->kind;
    return kind == TERM_SET || kind == TERM_SET_RANGE || kind == TERM_LIST_RANGE ||
           kind == TERM_SET_OF || kind == TERM_FILTER || kind == TERM_DOMAIN;
}

/* Equal elements make an agent each, so here it is their positions that tell the turns apart. */
static void print_numbered_forall(printer *printer, const node *rule) {
    binding all;
    binding turn;
    binding element;
    need_builtin(printer, "to_list");
    need_builtin(printer, "length");
    enter_name(printer, &all, UINT32_MAX, "elements");
    print(printer, "\nlet %s = to_list(%t) in ", all.name, rule->parts[0]);
    enter_name(printer, &turn, UINT32_MAX, "i");
    enter_name(printer, &element, rule->index, rule->name);
    element.turn = turn.name;
    print(printer, "forall %s in [0..length(%s) - 1] do %{\nlet %s = %s[%s] in ", turn.name,
          all.name, element.name, all.name, turn.name);
    if (rule->parts[1])
        print(printer, "if %t then ", rule->parts[1]);
    print(printer, "%b%}", rule->parts[2]);
    for (int i = 0; i < 3; i++)
        leave(printer);
}

static void print_binding_rule(printer *printer, const node *rule) {
    const bool forall = rule->kind == RULE_FORALL;
    if (forall && printer->numbers_turns && !has_no_repeats(rule->parts[0]) &&
        creates_agents(rule)) {
        print_numbered_forall(printer, rule);
        return;
    }
    binding element;
    print(printer, forall ? "\nforall " : "\nchoose ");
    print_binder(printer, &element, rule);
    element.turn = forall ? element.name : NULL;
    print(printer, " do %b", rule->parts[2]);
    leave(printer);
    if (!forall && rule->parts[3])
        print(printer, " ifnone %b", rule->parts[3]);
}

void print_site(printer *printer, uint32_t site) {
    print(printer, "[%u", site);
    for (const binding *each = printer->scope; each; each = each->outer)
        if (each->turn)
            print(printer, ", %s", each->turn);
    print(printer, "]");
}

static void print_if(printer *printer, const node *rule) {
    print(printer, "\nif %t then %b", rule->parts[0], rule->parts[1]);
    for (rule = rule->parts[2]; rule && rule->kind == RULE_IF; rule = rule->parts[2])
        print(printer, " else if %t then %b", rule->parts[0], rule->parts[1]);
    if (rule)
        print(printer, " else %b", rule);
}

static void print_action(printer *printer, const node *rule) {
    if (printer->rewrite && printer->rewrite(printer, rule))
        return;
    if (rule->kind == RULE_ASSIGN) {
        print(printer, "\n%t := %t", rule->parts[0], rule->parts[1]);
        if (rule->parts[0]->kind == TERM_STREAM && printer->last_printed)
            print(printer, "\n%s := %t", printer->last_printed[rule->parts[0]->index],
                  rule->parts[1]);
    } else if (rule->kind == RULE_CALL) {
        print(printer, rule->parts[0] ? "\n%t <- " : "\ncall ", rule->parts[0]);
        print(printer, "%s(", rule_name(printer, rule->index));
        print_terms(printer, rule, 1, false);
        print(printer, ")");
    } else if (rule->kind == RULE_SPAWN) {
        print(printer, "\nspawn %s(", rule_name(printer, rule->index));
        print_terms(printer, rule, 0, false);
        print(printer, ")");
    } else if (rule->kind == RULE_ASSERT) {
        print(printer, "\nassert %t", rule->parts[0]);
    } else {
        print(printer, rule->kind == RULE_STOP ? "\nstop" : "\nskip");
    }
}

void print_rule(printer *printer, const node *rule) {
    if (buffer_closed(printer->to))
        return;
    switch (rule->kind) {
    case RULE_PAR:
        for (uint32_t i = 0; i < rule->count; i++)
            print_rule(printer, rule->parts[i]);
        break;
    case RULE_CHOOSE:
        for (uint32_t i = 0; i < rule->count; i++)
            print(printer, i ? " | %b" : "\nchoose %b", rule->parts[i]);
        break;
    case RULE_IF:
        print_if(printer, rule);
        break;
    case RULE_LET:
        print_let(printer, rule, 0);
        break;
    case RULE_CHOOSE_IN:
    case RULE_FORALL:
        print_binding_rule(printer, rule);
        break;
    default:
        print_action(printer, rule);
    }
}

bool always_moves(const node *rule) {
    if (!rule || rule->kind == RULE_FORALL)
        return false;
    const uint32_t first = first_rule_part(rule);
    if (rule->kind == RULE_IF || rule->kind == RULE_CHOOSE_IN)
        return always_moves(rule->parts[first]) && always_moves(rule->parts[first + 1]);
    for (uint32_t i = first; i < rule->count; i++)
        if (always_moves(rule->parts[i]))
            return true;
    return rule->kind == RULE_STOP || rule->kind == RULE_CALL || rule->kind == RULE_SPAWN;
}

static void print_body_has_move(printer *printer, const void *let) {
    const node *const rule = let;
    print_has_move(printer, rule->parts[rule->count - 1]);
}

static void print_if_has_move(printer *printer, const node *rule) {
    const bool always = always_moves(rule->parts[1]);
    print(printer, !rule->parts[2] || always ? "(" : "(if ");
    print_term(printer, rule->parts[0], BINDS_AND);
    if (!always) {
        print(printer, rule->parts[2] ? " then~" : " and~");
        print_has_move(printer, rule->parts[1]);
    }
    if (rule->parts[2]) {
        print(printer, always ? " or~" : " else~");
        print_has_move(printer, rule->parts[2]);
    }
    print(printer, ")");
}

/* `(exists x in S with c and …)`, where the rest is that `body`, unless NULL, has a move. */
static void print_some_element(printer *printer, const node *rule, const node *body) {
    binding element;
    node bare = *rule;
    bare.parts = (node *[]){rule->parts[0], NULL};
    print(printer, "(exists ");
    print_binder(printer, &element, &bare);
    print(printer, " with~");
    if (rule->parts[1])
        print_term(printer, rule->parts[1], BINDS_AND);
    if (body && !always_moves(body)) {
        print(printer, rule->parts[1] ? " and~" : "");
        print_has_move(printer, body);
    } else if (!rule->parts[1]) {
        print(printer, "true");
    }
    leave(printer);
    print(printer, ")");
}

static void print_element_has_move(printer *printer, const node *rule) {
    const node *const ifnone = rule->kind == RULE_CHOOSE_IN ? rule->parts[3] : NULL;
    if (ifnone) {
        print(printer, "(if ");
        print_some_element(printer, rule, NULL);
        print(printer, " then~");
    }
    print_some_element(printer, rule, rule->parts[2]);
    if (ifnone) {
        print(printer, " else~");
        print_has_move(printer, ifnone);
        print(printer, ")");
    }
}

/* What it prints can be an operand of `and`. */
void print_has_move(printer *printer, const node *rule) {
    if (buffer_closed(printer->to))
        return;
    if (always_moves(rule)) {
        print(printer, "true");
    } else if (rule->kind == RULE_ASSIGN && rule->parts[0]->kind == TERM_STREAM) {
        print(printer, "%s != %o", printer->last_printed[rule->parts[0]->index], rule->parts[1]);
    } else if (rule->kind == RULE_ASSIGN) {
        print(printer, "%t != %o", rule->parts[0], rule->parts[1]);
    } else if (rule->kind == RULE_ASSERT) {
        print(printer, "not %o", rule->parts[0]);
    } else if (rule->kind == RULE_IF) {
        print_if_has_move(printer, rule);
    } else if (rule->kind == RULE_LET) {
        with_values(printer, rule, print_body_has_move, rule);
    } else if (rule->kind == RULE_CHOOSE_IN || rule->kind == RULE_FORALL) {
        print_element_has_move(printer, rule);
    } else {
        print(printer, rule->count > 1 ? "(" : rule->count ? "" : "false");
        for (uint32_t i = 0; i < rule->count; i++) {
            print(printer, i ? " or~" : "");
            print_has_move(printer, rule->parts[i]);
        }
        print(printer, rule->count > 1 ? ")" : "");
    }
}
