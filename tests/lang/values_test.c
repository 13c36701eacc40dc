#include "base/memory.h"
#include "lang/values/locals.h"
#include "lang/values/set.h"
#include "tests/support/support.h"

#include <float.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>

/* Every test runs on a quota, and must leave nothing on it. */
static quota account;
static allocator wallet = {.quota = &account};

static int open_account(void **state) {
    (void)state;
    account = (quota){.limit = SIZE_MAX};
    heap_use(&wallet);
    return 0;
}

static int close_account(void **state) {
    (void)state;
    heap_use(NULL);
    allocator_close(&wallet);
    return atomic_load(&account.used) != 0;
}

/* Consumes `*held`. */
static void replace(value *held, value next) {
    value_release(*held);
    *held = next;
}

static void assert_written(value of, bool json, const char *expected) {
    buffer text = {0};
    value_write(&text, of, json);
    assert_string_equal(buffer_text(&text), expected);
    buffer_free(&text);
}

static void floats_keep_their_bits(void **state) {
    (void)state;
    static const double edges[] = {0.0,
                                   -0.0,
                                   0x1p-127,
                                   -0x1p-127,
                                   0x1p-126,
                                   0x1p128,
                                   0x1p129,
                                   DBL_MAX,
                                   DBL_MIN,
                                   0x1p-1074,
                                   0x1.0000000000001p-127};
    uint64_t seed = 1;
    for (size_t i = 0; i < 20000; i++) {
        const value bits = i < LENGTH(edges) ? recasm_real(edges[i])
                                             : (value){.u = random_below(&seed, UINT64_MAX)};
        if (!isfinite(bits.d))
            continue;
        const value made = value_of_float(bits.d);
        assert_int_equal(kind_of(made), KIND_FLOAT);
        assert_int_equal(recasm_real(float_of(made)).u, bits.u);
        buffer text = {0};
        value_write(&text, made, false);
        assert_int_equal(recasm_real(strtod(text.text, NULL)).u, bits.u);
        assert_non_null(strpbrk(text.text, ".e"));
        buffer_free(&text);
        value_release(made);
    }
}

static value pair(value_kind kind, value a, value b) {
    const value made = list_of(kind, (value[]){a, b}, 2);
    value_release(a);
    value_release(b);
    return made;
}

static void values_ascend_and_equal_ones_hash_alike(void **state) {
    (void)state;
    const struct {
        int rank;
        value of;
    } ranked[] = {{0, UNDEF},
                  {1, FALSE_VALUE},
                  {2, TRUE_VALUE},
                  {3, value_of_float(-1e300)},
                  {4, value_of_integer(INT64_MIN)},
                  {4, value_of_float(-0x1p63)},
                  {5, value_of_integer(INT64_MIN + 1)},
                  {6, value_of_float(-0.5)},
                  {7, value_of_float(-0.0)},
                  {7, value_of_float(0.0)},
                  {7, value_of_small(0)},
                  {8, value_of_float(1e-300)},
                  {9, value_of_small(1)},
                  {9, value_of_float(1)},
                  {10, value_of_float(0x1p53)},
                  {11, value_of_integer(((int64_t)1 << 53) + 1)},
                  {12, value_of_integer(INT64_MAX / 4)},
                  {13, value_of_integer(INT64_MAX / 4 + 1)},
                  {13, value_of_float(0x1p61)},
                  {14, value_of_integer(INT64_MAX)},
                  {15, value_of_float(0x1p63)},
                  {16, value_of_string("", 0)},
                  {17, value_of_string("a", 1)},
                  {18, value_of_string("a\0", 2)},
                  {19, value_of_string("\xc3\xa9", 2)},
                  {19, value_of_string("\xc3\xa9", 2)},
                  {20, EMPTY_LIST},
                  {21, list_range(KIND_LIST, 1, 1)},
                  {22, list_range(KIND_LIST, 1, 2)},
                  {22, pair(KIND_LIST, value_of_float(1), value_of_small(2))},
                  {23, pair(KIND_LIST, EMPTY_LIST, UNDEF)},
                  {24, pair(KIND_LIST, list_range(KIND_LIST, 1, 1), UNDEF)},
                  {25, EMPTY_SET},
                  {26, list_range(KIND_SET, 1, 2)},
                  {27, endless_from(value_of_small(1))},
                  {27, endless_from(value_of_small(1))},
                  {28, endless_from(value_of_small(2))}};
    for (size_t i = 0; i < LENGTH(ranked); i++) {
        for (size_t j = 0; j < LENGTH(ranked); j++) {
            const int order = (ranked[i].rank > ranked[j].rank) - (ranked[i].rank < ranked[j].rank);
            assert_int_equal(value_compare(ranked[i].of, ranked[j].of), order);
            assert_int_equal(value_equal(ranked[i].of, ranked[j].of), order == 0);
            assert_int_equal(value_hash(ranked[i].of) == value_hash(ranked[j].of), order == 0);
        }
    }
    assert_written(ranked[31].of, false, "[[1], undef]");
    assert_written(ranked[31].of, true, "[[1], null]");
    assert_written(ranked[33].of, true, "{\"set\": [1, 2]}");
    for (size_t i = 0; i < LENGTH(ranked); i++)
        value_release(ranked[i].of);
}

/* A list beside the plain array that it should be. */
enum { LONGEST = 300, TWINS = 6 };
typedef struct {
    value list;
    size_t length;
    int64_t items[LONGEST];
} twin;

static void assert_twins_agree(const twin *of, uint64_t *seed) {
    assert_int_equal(list_length(of->list), of->length);
    /* With no memory to spare, reading leaves the cells as they are. */
    const bool starved = random_below(seed, 8);
    allocator nothing = {.quota = &(quota){.limit = 0}};
    heap_use(starved ? &nothing : &wallet);
    list_cursor cursor = list_begin(of->list);
    value items[LONGEST];
    for (size_t i = 0; i < of->length; i++)
        assert_int_equal(integer_of(items[i] = list_next(&cursor)), of->items[i]);
    assert_true(is_none(list_next(&cursor)));
    heap_use(&wallet);
    /* Each of these changes how the list is held, so most lists are spared them. */
    if (of->length && random_below(seed, 20) == 0) {
        const size_t index = random_below(seed, of->length);
        const value found = list_element(of->list, index);
        assert_true(is_none(found) || integer_of(found) == of->items[index]);
    }
    const value plain = random_below(seed, 4) ? NO_VALUE : list_of(KIND_LIST, items, of->length);
    if (!is_none(plain)) {
        assert_int_equal(value_hash(plain), value_hash(of->list));
        assert_true(starved || value_equal(plain, of->list));
    }
    value_release(plain);
}

static twin changed(const twin *from, const twin *other, uint64_t *seed, bool large, bool back) {
    twin to = *from;
    const uint64_t how = from->length == LONGEST ? 12 : random_below(seed, 14);
    const int64_t item =
        (large && random_below(seed, 9) == 0 ? INT64_MAX - 3 : 0) + (int64_t)random_below(seed, 3);
    const value element = value_of_integer(item);
    if (is_none(element)) {
        to.list = NO_VALUE;
    } else if (how < 8 && (how < 6) != back) {
        memmove(to.items + 1, to.items, to.length++ * sizeof item);
        to.items[0] = item;
        to.list = list_prepend(element, from->list);
    } else if (how < 8) {
        to.items[to.length++] = item;
        to.list = list_append(from->list, element);
    } else if (how == 13 && from->length + other->length <= LONGEST) {
        memcpy(to.items + to.length, other->items, other->length * sizeof item);
        to.length += other->length;
        to.list = list_concat((value[]){from->list, EMPTY_LIST, other->list}, 3);
    } else if (how < 12 && back) {
        to.length -= to.length > 0;
        to.list = list_slice(from->list, 0, to.length);
    } else {
        const size_t start = how < 12 ? from->length > 0 : random_below(seed, from->length / 2 + 1);
        to.length -= start;
        to.length =
            how < 12 || random_below(seed, 2) ? to.length : random_below(seed, to.length + 1);
        memmove(to.items, to.items + start, to.length * sizeof item);
        to.list = list_slice(from->list, start, to.length);
    }
    value_release(element);
    return to;
}

/* Returns how many operations failed. */
static unsigned exercise_lists(uint64_t seed, unsigned rounds) {
    static twin twins[TWINS];
    const bool large = seed % 2;
    const bool back = seed / 2 % 2; /* where most of the changes are */
    unsigned failures = 0;
    for (size_t i = 0; i < TWINS; i++)
        twins[i] = (twin){.list = EMPTY_LIST};
    while (rounds--) {
        const size_t from = random_below(&seed, TWINS);
        const size_t to = random_below(&seed, 8) ? from : random_below(&seed, TWINS);
        const twin next =
            changed(&twins[from], &twins[random_below(&seed, TWINS)], &seed, large, back);
        failures += is_none(next.list);
        if (!is_none(next.list)) {
            value_release(twins[to].list);
            twins[to] = next;
        }
        assert_twins_agree(&twins[to], &seed);
        assert_twins_agree(&twins[random_below(&seed, TWINS)], &seed);
    }
    for (size_t i = 0; i < TWINS; i++)
        value_release(twins[i].list);
    return failures;
}

static void lists_match_arrays(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < SCALED(24, 4); seed++)
        assert_int_equal(exercise_lists(seed, 3000), 0);
}

static void lists_survive_each_failed_allocation(void **state) {
    (void)state;
    unsigned failures = 0;
    for (long successes = 0;; successes += SCALED(1, 11)) {
        fail_after(successes);
        failures += exercise_lists(successes % 2 ? 1 : 3, 700);
        if (!failure_came())
            break;
    }
    assert_true(failures > 50);
}

static value set_of_bits(uint64_t bits, uint64_t *seed) {
    value items[2 * 64];
    size_t count = 0;
    for (int64_t i = 0; i < 2 * 64; i++) {
        if (bits >> i % 64 & 1) {
            const size_t other = random_below(seed, count + 1);
            items[count] = other < count ? items[other] : UNDEF;
            items[other] = i < 64 ? value_of_small(i) : value_of_float((double)(i - 64));
            count++;
        }
    }
    value made = list_of(KIND_LIST, items, count);
    replace(&made, set_of(made));
    return made;
}

static void sets_match_bits(void **state) {
    (void)state;
    uint64_t seed = 2;
    uint64_t bits = 0;
    value set = EMPTY_SET;
    for (unsigned round = 0; round < SCALED(20000, 3000); round++) {
        const uint64_t other = random_below(&seed, 3) ? (uint64_t)1 << random_below(&seed, 64)
                                                      : random_below(&seed, UINT64_MAX);
        const uint64_t how = random_below(&seed, 3);
        const unsigned kept[] = {ONLY_LEFT | IN_BOTH | ONLY_RIGHT, IN_BOTH, ONLY_LEFT};
        bits = how == 0 ? bits | other : how == 1 ? bits & other : bits & ~other;
        const value operand = set_of_bits(other, &seed);
        const value expected = set_of_bits(bits, &seed);
        replace(&set, set_merge(set, operand, kept[how]));
        assert_int_equal(kind_of(set), KIND_SET);
        assert_int_equal(list_length(set), __builtin_popcountll(bits));
        assert_true(value_equal(set, expected));
        assert_int_equal(value_hash(set), value_hash(expected));
        const unsigned probe = round % 64;
        assert_int_equal(set_find(set, value_of_small(probe)) != SIZE_MAX, bits >> probe & 1);
        value_release(operand);
        value_release(expected);
    }
    value_release(set);
}

/* Letters say what is done in each round: a capital adds at the Front or the Back, a small one
 * takes away there, and 1 goes back to the first list. */
static value after_round(const char *pattern, value list, value first, int64_t round) {
    for (value_retain(list); *pattern && !is_none(list); pattern++) {
        if (*pattern == 'F')
            replace(&list, list_prepend(value_of_small(-round), list));
        else if (*pattern == 'B')
            replace(&list, list_append(list, value_of_small(-round)));
        else if (*pattern == '1')
            replace(&list, value_retain(first));
        else
            replace(&list, list_slice(list, *pattern == 'f', list_length(list) - 1));
    }
    return list;
}

/* Copying would take hours, and a quota shows it at once. */
static void the_ends_of_a_list_take_constant_space(void **state) {
    (void)state;
    enum { COUNT = SCALED(40000, 3000), BYTES_EACH = 250 };
    static const char *const patterns[] = {"F",  "B",  "fF", "bB", "fFF", "bBB",
                                           "fB", "bF", "FB", "1F", "1B"};
    static value versions[COUNT];
    account.limit = (size_t)COUNT * BYTES_EACH;
    for (size_t pattern = 0; pattern < LENGTH(patterns); pattern++) {
        const value first = list_range(KIND_LIST, 1, COUNT);
        for (size_t i = 0; i < COUNT; i++) {
            versions[i] =
                after_round(patterns[pattern], i ? versions[i - 1] : first, first, (int64_t)i);
            assert_false(is_none(versions[i]));
            assert_true(i == 0 || value_hash(versions[i]) != value_hash(versions[i - 1]));
        }
        value_release(first);
        for (size_t i = 0; i < COUNT; i++)
            value_release(versions[i]);
    }
}

static void a_chain_of_cells_keeps_few_copies(void **state) {
    (void)state;
    enum { COUNT = SCALED(2000, 1000) };
    account.limit = (size_t)100 * COUNT * 4 * sizeof(value);
    for (int back = 0; back < 2; back++) {
        const value first = list_range(KIND_LIST, 1, COUNT);
        value list = list_slice(first, 1, COUNT - 2);
        for (int64_t i = 0; i < COUNT; i++) {
            const value longer = after_round(back ? "B" : "F", list, first, i);
            assert_non_null(list_items(list));
            replace(&list, longer);
        }
        value_release(list);
        value_release(first);
    }
}

static void a_list_may_hold_itself(void **state) {
    (void)state;
    value list = list_append(EMPTY_LIST, value_of_small(1));
    replace(&list, list_append(list, list));
    replace(&list, list_append(list, list));
    replace(&list, list_prepend(list, list));
    assert_written(list, false, "[[1, [1], [1, [1]]], 1, [1], [1, [1]]]");
    value_release(list);
}

static value nested(size_t depth, value core) {
    for (size_t i = 0; i < depth; i++)
        core = i % 2 ? pair(KIND_LIST, core, value_of_small(0)) : pair(KIND_SET, TRUE_VALUE, core);
    return core;
}

static void depth_needs_no_stack(void **state) {
    (void)state;
    enum { DEPTH = SCALED(500000, 100000) };
    const value deep[] = {nested(DEPTH, value_of_small(1)), nested(DEPTH, value_of_float(1)),
                          nested(DEPTH, value_of_small(2))};
    for (long successes = 0; successes < 4; successes++) {
        fail_after(successes ? successes - 1 : 1000);
        assert_int_equal(value_compare(deep[0], deep[1]), 0);
        fail_after(successes ? successes - 1 : 1000);
        assert_int_equal(value_compare(deep[2], deep[1]), 1);
        assert_int_equal(failure_came(), successes > 0);
    }
    assert_int_equal(value_hash(deep[0]), value_hash(deep[1]));
    assert_int_not_equal(value_hash(deep[0]), value_hash(deep[2]));
    buffer text = {0};
    value_write(&text, deep[0], false);
    assert_int_equal(text.length, 1 + DEPTH / 2 * strlen("[{true, }, 0]"));
    buffer_free(&text);
    char brief[16];
    value_print(deep[0], brief, sizeof brief);
    assert_string_equal(brief, "[{true, [{tr...");
    for (size_t i = 0; i < LENGTH(deep); i++)
        value_release(deep[i]);
}

enum { RIVALS = 4, RIVAL_ROUNDS = 2000 };
static value contested[RIVAL_ROUNDS];

/* Returns NULL if each list that it made was its own. */
static void *rival_main(void *argument) {
    const value own = value_of_small(*(const int *)argument);
    bool sound = true;
    for (size_t i = 0; i < RIVAL_ROUNDS; i++) {
        value list = list_prepend(own, contested[i]);
        replace(&list, list_prepend(own, list));
        replace(&list, list_append(list, own));
        const value plain = list_of(KIND_LIST, list_items(list), list_length(list));
        sound &= same_word(list_element(list, 0), own) && same_word(list_element(list, 1), own) &&
                 same_word(list_element(list, list_length(list) - 1), own) &&
                 value_hash(list) == value_hash(plain);
        value_release(plain);
        value_release(list);
    }
    return sound ? NULL : argument;
}

static void threads_contend_for_one_slot(void **state) {
    (void)state;
    /* With room at both ends. Whoever loses a slot copies a short list, and gives a long one a
     * cell. */
    for (size_t i = 0; i < RIVAL_ROUNDS; i++) {
        contested[i] = list_range(KIND_LIST, 1, i % 2 ? 10 : 40);
        replace(&contested[i], list_prepend(UNDEF, contested[i]));
        replace(&contested[i], list_append(contested[i], UNDEF));
    }
    static int numbers[RIVALS] = {0, 1, 1, 2};
    pthread_t threads[RIVALS];
    for (size_t i = 0; i < RIVALS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, rival_main, &numbers[i]), 0);
    for (size_t i = 0; i < RIVALS; i++) {
        void *faulty = NULL;
        pthread_join(threads[i], &faulty);
        assert_null(faulty);
    }
    for (size_t i = 0; i < RIVAL_ROUNDS; i++)
        value_release(contested[i]);
}

static void outputs_arrive_in_a_copy_of_shared_locals(void **state) {
    (void)state;
    const value places[] = {value_of_small(0), TRUE_VALUE, value_of_small(0), FALSE_VALUE};
    const value waiting = locals_create(NULL, list_of(KIND_LIST, places, 4));
    const uint64_t hash = value_hash(waiting);
    const value half = value_type.hooks.add(value_retain(waiting), UNDEF);
    const value same = locals_create(NULL, list_of(KIND_LIST, places + 2, 2));
    assert_true(value_equal(half, same) && !value_equal(half, waiting));
    assert_int_equal(value_hash(half), value_hash(same));
    assert_int_equal(value_hash(waiting), hash);
    assert_true(same_word(value_type.hooks.add(same, UNDEF), UNDEF));
    const value done = value_type.hooks.add(half, value_of_small(7));
    assert_int_equal(
        small_of(*store_find(&value_type, locals_entries(done), (place){0, FALSE_VALUE})), 7);
    value_release(done);
    value_release(waiting);
}

static void outputs_arrive_in_any_order_or_fail_cleanly(void **state) {
    (void)state;
    const value places[] = {value_of_small(0), TRUE_VALUE, value_of_small(0), FALSE_VALUE};
    const value waiting = locals_create(NULL, list_of(KIND_LIST, places, 4));
    bool failed = true;
    for (long successes = 0; failed; successes++) {
        value in_order = value_retain(waiting);
        value reversed = value_retain(waiting);
        fail_after(successes);
        for (size_t i = 0; i < 2; i++) {
            in_order = value_type.hooks.add(in_order, value_of_boolean(i));
            reversed = value_type.add_nth(reversed, 1 - i, value_of_boolean(1 - i));
        }
        failed = failure_came();
        assert_true(failed ? is_none(in_order) != is_none(reversed)
                           : value_equal(in_order, reversed));
        value_release(in_order);
        value_release(reversed);
    }
    value_release(waiting);
}

int main(void) {
#define ACCOUNTED(test) cmocka_unit_test_setup_teardown(test, open_account, close_account)
    const struct CMUnitTest tests[] = {
        ACCOUNTED(floats_keep_their_bits),
        ACCOUNTED(values_ascend_and_equal_ones_hash_alike),
        ACCOUNTED(lists_match_arrays),
        ACCOUNTED(lists_survive_each_failed_allocation),
        ACCOUNTED(sets_match_bits),
        ACCOUNTED(the_ends_of_a_list_take_constant_space),
        ACCOUNTED(a_chain_of_cells_keeps_few_copies),
        ACCOUNTED(a_list_may_hold_itself),
        ACCOUNTED(depth_needs_no_stack),
        ACCOUNTED(outputs_arrive_in_a_copy_of_shared_locals),
        ACCOUNTED(outputs_arrive_in_any_order_or_fail_cleanly),
        cmocka_unit_test(threads_contend_for_one_slot),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
