#include "check/trace/join.h"

#include "check/trace/reader.h"

#include <inttypes.h>

/* What is added to the numbers of the run that is being copied. */
typedef struct {
    outfile *out;
    uint64_t agents, states, time;
    uint64_t moves, outcome; /* of all runs so far */
} joining;

static void copy_member(json_writer *out, json key, json value) {
    buffer_add(json_value(out, NULL), key.at, json_length(key));
    buffer_puts(out->to, ":");
    buffer_add(out->to, value.at, json_length(value));
}

/* The members of a move, or of one of its calls. */
static void copy_shifted(const joining *join, json_writer *out, json object) {
    for (json key, value; json_next_member(&object, &key, &value);) {
        uint64_t number = 0;
        (void)json_unsigned(value, &number);
        if (json_says(key, "agent")) {
            json_count(out, "agent", number + join->agents);
        } else if (json_says(key, "read") || json_says(key, "write")) {
            json_count(out, json_says(key, "read") ? "read" : "write", number + join->states);
        } else if (json_says(key, "time")) {
            json_count(out, "time", number + join->time);
        } else if (json_says(key, "calls") || json_says(key, "spawns")) {
            json_open(out, json_says(key, "calls") ? "calls" : "spawns", '[');
            for (json call; json_next(&value, &call); json_close(out, '}')) {
                json_open(out, NULL, '{');
                copy_shifted(join, out, call);
            }
            json_close(out, ']');
        } else {
            copy_member(out, key, value);
        }
    }
}

static void write_header(const joining *join, json header) {
    json_writer out = format_open(&join->out->pending);
    for (json key, value; json_next_member(&header, &key, &value);)
        if (!json_says(key, "start"))
            copy_member(&out, key, value);
    json_open(&out, "start", '{');
    json_open(&out, "updates", '[');
    json_close(&out, ']');
    json_open(&out, "calls", '[');
    json_open(&out, NULL, '{');
    json_count(&out, "agent", 0);
    json_string(&out, "rule", "main");
    json_open(&out, "inputs", '[');
    for (const char *bracket = "]}]}"; *bracket; bracket++)
        json_close(&out, *bracket);
    format_close(&out);
}

static void append_run(joining *join, trace *run) {
    if (!run->agents)
        return;
    json_writer out = format_open(&join->out->pending);
    json_count(&out, "agent", 0);
    json_count(&out, "read", join->states);
    json_count(&out, "write", ++join->states);
    json_count(&out, "worker", 0);
    json_count(&out, "time", join->time);
    json_count(&out, "duration", 0);
    copy_shifted(join, &out, json_member(run->header, "start"));
    format_close(&out);
    uint64_t ended = 0;
    uint64_t numbers = run->agents;
    for (trace_move move; trace_next(run, &move); outfile_drain(join->out)) {
        out = format_open(&join->out->pending);
        copy_shifted(join, &out, move.line);
        format_close(&out);
        ended = move.time + move.duration > ended ? move.time + move.duration : ended;
        const uint64_t past = (uint64_t)move.first_number + move.callees + move.spawned;
        numbers = move.callees + move.spawned && past > numbers ? past : numbers;
    }
    join->agents += numbers;
    join->states += run->write;
    join->time += ended;
    join->moves += run->moves + 1;
    const json outcome = json_member(run->closing, "outcome");
    join->outcome = hash_mix(join->outcome) + hash_bytes(outcome.at, json_length(outcome));
}

static void write_end(const joining *join, const trace *last) {
    buffer message = {0};
    buffer where = {0};
    json_decode(json_member(last->closing, "message"), &message);
    json_decode(json_member(last->closing, "where"), &where);
    format_end(&join->out->pending,
               &(trace_end){last->ending, message.text, where.text, .outcome = join->outcome},
               join->moves);
    buffer_free(&message);
    buffer_free(&where);
}

static void copy_whole(outfile *out, const trace *run) {
    if (!out->error)
        out->error = write_all(out->file, run->text, run->size);
}

uint64_t traces_join(const char *folder, uint64_t count, outfile *out, buffer *why) {
    joining join = {out, .agents = 1};
    uint64_t taken = 0;
    for (bool last = false; !last;) {
        char path[PATH_MAX + 32];
        (void)snprintf(path, sizeof path, "%s/%" PRIu64, folder, taken++);
        trace run;
        last = !trace_open(&run, path) || taken == count || run.ending != ENDED_TERMINATED;
        if (run.status == RECASM_OK && taken == 1 && last) {
            copy_whole(out, &run);
        } else if (run.status == RECASM_OK) {
            if (taken == 1)
                write_header(&join, run.header);
            append_run(&join, &run);
            if (last)
                write_end(&join, &run);
        }
        if (run.status != RECASM_OK) {
            buffer_printf(why, "run %" PRIu64 ": %s", taken, buffer_text(&run.message));
            last = true;
            taken = 0;
        }
        trace_close(&run);
    }
    return taken;
}
