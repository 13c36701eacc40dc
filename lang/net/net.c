#include "lang/net/graph.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

bool net_refuse(net *net, size_t line, const char *format, ...) {
    if (net->error->length)
        return false;
    char message[512];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (line)
        buffer_printf(net->error, "%s:%zu: %s", net->path, line, message);
    else
        buffer_printf(net->error, "%s: %s", net->path, message);
    return false;
}

bool net_lacks_memory(net *net) {
    return net_refuse(net, 0, "out of memory");
}

typedef struct {
    const char *id;
    size_t node;
} listing;

static int by_id(const void *a, const void *b) {
    return strcmp(((const listing *)a)->id, ((const listing *)b)->id);
}

static bool find_node(net *net, const listing *sorted, size_t id, size_t line, size_t *node) {
    const listing key = {net_string(net, id), 0};
    const listing *const found = bsearch(&key, sorted, net->nodes.count, sizeof key, by_id);
    if (!found)
        return net_refuse(net, line, "no place or transition has the id '%s'", key.id);
    *node = found->node;
    return true;
}

/* The same, through reference nodes. It points each that it passes at the end, so that a long
 * chain is followed once. */
static bool resolve(net *net, const listing *sorted, size_t id, size_t line, size_t *node) {
    size_t first = 0;
    if (!find_node(net, sorted, id, line, &first))
        return false;
    *node = first;
    for (size_t hops = 0; net->nodes.at[*node].reference; hops++) {
        const net_node *const from = &net->nodes.at[*node];
        if (hops == net->nodes.count)
            return net_refuse(net, from->line, "the reference '%s' leads back to itself",
                              net_string(net, from->id));
        if (!find_node(net, sorted, from->reference, from->line, node))
            return false;
        if (net->nodes.at[*node].is_place != from->is_place)
            return net_refuse(net, from->line, "the reference '%s' is not to a %s",
                              net_string(net, from->id), from->is_place ? "place" : "transition");
    }
    while (first != *node) {
        net_node *const passed = &net->nodes.at[first];
        find_node(net, sorted, passed->reference, passed->line, &first);
        passed->reference = net->nodes.at[*node].id;
    }
    return true;
}

static bool connect_arc(net *net, const listing *sorted, net_arc *arc) {
    size_t source = 0;
    size_t target = 0;
    if (!resolve(net, sorted, arc->source, arc->line, &source) ||
        !resolve(net, sorted, arc->target, arc->line, &target))
        return false;
    arc->consumes = net->nodes.at[source].is_place;
    if (net->nodes.at[target].is_place == arc->consumes)
        return net_refuse(net, arc->line, "the arc from '%s' to '%s' joins two %s",
                          net_string(net, arc->source), net_string(net, arc->target),
                          arc->consumes ? "places" : "transitions");
    arc->place = arc->consumes ? source : target;
    arc->transition = arc->consumes ? target : source;
    return true;
}

bool net_connect(net *net) {
    const size_t count = net->nodes.count;
    listing *const sorted = calloc(count + 1, sizeof *sorted);
    if (!sorted)
        return net_lacks_memory(net);
    for (size_t i = 0; i < count; i++)
        sorted[i] = (listing){net_string(net, net->nodes.at[i].id), i};
    qsort(sorted, count, sizeof *sorted, by_id);
    bool good = true;
    for (size_t i = 1; good && i < count; i++)
        if (by_id(&sorted[i - 1], &sorted[i]) == 0)
            good = net_refuse(net, net->nodes.at[sorted[i].node].line,
                              "the id '%s' is used twice, here and on line %zu", sorted[i].id,
                              net->nodes.at[sorted[i - 1].node].line);
    for (size_t i = 0, end = 0; good && i < count; i++)
        if (net->nodes.at[i].reference)
            good = resolve(net, sorted, net->nodes.at[i].id, net->nodes.at[i].line, &end);
    for (size_t i = 0; good && i < net->arcs.count; i++)
        good = connect_arc(net, sorted, &net->arcs.at[i]);
    free(sorted);
    return good;
}

bool net_has_suffix(const char *path) {
    const char *const dot = strrchr(path, '.');
    return dot && (strcasecmp(dot, ".pnml") == 0 || strcasecmp(dot, ".xml") == 0);
}

bool net_translate(const char *path, net_layout layout, buffer *model, buffer *error) {
    net net = {.path = path, .error = error};
    const bool done = net_read(&net) && net_connect(&net) && net_print(&net, layout, model);
    buffer_free(&net.strings);
    LIST_FREE(net.nodes);
    LIST_FREE(net.arcs);
    return done;
}
