#include "check/race.h"

#include "base/basics.h"
#include "runtime/describe.h"

#include <stdlib.h>
#include <string.h>

static void release(footprint *footprint, const recasm_job *job) {
    for (size_t i = 0; i < footprint->reads.count; i++)
        job->program->type->hooks.release(footprint->reads.at[i].place.argument);
    for (size_t i = 0; i < footprint->writes.count; i++) {
        job->program->type->hooks.release(footprint->writes.at[i].place.argument);
        job->program->type->hooks.release(footprint->writes.at[i].value);
    }
    footprint->reads.count = footprint->writes.count = footprint->spans.count = 0;
}

static int compare_writes(const void *a, const void *b, void *type) {
    return place_compare(type, ((const shared_write *)a)->place, ((const shared_write *)b)->place);
}

void sort_writes(const object_type *type, shared_write *writes, size_t count) {
    if (count > 1)
        qsort_r(writes, count, sizeof *writes, compare_writes, (void *)type);
}

static int compare_spans(const void *a, const void *b) {
    return compare_words((uintptr_t)((const memory_span *)a)->first,
                         (uintptr_t)((const memory_span *)b)->first);
}

/* Writes and spans are kept in order, so that wide moves are quick to compare. */
bool footprint_take(footprint *footprint, const worker *worker) {
    const step *const step = &worker->step;
    const object_type *const type = worker->job->program ? worker->job->program->type : NULL;
    release(footprint, worker->job);
    if (!LIST_RESERVE(footprint->reads, step->reads.count) ||
        !LIST_RESERVE(footprint->writes, step->writes.count) ||
        !LIST_RESERVE(footprint->spans, step->spans.count)) {
        job_fail_memory(worker->job, "what a move touches");
        return false;
    }
    for (size_t i = 0; type && i < step->reads.count; i++) {
        shared_read read = step->reads.at[i];
        if (read.own) {
            read.place.argument = type->hooks.copy(read.place.argument);
            footprint->reads.at[footprint->reads.count++] = read;
        }
    }
    for (size_t i = 0; type && i < step->writes.count; i++) {
        shared_write write = step->writes.at[i];
        write.place.argument = type->hooks.copy(write.place.argument);
        write.value = type->hooks.copy(write.value);
        footprint->writes.at[footprint->writes.count++] = write;
    }
    for (size_t i = 0; i < step->spans.count; i++)
        footprint->spans.at[footprint->spans.count++] = step->spans.at[i];
    sort_writes(type, footprint->writes.at, footprint->writes.count);
    if (footprint->spans.count > 1)
        qsort(footprint->spans.at, footprint->spans.count, sizeof(memory_span), compare_spans);
    return true;
}

void footprint_free(footprint *footprint, const recasm_job *job) {
    release(footprint, job);
    LIST_FREE(footprint->reads);
    LIST_FREE(footprint->writes);
    LIST_FREE(footprint->spans);
}

/* The write by which `writer` changes a place, or with `whole` any place of its function. */
static const shared_write *change_at(const object_type *type, const footprint *writer, place place,
                                     bool whole) {
    const shared_write *const writes = writer->writes.at;
    size_t low = 0;
    for (size_t high = writer->writes.count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (whole ? writes[middle].place.function < place.function
                  : place_compare(type, writes[middle].place, place) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    for (;
         low < writer->writes.count && (whole ? writes[low].place.function == place.function
                                              : place_compare(type, writes[low].place, place) == 0);
         low++)
        if (writes[low].changes)
            return &writes[low];
    return NULL;
}

/* Looks for a race in which `writer` makes the change. */
static bool disturbs(const object_type *type, const footprint *writer, const footprint *other,
                     race *found) {
    for (size_t i = 0; i < other->writes.count; i++) {
        const shared_write *const write = &other->writes.at[i];
        const shared_write *const change = change_at(type, writer, write->place, false);
        if (change && accesses_race(ACCESS_CHANGES, access_of_write(write),
                                    entries_equal(type, &change->value, &write->value))) {
            *found = (race){.change = change, .write = write};
            return true;
        }
    }
    for (size_t i = 0; i < other->reads.count; i++) {
        const shared_read *const read = &other->reads.at[i];
        *found = (race){.change = change_at(type, writer, read->place, read->whole), .read = read};
        if (found->change)
            return true;
    }
    return false;
}

static uintptr_t end_of(const memory_span *span) {
    return span ? (uintptr_t)span->first + span->bytes : 0;
}

/* Goes through both lists by address, with each side's furthest span and furthest written span. */
static bool spans_overlap(const footprint *const sides[2], race *found) {
    size_t next[2] = {0, 0};
    const memory_span *furthest[2][2] = {{NULL}};
    while (next[0] < sides[0]->spans.count || next[1] < sides[1]->spans.count) {
        const bool side =
            next[0] == sides[0]->spans.count ||
            (next[1] < sides[1]->spans.count &&
             compare_spans(&sides[1]->spans.at[next[1]], &sides[0]->spans.at[next[0]]) < 0);
        const memory_span *const span = &sides[side]->spans.at[next[side]++];
        const memory_span *const rival = furthest[!side][!span->writes];
        if (end_of(rival) > (uintptr_t)span->first) {
            *found = (race){0};
            found->spans[side] = span;
            found->spans[!side] = rival;
            return true;
        }
        for (unsigned written = 0; written <= span->writes; written++)
            if (end_of(span) > end_of(furthest[side][written]))
                furthest[side][written] = span;
    }
    return false;
}

bool race_between(const recasm_job *job, const footprint *first, const footprint *second,
                  race *found) {
    if (first->writes.count && disturbs(job->program->type, first, second, found))
        return true;
    if (second->writes.count && disturbs(job->program->type, second, first, found)) {
        found->second_changes = true;
        return true;
    }
    return first->spans.count && second->spans.count &&
           spans_overlap((const footprint *const[]){first, second}, found);
}

static void write_access(buffer *to, const program *program, unsigned line, const char *call) {
    buffer_printf(to, "  %s:%u: %s ", program->file, line, call);
}

static void write_assignment(buffer *to, const program *program, const shared_write *write,
                             const char *call) {
    char value[VALUE_TEXT_BYTES];
    program->type->hooks.print(write->value, value, sizeof value);
    write_access(to, program, write->line, call);
    buffer_printf(to, "assigns it %s\n", value);
}

void race_write(buffer *to, const recasm_job *job, const race *race, const char *first,
                const char *second) {
    const program *const program = job->program;
    if (!race->change) {
        const memory_span *const *const spans = race->spans;
        const uintptr_t base = (uintptr_t)spans[compare_spans(spans[0], spans[1]) > 0]->first;
        buffer_puts(to, "two moves race for a span of memory\n");
        for (size_t i = 0; i < 2; i++)
            buffer_printf(to, "  %s %s its bytes %zu to %zu\n", i ? second : first,
                          spans[i]->writes ? "writes" : "reads",
                          (size_t)((uintptr_t)spans[i]->first - base),
                          (size_t)(end_of(spans[i]) - base - 1));
        return;
    }
    const char *const other = race->second_changes ? first : second;
    buffer_puts(to, "two moves race for ");
    program->write_place(program, to, race->change->place);
    buffer_puts(to, "\n");
    write_assignment(to, program, race->change, race->second_changes ? second : first);
    if (race->write) {
        write_assignment(to, program, race->write, other);
    } else {
        write_access(to, program, race->read->line, other);
        buffer_puts(to, "reads it\n");
    }
}
