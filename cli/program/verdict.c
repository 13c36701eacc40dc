#include "cli/program/verdict.h"

#include <inttypes.h>

bool verdict_has_fault(const program_verdict *self) {
    return self->error || self->differs || (self->race && !self->allows_races);
}

void verdict_add_unseen(program_verdict *self, const char *name, size_t length) {
    for (const char *at = buffer_text(&self->unseen); *at; at += strspn(at, ", ")) {
        const size_t known = strcspn(at, ",");
        if (known == length && memcmp(at, name, length) == 0)
            return;
        at += known;
    }
    buffer_puts(&self->unseen, self->unseen.length ? ", " : "");
    buffer_add(&self->unseen, name, length);
}

/* Calls `add` with each reason why finding no race proves nothing. Returns how many there are. */
static size_t list_gaps(const program_verdict *self,
                        void (*add)(void *, const char *, const char *), void *context) {
    const struct {
        bool holds;
        const char *text, *detail;
    } gaps[] = {{self->uninstrumented,
                 "loads and stores: the program is not built for the race detector; ",
                 "see 'pkg-config --cflags --libs recasm-race'"},
                {self->unfinished, "the rest of the program: under the race detector, it ",
                 "did not end all of its runs"},
                {self->exhausted, "the rest of the run: the race detector ran out of memory", ""},
                {self->sharing & SHARES_ATOMICS,
                 "other orders of its atomic operations, which share on purpose", ""},
                {self->sharing & SHARES_LOCKS,
                 "other orders of taking its mutexes or other locks, which share on purpose", ""},
                {self->sharing & SHARES_THREAD_LOCALS,
                 "its thread-local variables, which the moves of one thread share", ""},
                {self->unseen.length, "what it cannot see into: ", buffer_text(&self->unseen)}};
    size_t count = 0;
    for (size_t i = 0; i < sizeof gaps / sizeof *gaps; i++) {
        count += gaps[i].holds;
        if (gaps[i].holds && add)
            add(context, gaps[i].text, gaps[i].detail);
    }
    return count;
}

static bool is_proof(const program_verdict *self) {
    return self->detected_runs && !self->race && !self->differs && !self->error &&
           !list_gaps(self, NULL, NULL);
}

static void add_gap_json(void *out, const char *text, const char *detail) {
    buffer whole = {0};
    buffer_printf(&whole, "%s%s", text, detail);
    json_text(out, NULL, &whole);
    buffer_free(&whole);
}

void verdict_print_json(const program_verdict *self) {
    buffer text = {0};
    json_writer out = json_begin(&text);
    if (self->race || self->differs || is_proof(self))
        json_bool(&out, "independent", is_proof(self));
    else
        json_null(&out, "independent");
    json_count(&out, "runs", self->runs);
    json_count(&out, "threaded_runs", self->threaded_runs);
    json_count(&out, "ended_runs", self->ended_runs);
    json_count(&out, "seeds", self->seeds);
    json_count(&out, "moves", self->moves);
    json_bool(&out, "race", self->race);
    json_bool(&out, "error", self->error);
    json_string(&out, "ended", self->exit_status ? "limit" : self->error ? "failed" : "terminated");
    json_open(&out, "unchecked", '[');
    list_gaps(self, add_gap_json, &out);
    json_close(&out, ']');
    json_open(&out, "outcomes", '[');
    json_splice(&out, NULL, &self->outcomes);
    json_close(&out, ']');
    if (self->message.length) {
        json_open(&out, "finding", '{');
        json_string(&out, "kind", self->race ? "race" : "fault");
        json_text(&out, "message", &self->message);
        json_text(&out, "where", &self->where);
        json_open(&out, "run", '[');
        json_close(&out, ']');
        json_close(&out, '}');
    } else {
        json_null(&out, "finding");
    }
    json_print(&out, stdout);
}

static void print_gap(void *unused, const char *text, const char *detail) {
    (void)unused;
    buffer shown = {0};
    buffer_terminal(&shown, detail, strlen(detail));
    printf("  unchecked  %s%s\n", text, buffer_text(&shown));
    buffer_free(&shown);
}

void verdict_print_text(const program_verdict *self) {
    puts(self->race && !verdict_has_fault(self) ? "Moves race, which is allowed. No run failed."
         : self->race || self->differs          ? "Not independent."
         : self->error                          ? "A run failed, or broke a rule."
         : !self->ended_runs                    ? "No run ended, so there is no verdict."
         : !is_proof(self) ? "No race and no differing outcome was seen, but that is no proof."
         : self->chose     ? "No schedule has a race, for this input and the picks that were tried."
                           : "No schedule has a race, for this input.");
    printf("  runs       %" PRIu64 " of the program, %" PRIu64 " of them on threads and %" PRIu64
           " under the race detector\n",
           self->runs, self->threaded_runs, self->detected_runs);
    if (self->slow_runs)
        printf("  too slow   %" PRIu64 " of them, which were cut short\n", self->slow_runs);
    if (self->seeds > 1)
        printf("  picks      of %" PRIu64 " seeds\n", self->seeds);
    printf("  moves      %" PRIu64 "\n", self->moves);
    if (self->first.length && self->seeds == 1 && !self->differs && !self->race)
        printf("  outcome    %s\n", buffer_text(&self->first));
    list_gaps(self, print_gap, NULL);
}

void verdict_destroy(program_verdict *self) {
    buffer *const texts[] = {&self->outcomes, &self->first, &self->unseen, &self->message,
                             &self->where};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++)
        buffer_free(texts[i]);
}
