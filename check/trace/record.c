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

/* In a log, it is followed by `length` bytes from the move writer. */
typedef struct {
    uint64_t agent, read, write, time, duration, length;
} entry;

typedef struct {
    _Alignas(CACHE_LINE) move_writer writer;
    buffer bytes;
    size_t committed; /* how many of them belong to entries that know their states */
    int spill;
    size_t spilled;
    int error;
    char *mapped;
    const char *next, *end; /* while it is merged */
} worker_log;

struct recorder {
    observer observer;
    recasm_job *job;
    outfile out;
    buffer start;
    bool begun;
    uint64_t origin; /* of time */
    worker_log logs[];
};

static entry entry_at(const char *position) {
    entry found;
    memcpy(&found, position, sizeof found);
    return found;
}

static void spill(const recorder *self, worker_log *log) {
    if (log->spill < 0 && (log->spill = open_nameless(self->out.folder)) < 0)
        log->error = errno;
    if (!log->error)
        log->error = write_all(log->spill, log->bytes.text, log->committed);
    log->spilled += log->committed;
    log->bytes.length -= log->committed;
    memmove(log->bytes.text, log->bytes.text + log->committed, log->bytes.length);
    log->committed = 0;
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
        self->logs[i].writer.program = job->program;
    format_start(&self->logs[0].writer, &(json_writer){&self->start, .compact = true}, job, rule,
                 inputs);
    self->origin = clock_now();
}

static void on_move(observer *base, unsigned index, const observed_move *move) {
    recorder *const self = (recorder *)base;
    worker_log *const log = &self->logs[index];
    if (move->agent == NOBODY)
        return;
    if (log->committed >= SPILL_BYTES)
        spill(self, log);
    const size_t position = log->bytes.length;
    entry made = {.agent = move->agent,
                  .time = move->began > self->origin ? move->began - self->origin : 0,
                  .duration = move->ended - move->began};
    buffer_add(&log->bytes, (const char *)&made, sizeof made);
    format_move(&log->writer, &(json_writer){&log->bytes, .compact = true}, move);
    if (log->bytes.failed)
        log->error = ENOMEM;
    if (log->error) {
        job_fail(self->job, RECASM_SYSTEM, "the run cannot be recorded");
        return;
    }
    made.length = log->bytes.length - position - sizeof made;
    memcpy(log->bytes.text + position, &made, sizeof made);
}

static void on_commit(observer *base, unsigned index, uint64_t read, uint64_t write) {
    worker_log *const log = &((recorder *)base)->logs[index];
    for (; !log->error && log->committed < log->bytes.length; read = write++) {
        entry made = entry_at(log->bytes.text + log->committed);
        made.read = read;
        made.write = write;
        memcpy(log->bytes.text + log->committed, &made, sizeof made);
        log->committed += sizeof made + made.length;
    }
}

recorder *recorder_open(recasm_job *job, const char *path) {
    const size_t bytes = sizeof(recorder) + job->worker_count * sizeof(worker_log);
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
        self->logs[i].spill = -1;
    return self;
}

observer *recorder_observer(recorder *recorder) {
    return &recorder->observer;
}

/* Makes the whole log readable from `next` to `end`. Moves with no commit never happened. */
static int rewind_log(const recorder *self, worker_log *log) {
    if (log->spilled && !log->error)
        spill(self, log);
    if (log->error)
        return log->error;
    if (log->spilled) {
        char *const mapped = mmap(NULL, log->spilled, PROT_READ, MAP_PRIVATE, log->spill, 0);
        if (mapped == MAP_FAILED)
            return errno;
        log->mapped = mapped;
    }
    log->next = log->mapped ? log->mapped : buffer_text(&log->bytes);
    log->end = log->next + log->spilled + log->committed;
    return 0;
}

/* The log whose next move comes first, or NULL. In `*until`, the `write` of the runner-up. */
static worker_log *earliest_log(recorder *self, uint64_t *until) {
    worker_log *best = NULL;
    uint64_t least = *until = UINT64_MAX;
    for (worker_log *log = self->logs; log < self->logs + self->job->worker_count; log++) {
        const uint64_t write = log->next == log->end ? UINT64_MAX : entry_at(log->next).write;
        if (write < least) {
            *until = least;
            least = write;
            best = log;
        } else if (write < *until) {
            *until = write;
        }
    }
    return best;
}

static void put_next_move(recorder *self, worker_log *log) {
    const entry move = entry_at(log->next);
    json_writer out = format_open(&self->out.pending);
    json_count(&out, "agent", move.agent);
    json_count(&out, "read", move.read);
    json_count(&out, "write", move.write);
    json_count(&out, "worker", (uint64_t)(log - self->logs));
    json_count(&out, "time", move.time);
    json_count(&out, "duration", move.duration);
    buffer_add(json_value(&out, NULL), log->next + sizeof move, move.length);
    format_close(&out);
    log->next += sizeof move + move.length;
    outfile_drain(&self->out);
}

static uint64_t merge(recorder *self) {
    uint64_t moves = 0;
    uint64_t until = 0;
    for (worker_log *log; !self->out.error && (log = earliest_log(self, &until));)
        for (; log->next != log->end && entry_at(log->next).write <= until; moves++)
            put_next_move(self, log);
    return moves;
}

int recorder_close(recorder *self, const workload *model, const char *schedule,
                   const trace_end *end, buffer *reason) {
    for (unsigned i = 0; !self->out.error && i < self->job->worker_count; i++)
        self->out.error = rewind_log(self, &self->logs[i]);
    format_header(&self->out.pending, model, self->job, schedule, &self->start);
    format_end(&self->out.pending, end, merge(self));
    const int error = outfile_finish(&self->out);
    if (error && reason)
        buffer_puts(reason, outfile_reason(&self->out, error));
    recorder_discard(self);
    return error;
}

void recorder_discard(recorder *self) {
    for (worker_log *log = self->logs; log < self->logs + self->job->worker_count; log++) {
        if (log->mapped)
            munmap(log->mapped, log->spilled);
        if (log->spill >= 0)
            close(log->spill);
        buffer_free(&log->bytes);
        move_writer_free(&log->writer);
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
