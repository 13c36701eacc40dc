/* librecasm_race: what an instrumented program links in place of ThreadSanitizer's library. It is
 * static, so that a hook is a direct call. Unless `recasm stress` is looking for races, and outside
 * steps and kernels, each hook does nothing. */
#ifndef CHECK_PROGRAM_HOOKS_HOOKS_H
#define CHECK_PROGRAM_HOOKS_HOOKS_H

#include "check/program/probe.h"

#define HOOK __attribute__((visibility("default")))
#define CALLER ((uintptr_t)__builtin_return_address(0))

extern _Thread_local struct recasm_hook_state_ {
    probe *running;
    bool busy; /* in the detector, whose own allocations are not the program's */
} recasm_thread_ __attribute__((tls_model("initial-exec")));

extern const detector_calls *recasm_detector_;
extern const char *const recasm_wrapped_[];

/* Makes a call of the detector, during which no hook does anything. */
#define DETECT(call)                                                                               \
    do {                                                                                           \
        const struct recasm_hook_state_ before = recasm_thread_;                                   \
        recasm_thread_ = (struct recasm_hook_state_){NULL, true};                                  \
        call;                                                                                      \
        recasm_thread_ = before;                                                                   \
    } while (0)

static inline void note_access(const volatile void *address, size_t bytes, unsigned kind,
                               uintptr_t code) {
    if (recasm_thread_.running)
        DETECT(recasm_detector_->access((uintptr_t)address, bytes, kind, code));
}

static inline void note_lock(const volatile void *lock, bool acquires) {
    if (recasm_thread_.running)
        DETECT(recasm_detector_->lock((uintptr_t)lock, acquires, !acquires));
}

#endif
