#include "check/trace/reader.h"

#include "base/basics.h"
#include "base/file.h"
#include "base/machine.h"
#include "base/text.h"
#include "runtime/job.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>

enum { PAGE_AGENTS = 1024, LOADED_SHARE = 4 /* of memory, for a trace that is read into it */ };

#define NAME(name, text) text,
const char *const member_names[MEMBERS] = {MOVE_MEMBERS(NAME)};

uint64_t entry_hash(json entry) {
    /* "begins" is only for people. */
    static const char *const known[] = {
        "location", "value",  "shared", "same",   "agent",  "rule", "inputs", "output",  "into",
        "adds_to",  "stream", "set",    "digest", "opaque", "real", "from",   "filters", NULL};
    return json_hash(entry, known);
}

bool trace_fail(trace *trace, recasm_status status, const char *format, ...) {
    if (trace->status != RECASM_OK)
        return false;
    char text[MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    trace->status = status;
    buffer_puts(&trace->message, text);
    return false;
}

bool trace_fail_memory(trace *trace) {
    return trace_fail(trace, RECASM_NO_MEMORY, "out of memory");
}

size_t trace_line_number(const trace *trace, const char *at) {
    size_t number = 1;
    for (const char *from = trace->text; (from = memchr(from, '\n', (size_t)(at - from))); from++)
        number++;
    return number;
}

phrase trace_name(const trace *trace, const char *line) {
    phrase name;
    (void)snprintf(name.text, sizeof name.text, "the move of agent %" PRIu64 " on line %zu",
                   trace_reread(trace, line).number, trace_line_number(trace, line));
    return name;
}

static bool malformed(trace *trace, const char *at, const char *what) {
    return trace_fail(trace, RECASM_INVALID, "line %zu: %s", trace_line_number(trace, at), what);
}

static const char *end_of_line(const trace *trace, const char *at) {
    const char *const newline = memchr(at, '\n', (size_t)(trace->end - at));
    return newline ? newline : trace->end;
}

/* Takes the next line that is not blank, and returns its end. There is one. */
static const char *take_line(trace *trace) {
    const char *const end = end_of_line(trace, trace->next);
    for (trace->next = end; trace->next < trace->end && json_is_blank(*trace->next);)
        trace->next++;
    return end;
}

bool trace_split(const char *at, const char *end, trace_move *move) {
    *move = (trace_move){0};
    move->line = json_parse_object(at, end, (json_picker){member_names, move->members, MEMBERS, 0});
    return move->line.at;
}

/* Returns the first member that is not as it should be, or MEMBERS. */
static move_member read_numbers(trace_move *move) {
    uint64_t *const numbers[] = {&move->number, &move->read, &move->write,
                                 &move->worker, &move->time, &move->duration};
    for (unsigned i = 0; i < MEMBER_UPDATES; i++)
        if (!json_unsigned(move->members[i], numbers[i]) &&
            (i <= MEMBER_WRITE || move->members[i].at))
            return i;
    return MEMBERS;
}

trace_move trace_reread(const trace *trace, const char *line) {
    trace_move move;
    trace_split(line, end_of_line(trace, line), &move);
    read_numbers(&move);
    return move;
}

uint32_t trace_agent(const trace *trace, uint64_t number) {
    const uint64_t page = number / PAGE_AGENTS;
    return page < trace->pages.count && trace->pages.at[page]
               ? trace->pages.at[page][number % PAGE_AGENTS] - 1
               : NOBODY;
}

static bool index_agent(trace *trace, uint32_t number) {
    while (trace->pages.count <= number / PAGE_AGENTS)
        if (!LIST_ADD(trace->pages, NULL))
            return trace_fail_memory(trace);
    uint32_t **const page = &trace->pages.at[number / PAGE_AGENTS];
    if (!*page) {
        if (!(*page = heap_alloc(PAGE_AGENTS * sizeof **page)))
            return trace_fail_memory(trace);
        memset(*page, 0, PAGE_AGENTS * sizeof **page);
    }
    (*page)[number % PAGE_AGENTS] = ++trace->agents;
    return true;
}

static bool read_new_agents(trace *trace, trace_move *move, move_member member, uint32_t *count) {
    for (json rest = move->members[member], entry; json_next(&rest, &entry); ++*count) {
        uint64_t number = 0;
        if (!json_unsigned(json_member(entry, "agent"), &number) || number >= NOBODY)
            return malformed(trace, entry.at, "a new agent needs a number below 2^32 - 1");
        if (trace_agent(trace, number) != NOBODY)
            return trace_fail(trace, RECASM_FAILED, "line %zu creates agent %" PRIu64 " again",
                              trace_line_number(trace, entry.at), number);
        if (trace->agents == move->first_new)
            move->first_number = (uint32_t)number;
        if (!index_agent(trace, (uint32_t)number))
            return false;
    }
    return true;
}

static bool bad_member(trace *trace, const trace_move *move, move_member member) {
    return trace_fail(trace, RECASM_INVALID, "line %zu: \"%s\" must be a %s",
                      trace_line_number(trace, move->line.at), member_names[member],
                      member < MEMBER_UPDATES ? "whole number" : "list");
}

static bool read_effects(trace *trace, trace_move *move) {
    for (unsigned i = MEMBER_UPDATES; i <= MEMBER_PICKS; i++)
        if (!json_opens(move->members[i], '[') && (i <= MEMBER_CALLS || move->members[i].at))
            return bad_member(trace, move, i);
    move->first_new = trace->agents;
    return read_new_agents(trace, move, MEMBER_CALLS, &move->callees) &&
           read_new_agents(trace, move, MEMBER_SPAWNS, &move->spawned);
}

bool trace_picks(trace *trace, json list, pick_list *picks) {
    picks->count = 0;
    for (json entry; json_next(&list, &entry);) {
        uint64_t pick = 0;
        if (!json_unsigned(entry, &pick))
            return malformed(trace, entry.at, "a pick must be a whole number");
        if (!LIST_ADD(*picks, pick))
            return trace_fail_memory(trace);
    }
    return true;
}

size_t trace_likely_moves(const trace *trace) {
    const size_t shortest = strlen("{'agent':0,'read':0,'write':1,'updates':[],'calls':[]}");
    uint64_t moves = 0;
    json_unsigned(json_member(trace->closing, "moves"), &moves);
    return moves <= trace->size / shortest ? moves : 0;
}

static bool check_count(trace *trace) {
    uint64_t moves = 0;
    if (!json_unsigned(json_member(trace->closing, "moves"), &moves))
        return malformed(trace, trace->last, "\"moves\" must be a whole number");
    return moves == trace->moves ||
           trace_fail(trace, RECASM_FAILED,
                      "the last line counts %" PRIu64 " moves, but there are %" PRIu64, moves,
                      trace->moves);
}

static bool check_place(trace *trace, const trace_move *move) {
    const char *const line = move->line.at;
    if (move->read >= move->write)
        return trace_fail(trace, RECASM_FAILED,
                          "%s reads S[%" PRIu64 "], which is not before S[%" PRIu64
                          "], where it finishes",
                          trace_name(trace, line).text, move->read, move->write);
    if (move->write < trace->write)
        return trace_fail(trace, RECASM_FAILED,
                          "moves are out of order: %s finishes in S[%" PRIu64
                          "], and the one before it in S[%" PRIu64 "]",
                          trace_name(trace, line).text, move->write, trace->write);
    return move->agent != NOBODY ||
           trace_fail(trace, RECASM_FAILED, "no move before %s creates that agent",
                      trace_name(trace, line).text);
}

bool trace_next(trace *trace, trace_move *move) {
    if (trace->status != RECASM_OK)
        return false;
    if (trace->job && job_failed(trace->job))
        return trace_fail(trace, atomic_load(&trace->job->status), "%s",
                          recasm_job_message(trace->job));
    if (trace->next >= trace->last) {
        check_count(trace);
        return false;
    }
    const char *const line = trace->next;
    if (!trace_split(line, take_line(trace), move))
        return malformed(trace, line, "a move must be a JSON object that names no member twice");
    const move_member bad = read_numbers(move);
    if (bad != MEMBERS)
        return bad_member(trace, move, bad);
    move->agent = trace_agent(trace, move->number);
    if (!check_place(trace, move) || !read_effects(trace, move))
        return false;
    if (trace->job)
        worker_count(trace->job->workers, RECASM_MOVES, 1);
    trace->moves++;
    trace->write = move->write;
    return true;
}

/* Adds a string and its NUL to `strings`. False if it is none, or has a NUL of its own. */
static bool keep_string(trace *trace, json string, size_t *offset) {
    *offset = trace->strings.length;
    json_decode(string, &trace->strings);
    buffer_add(&trace->strings, "", 1);
    if (trace->strings.failed)
        return trace_fail_memory(trace);
    return json_opens(string, '"') &&
           *offset + strlen(trace->strings.text + *offset) + 1 == trace->strings.length;
}

static bool read_recipe(trace *trace) {
    const json text = json_member(trace->header, "text");
    json inputs = json_member(trace->header, "inputs");
    recipe *const recipe = &trace->recipe;
    size_t name_at = 0;
    size_t text_at = 0;
    size_t input_at[MAX_INPUTS];
    const char *const line = trace->header.at;
    if (!json_unsigned(json_member(trace->header, "seed"), &recipe->seed))
        return malformed(trace, line, "\"seed\" must be a whole number");
    if (!keep_string(trace, json_member(trace->header, "model"), &name_at) ||
        (text.at && !keep_string(trace, text, &text_at)))
        return malformed(trace, line, "\"model\" and \"text\" must be strings with no NUL");
    bool good = json_opens(inputs, '[');
    size_t count = 0;
    for (json input; good && json_next(&inputs, &input); count++)
        good = count < MAX_INPUTS && keep_string(trace, input, &input_at[count]);
    if (!good)
        return malformed(trace, line, "\"inputs\" must be a list of a model's inputs, as strings");
    for (size_t i = 0; i < count; i++)
        trace->inputs[i] = trace->strings.text + input_at[i];
    recipe->name = trace->strings.text + name_at;
    recipe->text = text.at ? trace->strings.text + text_at : NULL;
    recipe->inputs = trace->inputs;
    recipe->input_count = count;
    return true;
}

static bool read_header(trace *trace) {
    static const char opening[] = "{\"format\":\"" TRACE_FORMAT;
    const char *const line = trace->next;
    trace->header = json_parse(line, take_line(trace));
    trace->first = trace->next;
    if (!trace->header.at && trace->next == trace->end) {
        const size_t length = (size_t)(trace->end - line);
        if (memmem(line, length, "}\r{", 3))
            return trace_fail(trace, RECASM_INVALID, "its lines end in CR alone, not in a newline");
        if (memcmp(line, opening, smaller(length, strlen(opening))) == 0)
            return trace_fail(trace, RECASM_INVALID, "the trace is cut short in its first line");
    }
    if (!json_says(json_member(trace->header, "format"), TRACE_FORMAT))
        return trace_fail(trace, RECASM_INVALID,
                          "this is not a trace: its first line is no JSON object with "
                          "\"format\": \"" TRACE_FORMAT "\"");
    uint64_t version = 0;
    if (!json_unsigned(json_member(trace->header, "version"), &version) || version == 0)
        return malformed(trace, line, "\"version\" must be a whole number above 0");
    return version <= TRACE_VERSION ||
           trace_fail(trace, RECASM_INVALID,
                      "the trace has version %" PRIu64 ", which is newer than this recasm's %d: "
                      "it takes a later release",
                      version, TRACE_VERSION);
}

static bool read_closing(trace *trace) {
    const char *const newline = memrchr(trace->text, '\n', (size_t)(trace->end - trace->text));
    trace->last = newline ? newline + 1 : trace->end;
    while (trace->last < trace->end && json_is_blank(*trace->last))
        trace->last++;
    trace->closing = json_parse(trace->last, trace->end);
    const json ended = json_member(trace->closing, "ended");
    if (!ended.at)
        return trace_fail(trace, RECASM_INVALID,
                          "the trace is cut short: its last line does not say how the run ended");
    for (trace->ending = 0; trace->ending < ENDINGS; trace->ending++)
        if (json_says(ended, ending_name(trace->ending)))
            return true;
    return malformed(trace, trace->last, "\"ended\" has an unknown value");
}

/* The file itself is never mapped: the scanner trusts text that it has accepted, so that must not
 * change. One that is too large for memory is copied, and the copy is mapped. */
static int read_file(trace *trace, const char *path, bool regular) {
    const int error =
        text_load(path, machine_memory("") / LOADED_SHARE, &trace->text, &trace->size);
    if (error != EFBIG || !regular)
        return error;
    const int copy_error = file_map_copy(path, &trace->text, &trace->size);
    size_t mark = 0;
    trace->mapped = !copy_error;
    if (copy_error)
        trace_fail(trace, RECASM_SYSTEM,
                   "it is too large for memory, and cannot be copied to %s: %s", temporary_folder(),
                   file_error_text(copy_error));
    return copy_error || text_encoding_of(trace->text, trace->size, &mark) != TEXT_UNMARKED ? EFBIG
                                                                                            : 0;
}

/* A new file under the same name is no change to the one that was read. */
static bool has_changed(const char *path, const struct stat *before) {
    struct stat now;
    return S_ISREG(before->st_mode) && stat(path, &now) == 0 && same_file(before, &now) &&
           (now.st_size != before->st_size || now.st_mtim.tv_sec != before->st_mtim.tv_sec ||
            now.st_mtim.tv_nsec != before->st_mtim.tv_nsec);
}

static bool load_file(trace *trace, const char *path) {
    struct stat status;
    if (stat(path, &status) != 0)
        return trace_fail(trace, RECASM_SYSTEM, "%s", strerror(errno));
    if (S_ISCHR(status.st_mode) || S_ISBLK(status.st_mode))
        return trace_fail(trace, RECASM_INVALID, "this is not a trace: it is a device");
    const int error = read_file(trace, path, S_ISREG(status.st_mode));
    if (error == EFBIG)
        return trace_fail(trace, RECASM_INVALID,
                          "it is too large to be held in memory, as a trace is unless it is a "
                          "file in UTF-8 with no byte-order mark");
    if (error)
        return trace_fail(trace, error == ENOMEM ? RECASM_NO_MEMORY : RECASM_SYSTEM, "%s",
                          file_error_text(error));
    return !has_changed(path, &status) ||
           trace_fail(trace, RECASM_SYSTEM, "the file changed while it was being read");
}

bool trace_open(trace *self, const char *path) {
    *self = (trace){0};
    if (!load_file(self, path))
        return false;
    self->next = self->text;
    self->end = self->text + self->size;
    while (self->next < self->end && json_is_blank(self->end[-1]))
        self->end--;
    while (self->next < self->end && json_is_blank(*self->next))
        self->next++;
    if (self->next == self->end)
        return trace_fail(self, RECASM_INVALID, "this is not a trace: it is empty");
    return read_header(self) && read_closing(self) && read_recipe(self) && trace_rewind(self);
}

static void forget_agents(trace *trace) {
    for (size_t i = 0; i < trace->pages.count; i++)
        if (trace->pages.at[i])
            heap_free(trace->pages.at[i], PAGE_AGENTS * sizeof **trace->pages.at);
    LIST_FREE(trace->pages);
    trace->agents = 0;
}

bool trace_rewind(trace *self) {
    forget_agents(self);
    buffer_free(&self->message);
    self->status = RECASM_OK;
    self->next = self->first;
    self->moves = self->write = 0;
    const json start = json_member(self->header, "start");
    if (!start.at || !trace_split(start.at, start.end, &self->start))
        return malformed(self, self->header.at, "\"start\" must be an object");
    return read_effects(self, &self->start);
}

void trace_close(trace *trace) {
    if (trace->mapped)
        munmap(trace->text, trace->size);
    else
        free(trace->text);
    forget_agents(trace);
    buffer_free(&trace->strings);
    buffer_free(&trace->message);
}
