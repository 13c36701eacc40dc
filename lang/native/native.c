/* The whole C file, and the library's side of host.h. */
#include "lang/machine/machine.h"
#include "lang/native/writer.h"
#include "runtime/job.h"

#include <dlfcn.h>
#include <stdlib.h>

/* The compiler's time grows with the code, so what is past these stays with the interpreter. */
enum {
    MAX_PROCEDURE_INSTRUCTIONS = 2000,
    MAX_MODEL_INSTRUCTIONS = 20000,
    MAX_MODEL_DRIVER_INSTRUCTIONS = 1500
};

static const struct {
    const char *name, *text;
} headers[] = {
#include "native_headers.inc"
};
enum { HEADERS = sizeof headers / sizeof *headers };

/* Which of the headers a line includes, or HEADERS. */
static size_t included_by(const char *line) {
    static const char directive[] = "#include ";
    if (strncmp(line, directive, strlen(directive)) != 0)
        return HEADERS;
    const char *const path = line + strlen(directive) + 1;
    for (size_t i = 0; i < HEADERS; i++) {
        const char *const name =
            headers[i].name + (path[-1] == '<' ? strcspn(headers[i].name, "/") + 1 : 0);
        if (strncmp(path, name, strlen(name)) == 0 && path[strlen(name)] == '.' &&
            (path[-1] != '<' || strchr(name, '/')))
            return i;
    }
    return HEADERS;
}

/* Puts each of our headers in place of the first line that includes it. */
static void write_included(const char *text, bool *written, buffer *to) {
    for (size_t length; *text; text += length) {
        length = (size_t)(strchrnul(text, '\n') - text);
        length += text[length] != '\0';
        const size_t header = included_by(text);
        if (header == HEADERS) {
            buffer_add(to, text, length);
        } else if (!written[header]) {
            written[header] = true;
            write_included(headers[header].text, written, to);
        }
    }
}

static bool fits_budget(size_t *budget, size_t wanted) {
    const bool fits = wanted <= *budget;
    *budget -= fits ? wanted : 0;
    return fits;
}

static void write_table(const char *type, const char *name, const bool *chosen, size_t count,
                        buffer *to) {
    buffer_printf(to, "    static %s *const %ss[] = {", type, name);
    for (size_t i = 0; i < count; i++)
        buffer_printf(to, chosen[i] ? "%s%zu, " : "NULL, ", name, i);
    buffer_puts(to, "NULL};\n");
}

void native_write(const unit *unit, buffer *to) {
    const size_t procedures = unit->procedure_count;
    const size_t rules = unit->tree->rule_count;
    bool *const chosen = calloc(procedures + rules + 1, sizeof *chosen);
    if (!chosen) {
        to->failed = true;
        return;
    }
    buffer_puts(to, "/* A model, compiled by recasm " RECASM_VERSION
                    ". It begins with the headers that it needs. */\n");
    write_included("#include \"lang/native/prelude.h\"\n", (bool[HEADERS]){false}, to);
    buffer_printf(to, "\nstruct instruction {\n    char bytes[%zu];\n};\n", sizeof(instruction));
    size_t budget = MAX_MODEL_INSTRUCTIONS;
    for (size_t i = 0; i < procedures; i++) {
        const procedure *const each = unit->procedures[i];
        chosen[i] =
            each->length <= MAX_PROCEDURE_INSTRUCTIONS && fits_budget(&budget, each->length);
        if (chosen[i])
            write_procedure(each, i, to);
    }
    budget = MAX_MODEL_DRIVER_INSTRUCTIONS;
    for (size_t i = 0; i < rules; i++)
        chosen[procedures + i] = fits_driver(&unit->rules[i]) && !unit->rules[i].impure &&
                                 fits_budget(&budget, unit->rules[i].step.length);
    write_drivers(unit, chosen + procedures, to);
    buffer_puts(to, "\nRECASM_API native_module " NATIVE_ENTRY "(const native_host *library) {\n");
    write_table("native_procedure", "procedure", chosen, procedures, to);
    write_table("recasm_driver", "drive", chosen + procedures, rules, to);
    buffer_puts(to, "    if (!host) /* else another model with the same code may be running */\n   "
                    "     host = library;\n"
                    "    return (native_module){procedures, drives};\n}\n");
    free(chosen);
}

static const compiled_rule *rule_numbered(struct recasm_batch *batch, unsigned number) {
    return &((const unit *)worker_of(batch)->job->program)->rules[number];
}

static char *write_frame(struct recasm_batch *batch, char *at, unsigned number, unsigned into,
                         const value *locations, size_t count) {
    const recasm_rule *const rule = &rule_numbered(batch, number)->base;
    *frame_at(at) = (struct recasm_frame){.rule = rule, .into = into};
    for (size_t i = 0; i < rule->count; i++)
        recasm_values_(frame_at(at))[i] = i < count ? locations[i] : UNDEF;
    return frame_after(at);
}

static value constant_at(struct recasm_batch *batch, unsigned rule, size_t instruction) {
    return rule_numbered(batch, rule)->step.code[instruction].constant;
}

static void reserve_frames(struct recasm_batch *batch, const char *top, size_t bytes) {
    worker *const worker = worker_of(batch);
    const size_t wanted = worker->stack_bytes + (size_t)(top + bytes - batch->limit);
    if (wanted > worker->stack_wanted)
        worker->stack_wanted = 2 * wanted;
}

static bool has_failed(struct recasm_batch *batch) {
    return job_failed(worker_of(batch)->job);
}

static void retain(value of) {
    value_retain(of);
}

static void release(value of) {
    value_release(of);
}

/* Corrects the spans of the pauses at and below each RELATIVE_FRAME, callers first. */
static void make_absolute(worker *worker) {
    uint64_t offset = 0;
    for (size_t level = worker->pause_count - 1; level-- > 0;) {
        struct recasm_pause *const pause = &worker->pauses[level];
        if (pause->self->number == RELATIVE_FRAME) {
            pause->self->number = 0;
            offset = pause[1].span;
        }
        pause->span += offset;
        pause->reach += offset;
    }
}

/* The driver of every rule. `live` is 1 only for the batch's base. */
static uint64_t drive_natively(struct recasm_batch *batch, struct recasm_frame *self, char *top,
                               uint64_t path, uint64_t span, size_t live) {
    if (batch->fuel == 0) /* worker_rule_of_driver gives a frame with no locations */
        return machine_drive(batch, self, top, path, span, live);
    const uint64_t ended =
        ((const compiled_rule *)self->rule)->native_driver(batch, self, top, path, span, live);
    if (ended == RECASM_PAUSED_ && live == 1)
        make_absolute(worker_of(batch));
    return ended;
}

recasm_status native_attach(unit *unit, buffer *message) {
    static const native_host host = {machine_operations, machine_drive, retain,         release,
                                     write_frame,        constant_at,   reserve_frames, has_failed,
                                     recasm_deepen_,     recasm_pause_};
    if (unit->library)
        return RECASM_OK;
    buffer source = {0};
    native_write(unit, &source);
    const bool written = !source.failed;
    void *const library = written ? native_open(&source, message) : NULL;
    buffer_free(&source);
    if (!library)
        return written ? RECASM_SYSTEM : RECASM_NO_MEMORY;
    const native_module module = ((native_entry *)dlsym(library, NATIVE_ENTRY))(&host);
    for (size_t i = 0; i < unit->procedure_count; i++)
        unit->procedures[i]->native = module.procedures[i];
    for (size_t i = 0; i < unit->tree->rule_count; i++) {
        unit->rules[i].native_driver = module.drivers[i] ? module.drivers[i] : machine_drive;
        unit->rules[i].base.driver = drive_natively;
    }
    unit->library = library;
    return RECASM_OK;
}

void native_close(void *library) {
    if (library)
        dlclose(library);
}
