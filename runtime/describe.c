#include "runtime/describe.h"

#include "base/real.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { INNER_CALLS = 8, OUTER_CALLS = 3, CALL_TEXT_BYTES = 256 };

__attribute__((format(printf, 3, 4))) static void append(char *text, size_t size,
                                                         const char *format, ...) {
    const size_t length = strlen(text);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text + length, size - length, format, arguments);
    va_end(arguments);
}

const char *schedule_name(recasm_schedule schedule) {
    static const char *const names[] = {"async", "sync", "interleave", "random"};
    return names[schedule];
}

const char *rule_flaw(const recasm_rule *rule, const recasm_value *inputs) {
    if (!rule || !rule->name || !rule->step || !rule->locations)
        return "a rule needs a name, a step and locations";
    if (rule->inputs >= rule->count || rule->count > RECASM_MAX_LOCATIONS)
        return "a rule has its output, its inputs, and at most 64 locations in all";
    if (rule->reserved)
        return "the member 'reserved' of a rule must be null";
    bool lacks_hooks = !recasm_well_formed_(rule);
    for (unsigned i = 0; i < rule->count; i++)
        lacks_hooks |= rule->locations[i].kind == RECASM_OBJECT && !rule->hooks;
    if (lacks_hooks)
        return "objects need the hooks copy, release and equal";
    return rule->inputs && !inputs ? "the inputs are null" : NULL;
}

const char *location_name(const recasm_rule *rule, unsigned location) {
    const char *const name = location < rule->count ? rule->locations[location].name : NULL;
    return name ? name : "an unnamed location";
}

void describe_value(const recasm_rule *rule, unsigned location, recasm_value value, char *text,
                    size_t size) {
    const recasm_kind kind = rule->locations[location].kind;
    *text = '\0';
    if (kind == RECASM_INTEGER)
        append(text, size, "%" PRId64, value.i);
    else if (kind == RECASM_REAL)
        append(text, size, "%s", real_write(value.d).text);
    else if (recasm_is_object_(rule, location) && rule->hooks->print)
        rule->hooks->print(value, text, size);
    else
        append(text, size, "<%s>", location_name(rule, location));
}

void recasm_describe(const recasm_agent *agent, char *text, size_t size) {
    if (size == 0)
        return;
    *text = '\0';
    if (!agent)
        return;
    append(text, size, "%s(", agent->rule->name);
    if (agent->state == RECASM_TERMINATED)
        append(text, size, "...");
    for (unsigned i = 1; agent->state != RECASM_TERMINATED && i <= agent->rule->inputs; i++) {
        char input[VALUE_TEXT_BYTES];
        describe_value(agent->rule, i, agent->locations[i], input, sizeof input);
        append(text, size, "%s%s", i > 1 ? ", " : "", input);
    }
    append(text, size, ")");
}

void describe_level(const recasm_agent *view, size_t level, size_t depth, char *text, size_t size) {
    if (level < INNER_CALLS || depth - level <= OUTER_CALLS) {
        char call[CALL_TEXT_BYTES];
        recasm_describe(view, call, sizeof call);
        append(text, size, "%s %s\n", level ? "called by" : "in", call);
    } else if (level == INNER_CALLS) {
        append(text, size, "... %zu more ...\n", depth - INNER_CALLS - OUTER_CALLS);
    }
}

void describe_calls(agent *innermost, char *text, size_t size) {
    size_t depth = 0;
    for (const agent *at = innermost; at; at = at->caller)
        depth++;
    *text = '\0';
    size_t level = 0;
    for (agent *at = innermost; at; at = at->caller, level++) {
        const recasm_agent view = {.rule = at->rule, .locations = agent_version(at)->locations};
        describe_level(&view, level, depth, text, size);
    }
}
