/* Every allocation in reading a net, expat's too, fails in turn. */
#include "lang/net/net.h"
#include "tests/support/support.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char text[] =
    "<?xml version='1.0' encoding='windows-1252'?><!DOCTYPE pnml SYSTEM 'absent.dtd'>\n"
    "<pnml><net><page><place id='p'><name><text>c\x9cur</text></name>\n"
    "<initialMarking><value>Default,2</value></initialMarking></place>\n"
    "<transition id='t'/><referencePlace id='r' ref='p'/><arc source='r' target='t'/>"
    "</page></net></pnml>";

static void test_each_allocation_fails(void **state) {
    (void)state;
    char path[] = "net_memory_XXXXXX";
    const int file = mkstemp(path);
    assert_int_equal(write(file, text, strlen(text)), strlen(text));
    close(file);
    long refusals = 0;
    bool failed = true;
    for (long successes = 0; failed; successes++) {
        buffer model = {0};
        buffer error = {0};
        fail_after(successes);
        const bool read = net_translate(path, NET_ON_ITS_LINES, &model, &error);
        failed = failure_came();
        refusals += !read;
        if (read)
            assert_non_null(strstr(model.text, "\nshared cœur = 2 \n\n rule t = if cœur >= 1"));
        else
            assert_true(failed && strstr(buffer_text(&error), "out of memory"));
        buffer_free(&model);
        buffer_free(&error);
    }
    unlink(path);
    assert_true(refusals > 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_each_allocation_fails)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
