#include "lang/net/graph.h"
#include "lang/syntax/names.h"

#include <stdarg.h>
#include <stdio.h>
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

static bool find_node(net *net, const name_table *ids, size_t id, size_t line, size_t *node) {
    const name_entry *const found = names_find(ids, net_string(net, id));
    if (!found)
        return net_refuse(net, line, "no place or transition has the id '%s'", net_string(net, id));
    *node = found->number;
    return true;
}

/* The same, through reference nodes. It points each that it passes at the end, so that a long
 * chain is followed once. */
static bool resolve(net *net, const name_table *ids, size_t id, size_t line, size_t *node) {
    size_t first = 0;
    if (!find_node(net, ids, id, line, &first))
        return false;
    *node = first;
    for (size_t hops = 0; net->nodes.at[*node].reference; hops++) {
        const net_node *const from = &net->nodes.at[*node];
        if (hops == net->nodes.count)
            return net_refuse(net, from->line, "the reference '%s' leads back to itself",
                              net_string(net, from->id));
        if (!find_node(net, ids, from->reference, from->line, node))
            return false;
        if (net->nodes.at[*node].is_place != from->is_place)
            return net_refuse(net, from->line, "the reference '%s' is not to a %s",
                              net_string(net, from->id), from->is_place ? "place" : "transition");
    }
    while (first != *node) {
        net_node *const passed = &net->nodes.at[first];
        find_node(net, ids, passed->reference, passed->line, &first);
        passed->reference = net->nodes.at[*node].id;
    }
    return true;
}

static bool connect_arc(net *net, const name_table *ids, net_arc *arc) {
    size_t source = 0;
    size_t target = 0;
    if (!resolve(net, ids, arc->source, arc->line, &source) ||
        !resolve(net, ids, arc->target, arc->line, &target))
        return false;
    if (arc->directed && arc->consumes != net->nodes.at[source].is_place)
        return net_refuse(net, arc->line, "an %s must begin at a %s, and '%s' is none",
                          arc->consumes ? "inputArc" : "outputArc",
                          arc->consumes ? "place" : "transition", net_string(net, arc->source));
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
    name_table ids = {0};
    bool good = true;
    for (size_t i = 0; good && i < count; i++) {
        const char *const id = net_string(net, net->nodes.at[i].id);
        const name_entry *const first = names_find(&ids, id);
        good = first ? net_refuse(net, net->nodes.at[i].line,
                                  "the id '%s' is used twice, here and on line %zu", id,
                                  net->nodes.at[first->number].line)
                     : names_add(&ids, id, i) || net_lacks_memory(net);
    }
    for (size_t i = 0, end = 0; good && i < count; i++)
        if (net->nodes.at[i].reference)
            good = resolve(net, &ids, net->nodes.at[i].id, net->nodes.at[i].line, &end);
    for (size_t i = 0; good && i < net->arcs.count; i++)
        good = connect_arc(net, &ids, &net->arcs.at[i]);
    TABLE_FREE(ids);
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
