/* Every allocation of reading and of translating a model is made to fail in turn. */
#include "lang/translate/translate.h"
#include "tests/support/support.h"

#include <string.h>

static const char recursive[] =
    "output o\n"
    "function twice(x) = 2.5 * x\n"
    "rule f <- r(xs) = local k = \"\\u00e9\" in\n"
    "  if f = undef then let s = {x | x in {1..} with x > twice(length(xs))} in {\n"
    "    forall x in xs do g(x) <- r([])  o := min(s)  f := k }";
static const char equation[] =
    "enum E = { a, b }\n"
    "rule r <- f(n) = return switch n case a : [f(x) | x in E, y in E] otherwise f(f(a)) endswitch";
static const char concurrent[] =
    "shared x(i) = i\n"
    "init(n) = { x(0) := n  spawn r(n) }\n"
    "rule r(n) = local k = n in forall j in [n] do choose y in [1..k] do x(y) := 0 ifnone stop";

static tree *read_text(const char *text) {
    return tree_of_model("model.rasm", text, strlen(text));
}

static void reading_fails_cleanly(void **state) {
    (void)state;
    const char *const texts[] = {recursive, concurrent, equation, "rule r = x := y", "rule r = {"};
    for (size_t i = 0; i < LENGTH(texts); i++) {
        bool failed = true;
        for (long successes = 0; failed; successes++) {
            fail_after(successes);
            tree *const model = read_text(texts[i]);
            failed = failure_came();
            assert_true(failed == !model);
            if (model)
                assert_int_equal(model->error_count, i >= 3);
            tree_free(model);
        }
    }
}

static refusal to_sequential(const tree *model, buffer *to) {
    static const char text[] = "[[2], [[0, 2], [0, 1]]]";
    tree *const census = tree_of_term(model, "census", 1, text, strlen(text));
    to->failed = !census;
    const refusal refused =
        census ? translate_to_sequential(model, census->main->body, false, to) : (refusal){0};
    tree_free(census);
    return refused;
}

static void translating_fails_cleanly(void **state) {
    (void)state;
    refusal (*const constructions[])(const tree *, buffer *) = {
        translate_to_concurrent, translate_to_recursive, translate_to_census, to_sequential};
    for (size_t i = 0; i < LENGTH(constructions); i++) {
        tree *const model = read_text(i == 0 ? recursive : concurrent);
        bool failed = true;
        for (long successes = 0; failed; successes++) {
            buffer text = {0};
            fail_after(successes);
            const refusal refused = constructions[i](model, &text);
            failed = failure_came();
            assert_null(refused.why);
            assert_true(text.failed == failed);
            buffer_free(&text);
        }
        tree_free(model);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(reading_fails_cleanly),
                                       cmocka_unit_test(translating_fails_cleanly)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
