#include "check/stress/shrink.h"

#include "base/basics.h"
#include "base/clock.h"
#include "base/table.h"

#define SHRINKING_NANOSECONDS ((uint64_t)2 * NANOSECONDS_PER_SECOND)
/* For one pass: the moves of all its searches, and the agents that it hashes along the run. */
enum { SEARCH_WORK = 60000, HASH_WORK = 4000000 };

/* What lets a step of a script be made in another run, where agents have other numbers. */
typedef struct {
    uint32_t first_new; /* the first agent that it creates */
    uint64_t mover;     /* the hash of its agent before it */
} step_note;

typedef LIST(step_note) note_list;

typedef struct {
    uint64_t hash;
    size_t moves; /* the most after which the run is in this state */
} visit;

typedef struct shrinker shrinker;

struct shrinker {
    observer observer; /* first */
    finding *found;
    workload *model;
    recasm_job *job;
    bool net;
    uint64_t deadline;

    /* The run that attempts start from. */
    const script *plan;
    size_t moves;
    note_list notes;
    TABLE(visit) visits;

    /* The attempt. `make` makes its moves, and returns whether the finding may yet come. */
    bool (*make)(shrinker *self);
    finding_kind kind;
    size_t skip_from, skip_to;
    uint64_t search_work, hash_work;
    world world;
    LIST(uint32_t) numbers; /* of the plan's agents here, or NOBODY */
    script made;
    size_t made_moves;
    note_list made_notes;
    bool succeeded;
};

static bool short_of_memory(const shrinker *self) {
    job_fail_memory(self->job, "a shorter run");
    return false;
}

static void check_invariant(void *context, const observed_move *move) {
    shrinker *const self = context;
    if (move->step->writes.count && ending_by_invariant(&self->world, move->agent))
        self->succeeded = self->kind == FOUND_ERROR;
}

/* Takes an agent's step with the picks of a script's. Picks that do not fit give no move. */
static step_kind take(shrinker *self, uint32_t agent, const script *from, size_t index) {
    const pick_list picks = script_picks(from, index);
    if (agent == NOBODY || self->world.agents.at[agent].state != RECASM_READY)
        return STEP_IDLE;
    const step_kind kind = world_step(&self->world, agent, &picks);
    const step *const step = &self->world.worker->step;
    for (size_t i = 0; i < picks.count && i < step->choices.count; i++)
        if (step->choices.at[i].pick != picks.at[i])
            return STEP_IDLE;
    if ((kind == STEP_MOVES || kind == STEP_FAILS) && !script_add_step(&self->made, agent, step))
        short_of_memory(self);
    return job_failed(self->job) ? STEP_IDLE : kind;
}

/* Makes the step if it is a move. Returns whether the run goes on. */
static bool make_step(shrinker *self, uint32_t agent, const script *from, size_t index) {
    world *const world = &self->world;
    const step_kind kind = take(self, agent, from, index);
    if (kind == STEP_FAILS)
        self->succeeded = ending_by_step(world, &self->made) && self->kind == FOUND_ERROR;
    if (kind == STEP_MOVES && count_move(self->job)) {
        self->made_moves++;
        if (LIST_ADD(self->made_notes, (step_note){.first_new = (uint32_t)world->agents.count}))
            world_move(world, agent, check_invariant, self);
        else
            short_of_memory(self);
    }
    return !job_failed(self->job);
}

/* Maps the plan's agents from `planned` on to the world's from `first` on, which one move has
 * created in both runs. */
static bool number_agents(shrinker *self, size_t planned, size_t first) {
    for (; first < self->world.agents.count; planned++, first++) {
        while (self->numbers.count <= planned)
            if (!LIST_ADD(self->numbers, NOBODY))
                return short_of_memory(self);
        self->numbers.at[planned] = (uint32_t)first;
    }
    return true;
}

static uint32_t mover_by_number(const shrinker *self, size_t index) {
    const uint32_t planned = self->plan->steps.at[index].agent;
    return planned < self->numbers.count ? self->numbers.at[planned] : NOBODY;
}

/* The steps that race or fail, after the moves. */
static bool make_last_step(shrinker *self, uint32_t agent, size_t index) {
    if (self->kind != FOUND_RACE)
        return make_step(self, agent, self->plan, index);
    return take(self, agent, self->plan, index) == STEP_MOVES;
}

/* Makes those moves that can still be made without the ones from `skip_from` to `skip_to`. */
static bool make_without(shrinker *self) {
    self->numbers.count = 0;
    bool going = number_agents(self, 0, 0);
    for (size_t i = 0; going && i < self->moves; i++) {
        const size_t first = self->world.agents.count;
        going = (i >= self->skip_from && i < self->skip_to) ||
                (make_step(self, mover_by_number(self, i), self->plan, i) &&
                 number_agents(self, i < self->notes.count ? self->notes.at[i].first_new : first,
                               first));
    }
    for (size_t i = self->moves; going && i < self->plan->steps.count; i++)
        going = make_last_step(self, mover_by_number(self, i), i);
    return going;
}

/* Makes the whole plan, and notes its states and movers, unless that is too much work. */
static bool hash_plan(shrinker *self) {
    const size_t count = self->plan->steps.count;
    self->hash_work = 0;
    TABLE_FREE(self->visits);
    if (!LIST_RESERVE(self->notes, count - self->moves))
        return short_of_memory(self);
    for (size_t i = 0; i < count || i == self->moves; i++) {
        visit *const seen =
            i <= self->moves ? TABLE_ENTER(self->visits, hash_state(&self->world, &self->hash_work))
                             : NULL;
        if (seen)
            seen->moves = i;
        else if (i <= self->moves)
            return short_of_memory(self);
        const uint32_t agent = i < count ? self->plan->steps.at[i].agent : NOBODY;
        if (agent != NOBODY && agent < self->world.agents.count &&
            self->world.agents.at[agent].locations)
            self->notes.at[i].mover = hash_agent(&self->world, agent, &self->hash_work);
        if (self->hash_work > HASH_WORK ||
            (i < self->moves && !make_step(self, agent, self->plan, i)))
            break;
    }
    self->succeeded = false;
    return false;
}

/* A short cut may number agents otherwise, so the mover is found by the hash of its locations. */
static uint32_t mover_by_hash(shrinker *self, size_t index, uint32_t other_than) {
    const world *const world = &self->world;
    for (size_t i = 0; i < world->ready.count; i++)
        if (world->ready.at[i] != other_than &&
            hash_agent(world, world->ready.at[i], &self->hash_work) == self->notes.at[index].mover)
            return world->ready.at[i];
    return NOBODY;
}

/* The moves that a way of `depth` moves to the state saves, from the plan's move `skip_from`. */
static size_t rate_short_cut(void *context, uint64_t state, size_t depth) {
    const shrinker *const self = context;
    const visit *const later = TABLE_FIND(self->visits, state);
    return later && later->moves > self->skip_from + depth ? later->moves - self->skip_from - depth
                                                           : 0;
}

/* How far along the plan the world's state last comes, but at least `least`. */
static size_t progress(shrinker *self, size_t least) {
    if (job_failed(self->job))
        return least;
    const visit *const here = TABLE_FIND(self->visits, hash_state(&self->world, &self->hash_work));
    return here ? larger(here->moves, least) : least;
}

static bool make_with_short_cuts(shrinker *self) {
    script way = {0};
    bool going = true;
    for (size_t i = progress(self, 0); going && i < self->moves; i = progress(self, i + 1)) {
        const search_goal goal = {self->search_work, self->moves - i - 1, rate_short_cut,
                                  .context = self};
        self->skip_from = i;
        if (goal.work && goal.depth && clock_now() < self->deadline &&
            search_from(&self->world, &goal, &way))
            for (size_t k = 0; going && k < way.steps.count; k++)
                going = make_step(self, way.steps.at[k].agent, &way, k);
        else
            going = make_step(self, mover_by_hash(self, i, NOBODY), self->plan, i);
    }
    script_free(&way);
    uint32_t agent = NOBODY;
    for (size_t i = self->moves; going && i < self->plan->steps.count; i++)
        going = make_last_step(self, agent = mover_by_hash(self, i, agent), i);
    return going;
}

/* In the last state, where no step has failed and the invariant holds. */
static bool ends_alike(shrinker *self) {
    world *const world = &self->world;
    if (self->kind == FOUND_RACE)
        return ending_by_race(world, &self->made);
    if (self->kind == FOUND_ERROR)
        return ending_by_deadlock(world);
    return world_deadlock(world) == NOBODY && ending_by_stuck(world, self->net);
}

static void play(observer *base, recasm_job *job, const recasm_rule *rule,
                 const recasm_value *inputs, outcome *outcome) {
    (void)outcome;
    shrinker *const self = (shrinker *)base;
    const bool searches = self->make == make_with_short_cuts && self->search_work;
    if (world_begin(&self->world, job, job->workers, rule, inputs, searches) && self->make(self))
        self->succeeded = ends_alike(self);
    /* The model must not look at the result of a run that has not ended. */
    job_fail(job, RECASM_FAILED, "the attempt finds nothing");
    world_destroy(&self->world);
}

/* Returns whether it has replaced the finding by one of at most `most` moves. */
static bool attempt(shrinker *self, bool (*make)(shrinker *), size_t most) {
    self->make = make;
    self->succeeded = false;
    self->made.steps.count = self->made.picks.count = self->made_notes.count = self->made_moves = 0;
    if (job_failed(self->job))
        return false;
    (void)run_replaced(self->model, self->job, &self->observer);
    if (!is_finding(self->job))
        return false;
    if (!self->succeeded || self->made_moves > most) {
        job_clear_failure(self->job);
        return false;
    }
    finding_take(self->found, self->kind, self->job, &self->made, self->made_moves);
    const note_list spare = self->notes;
    self->notes = self->made_notes;
    self->made_notes = spare;
    self->plan = &self->found->script;
    self->moves = self->found->moves;
    return self->found->repeatable = true;
}

static bool has_time(const shrinker *self) {
    return self->moves && !job_failed(self->job) && clock_now() < self->deadline;
}

static void take_short_cuts(shrinker *self, bool searches) {
    if (!has_time(self))
        return;
    attempt(self, hash_plan, 0);
    self->search_work = searches ? SEARCH_WORK / self->moves : 0;
    if (self->hash_work <= HASH_WORK)
        attempt(self, make_with_short_cuts, self->moves - 1);
}

static void leave_out_parts(shrinker *self) {
    for (size_t part = self->moves; part && has_time(self); part /= 2) {
        for (size_t end = self->moves; end && has_time(self);) {
            self->skip_to = end;
            self->skip_from = end = end > part ? end - part : 0;
            attempt(self, make_without, self->moves - 1);
            end = smaller(end, self->moves);
        }
    }
}

static void shrinker_free(shrinker *self) {
    LIST_FREE(self->notes);
    LIST_FREE(self->made_notes);
    TABLE_FREE(self->visits);
    LIST_FREE(self->numbers);
    script_free(&self->made);
}

void shrink(finding *found, workload *model, recasm_job *job, bool net) {
    shrinker self = {{.replace = play},
                     found,
                     model,
                     job,
                     net,
                     clock_now() + SHRINKING_NANOSECONDS,
                     &found->script,
                     found->moves,
                     .kind = found->kind};
    /* The first attempt leaves nothing out, and notes which agents each move creates. */
    for (bool gained = self.moves && attempt(&self, make_without, self.moves); gained;) {
        const size_t before = self.moves;
        take_short_cuts(&self, false);
        if (job->program) /* a kernel cannot be undone */
            take_short_cuts(&self, true);
        leave_out_parts(&self);
        gained = self.moves < before;
    }
    shrinker_free(&self);
}

typedef struct {
    observer observer; /* first */
    const search_goal *goal;
    script way;
    finding_kind found;
} searcher;

static void search_start(observer *base, recasm_job *job, const recasm_rule *rule,
                         const recasm_value *inputs, outcome *outcome) {
    (void)outcome;
    searcher *const self = (searcher *)base;
    world world;
    if (world_begin(&world, job, job->workers, rule, inputs, true))
        self->found = search_from(&world, self->goal, &self->way);
    job_fail(job, RECASM_FAILED, "the search is over");
    world_destroy(&world);
}

void shrink_by_search(finding *found, workload *model, recasm_job *job, search_goal goal) {
    searcher search = {{.replace = search_start}, .goal = &goal};
    if (found->kind)
        goal.depth = smaller(goal.depth, found->moves);
    (void)run_replaced(model, job, &search.observer);
    if (is_finding(job))
        job_clear_failure(job);
    shrinker self = {{.replace = play},
                     found,
                     model,
                     job,
                     goal.net,
                     .plan = &search.way,
                     .moves = search.way.steps.count,
                     .kind = search.found};
    if (search.found && (!found->kind || found->kind == search.found))
        attempt(&self, make_without, found->kind ? found->moves : SIZE_MAX);
    shrinker_free(&self);
    script_free(&search.way);
}
