#include "lang/syntax/reader.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST_SUGGESTED = 48 };

void reader_lacks_memory(reader *reader) {
    reader->out_of_memory = true;
    longjmp(reader->abandon, 1);
}

void *reader_alloc(reader *reader, size_t bytes) {
    void *const made = arena_alloc(&reader->tree->memory, bytes);
    if (!made)
        reader_lacks_memory(reader);
    return memset(made, 0, bytes);
}

void tree_free(tree *tree) {
    if (tree)
        arena_free(&tree->memory);
    free(tree);
}

static char *copy_text(reader *reader, const char *text, size_t length) {
    char *const copy = reader_alloc(reader, length + 1);
    return length ? memcpy(copy, text, length) : copy;
}

/* Messages hold a few names, and names are short. */
typedef char message_text[8 * MAX_NAME_BYTES];

char *reader_format(reader *reader, const char *format, ...) {
    message_text text;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    return copy_text(reader, text, strlen(text));
}

symbol *reader_intern(reader *reader, const char *name, size_t length) {
    const name_entry *const known = names_find_bytes(&reader->symbols, name, length);
    if (known)
        return symbol_of(known->name);
    symbol *const made = reader_alloc(reader, sizeof *made + length + 1);
    if (!names_add(&reader->symbols, memcpy(made->name, name, length), 0))
        reader_lacks_memory(reader);
    return made;
}

const char *reader_hidden_name(reader *reader, const char *like) {
    symbol *const made = reader_alloc(reader, sizeof *made + strlen(like) + 1);
    return memcpy(made->name, like, strlen(like));
}

node *reader_node(reader *reader, node_kind kind, extent at, uint32_t count) {
    if (++reader->node_count > MAX_NODES)
        reader_exceed(reader, at, MAX_NODES,
                      "terms and rules, once macros and functions are expanded");
    node *const made = reader_alloc(reader, sizeof *made + count * sizeof *made->parts);
    *made = (node){.kind = kind, .at = at, .count = count, .height = 1};
    made->parts = (node **)(void *)(made + 1);
    return made;
}

node *reader_measure(reader *reader, node *node) {
    for (uint32_t i = 0; i < node->count; i++)
        if (node->parts[i] && node->parts[i]->height >= node->height)
            node->height = node->parts[i]->height + 1;
    if (node->height > MAX_NESTING)
        reader_too_deep(reader, node->at);
    return node;
}

bool reader_would_report(const reader *reader, severity severity, extent at) {
    const tree *const tree = reader->tree;
    for (uint32_t i = 0; i < tree->diagnostic_count; i++)
        if (tree->diagnostics[i].at.offset == at.offset &&
            tree->diagnostics[i].severity == severity)
            return false;
    return reader->reported[severity] < MAX_DIAGNOSTICS;
}

diagnostic *reader_report(reader *reader, severity severity, extent at, const char *format, ...) {
    if (!reader_would_report(reader, severity, at))
        return NULL;
    message_text text;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    tree *const tree = reader->tree;
    if (!tree->diagnostics)
        tree->diagnostics =
            reader_alloc(reader, sizeof(diagnostic) * SEVERITY_COUNT * MAX_DIAGNOSTICS);
    diagnostic *made = &tree->diagnostics[tree->diagnostic_count++];
    for (; made > tree->diagnostics && made[-1].at.offset > at.offset; made--)
        made[0] = made[-1];
    *made = (diagnostic){severity, at, copy_text(reader, text, strlen(text)), NULL, {0, 0}};
    reader->reported[severity]++;
    tree->error_count = reader->reported[SEVERITY_ERROR];
    return made;
}

void reader_exceed(reader *reader, extent at, int limit, const char *what) {
    reader_report(reader, SEVERITY_ERROR, at, "this is past the limit of %d %s", limit, what);
    longjmp(reader->abandon, 1);
}

void reader_too_deep(reader *reader, extent at) {
    reader_exceed(reader, at, MAX_NESTING, "levels of nesting, operators or 'else if' in a row");
}

/* Damerau-Levenshtein, ignoring case. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length) {
    uint8_t cost[LONGEST_SUGGESTED + 1][LONGEST_SUGGESTED + 1];
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = (uint8_t)(i + j);
                continue;
            }
            int least = cost[i - 1][j - 1] +
                        (tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]));
            least = cost[i - 1][j] < least ? cost[i - 1][j] + 1 : least;
            least = cost[i][j - 1] < least ? cost[i][j - 1] + 1 : least;
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1] &&
                cost[i - 2][j - 2] < least)
                least = cost[i - 2][j - 2] + 1;
            cost[i][j] = (uint8_t)least;
        }
    }
    return cost[a_length][b_length];
}

void suggestion_consider(suggestion *suggestion, const char *name) {
    const size_t wanted = strlen(suggestion->wanted);
    const size_t length = strlen(name);
    if (wanted > LONGEST_SUGGESTED || length > LONGEST_SUGGESTED ||
        strcmp(name, suggestion->wanted) == 0)
        return;
    const size_t longer = wanted > length ? wanted : length;
    const size_t distance = edit_distance(suggestion->wanted, wanted, name, length);
    const bool begins = wanted >= 3 && strncmp(name, suggestion->wanted, wanted) == 0;
    if ((begins || distance <= (longer + 1) / 3) &&
        (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = name;
        suggestion->distance = distance;
    }
}

const char *suggestion_text(reader *reader, const suggestion *suggestion) {
    return suggestion->best ? reader_format(reader, "; did you mean '%s'?", suggestion->best) : "";
}

static void run_passes(reader *reader, const source *given, void (*parse)(struct reader *)) {
    if (setjmp(reader->abandon))
        return;
    tree *const tree = reader->tree;
    const size_t kept = given->length > MAX_SOURCE_BYTES ? 0 : given->length;
    tree->source = (source){copy_text(reader, given->name, strlen(given->name)),
                            copy_text(reader, given->text, kept), kept, given->first_line};
    if (given->length > MAX_SOURCE_BYTES)
        reader_exceed(reader, (extent){0, 0}, MAX_SOURCE_BYTES, "bytes");
    const size_t nul = strlen(tree->source.text);
    if (nul < kept) {
        reader_report(reader, SEVERITY_ERROR, (extent){(uint32_t)nul, 1},
                      "this is not text, or is UTF-16 with no byte-order mark");
        return;
    }
    parse(reader);
    reader->node_count = 0;
    if (!tree->error_count)
        resolve_declarations(reader);
    if (!tree->error_count)
        lint_rules(reader);
}

static tree *read_tree(const tree *model, const source *given, void (*parse)(reader *)) {
    reader reader = {.tree = calloc(1, sizeof(tree)), .model = model};
    if (reader.tree)
        run_passes(&reader, given, parse);
    TABLE_FREE(reader.symbols);
    LIST_FREE(reader.parts);
    LIST_FREE(reader.variables);
    if (!reader.out_of_memory)
        return reader.tree;
    tree_free(reader.tree);
    return NULL;
}

tree *tree_of_model(const char *name, const char *text, size_t length) {
    return read_tree(NULL, &(source){name, text, length, 1}, parse_declarations);
}

tree *tree_of_term(const tree *model, const char *name, size_t line, const char *text,
                   size_t length) {
    return read_tree(model, &(source){name, text, length, line}, parse_lone_term);
}

void tree_report(const tree *tree, severity mildest, buffer *to) {
    for (uint32_t i = 0; i < tree->diagnostic_count; i++) {
        const diagnostic *const found = &tree->diagnostics[i];
        if (found->severity > mildest)
            continue;
        const char *const label = found->severity == SEVERITY_WARNING ? "warning" : "error";
        source_report(&tree->source, found->at, label, found->message, to);
        if (found->note)
            source_report(&tree->source, found->note_at, "note", found->note, to);
    }
}
