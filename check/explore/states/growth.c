#include "check/explore/states/growth.h"

enum { SAMPLES = 16 };

/* Nets */

/* For a place whose tokens differ in the two states. False too if memory is short. */
static bool has_gained(const program *program, const slot *place, const state *earlier,
                       const state *later) {
    const tuple *const before = slot_content(place, slot_read(place, earlier));
    const tuple *const after = slot_content(place, slot_read(place, later));
    recasm_value initial = {0};
    if (program->initial_value(program, place->place, &initial) != RECASM_OK)
        return false;
    const int order = program->type->compare(before->count > 1 ? before->cells[1].value : initial,
                                             after->count > 1 ? after->cells[1].value : initial);
    program->type->hooks.release(initial);
    return order < 0;
}

/* A place with more tokens in `later`, if none has fewer. */
static const slot *growing_place(const layout *layout, const state *earlier, const state *later) {
    const slot *growing = NULL;
    for (const slot *place = layout->places; place; place = place->next) {
        if (slot_read(place, earlier) == slot_read(place, later))
            continue;
        if (!has_gained(layout->program, place, earlier, later))
            return NULL;
        if (!growing || place->place.function < growing->place.function)
            growing = place;
    }
    return growing;
}

static void look_for_cover(const layout *layout, const state *later, exploration *result) {
    size_t firings = 0;
    const slot *growing = NULL;
    for (const state *at = later; !growing && !state_is_initial(at); firings++)
        growing = growing_place(layout, at = state_parent(at), later);
    if (!growing)
        return;
    result->growth = GROWTH_UNBOUNDED_NET;
    buffer_puts(&result->cause, "the net is unbounded: the tokens in ");
    layout->program->write_place(layout->program, &result->cause, growing->place);
    if (firings == 1)
        buffer_puts(&result->cause, " grow for ever if the last firing below is repeated");
    else
        buffer_printf(&result->cause, " grow for ever if the last %zu firings below are repeated",
                      firings);
}

/* Calls */

/* Goes outward from an agent, and interns each call on the way. */
static bool look_among_callers(const layout *layout, const state *in, const slot *agent,
                               catalog *calls, exploration *result) {
    for (; agent; agent = agent->kind == SLOT_CALLEE ? agent->parent : NULL) {
        const tuple *const content = layout_content(layout, agent, in);
        const size_t inputs = agent_rule(content)->inputs;
        cell cells[RECASM_MAX_LOCATIONS] = {content->cells[CELL_RULE]};
        for (size_t i = 1; i <= inputs; i++)
            cells[i] = content->cells[CELL_LOCATIONS + i];
        const size_t known = calls->count;
        if (!catalog_intern(calls, cells, inputs + 1, NULL, NULL))
            return false;
        if (calls->count == known) {
            recasm_value locations[RECASM_MAX_LOCATIONS];
            agent_locations(content, locations);
            explorer_name_recursion(
                result, &(recasm_agent){.rule = agent_rule(content), .locations = locations},
                !agent->shares);
            break;
        }
    }
    return true;
}

static bool look_for_repeated_call(const graph *graph, memo *memo, const state *in) {
    agent_set all;
    if (!graph_all_agents(memo, in, &all))
        return false;
    const slot *deepest = NULL;
    for (; all.first < all.end; all.first++)
        if ((*all.first)->kind == SLOT_CALLEE &&
            (!deepest || slot_compare(*all.first, deepest) < 0) &&
            holds_agent(layout_content(&graph->layout, *all.first, in)))
            deepest = *all.first;
    catalog calls;
    catalog_init(&calls, &graph->explorer->job->quota);
    const bool going =
        look_among_callers(&graph->layout, in, deepest, &calls, graph->explorer->result);
    catalog_destroy(&calls);
    return going;
}

bool growth_look(const graph *graph, memo *memo, size_t first_block, const state **shown_by) {
    exploration *const result = graph->explorer->result;
    size_t states = 0;
    for (size_t i = first_block; i < graph->blocks.count; i++)
        states += graph->blocks.at[i].count;
    const size_t stride = (states + SAMPLES - 1) / SAMPLES;
    for (size_t i = first_block, index = 0; i < graph->blocks.count; i++)
        for (block left = graph->blocks.at[i]; left.count--; left.first = state_after(left.first)) {
            if (index++ % stride)
                continue;
            if (graph->explorer->goal.net)
                look_for_cover(&graph->layout, left.first, result);
            else if (!look_for_repeated_call(graph, memo, left.first))
                return false;
            if (result->growth > GROWTH_POSSIBLE) {
                *shown_by = left.first;
                return !result->cause.failed;
            }
        }
    return !result->cause.failed;
}
