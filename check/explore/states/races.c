/* Finds races in one state: checks each enabled move's reads and writes against those of the agents
 * before it. An assignment that keeps a location's value races as a read does, and is listed as
 * one. */
#include "check/explore/states/finding.h"
#include "check/race.h"

/* What the agents so far do to one slot. Two changers with different values stand for all. */
typedef struct slot_use {
    uint64_t serial;
    agent_step reader;
    agent_step changers[2]; /* the first gives it `code`, and the second some other */
    uint32_t code;
} slot_use;

/* An agent's moves are gone through twice: first to check them, and then to add them. */
typedef struct {
    race_finder *finder;
    const program *program;
    bool adds;
    agent_step step;
    const state *in;
    finding *race;
} pass;

/* An earlier move that races with this access, or none. */
static agent_step rival_of(const slot_use *use, access_kind kind, uint32_t code) {
    if (use->reader.agent && accesses_race(kind, ACCESS_READS, false))
        return use->reader;
    return use->changers[!accesses_race(kind, ACCESS_CHANGES, code == use->code)];
}

static void add_use(slot_use *use, agent_step step, access_kind kind, uint32_t code) {
    if (kind == ACCESS_CHANGES && !use->changers[0].agent)
        use->code = code;
    agent_step *const role =
        kind == ACCESS_CHANGES ? &use->changers[code != use->code] : &use->reader;
    if (!role->agent)
        *role = step;
}

/* Two codes of a shared location may be for one value, as 2 and 2.0. */
static bool hold_equal(const object_type *type, const slot *slot, uint32_t a, uint32_t b) {
    const tuple *const contents[] = {slot_content(slot, a), slot_content(slot, b)};
    return contents[0]->count > 1 && contents[1]->count > 1 &&
           type->hooks.equal(contents[0]->cells[1].value, contents[1]->cells[1].value);
}

static bool pass_access(const pass *pass, patch at, access_kind kind) {
    race_finder *const finder = pass->finder;
    while (finder->uses.count <= at.slot->number)
        if (!LIST_ADD(finder->uses, (slot_use){0}))
            return false;
    slot_use *const use = &finder->uses.at[at.slot->number];
    if (use->serial != finder->serial)
        *use = (slot_use){.serial = finder->serial};
    if (kind == ACCESS_CHANGES && use->changers[0].agent && at.code != use->code &&
        hold_equal(pass->program->type, at.slot, at.code, use->code))
        at.code = use->code;
    const agent_step rival = rival_of(use, kind, at.code);
    if (pass->adds)
        add_use(use, pass->step, kind, at.code);
    else if (rival.agent)
        finding_note(pass->race, pass->in, rival, pass->step);
    return true;
}

/* A change to a location is also one to its function, in which all changes agree. */
static bool pass_mover(pass pass, mover mover) {
    bool going = true;
    for (size_t i = 0; i < mover.expansion->count; i++) {
        const transition *const move = &mover.expansion->moves[i];
        const patch *const patches = mover.expansion->patches + move->first;
        pass.step = (agent_step){mover.agent, move->choice};
        for (size_t k = 0; going && k < move->changes; k++)
            going = pass_access(&pass, patches[k], ACCESS_CHANGES) &&
                    pass_access(&pass, (patch){patches[k].slot->parent, 0}, ACCESS_CHANGES);
        for (size_t k = move->written; going && k < move->count; k++)
            going = pass_access(&pass, patches[k], ACCESS_READS);
    }
    return going;
}

/* A quick test on the bit sets, which rules out a race in most states. */
static bool may_race(const mover *movers, size_t count) {
    uint64_t touched = 0;
    uint64_t changed = 0;
    for (size_t i = 0; i < count; i++) {
        const expansion *const next = movers[i].expansion;
        if ((next->changes & touched) || (next->reads & changed))
            return true;
        touched |= next->reads | next->changes;
        changed |= next->changes;
    }
    return false;
}

bool race_finder_look(race_finder *self, const program *program, const state *in, finding *race) {
    const size_t count = may_race(self->movers.at, self->movers.count) ? self->movers.count : 0;
    self->movers.count = 0;
    self->serial++;
    for (size_t i = 0; i < count && !race->claimed; i++)
        if (!pass_mover((pass){self, program, .in = in, .race = race}, self->movers.at[i]) ||
            !pass_mover((pass){self, program, .adds = true}, self->movers.at[i]))
            return false;
    return true;
}

void race_finder_destroy(race_finder *self) {
    LIST_FREE(self->movers);
    LIST_FREE(self->uses);
}
