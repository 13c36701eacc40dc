#include "check/verify/effect.h"

#include "base/hash.h"
#include "check/outcome.h"

static uint64_t with(uint64_t hash, uint64_t part) {
    return hash_mix(hash + 1) ^ part;
}

static uint64_t with_agent(uint64_t hash, const recasm_rule *rule, const recasm_value *locations) {
    return with(with(hash, hash_bytes(rule->name, strlen(rule->name))),
                locations_digest(rule, locations, rule->inputs + 1));
}

static uint64_t digest_after(const observed_move *move) {
    const recasm_move *const made = &move->step->move;
    if (step_has_kernel(move->step))
        return ~locations_digest(made->rule, move->after, made->rule->count);
    recasm_value after[RECASM_MAX_LOCATIONS];
    for (unsigned i = 0; i < made->rule->count; i++)
        after[i] = made->assigned >> i & 1 ? made->batch->next[i] : move->before[i];
    return locations_digest(made->rule, after, made->rule->count);
}

uint64_t effect_of(const program *program, const observed_move *move) {
    const step *const step = move->step;
    const recasm_rule *const rule = step->move.rule;
    uint64_t hash = with(step->move.stops, step->move.assigned);
    for (char *at = step->move.first; at != step->move.top; at = frame_after(at)) {
        struct recasm_frame *const callee = frame_at(at);
        hash = with_agent(with(hash, callee->into), callee->rule, recasm_values_(callee));
    }
    if (!program)
        return with(with(hash, digest_after(move)),
                    locations_digest(rule, move->before, rule->count));
    for (uint64_t left = step->move.assigned; left; left &= left - 1)
        hash = with(hash, program->type->hooks.hash(step->move.batch->next[__builtin_ctzll(left)]));
    for (size_t i = 0; i < step->spawns.count; i++)
        hash = with_agent(hash, step->spawns.at[i].rule,
                          step->spawned_locations.at + step->spawns.at[i].first);
    for (size_t i = 0; i < step->writes.count; i++)
        hash = with(with(hash, place_hash(program->type, step->writes.at[i].place)),
                    program->type->hooks.hash(step->writes.at[i].value));
    for (size_t i = 0; i < step->outputs.count; i++)
        hash = with(with(hash, step->outputs.at[i].stream),
                    program->type->hooks.hash(step->outputs.at[i].value));
    return hash;
}
