/* From a finding to a script. A state knows only the state before it, so the move between the two
 * is looked for again. A world follows along, to say which numbers the agents have. */
#include "check/explore/states/finding.h"

typedef struct {
    const graph *graph;
    memo *memo;
    inserter scratch;
    world world;
    script *script;
    LIST(uint32_t) agents; /* the world's number for each slot's */
    pick_list picks;
} retracer;

static bool number_agent(retracer *self, const slot *slot, size_t agent) {
    while (self->agents.count <= slot->number)
        if (!LIST_ADD(self->agents, NOBODY))
            return false;
    self->agents.at[slot->number] = (uint32_t)agent;
    return true;
}

/* Adds it to the script, and leaves it in the worker. */
static bool add_step(retracer *self, agent_step wanted) {
    worker *const worker = self->world.worker;
    const uint32_t agent = self->agents.at[wanted.agent->number];
    self->picks.count = 0;
    do {
        if (!explorable(worker, world_step(&self->world, agent, &self->picks)))
            return false;
    } while (wanted.choice-- && step_next_picks(worker, &self->picks));
    return script_add_step(self->script, agent, &worker->step);
}

static bool add_move(retracer *self, slot *agent, const transition *move, const patch *patches) {
    for (size_t i = move->changes; i < move->created; i++)
        if (!number_agent(self, patches[i].slot, self->world.agents.count + i - move->changes))
            return false;
    return add_step(self, (agent_step){agent, move->choice}) &&
           world_move(&self->world, self->agents.at[agent->number], NULL, NULL);
}

/* The edge's agent may be NULL, for any. */
static bool add_edge(retracer *self, const state *from, edge along) {
    agent_set movers = {&along.agent, &along.agent + 1, false};
    memo_trim(self->memo);
    if (!along.agent && !graph_movers(self->graph, self->memo, from, &movers))
        return false;
    for (; movers.first < movers.end; movers.first++) {
        slot *const agent = *movers.first;
        const memo_leaf *const leaf = memo_expand(self->memo, from, agent);
        if (!leaf)
            return false;
        const transition *move = leaf->expansion->moves;
        for (const edit *at = leaf->edits; at < leaf->edits + leaf->count; move++) {
            if (move->repeats)
                continue;
            if (!(at = memo_add_successor(self->memo, &self->scratch, from, at)))
                return false;
            if (inserter_holds(&self->scratch, along.to))
                return add_move(self, agent, move, leaf->expansion->patches + move->first);
        }
    }
    return false;
}

static bool begin_in(retracer *self, const state *initial, size_t *start) {
    for (; expander_add_start(&self->memo->expander, self->graph->explorer, *start, &self->world,
                              &self->scratch);
         ++*start) {
        if (inserter_holds(&self->scratch, initial)) {
            bool going = true;
            for (size_t i = 0; going && i < self->world.agents.count; i++)
                going = number_agent(self, expander_root(&self->memo->expander, i), i);
            return going;
        }
        world_destroy(&self->world);
    }
    return false;
}

bool finding_retrace(const finding *finding, const graph *graph, memo *memo, example *to) {
    retracer self = {graph, memo, .script = &to->script};
    LIST(const state *) path = {0};
    const state *at = finding->state;
    bool going = true;
    for (; !state_is_initial(at); at = state_parent(at))
        going = going && LIST_ADD(path, at);
    going = begin_in(&self, at, &to->start) && going;
    for (; going && path.count; at = path.at[--path.count])
        going = add_edge(&self, at, (edge){NULL, path.at[path.count - 1]});
    for (size_t i = 0; going && i < finding->loop.count; at = finding->loop.at[i++].to)
        going = add_edge(&self, at, finding->loop.at[i]);
    to->script.loop = finding->loop.count;
    for (size_t i = 0; going && i < 2 && finding->steps[i].agent; i++)
        going = add_step(&self, finding->steps[i]);
    world_destroy(&self.world);
    inserter_destroy(&self.scratch);
    LIST_FREE(path);
    LIST_FREE(self.agents);
    LIST_FREE(self.picks);
    return going;
}
