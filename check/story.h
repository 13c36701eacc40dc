/* A finding, told as a whole run: the initial state, each move, the last state, and what is wrong
 * there. Stress and the explorer both hand over a script, and this plays it once in a world, to
 * make the text, the JSON and the trace. */
#ifndef CHECK_STORY_H
#define CHECK_STORY_H

#include "base/json_writer.h"
#include "check/trace/script.h"
#include "check/world.h"

#define STORY_KINDS(X)                                                                             \
    X(STORY_NONE, "run")    /* the script just ends */                                             \
    X(STORY_FAULT, "fault") /* a step fails, the invariant is broken, or a caller is deadlocked */ \
    X(STORY_RACE, "race")                                                                          \
    X(STORY_STUCK, "stuck") /* no agent has a move, and some are idle */                           \
    X(STORY_LOOP, "loop")

typedef enum { STORY_KINDS(RECASM_ENUMERATOR_) } story_kind;

/* Begin with all zero, but for `wants_json`. */
typedef struct {
    bool wants_json;    /* story_json will be called */
    observer *recorder; /* optional: is told of each move */

    story_kind kind;
    size_t moves, loop; /* how many were made, and how many of the last of them repeat */
    buffer message;     /* one line */
    buffer where;       /* the lines that follow it: source and calls, or the two racing accesses */
    buffer text;        /* indented lines: both states and the moves, of a long run only its ends */
    buffer initial, run, last, steps; /* JSON */
} story;

/* Plays the script in `world`, which is in its initial state. A fault fails the job as it would a
 * run, and is told. Otherwise it returns false if the job has failed: at a limit, or with
 * RECASM_INVALID if the script cannot be repeated. Free the story in either case. */
bool story_tell(story *self, world *world, const script *script);
/* Makes the job's failure the story's message. That is all there is to tell if `init` fails. */
void story_set_fault(story *self, const recasm_job *job);
/* Writes the member "finding". A story that has only a `message` will do. */
void story_json(const story *self, json_writer *out);
void story_free(story *self);

/* Resets `model`, tells the story in a run of its own with the seed of the model's recipe, and
 * writes that run as a trace unless `path` is NULL. So call it outside any run. `job` lends its
 * runtime and its limits, and may have failed. If it returns false, `error` says why. */
bool story_replay(story *self, const script *script, workload *model, const recasm_job *job,
                  const char *path, buffer *error);
/* The same, for the trace alone. */
bool script_write(const script *script, workload *model, const recasm_job *job, const char *path,
                  buffer *error);

#endif
