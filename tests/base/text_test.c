/* Text with a byte-order mark, in UTF-16, and escaped. */
#include "base/buffer.h"
#include "base/text.h"
#include "tests/support/support.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define BYTES(literal) literal, sizeof(literal) - 1
#define REPLACEMENT "\xef\xbf\xbd"

static int load(const char *bytes, size_t count, size_t limit, char **text, size_t *length) {
    char path[64];
    const int file = memfd_create("text", 0);
    assert_int_equal(write(file, bytes, count), count);
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    const int error = text_load(path, limit, text, length);
    close(file);
    return error;
}

static void files_become_unmarked_utf8(void **state) {
    (void)state;
    static const struct {
        const char *bytes;
        size_t count;
        const char *expected;
        size_t length;
    } cases[] = {{BYTES(""), BYTES("")},
                 {BYTES("x\0y\r\n"), BYTES("x\0y\r\n")},
                 {BYTES("\xff"), BYTES("\xff")},
                 {BYTES("\xef\xbb"), BYTES("\xef\xbb")},
                 {BYTES("\xef\xbb\xbf"), BYTES("")},
                 {BYTES("\xef\xbb\xbfx"), BYTES("x")},
                 {BYTES("\xff\xfe"), BYTES("")},
                 {BYTES("\xff\xfex\0\xe9\0\xac\x20\x3d\xd8\x00\xde"), BYTES("xé€😀")},
                 {BYTES("\xfe\xff\0x\0\xe9\x20\xac\xd8\x3d\xde\x00"), BYTES("xé€😀")},
                 {BYTES("\xfe\xff\0\x7f\0\x80\x07\xff\x08\0\xdb\xff\xdf\xff"),
                  BYTES("\x7f\xc2\x80\xdf\xbf\xe0\xa0\x80\xf4\x8f\xbf\xbf")},
                 {BYTES("\xfe\xff\xd8\x3d\0x\xde\x00"), BYTES(REPLACEMENT "x" REPLACEMENT)},
                 {BYTES("\xfe\xff\xd8\x3dx"), BYTES(REPLACEMENT REPLACEMENT)}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        char *text = NULL;
        size_t length = 0;
        assert_int_equal(load(cases[i].bytes, cases[i].count, cases[i].count, &text, &length), 0);
        assert_int_equal(length, cases[i].length);
        assert_memory_equal(text, cases[i].expected, length + 1);
        free(text);
    }
}

static void pieces_give_what_the_whole_gives(void **state) {
    (void)state;
    enum { SIZE = 41 };
    uint64_t seed = 1;
    for (int round = 0; round < 2000; round++) {
        char bytes[SIZE];
        char whole[2 * SIZE];
        char pieces[2 * SIZE];
        for (size_t i = 0; i < SIZE; i++)
            bytes[i] = "\xd8\xdc\0\x07x"[random_below(&seed, 5)];
        const text_encoding encoding = round % 2 ? TEXT_UTF16_BIG : TEXT_UTF16_LITTLE;
        size_t used = 0;
        const size_t length = text_from_utf16(encoding, bytes, SIZE, true, whole, &used);
        assert_int_equal(used, SIZE);
        size_t written = 0;
        for (size_t first = 0, end = 1; end <= SIZE; end++, first += used)
            written += text_from_utf16(encoding, bytes + first, end - first, end == SIZE,
                                       pieces + written, &used);
        assert_int_equal(written, length);
        assert_memory_equal(pieces, whole, length);
    }
}

static void failures_are_named(void **state) {
    (void)state;
    static char bytes[20000] = "\xff\xfe";
    char *text = NULL;
    size_t length = 0;
    assert_int_equal(text_load("/", 100, &text, &length), EISDIR);
    assert_int_equal(text_load("", 100, &text, &length), ENOENT);
    assert_int_equal(load(bytes, sizeof bytes, sizeof bytes - 1, &text, &length), EFBIG);
    long successes = 0;
    for (bool failed = true; failed; successes++) {
        assert_null(text);
        fail_after(successes);
        const int error = load(bytes, sizeof bytes, sizeof bytes, &text, &length);
        failed = failure_came();
        assert_int_equal(error, failed ? ENOMEM : 0);
    }
    assert_true(successes > 2);
    assert_int_equal(length, sizeof bytes / 2 - 1);
    free(text);
}

static void escaped_text_stays_text(void **state) {
    (void)state;
    /* ESC, CSI, a right-to-left override and its end, a stray byte, and a character cut short. */
    static const char text[] = "é<\"\\\n\0\x1b\xc2\x9b\xe2\x80\xae\xe2\x80\xac\xff\xe2\x82";
    static const struct {
        void (*add)(buffer *, const char *, size_t);
        const char *expected;
    } cases[] = {
        {buffer_json,
         "\"é<\\\"\\\\\\n\\u0000\\u001b\\u009b\\u202e\\u202c" REPLACEMENT REPLACEMENT REPLACEMENT
         "\""},
        {buffer_html,
         "é&#60;&#34;\\&#10;&#65533;&#65533;&#65533;&#65533;&#65533;" REPLACEMENT REPLACEMENT
             REPLACEMENT},
        {buffer_terminal,
         "é<\"\\\\x0a\\x00\\x1b\\u009b\\u202e\\u202c" REPLACEMENT REPLACEMENT REPLACEMENT}};
    for (size_t i = 0; i < LENGTH(cases); i++) {
        buffer escaped = {0};
        cases[i].add(&escaped, BYTES(text));
        assert_string_equal(buffer_text(&escaped), cases[i].expected);
        buffer_free(&escaped);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(files_become_unmarked_utf8),
                                       cmocka_unit_test(pieces_give_what_the_whole_gives),
                                       cmocka_unit_test(failures_are_named),
                                       cmocka_unit_test(escaped_text_stays_text)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
