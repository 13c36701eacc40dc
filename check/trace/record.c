#include "check/trace/record.h"

#include "base/clock.h"
#include "base/outfile.h"
#include "runtime/job.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { SPILL_BYTES = 1 << 20 };

/* In a log, it is followed by `length` bytes from the scribe. */
typedef struct {
    uint64_t agent, read, write, time, duration, length;
} entry;

typedef struct {
    _Alignas(CACHE_LINE) scribe scribe;
    buffer log;
    size_t committed; /* bytes of `log` whose entries know their states */
    int spill;
    size_t spilled;
    int error;
    char *mapped;
    const char *next, *end; /* while it is merged */
} seat;

struct recorder {
    observer observer;
    recasm_job *job;
    outfile out;
    buffer start;
    bool begun;
    uint64_t origin; /* of time */
    seat seats[];
};

static entry entry_at(const char *position) {
    entry found;
    memcpy(&found, position, sizeof found);
    return found;
}

static void spill(const recorder *self, seat *seat) {
    if (seat->spill < 0 && (seat->spill = open_nameless(self->out.folder)) < 0)
        seat->error = errno;
    if (!seat->error)
        seat->error = write_all(seat->spill, seat->log.text, seat->committed);
    seat->spilled += seat->committed;
    seat->log.length -= seat->committed;
    memmove(seat->log.text, seat->log.text + seat->committed, seat->log.length);
    seat->committed = 0;
}

static void on_begin(observer *base, recasm_job *job, const recasm_rule *rule,
                     const recasm_value *inputs) {
    recorder *const self = (recorder *)base;
    if (self->begun) {
        job_fail(job, RECASM_INVALID, "a trace holds only one run");
        return;
    }
    self->begun = true;
    for (unsigned i = 0; i < job->worker_count; i++)
        self->seats[i].scribe.program = job->program;
    scribe_start(&self->seats[0].scribe, &self->start, job, rule, inputs);
    self->origin = clock_now();
}

static void on_move(observer *base, unsigned index, const observed_move *move) {
    recorder *const self = (recorder *)base;
    seat *const seat = &self->seats[index];
    if (move->agent == NOBODY)
        return;
    if (seat->committed >= SPILL_BYTES)
        spill(self, seat);
    const size_t position = seat->log.length;
    entry made = {.agent = move->agent,
                  .time = move->began > self->origin ? move->began - self->origin : 0,
                  .duration = move->ended - move->began};
    buffer_add(&seat->log, (const char *)&made, sizeof made);
    scribe_move(&seat->scribe, &seat->log, move);
    if (seat->log.failed)
        seat->error = ENOMEM;
    if (seat->error) {
        job_fail(self->job, RECASM_SYSTEM, "the run cannot be recorded");
        return;
    }
    made.length = seat->log.length - position - sizeof made;
    memcpy(seat->log.text + position, &made, sizeof made);
}

static void on_commit(observer *base, unsigned index, uint64_t read, uint64_t write) {
    seat *const seat = &((recorder *)base)->seats[index];
    for (; !seat->error && seat->committed < seat->log.length; read = write++) {
        entry made = entry_at(seat->log.text + seat->committed);
        made.read = read;
        made.write = write;
        memcpy(seat->log.text + seat->committed, &made, sizeof made);
        seat->committed += sizeof made + made.length;
    }
}

recorder *recorder_open(recasm_job *job, const char *path) {
    const size_t bytes = sizeof(recorder) + job->worker_count * sizeof(seat);
    void *block = NULL;
    if ((errno = posix_memalign(&block, CACHE_LINE, bytes)))
        return NULL;
    recorder *const self = memset(block, 0, bytes);
    const int error = outfile_open(&self->out, path);
    if (error) {
        free(self);
        errno = error;
        return NULL;
    }
    self->observer = (observer){.begin = on_begin, .move = on_move, .commit = on_commit};
    self->job = job;
    for (unsigned i = 0; i < job->worker_count; i++)
        self->seats[i].spill = -1;
    return self;
}

observer *recorder_observer(recorder *recorder) {
    return &recorder->observer;
}

/* Makes the whole log readable from `next` to `end`. Moves with no commit never happened. */
static int rewind_seat(const recorder *self, seat *seat) {
    if (seat->spilled && !seat->error)
        spill(self, seat);
    if (seat->error)
        return seat->error;
    if (seat->spilled) {
        char *const mapped = mmap(NULL, seat->spilled, PROT_READ, MAP_PRIVATE, seat->spill, 0);
        if (mapped == MAP_FAILED)
            return errno;
        seat->mapped = mapped;
    }
    seat->next = seat->mapped ? seat->mapped : buffer_text(&seat->log);
    seat->end = seat->next + seat->spilled + seat->committed;
    return 0;
}

/* The seat whose next move comes first, or NULL. In `*until`, the `write` of the runner-up. */
static seat *earliest_seat(recorder *self, uint64_t *until) {
    seat *best = NULL;
    uint64_t least = *until = UINT64_MAX;
    for (seat *seat = self->seats; seat < self->seats + self->job->worker_count; seat++) {
        const uint64_t write = seat->next == seat->end ? UINT64_MAX : entry_at(seat->next).write;
        if (write < least) {
            *until = least;
            least = write;
            best = seat;
        } else if (write < *until) {
            *until = write;
        }
    }
    return best;
}

static void put_number(buffer *to, const char *before, uint64_t number) {
    buffer_puts(to, before);
    buffer_number(to, number);
}

static void put_next_move(recorder *self, seat *seat) {
    buffer *const to = &self->out.pending;
    const entry move = entry_at(seat->next);
    put_number(to, "{\"agent\":", move.agent);
    put_number(to, ",\"read\":", move.read);
    put_number(to, ",\"write\":", move.write);
    put_number(to, ",\"worker\":", (uint64_t)(seat - self->seats));
    put_number(to, ",\"time\":", move.time);
    put_number(to, ",\"duration\":", move.duration);
    buffer_puts(to, ",");
    buffer_add(to, seat->next + sizeof move, move.length);
    buffer_puts(to, "\n");
    seat->next += sizeof move + move.length;
    outfile_drain(&self->out);
}

static uint64_t merge(recorder *self) {
    uint64_t moves = 0;
    uint64_t until = 0;
    for (seat *seat; !self->out.error && (seat = earliest_seat(self, &until));)
        for (; seat->next != seat->end && entry_at(seat->next).write <= until; moves++)
            put_next_move(self, seat);
    return moves;
}

int recorder_close(recorder *self, const workload *model, const char *schedule,
                   const trace_end *end) {
    for (unsigned i = 0; !self->out.error && i < self->job->worker_count; i++)
        self->out.error = rewind_seat(self, &self->seats[i]);
    format_header(&self->out.pending, model, self->job, schedule, &self->start);
    format_end(&self->out.pending, end, merge(self));
    const int error = outfile_finish(&self->out);
    recorder_discard(self);
    return error;
}

void recorder_discard(recorder *self) {
    for (seat *seat = self->seats; seat < self->seats + self->job->worker_count; seat++) {
        if (seat->mapped)
            munmap(seat->mapped, seat->spilled);
        if (seat->spill >= 0)
            close(seat->spill);
        buffer_free(&seat->log);
        scribe_free(&seat->scribe);
    }
    outfile_discard(&self->out);
    buffer_free(&self->start);
    free(self);
}

trace_end end_of_run(const recasm_job *job, recasm_status status, workload *model) {
    trace_end end = {ENDED_STOPPED, recasm_job_message(job), .where = recasm_job_calls(job)};
    switch (status) {
    case RECASM_OK:
        end = (trace_end){.ending = ENDED_TERMINATED};
        (void)model->check(model, &end.outcome);
        break;
    case RECASM_FAILED:
    case RECASM_INCONSISTENT:
        end.ending = ENDED_FAILED;
        break;
    case RECASM_MOVE_LIMIT:
    case RECASM_MEMORY_LIMIT:
    case RECASM_TIME_LIMIT:
        end.ending = ENDED_LIMIT;
        break;
    default:
        break;
    }
    return end;
}
