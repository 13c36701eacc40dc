/* The detector's log of calls and its shadow on random trees of calls, against a comparison of all
 * pairs of accesses. */
#include "check/program/shadow.h"
#include "tests/support/support.h"

#include <stdlib.h>

enum { BYTES = 48, MOST_ACCESSES = 4000, DEEPEST = 4 };
static const uintptr_t origin = (1 << PAGE_BITS) - BYTES / 2; /* so that some cross a page */

/* Where a move is: at each level, the caller's move and which of its callees. */
typedef struct {
    unsigned depth, moves[DEEPEST], callees[DEEPEST];
} position;

typedef struct {
    position at;
    address_range range;
    bool writes;
} logged_access;

typedef struct {
    probe *probe;
    call_log history;
    uint64_t seed;
    uint32_t numbers;
    logged_access log[MOST_ACCESSES];
    size_t count;
    bool found[BYTES];
} trial;

static const recasm_location locations[] = {{"out", RECASM_INTEGER}, {"n", RECASM_INTEGER}};
static const recasm_rule rule = {"r", .locations = locations, .count = 2, .inputs = 1};

static bool unordered(const position *a, const position *b) {
    for (unsigned i = 0; i < a->depth && i < b->depth && a->moves[i] == b->moves[i]; i++)
        if (a->callees[i] != b->callees[i])
            return true;
    return false;
}

static bool races_at(const trial *self, size_t later, uintptr_t address) {
    const logged_access *const b = &self->log[later];
    for (const logged_access *a = self->log; a < b; a++)
        if (memory_holds(a->range, address, 1) && memory_holds(b->range, address, 1) &&
            (a->writes || b->writes) && unordered(&a->at, &b->at))
            return true;
    return false;
}

static void on_race(void *context, uintptr_t address, past_access earlier, bool wrote) {
    (void)wrote;
    trial *const self = context;
    assert_true(races_at(self, self->count - 1, address));
    char calls[256];
    call_log_describe(&self->history, earlier.stamp, calls, sizeof calls);
    assert_int_equal(strtol(calls + strlen("in r("), NULL, 10), earlier.site / 2);
    const char *const page = self->probe->regions[0][page_index(address)];
    for (size_t i = 0; i < (size_t)1 << page_shift(page); i++)
        self->found[address - origin + i] = true;
}

/* An access's site is its agent's number, and so is that agent's input. */
static void make_access(trial *self, const position *at, uint32_t number) {
    const size_t bytes = (size_t)1 << random_below(&self->seed, 4);
    const size_t offset = random_below(&self->seed, BYTES - bytes + 1);
    const address_range range = {
        origin + (random_below(&self->seed, 9) ? offset / bytes * bytes : offset), bytes};
    const bool writes = random_below(&self->seed, 5) == 0;
    self->log[self->count++] = (logged_access){*at, range, writes};
    if (!probe_covers(self->probe, range.first, bytes, writes) &&
        !probe_try(self->probe, range.first, bytes, writes, number))
        assert_true(
            shadow_access(self->probe, &self->history, range, writes, 2 * number, on_race, self));
}

static void run_agent(trial *self, position at, uint32_t number) {
    for (unsigned move = 0, moves = 1 + (unsigned)random_below(&self->seed, 3); move < moves;
         move++) {
        assert_true(call_log_step(&self->history, self->probe, 0, number, &rule,
                                  (recasm_value[]){{0}, {number}}));
        if (random_below(&self->seed, 3) == 0 && self->count < MOST_ACCESSES)
            make_access(self, &at, number);
        const stamp_range callees = {
            self->numbers, at.depth < DEEPEST ? (uint32_t)random_below(&self->seed, 3) : 0};
        self->numbers += callees.count;
        call_log_called(&self->history, callees);
        for (unsigned i = 0; i < callees.count; i++) {
            position inner = at;
            inner.moves[at.depth] = move;
            inner.callees[inner.depth++] = i;
            run_agent(self, inner, callees.first + i);
        }
    }
}

static void a_byte_is_reported_exactly_if_it_has_a_race(void **state) {
    (void)state;
    static trial self;
    self.probe = calloc(1, sizeof *self.probe);
    self.probe->unbounded = true;
    size_t racy = 0;
    enum { ROUNDS = 2000 };
    for (uint64_t round = 0; round < ROUNDS; round++) {
        self.seed = round;
        self.numbers = 1;
        self.count = 0;
        memset(self.found, 0, sizeof self.found);
        if (round % 3 == 0) /* otherwise the last run's accesses stay, and must not matter */
            shadow_forget(self.probe, (address_range){0, 2 << PAGE_BITS});
        self.probe->stack_top = (uintptr_t)__builtin_frame_address(0);
        run_agent(&self, (position){0}, 0);
        assert_true(call_log_return(&self.history, self.probe, 0));
        for (size_t byte = 0; byte < BYTES; byte++) {
            bool expected = false;
            for (size_t i = 0; i < self.count && !expected; i++)
                expected = races_at(&self, i, origin + byte);
            assert_int_equal(self.found[byte], expected);
            racy += expected;
        }
    }
    assert_in_range(racy, ROUNDS, ROUNDS * BYTES / 2);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_byte_is_reported_exactly_if_it_has_a_race)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
