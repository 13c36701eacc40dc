#include "lang/model.h"
#include "tests/support/support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    const char *text, *input;
    recasm_status status;
    const char *said; /* all that is received, or some of the job's message */
} example;

/* Between them, they make every kind of allocation. */
static const example examples[] = {
    {"rule sorted <- sort(xs) = let n = length(xs) in\n"
     "  if n < 2 then sorted := xs\n"
     "  else if a = undef then { a <- sort(take(xs, n div 2))  b <- sort(drop(xs, n div 2)) }\n"
     "  else { sorted <- merge(a, b)  stop }\n"
     "rule m <- merge(a, b) =\n"
     "  if a = [] or b = [] then m := concat(a, b)\n"
     "  else if rest != undef then m := concat([min(head(a), head(b))], rest)\n"
     "  else if head(a) <= head(b) then rest <- merge(tail(a), b) else rest <- merge(a, tail(b))",
     "shuffle([1, 2, 3, 1e300, 9223372036854775807], 1)", RECASM_OK,
     "1 sorted [1, 2, 3, 9223372036854775807, 1e+300]\n"},
    {"rule ways <- paths(n) = local tag = to_text({n, [n]}) in\n"
     "  if n < 2 then ways := length(tag)\n"
     "  else if domain(below) = {} then forall i in [1..10] do\n"
     "    if i < 3 then below(i, tag) <- paths(n - i) else below(i, tag) := 0\n"
     "  else ways := sum([below(k[0], k[1]) | k in domain(below)])",
     "3", RECASM_OK, "1 ways 24\n"},
    {"output prime\n"
     "rule sieve(s) = let p = min(s) in if p < 8 then\n"
     "  if seen(p) = undef then seen(p) := 0\n"
     "  else { prime := p  call sieve({x | x in s with x mod p != seen(p)})  stop }",
     "{x | x in {2..} with x != 5}", RECASM_OK, "0 prime 2\n0 prime 3\n0 prime 7\n"},
    {"shared cell(i) = [i]  shared all = union({1}, {2})  invariant 1 in all\n"
     "init(n) = forall i in [1..n] do spawn writer(i)\n"
     "rule writer(i) = local word = concat(\"w\", to_text(i)) in\n"
     "  choose x in {1..40} with x = i and cell(x) = [x] do { cell(x) := word  stop }",
     "2", RECASM_OK, "2 cell(1) \"w1\"\n2 cell(2) \"w2\"\n"},
    {"function twice(y) = 2 * y\n"
     "rule r <- main(s) = if f(0) = undef then f(0) := 1 else r := [{x | x in s with twice(x) in "
     "s}, length(to_text({x | x in s with f(x) = 1})) > 99]",
     "{x | x in {2..} with x != 5}", RECASM_OK,
     "1 r [{x | x in {2..} with x != 5 and 2 * x in {x | x in {2..} with x != 5}}, true]\n"},
    /* Integers that are too large for a word. */
    {"rule r <- main(n) = choose k in [n..n] do r := [[i - k | i in [n - 1..n]], length(to_list({n "
     "- 1..n})),\n"
     "  length(random(2, n, 1)), min({n..}) in {x | x in {1..} with x = n}]",
     "9223372036854775807", RECASM_OK, "1 r [[-1, 0], 2, 2, true]\n"},
    /* Cells, and a text and a collection that outgrow their first room. */
    {"function grown(xs) = concat([0], concat(xs, [0]))\n"
     "rule r <- main(xs) = let s = grown(drop(take(xs, 90), 1)), t = concat(s, s) in\n"
     "  r := [s[40], length([x | x in grown(tail(s))]), length(to_text(t)), sum(tail(grown(s))),\n"
     "        length(concat(take(grown(s), 3), t)), minus(union({1, 3}, {2}), {1, 2}), "
     "intersect({1}, {1, 2})]",
     "[1..99]", RECASM_OK, "1 r [41, 92, 708, 4094, 185, {3}, {1}]\n"},
    {"rule main(n) = forall i in [1..n] do f([0]) := [i]", "2", RECASM_INCONSISTENT,
     "model:1:38: error: inconsistent update set: f([0]) gets both [1] and [2]"},
    {"shared x = 0  invariant x < 1\nrule main(n) = x := n", "1", RECASM_FAILED,
     "the invariant is broken: x = 1"},
    {"rule main(n) = local a = [n], b = head(tail(a)) in skip", "1", RECASM_FAILED,
     "model:1:35: error: head takes a list that is not empty, not []"},
};

/* It allocates nothing, so that it cannot be what fails. */
typedef struct {
    char text[512];
} transcript;

static void receive(void *context, recasm_part part, const char *name, const char *value) {
    transcript *const to = context;
    const size_t length = strlen(to->text);
    (void)snprintf(to->text + length, sizeof to->text - length, "%d %s %s\n", part, name, value);
}

static recasm_status load(const example *example, recasm_model **model) {
    const recasm_status status =
        recasm_model_parse("model", example->text, strlen(example->text), model);
    return status == RECASM_OK ? recasm_model_set_inputs(*model, &example->input, 1) : status;
}

static void assert_as_expected(const example *example, recasm_status status, const recasm_job *job,
                               const transcript *said) {
    assert_int_equal(status, example->status);
    if (status == RECASM_OK)
        assert_string_equal(said->text, example->said);
    else if (!strstr(recasm_job_message(job), example->said))
        fail_msg("%s", recasm_job_message(job));
}

static void one_model_runs_again_in_every_mode(void **state) {
    (void)state;
    for (const example *example = examples; example < examples + LENGTH(examples); example++) {
        recasm_model *model = NULL;
        assert_int_equal(load(example, &model), RECASM_OK);
        for (size_t i = 0; i < MODES; i++) {
            recasm_job *const job = job_in(&modes[i]);
            transcript said = {""};
            assert_as_expected(example, recasm_model_run(job, model, RECASM_TEXT, receive, &said),
                               job, &said);
            recasm_job_destroy(job);
        }
        recasm_model_destroy(model);
    }
}

/* Two models with one text share their code, and each keeps it while the other goes. */
static void compiled_models_give_the_same(void **state) {
    (void)state;
    const example *const example = examples;
    char here[4096];
    assert_int_equal(setenv("XDG_CACHE_HOME", getcwd(here, sizeof here), 1), 0);
    recasm_model *models[2] = {NULL};
    for (size_t i = 0; i < LENGTH(models); i++)
        assert_int_equal(load(example, &models[i]), RECASM_OK);
    assert_int_equal(setenv("CC", "false", 1), 0);
    assert_int_equal(recasm_model_compile(models[0]), RECASM_SYSTEM);
    assert_non_null(strstr(recasm_model_message(models[0]), "compiler"));
    assert_int_equal(unsetenv("CC"), 0);
    for (size_t i = 0; i < 2 * LENGTH(models); i++)
        assert_int_equal(recasm_model_compile(models[i / 2]), RECASM_OK);
    recasm_model_destroy(models[0]);
    for (size_t i = 0; i < MODES; i++) {
        recasm_job *const job = job_in(&modes[i]);
        transcript said = {""};
        assert_as_expected(example, recasm_model_run(job, models[1], RECASM_TEXT, receive, &said),
                           job, &said);
        recasm_job_destroy(job);
    }
    recasm_model_destroy(models[1]);
    assert_int_equal(recasm_model_compile(NULL), RECASM_INVALID);
}

static void fail_each_allocation(const example *example) {
    const mode alone = {.schedule = RECASM_ASYNC, .threads = 1};
    bool failed = true;
    for (long successes = 0; failed; successes++) {
        recasm_job *const job = job_in(&alone);
        recasm_model *model = NULL;
        transcript said = {""};
        fail_after(successes);
        recasm_status status = load(example, &model);
        if (status == RECASM_OK)
            status = recasm_model_run(job, model, RECASM_TEXT, receive, &said);
        failed = failure_came();
        /* A message that has no room for a value still has the right status. */
        if (!failed || status == RECASM_OK)
            assert_as_expected(example, status, job, &said);
        else if (status != example->status)
            assert_int_equal(status, RECASM_NO_MEMORY);
        recasm_model_destroy(model);
        recasm_job_destroy(job);
    }
}

static void each_allocation_may_fail(void **state) {
    (void)state;
    for (size_t i = 0; i < LENGTH(examples); i++)
        fail_each_allocation(&examples[i]);
}

/* So many locals and bound names that none of the room on the stack is enough. */
static void each_allocation_of_a_large_rule_may_fail(void **state) {
    (void)state;
    buffer text = {0};
    buffer_puts(&text, "rule r <- main(n) = local v0 = n");
    for (unsigned i = 1; i <= RECASM_MAX_LOCATIONS; i++)
        buffer_printf(&text, ", v%u = v%u + 1", i, i - 1);
    buffer_printf(&text, " in let x = [v%u]", RECASM_MAX_LOCATIONS);
    for (int i = 0; i < 70; i++)
        buffer_puts(&text, ", x = [x]");
    buffer_puts(&text, " in r := length(to_text(x))");
    fail_each_allocation(&(example){buffer_text(&text), "0", RECASM_OK, "1 r 144\n"});
    buffer_free(&text);
}

static void each_allocation_for_a_long_input_may_fail(void **state) {
    (void)state;
    static const char same[] = "rule r <- main(xs, ys) = r := xs = ys";
    static const char lines[] = "1\n\"two\" // 2\n[3]\n";
    buffer list = {0};
    buffer_printf(&list, "[1, \"two\", %*s]", 1 << 16, "[3]");
    bool failed = true;
    for (long successes = 0; failed; successes++) {
        recasm_model *model = NULL;
        buffer term = {0};
        assert_int_equal(recasm_model_parse("model", same, strlen(same), &model), RECASM_OK);
        fail_after(successes);
        recasm_status status = model_add_lines(model, "file", lines, strlen(lines), &term);
        if (status == RECASM_OK)
            status = model_add_input(model, buffer_text(&list));
        failed = failure_came();
        assert_int_equal(status, failed ? RECASM_NO_MEMORY : RECASM_OK);
        assert_true(failed || value_equal(model->inputs.at[0], model->inputs.at[1]));
        buffer_free(&term);
        recasm_model_destroy(model);
    }
    buffer_free(&list);
}

static void misuse_is_refused_with_a_reason(void **state) {
    (void)state;
    recasm_model *model = NULL;
    recasm_job *job = job_in(NULL);
    assert_int_equal(recasm_model_load("/nonexistent/a.rasm", &model), RECASM_SYSTEM);
    assert_non_null(strstr(recasm_model_message(model), "No such file"));
    assert_int_equal(recasm_model_run(job, model, RECASM_TEXT, NULL, NULL), RECASM_INVALID);
    recasm_model_destroy(model);

    assert_int_equal(load(&(example){.text = "rule main = x := y"}, &model), RECASM_INVALID);
    assert_non_null(strstr(recasm_model_message(model), "model:1:18: error"));
    recasm_model_destroy(model);

    assert_int_equal(load(&(example){"rule s <- main(x) = s := {x}", .input = "1 div 0"}, &model),
                     RECASM_INVALID);
    assert_non_null(strstr(recasm_model_message(model), "input 1:1:3: error: division by zero"));
    assert_int_equal(recasm_model_set_inputs(model, NULL, 0), RECASM_INVALID);
    assert_non_null(strstr(recasm_model_message(model), "main takes 1 input (x), but was given 0"));
    assert_int_equal(recasm_model_run(job, model, RECASM_TEXT, NULL, NULL), RECASM_INVALID);
    recasm_job_destroy(job);

    job = job_in(NULL);
    transcript said = {""};
    assert_int_equal(recasm_model_set_inputs(model, (const char *[]){"undef"}, 1), RECASM_OK);
    assert_string_equal(recasm_model_message(model), "");
    assert_int_equal(recasm_model_run(job, model, RECASM_JSON, receive, &said), RECASM_OK);
    assert_string_equal(said.text, "1 s {\"set\": [null]}\n");
    recasm_model_destroy(model);
    recasm_job_destroy(job);
}

static void cancel(void *job, recasm_part part, const char *name, const char *value) {
    (void)part, (void)name;
    if (strcmp(value, "100") == 0)
        recasm_job_cancel(job);
}

static void a_receiver_can_end_an_endless_run(void **state) {
    (void)state;
    recasm_model *model = NULL;
    const example counter = {"output o  rule main(n) = local i = n in { o := i  i := i + 1 }",
                             .input = "0"};
    assert_int_equal(load(&counter, &model), RECASM_OK);
    recasm_job *const job = job_in(NULL);
    assert_int_equal(recasm_model_run(job, model, RECASM_TEXT, cancel, job), RECASM_CANCELLED);
    recasm_model_destroy(model);
    recasm_job_destroy(job);
}

static void the_text_of_a_value_obeys_the_limit_on_memory(void **state) {
    (void)state;
    recasm_model *model = NULL;
    const example doubling = {
        "rule r <- main(n) = local i = 0 in if i < n then { i := i + 1  r := [r, r] }",
        .input = "99"};
    assert_int_equal(load(&doubling, &model), RECASM_OK);
    recasm_job *const job = job_in(NULL);
    recasm_job_set(job, RECASM_MAX_BYTES, 4 << 20);
    transcript said = {""};
    assert_int_equal(recasm_model_run(job, model, RECASM_TEXT, receive, &said),
                     RECASM_MEMORY_LIMIT);
    assert_non_null(strstr(recasm_job_message(job), "the text of a value"));
    assert_string_equal(said.text, "");
    recasm_model_destroy(model);
    recasm_job_destroy(job);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_model_runs_again_in_every_mode),
        cmocka_unit_test(compiled_models_give_the_same),
        cmocka_unit_test(each_allocation_may_fail),
        cmocka_unit_test(each_allocation_of_a_large_rule_may_fail),
        cmocka_unit_test(each_allocation_for_a_long_input_may_fail),
        cmocka_unit_test(misuse_is_refused_with_a_reason),
        cmocka_unit_test(a_receiver_can_end_an_endless_run),
        cmocka_unit_test(the_text_of_a_value_obeys_the_limit_on_memory),
    };
    return RUN_TESTS(tests);
}
