/* A net as its file gives it. Once it has been read, each arc joins a place and a transition. */
#ifndef LANG_NET_GRAPH_H
#define LANG_NET_GRAPH_H

#include "base/list.h"
#include "lang/net/net.h"

/* Text is an offset into `net.strings`. */
typedef struct {
    size_t id, name;
    size_t reference; /* the id of the node that this one stands for, or 0 */
    size_t line;
    int64_t tokens;
    bool is_place;
} net_node;

typedef struct {
    size_t source, target; /* ids */
    size_t line;
    int64_t weight;
    size_t place, transition; /* among the nodes, and no references */
    bool consumes;
    bool directed; /* the file itself says whether it consumes */
} net_arc;

typedef struct {
    const char *path;
    buffer *error;
    buffer strings; /* begins with an empty one */
    LIST(net_node) nodes;
    LIST(net_arc) arcs;
} net;

static inline const char *net_string(const net *net, size_t offset) {
    return net->strings.text + offset;
}

/* Keeps the first complaint, which is about `line` unless that is 0. Returns false. */
__attribute__((format(printf, 3, 4))) bool net_refuse(net *net, size_t line, const char *format,
                                                      ...);
bool net_lacks_memory(net *net);

/* The three stages. Each is false once it has complained. */
bool net_read(net *net);
bool net_connect(net *net);
bool net_print(net *net, net_layout layout, buffer *to);

#endif
