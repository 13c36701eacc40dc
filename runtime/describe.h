/* Values, agents and chains of calls as text, for messages. Text that does not fit is cut. */
#ifndef RUNTIME_DESCRIBE_H
#define RUNTIME_DESCRIBE_H

#include "runtime/agent.h"

enum { VALUE_TEXT_BYTES = 128 };

const char *schedule_name(recasm_schedule schedule);
/* Why a rule cannot be run on these inputs, or NULL. */
const char *rule_flaw(const recasm_rule *rule, const recasm_value *inputs);
const char *location_name(const recasm_rule *rule, unsigned location);
void describe_value(const recasm_rule *rule, unsigned location, recasm_value value, char *text,
                    size_t size);
/* `innermost` and its callers, a line each. It may be NULL. */
void describe_calls(agent *innermost, char *text, size_t size);
/* Appends what that says of the agent `level` calls out, in a chain of `depth` agents. */
void describe_level(const recasm_agent *view, size_t level, size_t depth, char *text, size_t size);

#endif
