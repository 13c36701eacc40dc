#include "scheduler/deque.h"
#include "tests/support/support.h"

#include <pthread.h>

enum { AGENTS = 200000, THIEVES = 3 };

static agent agents[AGENTS];
static deque shared;
static quota accounts = {.limit = SIZE_MAX};
static atomic_bool finished;

/* A plain write: if two threads were given one agent, ThreadSanitizer would see a race too. */
static bool take(agent *taken) {
    if (taken)
        taken->span++;
    return taken;
}

static void *thief(void *unused) {
    while (!atomic_load(&finished))
        take(deque_steal(&shared));
    return unused;
}

static void the_two_ends(void **state) {
    (void)state;
    deque own = {0};
    assert_null(deque_pop(&own));
    for (size_t i = 0; i < 1000; i++)
        assert_true(deque_push(&own, &accounts, &agents[i]));
    for (size_t i = 0; i < 500; i++) {
        assert_ptr_equal(deque_steal(&own), &agents[i]);
        assert_ptr_equal(deque_pop(&own), &agents[999 - i]);
    }
    assert_true(deque_is_empty(&own));
    assert_null(deque_steal(&own));
    deque_destroy(&own, &accounts);
    assert_int_equal(accounts.used, 0);
}

static void each_agent_is_taken_once(void **state) {
    (void)state;
    pthread_t thieves[THIEVES];
    for (size_t i = 0; i < THIEVES; i++)
        assert_int_equal(pthread_create(&thieves[i], NULL, thief, NULL), 0);
    uint64_t seed = 1;
    for (size_t i = 0; i < AGENTS; i++) {
        agents[i].span = 1;
        assert_true(deque_push(&shared, &accounts, &agents[i]));
        /* Mostly near empty, where the two ends meet, with bursts that make it grow. */
        for (uint64_t pops = i % 20000 < 3000 ? 0 : random_below(&seed, 4); pops; pops--)
            take(deque_pop(&shared));
    }
    while (take(deque_pop(&shared)))
        continue;
    atomic_store(&finished, true);
    for (size_t i = 0; i < THIEVES; i++)
        pthread_join(thieves[i], NULL);
    for (size_t i = 0; i < AGENTS; i++)
        assert_int_equal(agents[i].span, 2);
    deque_destroy(&shared, &accounts);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_two_ends),
                                       cmocka_unit_test(each_agent_is_taken_once)};
    return RUN_TESTS(tests);
}
