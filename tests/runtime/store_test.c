/* Stores against a plain array. */
#include "runtime/store.h"
#include "tests/support/rules.h"
#include "tests/support/support.h"

#include <string.h>

enum { FUNCTIONS = 3, ARGUMENTS = 40, PLACES = FUNCTIONS * ARGUMENTS, VERSIONS = 400 };

static object_type type;

typedef struct {
    store *store;
    uint64_t values[PLACES]; /* 0 for no entry */
} pair;

static int compare(recasm_value a, recasm_value b) {
    return (unbox(a) > unbox(b)) - (unbox(a) < unbox(b));
}

/* So few hashes that priorities tie. */
static uint64_t weak_hash(recasm_value box) {
    return unbox(box) % 5;
}

static bool put(pair *to, uint64_t index, uint64_t number) {
    const place place = {(uint32_t)(index / ARGUMENTS), box(index % ARGUMENTS)};
    const recasm_value value = box(number);
    const bool done = store_put(&type, &to->store, place, number ? &value : NULL);
    to->values[index] = number;
    type.hooks.release(place.argument);
    type.hooks.release(value);
    return done;
}

typedef struct {
    uint64_t values[PLACES];
    size_t next, visits;
} listing;

static bool list(void *context, place place, const recasm_value *value) {
    listing *const seen = context;
    const size_t index = (size_t)place.function * ARGUMENTS + unbox(place.argument);
    assert_true(index >= seen->next);
    seen->next = index + 1;
    seen->values[index] = value ? unbox(*value) : 0;
    seen->visits++;
    return true;
}

static void check_against(const pair *now, const pair *earlier) {
    listing all = {0};
    listing by_function = {0};
    listing changes = {0};
    memcpy(changes.values, earlier->values, sizeof changes.values);
    store_each(now->store, EVERY_FUNCTION, list, &all);
    for (uint32_t function = 0; function < FUNCTIONS; function++)
        store_each(now->store, function, list, &by_function);
    store_changes(&type, earlier->store, now->store, list, &changes);
    assert_memory_equal(all.values, now->values, sizeof now->values);
    assert_memory_equal(by_function.values, now->values, sizeof now->values);
    assert_memory_equal(changes.values, now->values, sizeof now->values);

    pair rebuilt = {0};
    size_t differences = 0;
    for (size_t i = PLACES; i-- > 0;) {
        differences += now->values[i] != earlier->values[i];
        put(&rebuilt, i, now->values[i]);
    }
    assert_int_equal(changes.visits, differences);
    assert_int_equal(store_equal(&type, now->store, earlier->store), differences == 0);
    assert_true(store_equal(&type, now->store, rebuilt.store));
    assert_int_equal(store_hash(now->store), store_hash(rebuilt.store));
    store_release(&type, rebuilt.store);
}

static void versions_stay_as_they_were(void **state) {
    (void)state;
    static pair versions[VERSIONS];
    uint64_t random = 1;
    for (size_t i = 1; i < VERSIONS; i++) {
        versions[i] = versions[i - 1];
        store_copy(versions[i].store);
        for (uint64_t changes = random_below(&random, 6); changes > 0; changes--) {
            const uint64_t index = random_below(&random, PLACES);
            assert_true(put(&versions[i], index, random_below(&random, 3)));
        }
    }
    for (size_t i = 1; i < VERSIONS; i++)
        check_against(&versions[i], &versions[i % 2 ? i - 1 : random_below(&random, VERSIONS)]);
    for (size_t i = 0; i < VERSIONS; i++)
        store_release(&type, versions[i].store);
    assert_int_equal(boxes_alive, 0);
}

static void a_failed_change_harms_no_other_version(void **state) {
    (void)state;
    pair full = {0};
    for (size_t i = 0; i < PLACES; i += 2)
        put(&full, i, 1);
    for (size_t i = 0; i < PLACES; i++) {
        bool failed = true;
        for (long successes = 0; failed; successes++) {
            pair changed = full;
            store_copy(changed.store);
            fail_after(successes);
            const bool done = put(&changed, i, i % 2);
            failed = failure_came();
            assert_int_equal(done, !failed);
            store_release(&type, changed.store);
        }
    }
    check_against(&full, &full);
    store_release(&type, full.store);
    assert_int_equal(boxes_alive, 0);
}

int main(void) {
    type = (object_type){*tree_rule.hooks, .compare = compare};
    type.hooks.hash = weak_hash;
    const struct CMUnitTest tests[] = {cmocka_unit_test(versions_stay_as_they_were),
                                       cmocka_unit_test(a_failed_change_harms_no_other_version)};
    return RUN_TESTS(tests);
}
