/* Writing a net as a model. A node keeps its name as far as the language allows. */
#include "lang/net/graph.h"
#include "lang/syntax/lexer.h"
#include "lang/syntax/limits.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A longer chain of `and` is cut into groups, since terms may only nest so deep. */
enum { NAME_BYTES = 120, CONDITIONS_PER_GROUP = 256 };

typedef struct {
    char text[NAME_BYTES + 24];
} name;

typedef struct {
    net *net;
    buffer *to;
    name *names;      /* by node, and then that of the place for transitions with no arcs */
    name_table taken; /* each with the last number that was put after it */
    net_layout layout;
    size_t line; /* on which the text ends */
} printer;

/* Names */

/* Returns whether the text was a name as it stood. */
static bool spell(const char *text, name *to) {
    size_t length = 0;
    if (*text >= '0' && *text <= '9')
        to->text[length++] = '_';
    for (const char *at = text; *at && length < NAME_BYTES;) {
        const size_t bytes = lexer_name_character(at);
        if (bytes)
            memcpy(to->text + length, at, bytes);
        else if (!length || to->text[length - 1] != '_')
            to->text[length++] = '_';
        length += bytes;
        at += bytes ? bytes : 1;
    }
    to->text[length] = '\0';
    if (lexer_classify(to->text) != TOKEN_NAME || strcmp(to->text, "main") == 0)
        memcpy(to->text + length, "_", 2);
    return strcmp(text, to->text) == 0;
}

static void claim(printer *printer, name *wanted) {
    const size_t length = strlen(wanted->text);
    name_entry *const first = names_find(&printer->taken, wanted->text);
    while (first && names_find(&printer->taken, wanted->text))
        (void)snprintf(wanted->text + length, sizeof wanted->text - length, "_%zu",
                       ++first->number);
    printer->to->failed |= !names_add(&printer->taken, wanted->text, 1);
}

/* Places come first, and among each kind, those whose names need no change. */
static void give_names(printer *printer) {
    const net *const net = printer->net;
    for (unsigned pass = 0; pass < 4; pass++) {
        for (size_t i = 0; i < net->nodes.count; i++) {
            const net_node *const node = &net->nodes.at[i];
            name spelled;
            if (!node->reference && node->is_place == (pass < 2) &&
                spell(net_string(net, node->name ? node->name : node->id), &spelled) ==
                    (pass % 2 == 0)) {
                printer->names[i] = spelled;
                claim(printer, &printer->names[i]);
            }
        }
    }
    spell("nothing", &printer->names[net->nodes.count]);
    claim(printer, &printer->names[net->nodes.count]);
}

/* Lines */

/* A break that is only for the reader. */
static const char *wrap(const printer *printer, const char *for_reading) {
    return printer->layout == NET_FOR_READING ? for_reading : " ";
}

static void begin_node(printer *printer, const net_node *node) {
    for (; printer->layout == NET_ON_ITS_LINES && printer->line < node->line; printer->line++)
        buffer_puts(printer->to, "\n");
}

/* Transitions */

static int by_ends(const void *left, const void *right) {
    const net_arc *const a = left;
    const net_arc *const b = right;
    if (a->transition != b->transition)
        return a->transition < b->transition ? -1 : 1;
    if (a->place != b->place)
        return a->place < b->place ? -1 : 1;
    return b->consumes - a->consumes;
}

/* Leaves one arc each way between a transition and a place, the one that consumes first. */
static bool merge_arcs(net *net) {
    if (net->arcs.count)
        qsort(net->arcs.at, net->arcs.count, sizeof(net_arc), by_ends);
    size_t count = 0;
    for (size_t i = 0; i < net->arcs.count; i++) {
        const net_arc arc = net->arcs.at[i];
        if (!count || by_ends(&net->arcs.at[count - 1], &arc) != 0)
            net->arcs.at[count++] = arc;
        else if (__builtin_add_overflow(net->arcs.at[count - 1].weight, arc.weight,
                                        &net->arcs.at[count - 1].weight))
            return net_refuse(net, arc.line, "the weights of parallel arcs add up past 2^63 - 1");
    }
    net->arcs.count = count;
    return true;
}

static void print_guard(const printer *printer, const net_arc *arcs, size_t count) {
    size_t conditions = 0;
    for (size_t i = 0; i < count; i++) {
        if (!arcs[i].consumes)
            continue;
        const bool opens = conditions && conditions % CONDITIONS_PER_GROUP == 0;
        buffer_puts(printer->to, conditions ? "" : wrap(printer, "\n  "));
        buffer_printf(printer->to, "%s%s%s%s >= %" PRId64,
                      opens && conditions > CONDITIONS_PER_GROUP ? ")" : "",
                      conditions ? " and " : "if ", opens ? "(" : "",
                      printer->names[arcs[i].place].text, arcs[i].weight);
        conditions++;
    }
    if (conditions)
        buffer_puts(printer->to, conditions > CONDITIONS_PER_GROUP ? ") then" : " then");
}

static void print_transition(const printer *printer, size_t node, const net_arc *arcs,
                             size_t count) {
    buffer *const to = printer->to;
    const char *const indent = wrap(printer, "\n    ");
    buffer_printf(to, "%srule %s =", wrap(printer, "\n"), printer->names[node].text);
    print_guard(printer, arcs, count);
    buffer_puts(to, " {");
    bool changes = false;
    for (size_t i = 0; i < count; i++) {
        int64_t gain = arcs[i].consumes ? -arcs[i].weight : arcs[i].weight;
        if (i + 1 < count && arcs[i + 1].place == arcs[i].place)
            gain += arcs[++i].weight;
        const char *const place = printer->names[arcs[i].place].text;
        if (gain)
            buffer_printf(to, "%s%s := %s %c %" PRId64, indent, place, place, gain < 0 ? '-' : '+',
                          gain < 0 ? -gain : gain);
        changes = changes || gain;
    }
    if (!changes) {
        const char *const any =
            printer->names[count ? arcs->place : printer->net->nodes.count].text;
        buffer_printf(to, "%s%s := %s%s", indent, any, any,
                      wrap(printer, " // firing changes nothing"));
    }
    buffer_printf(to, "%s}%s", wrap(printer, "\n  "), wrap(printer, "\n"));
}

static bool is_transition(const net_node *node) {
    return !node->is_place && !node->reference;
}

static void print_model(printer *printer) {
    const net *const net = printer->net;
    const net_node *const nodes = net->nodes.at;
    buffer *const to = printer->to;
    if (printer->layout == NET_FOR_READING)
        buffer_puts(to,
                    "// A Petri net. Places are shared locations, and transitions are agents.\n\n");
    bool has_loose = false;
    for (size_t i = 0, arc = 0; i < net->nodes.count; i++) {
        const size_t first = arc;
        while (arc < net->arcs.count && net->arcs.at[arc].transition == i)
            arc++;
        begin_node(printer, &nodes[i]);
        if (is_transition(&nodes[i]))
            print_transition(printer, i, arc > first ? net->arcs.at + first : NULL, arc - first);
        else if (!nodes[i].reference)
            buffer_printf(to, "shared %s = %" PRId64 "%s", printer->names[i].text, nodes[i].tokens,
                          wrap(printer, "\n"));
        has_loose = has_loose || (is_transition(&nodes[i]) && arc == first);
    }
    if (has_loose)
        buffer_printf(to, "\nshared %s = 0 // no place: it is for transitions with no arcs\n",
                      printer->names[net->nodes.count].text);
    buffer_puts(to, "\ninit = {\n");
    for (size_t i = 0; i < net->nodes.count; i++)
        if (is_transition(&nodes[i]))
            buffer_printf(to, "  spawn %s()\n", printer->names[i].text);
    buffer_puts(to, "}\n");
}

bool net_print(net *net, net_layout layout, buffer *to) {
    if (!merge_arcs(net))
        return false;
    printer printer = {net, to, calloc(net->nodes.count + 1, sizeof(name)), .layout = layout,
                       .line = 1};
    const bool allocated = printer.names;
    to->limit = MAX_SOURCE_BYTES;
    if (allocated) {
        give_names(&printer);
        print_model(&printer);
    }
    free(printer.names);
    TABLE_FREE(printer.taken);
    if (to->cut)
        return net_refuse(net, 0, "the net is too large: its model is past the limit of %d bytes",
                          MAX_SOURCE_BYTES);
    return (allocated && !to->failed) || net_lacks_memory(net);
}
