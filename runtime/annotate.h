/* Tells ThreadSanitizer of the order between moves, in a user's program that is built with it while
 * the library is not. Its functions are weak symbols, so without it each of these is one untaken
 * branch for a commit. Where the library itself is instrumented, they would only hide its faults.
 */
#ifndef RUNTIME_ANNOTATE_H
#define RUNTIME_ANNOTATE_H

#include <recasm/rule.h>

RECASM_API __attribute__((weak)) void __tsan_acquire(void *object);
RECASM_API __attribute__((weak)) void __tsan_release(void *object);
RECASM_API __attribute__((weak)) void AnnotateIgnoreWritesBegin(const char *file, int line);
RECASM_API __attribute__((weak)) void AnnotateIgnoreWritesEnd(const char *file, int line);

/* The hooks of our own race detector have the first two functions too, for the program's use. */
static inline bool annotations_are_read(void) {
#ifdef RECASM_SANITIZED
    return false;
#else
    return RECASM_RARELY_(AnnotateIgnoreWritesBegin);
#endif
}

static inline void annotate_acquire(void *object) {
    if (annotations_are_read())
        __tsan_acquire(object);
}

static inline void annotate_release(void *object) {
    if (annotations_are_read())
        __tsan_release(object);
}

/* Around work that is all ours, such as a model's: ThreadSanitizer would see its calls of free and
 * memcpy, but not the counts of references that order them. */
static inline void annotate_ignore(bool begins) {
    if (annotations_are_read())
        (begins ? AnnotateIgnoreWritesBegin : AnnotateIgnoreWritesEnd)(__FILE__, __LINE__);
}

#endif
