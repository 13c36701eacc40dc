#include "check/stress/result.h"

#include "base/basics.h"
#include "base/hash.h"
#include "check/outcome.h"
#include "runtime/describe.h"

#include <inttypes.h>
#include <stdlib.h>

enum { MOST_COPIED = 256 << 20 };
#define OUTPUT UINT64_MAX

void result_clear(trial_result *self) {
    self->parts.count = self->runs = self->digest = 0;
    buffer_clear(&self->bytes);
}

void result_free(trial_result *self) {
    LIST_FREE(self->parts);
    buffer_free(&self->bytes);
}

static bool add_part(trial_result *self, result_part part, const char *bytes) {
    part.run = self->runs;
    part.first = self->bytes.length;
    if (part.length <= MOST_COPIED - part.first)
        buffer_add(&self->bytes, bytes, part.length);
    part.length = self->bytes.length - part.first;
    return LIST_ADD(self->parts, part);
}

/* A sum, whose terms the processor can work on at once. */
static uint64_t digest_of(const char *bytes, size_t length) {
    uint64_t digest = 0;
    size_t at = 0;
    for (uint64_t word; length - at >= sizeof word; at += sizeof word) {
        memcpy(&word, bytes + at, sizeof word);
        digest += hash_mix(word + at * 0x9e3779b97f4a7c15U);
    }
    return digest + hash_bytes(bytes + at, length - at);
}

static bool add_buffer(trial_result *self, const guarded *at) {
    if (at->buffer.use != RECASM_BUFFER_RESULT || at->low >= at->high)
        return true;
    result_part part = {.name = at->name, .length = at->high - at->low, .low = at->low};
    char *const copy = at->presumed ? malloc(part.length) : NULL;
    const char *const bytes = at->presumed ? copy : at->buffer.first + at->low;
    bool added = bytes;
    if (added && (!copy || read_if_mapped(copy, at->buffer.first + at->low, part.length))) {
        part.digest = digest_of(bytes, part.length);
        self->digest = at->carried ? self->digest : hash_mix(self->digest + part.digest);
        added = add_part(self, part, bytes);
    }
    free(copy);
    return added;
}

void result_add_run(trial_result *self, recasm_job *job, const recasm_rule *rule,
                    const outcome *outcome, const guard *guard) {
    bool added = true;
    for (unsigned i = 0; guard && i < guard->count; i++)
        added = added && (!guard->buffers[i].carried || add_buffer(self, &guard->buffers[i]));
    for (unsigned i = 0; i < job->buffer_count; i++)
        added = added && add_buffer(self, &(guarded){job->buffers[i], self->runs * JOB_BUFFERS + i,
                                                     .high = job->buffers[i].bytes});
    char text[VALUE_TEXT_BYTES] = "";
    if (!job->program)
        describe_value(rule, 0, outcome->result, text, sizeof text);
    const uint64_t digest =
        locations_digest(rule, &outcome->result, 1) + store_hash(outcome->shared);
    self->digest = hash_mix(self->digest + digest);
    if (!added ||
        !add_part(self, (result_part){.name = OUTPUT, .digest = digest, .length = strlen(text)},
                  text))
        job_fail_memory(job, "the result of a run");
    self->runs++;
}

static void write_difference(buffer *to, const result_part *const parts[2],
                             const char *const bytes[2]) {
    const size_t length = smaller(parts[0]->length, parts[1]->length);
    if (parts[0]->name == OUTPUT) {
        if (length)
            buffer_printf(to, "the output is %.*s in one and %.*s in the other",
                          (int)parts[0]->length, bytes[0], (int)parts[1]->length, bytes[1]);
        else
            buffer_puts(to, "the output or the shared locations differ");
        return;
    }
    size_t at = parts[0]->low == parts[1]->low ? 0 : length;
    while (at < length && bytes[0][at] == bytes[1][at])
        at++;
    if (at < length)
        buffer_printf(to, "byte %zu of ", parts[0]->low + at);
    guard_write_name(to, parts[0]->name);
    if (at < length)
        buffer_printf(to, " is 0x%02x in one and 0x%02x in the other", (uint8_t)bytes[0][at],
                      (uint8_t)bytes[1][at]);
    else
        buffer_puts(to, " differs");
}

bool results_differ(const trial_result *a, const trial_result *b, buffer *difference) {
    for (size_t i = 0, k = 0; i < a->parts.count && k < b->parts.count;) {
        const result_part *const parts[] = {&a->parts.at[i], &b->parts.at[k]};
        const uint64_t first = parts[0]->run == parts[1]->run ? parts[0]->name : parts[0]->run;
        const uint64_t second = parts[0]->run == parts[1]->run ? parts[1]->name : parts[1]->run;
        if (first == second && parts[0]->digest != parts[1]->digest) {
            if (a->runs > 1)
                buffer_printf(difference, "after run %" PRIu64 " of the trial, ",
                              parts[0]->run + 1);
            write_difference(difference, parts,
                             (const char *const[]){buffer_text(&a->bytes) + parts[0]->first,
                                                   buffer_text(&b->bytes) + parts[1]->first});
            return true;
        }
        i += first <= second;
        k += second <= first;
    }
    if (a->digest != b->digest)
        buffer_puts(difference, "they make different runs, or register different buffers");
    return a->digest != b->digest;
}
