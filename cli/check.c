#include "base/json_writer.h"
#include "cli/cli.h"
#include "cli/model.h"
#include "lang/syntax/classify.h"
#include "lang/translate/witness.h"

#include <inttypes.h>
#include <string.h>

enum { STRICT = LONG_ONLY, WITNESS, JSON };

typedef struct {
    bool strict, witness, json;
} check_options;

static bool take(void *state, const option *option, const char *value) {
    (void)value;
    check_options *const wanted = state;
    wanted->strict |= option->id == STRICT;
    wanted->witness |= option->id == WITNESS;
    wanted->json |= option->id == JSON;
    return true;
}

static uint64_t most_calls(const tree *model) {
    uint64_t most = 0;
    for (uint32_t i = 0; i < model->rule_count; i++) {
        const uint64_t calls = calls_per_move(model->rules[i].body);
        most = calls > most ? calls : most;
    }
    return most;
}

/* Writes to `json` unless that is NULL. False once it has complained. */
static bool add_witness(const tree *model, const routine *rule, json_writer *json, buffer *to) {
    buffer terms = {0};
    list_witness(model, rule, &terms);
    to->failed |= terms.failed;
    const bool whole = !terms.cut;
    if (!whole)
        complain("the witness of '%s' is too large to print", rule->name);
    if (json) {
        json_key(json, rule->name, strlen(rule->name));
        json_open(json, NULL, '[');
    } else {
        buffer_printf(to, "\nwitness of %s:\n", rule->name);
    }
    for (const char *line = buffer_text(&terms); *line && !buffer_closed(&terms);) {
        const size_t length = strcspn(line, "\n");
        if (json)
            buffer_json(json_value(json, NULL), line, length);
        else
            buffer_printf(to, "  %.*s\n", (int)length, line);
        line += length + 1;
    }
    if (json)
        json_close(json, ']');
    buffer_free(&terms);
    return whole;
}

static bool add_witnesses(const tree *model, json_writer *json, buffer *to) {
    bool whole = true;
    if (json)
        json_open(json, "witness", '{');
    for (uint32_t i = 0; i < model->rule_count; i++)
        whole &= add_witness(model, &model->rules[i], json, to);
    if (json)
        json_close(json, '}');
    return whole;
}

static void json_diagnostics(json_writer *out, const char *key, const tree *model, severity kind) {
    json_open(out, key, '[');
    for (uint32_t i = 0; i < model->diagnostic_count; i++) {
        const diagnostic *const found = &model->diagnostics[i];
        if (found->severity != kind)
            continue;
        const position at = source_position(&model->source, found->at);
        json_open(out, NULL, '{');
        json_count(out, "line", at.line);
        json_count(out, "column", at.column);
        json_string(out, "message", found->message);
        json_close(out, '}');
    }
    json_close(out, ']');
}

/* Leaves the object open. */
static void describe_in_json(const tree *model, bool strict, json_writer *out) {
    json_open(out, NULL, '{');
    json_string(out, "model", model->source.name);
    json_diagnostics(out, "errors", model, SEVERITY_ERROR);
    json_diagnostics(out, "warnings", model, SEVERITY_WARNING);
    if (strict)
        json_diagnostics(out, "strict", model, SEVERITY_STRICT);
    if (model->error_count)
        return;
    json_string(out, "kind", machine_kind_name(machine_kind_of(model)));
    json_string(out, "main", model->main->name);
    json_open(out, "inputs", '[');
    for (uint32_t i = 0; i < model->main->input_count; i++)
        json_string(out, NULL, model->main->inputs[i].name);
    json_close(out, ']');
    const uint64_t calls = most_calls(model);
    if (calls == UNBOUNDED)
        json_null(out, "calls_per_move");
    else
        json_count(out, "calls_per_move", calls);
    json_bool(out, "finitely_composed", is_finitely_composed(model));
}

static void describe(const tree *model, buffer *to) {
    buffer_printf(to, "kind: %s\nmain: %s(", machine_kind_name(machine_kind_of(model)),
                  model->main->name);
    for (uint32_t i = 0; i < model->main->input_count; i++)
        buffer_printf(to, "%s%s", i ? ", " : "", model->main->inputs[i].name);
    const uint64_t calls = most_calls(model);
    buffer_puts(to, ")\ncalls per move: ");
    if (calls == UNBOUNDED)
        buffer_puts(to, "unbounded\n");
    else
        buffer_printf(to, "%s%" PRIu64 "\n", calls ? "at most " : "", calls);
    buffer_printf(to, "finitely composed: %s\n", is_finitely_composed(model) ? "yes" : "no");
}

static int verdict(const tree *model, bool strict) {
    if (model->error_count)
        return EXIT_TROUBLE;
    for (uint32_t i = 0; strict && i < model->diagnostic_count; i++)
        if (model->diagnostics[i].severity == SEVERITY_STRICT)
            return EXIT_FOUND;
    return EXIT_DONE;
}

static int check_main(int argc, char **argv) {
    static const option options[] = {
        {"strict", STRICT, NULL, "fail on what is no recursive ASM in the paper's sense"},
        {"witness", WITNESS, NULL, "print each rule's bounded exploration witness"},
        {"json", JSON, NULL, "print the findings as one JSON object"},
        {0}};
    check_options wanted = {0};
    if (parse_arguments(&check_command, &(option_group){options, take, &wanted}, 1, argc, argv) !=
        1) {
        complain("check takes one model; see 'recasm check --help'");
        return EXIT_TROUBLE;
    }
    tree *const model = read_model(argv[0], wanted.strict ? SEVERITY_STRICT : SEVERITY_WARNING);
    if (!model)
        return EXIT_TROUBLE;
    buffer text = {0};
    json_writer out = {.to = &text};
    if (wanted.json)
        describe_in_json(model, wanted.strict, &out);
    else if (!model->error_count)
        describe(model, &text);
    int status = verdict(model, wanted.strict);
    if (wanted.witness && !model->error_count &&
        !add_witnesses(model, wanted.json ? &out : NULL, &text))
        status = EXIT_LIMIT;
    if (wanted.json) {
        json_close(&out, '}');
        buffer_puts(&text, "\n");
    }
    status = flush_buffer(&text, stdout) ? status : EXIT_TROUBLE;
    tree_free(model);
    return status;
}

const command check_command = {
    "check", "MODEL", "Reports a model's errors and warnings, and its kind, without running it",
    "MODEL is a .rasm file or a PNML net. Exits with 2 for an error, and with 1 for a finding "
    "of\n--strict.\n\n"
    "Example:\n  recasm models fib > fib.rasm\n  recasm check --strict "
    "fib.rasm\n",
    check_main};
