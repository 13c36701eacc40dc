/* Picks, and the search for an update set that does something.
 *
 * A pick starts from a hash of the path. If the step then does nothing, attempt n moves each pick
 * on by one digit of n, in the mixed radix of the choices that lead to it. Scopes that lie side by
 * side use the same digits, which is enough: a union does nothing only if each part does
 * nothing. */
#include "runtime/job.h"

static uint64_t scripted_pick(step *step, uint64_t count) {
    const size_t index = step->choices.count;
    const uint64_t pick = index < step->script_length ? step->script[index] : 0;
    if (pick < count)
        return pick;
    step_fail(step, RECASM_INVALID, "a given pick is not among the choices");
    return 0;
}

static uint64_t seeded_pick(step *step, uint64_t path, uint64_t count) {
    choice_scope *const scope = &step->scope;
    const uint64_t start = recasm_mix_(path) % count;
    const uint64_t digit = scope->attempt % count;
    scope->attempt /= count;
    if (__builtin_mul_overflow(scope->combinations, count, &scope->combinations))
        scope->combinations = UINT64_MAX;
    if (scope->combinations > step->attempts)
        step->attempts = scope->combinations;
    return digit < count - start ? start + digit : digit - (count - start);
}

uint64_t recasm_pick_(struct recasm_batch *batch, uint64_t path, uint64_t count) {
    step *const step = &worker_of(batch)->step;
    if (count == 0)
        return 0;
    const uint64_t pick =
        step->scripted ? scripted_pick(step, count) : seeded_pick(step, path, count);
    if (!LIST_ADD(step->choices, (choice){pick, count}))
        step_fail(step, RECASM_NO_MEMORY, "choices");
    return pick;
}

choice_scope choice_open(const recasm_move *move) {
    choice_scope scope = worker_of(move->batch)->step.scope;
    scope.path = move->path;
    return scope;
}

void choice_close(recasm_move *move, choice_scope scope) {
    worker_of(move->batch)->step.scope = scope;
    move->path = recasm_next_path_(scope.path);
}

bool step_next_picks(worker *worker, pick_list *picks) {
    const step *const step = &worker->step;
    size_t count = step->choices.count;
    while (count && step->choices.at[count - 1].pick + 1 == step->choices.at[count - 1].count)
        count--;
    picks->count = 0;
    if (count == 0)
        return false;
    if (!LIST_RESERVE(*picks, count)) {
        job_fail_memory(worker->job, "choices");
        return false;
    }
    for (size_t i = 0; i < count; i++)
        picks->at[picks->count++] = step->choices.at[i].pick + (i + 1 == count);
    return true;
}
