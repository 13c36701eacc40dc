#include "cli/cli.h"
#include "cli/model.h"
#include "lang/syntax/classify.h"
#include "lang/translate/witness.h"

#include <string.h>

enum { STRICT = LONG_ONLY, WITNESS, JSON };

typedef struct {
    bool strict, witness, json;
} wishes;

static bool take(void *state, const option *option, const char *value) {
    (void)value;
    wishes *const wanted = state;
    wanted->strict |= option->id == STRICT;
    wanted->witness |= option->id == WITNESS;
    wanted->json |= option->id == JSON;
    return true;
}

static void add_string(buffer *to, const char *before, const char *text) {
    buffer_puts(to, before);
    buffer_json(to, text, strlen(text));
}

static void add_calls(buffer *to, uint64_t calls, const char *unbounded) {
    if (calls == UNBOUNDED)
        buffer_puts(to, unbounded);
    else
        buffer_number(to, calls);
}

static uint64_t most_calls(const tree *model) {
    uint64_t most = 0;
    for (uint32_t i = 0; i < model->rule_count; i++) {
        const uint64_t calls = calls_per_move(model->rules[i].body);
        most = calls > most ? calls : most;
    }
    return most;
}

/* False once it has complained. */
static bool add_witness(const tree *model, const routine *rule, bool json, buffer *to) {
    buffer terms = {0};
    list_witness(model, rule, &terms);
    to->failed |= terms.failed;
    const bool whole = !terms.cut;
    if (!whole)
        complain("the witness of '%s' is too large to print", rule->name);
    if (json)
        add_string(to, rule == model->rules ? "" : ", ", rule->name);
    else
        buffer_printf(to, "\nwitness of %s", rule->name);
    buffer_puts(to, json ? ": [" : ":\n");
    for (const char *line = buffer_text(&terms); *line && !buffer_closed(&terms);) {
        const size_t length = strcspn(line, "\n");
        if (json) {
            buffer_puts(to, line == terms.text ? "" : ", ");
            buffer_json(to, line, length);
        } else {
            buffer_printf(to, "  %.*s\n", (int)length, line);
        }
        line += length + 1;
    }
    buffer_puts(to, json ? "]" : "");
    buffer_free(&terms);
    return whole;
}

static void describe_in_json(const tree *model, const wishes *wanted, buffer *to) {
    static const char *const members[] = {"errors", "warnings", "strict"};
    add_string(to, "{\"model\": ", model->source.name);
    for (severity kind = 0; kind <= (wanted->strict ? SEVERITY_STRICT : SEVERITY_WARNING); kind++) {
        buffer_printf(to, ", \"%s\": [", members[kind]);
        const char *comma = "";
        for (uint32_t i = 0; i < model->diagnostic_count; i++) {
            const diagnostic *const found = &model->diagnostics[i];
            if (found->severity != kind)
                continue;
            const position at = source_position(&model->source, found->at);
            buffer_printf(to, "%s{\"line\": %zu, \"column\": %zu", comma, at.line, at.column);
            add_string(to, ", \"message\": ", found->message);
            buffer_puts(to, "}");
            comma = ", ";
        }
        buffer_puts(to, "]");
    }
    if (!model->error_count) {
        add_string(to, ", \"kind\": ", machine_kind_name(machine_kind_of(model)));
        add_string(to, ", \"main\": ", model->main->name);
        buffer_puts(to, ", \"inputs\": [");
        for (uint32_t i = 0; i < model->main->input_count; i++)
            add_string(to, i ? ", " : "", model->main->inputs[i].name);
        buffer_puts(to, "], \"calls_per_move\": ");
        add_calls(to, most_calls(model), "null");
    }
}

static void describe(const tree *model, buffer *to) {
    buffer_printf(to, "kind: %s\nmain: %s(", machine_kind_name(machine_kind_of(model)),
                  model->main->name);
    for (uint32_t i = 0; i < model->main->input_count; i++)
        buffer_printf(to, "%s%s", i ? ", " : "", model->main->inputs[i].name);
    const uint64_t calls = most_calls(model);
    buffer_printf(to, ")\ncalls per move: %s", calls && calls != UNBOUNDED ? "at most " : "");
    add_calls(to, calls, "unbounded");
    buffer_puts(to, "\n");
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
        {"strict", STRICT, NULL, "fail on a breach of the paper's conditions on calls and outputs"},
        {"witness", WITNESS, NULL, "print each rule's bounded exploration witness"},
        {"json", JSON, NULL, "print the findings as one JSON object"},
        {0}};
    wishes wanted = {0};
    if (parse_arguments(&check_command, &(option_group){options, take, &wanted}, 1, argc, argv) !=
        1) {
        complain("check takes one model; see 'recasm check --help'");
        return EXIT_TROUBLE;
    }
    tree *const model = read_model(argv[0], wanted.strict ? SEVERITY_STRICT : SEVERITY_WARNING);
    if (!model)
        return EXIT_TROUBLE;
    buffer text = {0};
    if (wanted.json)
        describe_in_json(model, &wanted, &text);
    else if (!model->error_count)
        describe(model, &text);
    int status = verdict(model, wanted.strict);
    if (wanted.witness && !model->error_count) {
        buffer_puts(&text, wanted.json ? ", \"witness\": {" : "");
        for (uint32_t i = 0; i < model->rule_count; i++)
            status = add_witness(model, &model->rules[i], wanted.json, &text) ? status : EXIT_LIMIT;
        buffer_puts(&text, wanted.json ? "}" : "");
    }
    buffer_puts(&text, wanted.json ? "}\n" : "");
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
