/* A rule's driver in direct style. It does what recasm_drive_ does, and has three functions:
 *
 *   leaf   a new agent's only step, if that makes no call. It is inlined into callers.
 *   call   a new agent's first step, its callees, and a second step that makes no call. Its inputs
 *          are arguments, and its frame is only reserved.
 *   drive  any number of steps, from a frame. It is the rule's recasm_driver.
 *
 * Each retreats to the next, and `drive` to the library. In a step, `assigned`, `written` (also by
 * a call) and `sites` are sets, `u<n>` is the update of location n, and `a<site>_<n>` is an
 * argument. They are all borrowed until the step has ended.
 *
 * `call` gets as little as it can:
 *   - Its frame's place follows from the number of live frames. Each gets FRAME_GAP bytes, which
 *     leaves room for its siblings' frames after it.
 *   - Its span counts from 0. If it pauses, native.c makes that absolute.
 *   - It gets a path only if the model chooses. All else that reads paths either observes moves or
 *     makes one move a batch, and then no callee comes here.
 *   - Fuel is paid ahead. A caller pays for each callee's first move, and `call` for its own second
 *     one too. What turns out not to be made is refunded. */
#include "lang/native/flow.h"
#include "lang/native/writer.h"
#include "runtime/worker.h"

#include <inttypes.h>

typedef enum { LEAF, FIRST, SECOND, ANY } step_role;

typedef struct {
    c_writer base;
    const unit *unit;
    const compiled_rule *rule;
    size_t index;
    step_flow flow;
    step_role role;
    bool chooses; /* anywhere in the model */
} driver_writer;

bool fits_driver(const compiled_rule *rule) {
    return rule->step.length <= MAX_DRIVER_INSTRUCTIONS;
}

static bool has(uint64_t set, size_t member) {
    return set >> member & 1;
}

static const instruction *site_at(const driver_writer *d, size_t site) {
    return &d->rule->step.code[d->flow.sites[site]];
}

static size_t callee_of(const driver_writer *d, size_t site) {
    return (size_t)(site_at(d, site)->rule - d->unit->rules);
}

static void write_arguments(driver_writer *d, size_t site) {
    for (unsigned i = 0; i < site_at(d, site)->rule->base.inputs; i++)
        put(&d->base, ", a%zu_%u", site, i);
}

/* Instructions */

static void write_retreat(c_writer *w, size_t k) {
    if (w->procedure->code[k].operation == OP_next)
        put(w,
            "{ if (turns%zu || host->failed(batch)) goto %s_retreat; turns%zu = QUICK_TURNS; goto "
            "%s%zu; }",
            k, w->prefix, k, w->prefix, k);
    else
        put(w, "goto %s_retreat;", w->prefix);
}

/* A location with two writers is for the library to judge. */
static void write_claim(driver_writer *d, unsigned location) {
    if (location != RECASM_DROP)
        put(&d->base, "if (RARELY(written >> %u & 1)) goto %s_retreat; written |= 1ULL << %u; ",
            location, d->base.prefix, location);
}

static void write_assignment(driver_writer *d, const instruction *at) {
    write_claim(d, at->a);
    put(&d->base,
        "assigned |= 1ULL << %u;\n    if (RARELY(!quick_equal(v[%u], v[%u], &equal))) goto "
        "%s_retreat; "
        "u%u = v[%u]; changes |= !equal;",
        at->a, at->a, at->b, d->base.prefix, at->a, at->b);
}

static void write_site(driver_writer *d, size_t k) {
    const instruction *const at = &d->rule->step.code[k];
    size_t site = 0;
    while (d->flow.sites[site] != k)
        site++;
    write_claim(d, at->a);
    put(&d->base, "sites |= 1U << %zu;", site);
    for (unsigned i = 0; i < at->rule->base.inputs; i++)
        put(&d->base, " a%zu_%u = v[%u];", site, i, at->b + i);
}

/* Exits */

/* All is retained before anything is released, since a value may lie inside an old one. */
static void write_updates(driver_writer *d, const flow *at) {
    c_writer *const w = &d->base;
    for (size_t site = 0; site < d->flow.site_count; site++)
        for (unsigned i = 0; has(at->sites, site) && i < site_at(d, site)->rule->base.inputs; i++)
            if (may_be_counted(&d->flow.before[d->flow.sites[site]], site_at(d, site)->b + i))
                put(w, "    if (sites >> %zu & 1) retain(a%zu_%u);\n", site, site, i);
    for (unsigned i = 0; i < d->rule->base.count; i++)
        if (has(at->counted_updates, i))
            put(w, "    if (assigned >> %u & 1) retain(u%u);\n", i, i);
    for (unsigned i = 0; i < d->rule->base.count; i++)
        if (has(at->assigned, i))
            put(w, "    if (assigned >> %u & 1) { release(v[%u]); v[%u] = u%u; }\n", i, i, i, i);
}

static void write_callee(driver_writer *d, size_t site, size_t k) {
    c_writer *const w = &d->base;
    const unsigned into = site_at(d, site)->a;
    put(w, "    if (sites >> %zu & 1) {\n", site);
    if (d->role == ANY)
        put(w,
            "        if (lacks_fuel(batch, 1)) { at = end = top; goto any%zu_pause%zu; }\n        "
            "batch->fuel--;\n",
            k, site);
    put(w, "        if (!leaf%zu(batch, &callee", callee_of(d, site));
    write_arguments(d, site);
    put(w, ")) {\n            callee = call%zu(batch, waiting%s", callee_of(d, site),
        d->chooses ? ", callee_path" : "");
    write_arguments(d, site);
    put(w,
        ");\n            if (RARELY(callee.span == RECASM_PAUSED_)) { at = FRAME_OF(waiting); "
        "frame_at(at)->into = %u; end = at + %zu; goto %s%zu_pause%zu; }\n        }\n",
        into, recasm_frame_bytes_(&site_at(d, site)->rule->base), w->prefix, k, site + 1);
    if (into == RECASM_DROP)
        put(w, "        release(callee.output);\n");
    else
        put(w, "        release(v[%u]); v[%u] = callee.output;\n", into, into);
    put(w, "        reach = callee.span > reach ? callee.span : reach; callee_path++; waiting--;\n "
           "   }\n");
}

/* Writes the frames of the callees that have not begun. */
static void write_pause(driver_writer *d, const flow *at, size_t k) {
    c_writer *const w = &d->base;
    const char *const refund = d->role == FIRST ? "batch->fuel++; " : "";
    for (size_t site = 0; site < d->flow.site_count; site++) {
        put(w, "%s%zu_pause%zu:\n", w->prefix, k, site);
        if (!has(at->sites, site))
            continue;
        put(w,
            "    if (sites >> %zu & 1) { %send = host->frame(batch, end, %zu, %u, (value[]){UNDEF",
            site, refund, callee_of(d, site), site_at(d, site)->a);
        write_arguments(d, site);
        put(w, "}, %u); }\n", site_at(d, site)->rule->base.inputs + 1);
    }
    put(w,
        "%s%zu_pause%zu:\n    %s*host->pause(batch) = (struct recasm_pause){%s, at, end, "
        "callee_path, path, span, span + reach, stops};\n"
        "    goto paused;\n",
        w->prefix, k, d->flow.site_count, refund,
        d->role == FIRST ? "frame_at(FRAME_OF(live))" : "frame");
}

static void write_callees(driver_writer *d, const flow *at, size_t k) {
    c_writer *const w = &d->base;
    put(w,
        "    batch->agents += calls; waiting = live + calls; reach = 0; callee_path = path + 1;\n"
        "    if (calls && batch_is_full(batch, waiting, calls)) { at = end = FRAME_OF(live + 1); "
        "goto %s%zu_pause0; }\n",
        w->prefix, k);
    for (size_t site = 0; site < d->flow.site_count; site++)
        if (has(at->sites, site))
            write_callee(d, site, k);
    put(w, "    span += reach;\n");
}

/* All that may still make the step retreat. */
static void write_admission(driver_writer *d, const flow *at) {
    c_writer *const w = &d->base;
    put(w, "    calls = 0");
    for (size_t site = 0; site < d->flow.site_count; site++)
        if (has(at->sites, site))
            put(w, " + (sites >> %zu & 1)", site);
    put(w, ";\n");
    if (d->role == LEAF)
        put(w, "    if (!last) goto only_retreat;\n");
    else if (d->role == FIRST)
        put(w, "    if (lacks_fuel(batch, (int64_t)calls + 1)) goto first_retreat;\n    "
               "batch->fuel -= (int64_t)calls + 1;\n");
    else if (d->role == ANY && at->sites)
        put(w, "    if (RARELY(batch->limit - top < STACK_BYTES)) { host->reserve(batch, top, "
               "STACK_BYTES); goto any_retreat; }\n"
               "    ORIGIN(batch) = (uintptr_t)top - (live + 1) * FRAME_GAP;\n");
}

static void write_exit(driver_writer *d, size_t k) {
    static const char *const endings[] = {
        [LEAF] = "goto terminated;",
        [FIRST] = "if (!last) goto second;\n    batch->fuel++;\n    goto terminated;",
        [SECOND] = "if (last) goto terminated;\n    goto retreat;",
        [ANY] = "if (last) goto terminated;\n    goto any;"};
    c_writer *const w = &d->base;
    flow at = d->flow.before[k];
    at.sites = d->role == FIRST || d->role == ANY ? at.sites : 0;
    put(w,
        "if (!stops && !sites && !changes) { %sgoto terminated; }\n"
        "    last = stops || (!sites && !(assigned & 0x%" PRIx64 "U));\n",
        d->role == ANY ? "" : "batch->fuel++; ", d->rule->watched);
    write_admission(d, &at);
    write_updates(d, &at);
    put(w, "    %sspan++; path = recasm_next_path_(path);\n",
        d->role == ANY ? "batch->fuel--; " : "");
    if (at.sites)
        write_callees(d, &at, k);
    put(w, "    %s\n", endings[d->role]);
    if (at.sites)
        write_pause(d, &at, k);
}

/* Steps */

static bool role_handles(step_role role, const instruction *at) {
    if (at->operation == OP_call)
        return role == FIRST || role == ANY;
    return role != LEAF || (at->operation != OP_iterate && at->operation != OP_count);
}

static void write_instruction(driver_writer *d, size_t k) {
    const instruction *const at = &d->rule->step.code[k];
    if (!d->flow.handled[k] || !role_handles(d->role, at))
        put(&d->base, "goto %s_retreat;", d->base.prefix);
    else if (has_quick_case(at))
        write_quick(&d->base, k);
    else if (at->operation == OP_load)
        put(&d->base, "v[%u] = host->constant(batch, %zu, %zu);", at->a, d->index, k);
    else if (at->operation == OP_assign)
        write_assignment(d, at);
    else if (at->operation == OP_call)
        write_site(d, k);
    else if (at->operation == OP_stop)
        put(&d->base, "stops = true;");
    else
        write_exit(d, k);
}

static void write_step(driver_writer *d, step_role role) {
    static const char *const prefixes[] = {"only", "first", "second", "any"};
    c_writer *const w = &d->base;
    d->role = role;
    w->prefix = prefixes[role];
    put(w, "%s:\n%s    written = assigned = sites = 0; changes = stops = false;\n", w->prefix,
        role == ANY ? "    if (lacks_fuel(batch, 1)) goto any_retreat;\n" : "");
    for (size_t k = 0; k < d->rule->step.length; k++) {
        if (!d->flow.before[k].reached)
            continue;
        put(w, "%s%zu: ", w->prefix, k);
        write_instruction(d, k);
        put(w, "\n");
    }
}

/* Functions */

static void write_parameters(driver_writer *d) {
    for (unsigned i = 1; i <= d->rule->base.inputs; i++)
        put(&d->base, ", value input%u", i);
    put(&d->base, ")");
}

static void write_variables(driver_writer *d, bool is_new) {
    c_writer *const w = &d->base;
    put(w, " {\n");
    write_registers(w);
    put(w, "    value u0 = UNDEF");
    for (unsigned i = 1; i < d->rule->base.count; i++)
        put(w, ", u%u = UNDEF", i);
    for (size_t site = 0; site < d->flow.site_count; site++)
        for (unsigned i = 0; i < site_at(d, site)->rule->base.inputs; i++)
            put(w, ", a%zu_%u = UNDEF", site, i);
    put(w, ";\n    uint64_t written, assigned, sites, reach, callee_path;\n    size_t calls, "
           "waiting;\n"
           "    bool changes, stops, last, equal;\n    char *at, *end;\n    ending callee;\n");
    write_turn_counters(w);
    for (unsigned i = 1; is_new && i <= d->rule->base.inputs; i++)
        put(w, "    v[%u] = input%u;\n", i, i);
}

static void write_termination(driver_writer *d) {
    put(&d->base, "terminated:\n    if (RARELY((0");
    for (unsigned i = 1; i < d->rule->base.count; i++)
        put(&d->base, " | v[%u].u", i);
    put(&d->base, ") & TAG_COUNTED)) {");
    for (unsigned i = 1; i < d->rule->base.count; i++)
        put(&d->base, " release(v[%u]);", i);
    put(&d->base, " }\n");
}

static void write_leaf(driver_writer *d) {
    put(&d->base,
        "\n/* %s */\nRECASM_INLINE bool leaf%zu(struct recasm_batch *batch, ending *result",
        d->rule->base.name, d->index);
    write_parameters(d);
    write_variables(d, true);
    put(&d->base, "    uint64_t span = 0, path = 0;\n");
    write_step(d, LEAF);
    write_termination(d);
    put(&d->base, "    *result = (ending){v[0], span};\n    return true;\nonly_retreat:\n    "
                  "return false;\n}\n");
}

static void write_call_heading(driver_writer *d) {
    put(&d->base, "static ending call%zu(struct recasm_batch *batch, size_t live%s", d->index,
        d->chooses ? ", uint64_t path" : "");
    write_parameters(d);
}

static void write_own_frame(driver_writer *d) {
    put(&d->base,
        "    at = FRAME_OF(live);\n    host->frame(batch, at, %zu, RECASM_DROP, (value[]){v[0]",
        d->index);
    for (unsigned i = 1; i < d->rule->base.count; i++)
        put(&d->base, ", v[%u]", i);
    put(&d->base, "}, %u);\n    frame_at(at)->number = RELATIVE_FRAME;\n", d->rule->base.count);
}

static void write_call(driver_writer *d) {
    c_writer *const w = &d->base;
    put(w, "\n/* %s */\n", d->rule->base.name);
    write_call_heading(d);
    write_variables(d, true);
    put(w, "    uint64_t span = 0%s;\n", d->chooses ? "" : ", path = 0");
    write_step(d, FIRST);
    write_step(d, SECOND);
    write_termination(d);
    put(w, "    return (ending){v[0], span};\npaused:\n");
    write_own_frame(d);
    put(w, "    return (ending){UNDEF, RECASM_PAUSED_};\nfirst_retreat:\nsecond_retreat:\n    "
           "batch->fuel++;\nretreat:\n");
    write_own_frame(d);
    put(w,
        "    span = drive%zu(batch, frame_at(at), at + FRAME_GAP, path, span, live);\n"
        "    ORIGIN(batch) = (uintptr_t)at - live * FRAME_GAP;\n"
        "    return (ending){recasm_values_(frame_at(at))[0], span};\n}\n",
        d->index);
}

static void write_stores(driver_writer *d, const char *label) {
    put(&d->base, "%s:\n", label);
    for (unsigned i = 0; i < d->rule->base.count; i++)
        put(&d->base, "    locations[%u] = v[%u];\n", i, i);
}

static void write_drive(driver_writer *d) {
    c_writer *const w = &d->base;
    put(w,
        "\n/* %s */\n__attribute__((noinline)) static uint64_t drive%zu(struct recasm_batch "
        "*batch, struct recasm_frame *frame, "
        "char *top, uint64_t path, uint64_t span, size_t live)",
        d->rule->base.name, d->index);
    write_variables(d, false);
    put(w, "    value *const locations = "
           "recasm_values_(frame);\n");
    for (unsigned i = 0; i < d->rule->base.count; i++)
        put(w, "    v[%u] = locations[%u];\n", i, i);
    write_step(d, ANY);
    write_termination(d);
    put(w, "    locations[0] = v[0];\n    return span;\n");
    write_stores(d, "paused");
    put(w, "    return RECASM_PAUSED_;\n");
    write_stores(d, "any_retreat");
    put(w, "    return host->drive(batch, frame, top, path, span, live);\n}\n");
}

static void write_declarations(driver_writer *d) {
    put(&d->base, "static recasm_driver drive%zu;\n", d->index);
    write_call_heading(d);
    put(&d->base, ";\n");
}

/* Returns the most bytes that the frames of one rule's sites take. */
static size_t write_each(driver_writer *d, const bool *chosen, void (*write)(driver_writer *)) {
    size_t most = 0;
    for (d->index = 0; d->index < d->unit->tree->rule_count; d->index++) {
        if (!chosen[d->index])
            continue;
        d->rule = &d->unit->rules[d->index];
        d->base.procedure = &d->rule->step;
        flow_analyse(d->unit, d->rule, chosen, &d->flow);
        most = d->flow.site_bytes > most ? d->flow.site_bytes : most;
        write(d);
    }
    return most;
}

void write_drivers(const unit *unit, const bool *chosen, buffer *to) {
    driver_writer d = {{to, .workspace = "NULL", .write_slow = write_retreat},
                       .unit = unit,
                       .chooses = unit->program.chooses};
    buffer_puts(to, "\n");
    const size_t gap = write_each(&d, chosen, write_declarations);
    buffer_printf(to, "enum { FRAME_GAP = %zu, STACK_BYTES = (%d + 2) * FRAME_GAP };\n", gap,
                  BATCH_FRAMES);
    write_each(&d, chosen, write_leaf);
    write_each(&d, chosen, write_call);
    write_each(&d, chosen, write_drive);
}
