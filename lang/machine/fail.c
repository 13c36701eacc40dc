#include "lang/machine/machine.h"

#include <stdarg.h>
#include <stdio.h>

enum { SHOWN_LOCALS = 6, REASON_BYTES = 640 };

shown show(value of) {
    shown made;
    value_print(of, made.text, sizeof made.text);
    return made;
}

void machine_fail_memory(machine *m) {
    if (m->failed)
        return;
    m->failed = true;
    if (m->move)
        move_fail_memory(m->move);
    else
        m->evaluation->status = heap_overdue() ? RECASM_TIME_LIMIT : RECASM_NO_MEMORY;
}

void machine_report(machine *m, recasm_status status, buffer *report) {
    if (report->failed) {
        machine_fail_memory(m);
    } else if (m->move) {
        move_fail(m->move, status, buffer_text(report));
    } else {
        buffer_puts(m->evaluation->report, buffer_text(report));
        m->evaluation->status = status;
    }
    m->failed = true;
    buffer_free(report);
}

static void point_at(const machine *m, const instruction *at, const char *label,
                     const char *message, buffer *to) {
    const procedure *const running = m->running;
    source_report(&running->unit->tree->source, running->nodes[at - running->code]->at, label,
                  message, to);
}

/* The chain of calls shows an agent's inputs, and this its locals. */
static void show_locals(const recasm_move *move, buffer *to) {
    const compiled_rule *const rule = (const compiled_rule *)move->rule;
    unsigned count = 0;
    for (const local *at = rule->locals; at < rule->locals + rule->local_count; at++) {
        if (at->location == FOLDED || (at->location == 0 && same_word(move->now[0], UNDEF)) ||
            count++ > SHOWN_LOCALS)
            continue;
        if (count > SHOWN_LOCALS)
            buffer_puts(to, ", ...");
        else
            buffer_printf(to, "%s%s = %s", count > 1 ? ", " : "where ", at->variable->name,
                          show(move->now[at->location]).text);
    }
    buffer_puts(to, count ? "\n" : "");
}

value machine_fail(machine *m, const char *format, ...) {
    char reason[REASON_BYTES];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    buffer report = {0};
    point_at(m, m->at, "error", reason, &report);
    if (m->move && ((const compiled_rule *)m->move->rule)->local_count)
        show_locals(m->move, &report);
    machine_report(m, RECASM_FAILED, &report);
    return NO_VALUE;
}

static shown show_update(value content) {
    return is_none(content) ? (shown){"the output of a call"} : show(content);
}

void machine_fail_clash(machine *m, const char *location, const instruction *earlier, value first,
                        value second) {
    char text[REASON_BYTES];
    buffer report = {0};
    if (is_none(first) && is_none(second))
        (void)snprintf(text, sizeof text,
                       "inconsistent update set: %s is the output location of two calls", location);
    else
        (void)snprintf(text, sizeof text, "inconsistent update set: %s gets both %s and %s",
                       location, show_update(first).text, show_update(second).text);
    point_at(m, m->at, "error", text, &report);
    (void)snprintf(text, sizeof text, "%s gets %s here%s", location, show_update(first).text,
                   earlier == m->at ? ", for an earlier element" : "");
    point_at(m, earlier, "note", text, &report);
    machine_report(m, RECASM_INCONSISTENT, &report);
}

bool machine_abandoned(machine *m) {
    if (m->move)
        return m->failed = move_abandoned(m->move);
    if (heap_overdue())
        m->evaluation->status = RECASM_TIME_LIMIT;
    return m->failed = m->evaluation->status != RECASM_OK;
}
