/* Reading PNML. An element counts only in its proper parent, and any other is skipped with all that
 * it holds, unless it would change what the net does: then the net is refused. */
#include "lang/net/xml.h"
#include "lang/syntax/limits.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* The model declares each place and transition, `init`, and perhaps one place more. */
enum { MAX_NET_NODES = MAX_DECLARATIONS - 2, MAX_LABEL_BYTES = 1 << 20 };

typedef enum {
    DOCUMENT,
    PNML,
    NET, /* or a page */
    PLACE,
    TRANSITION,
    REFERENCE_PLACE,
    REFERENCE_TRANSITION,
    ARC,
    INPUT_ARC, /* TAPAAL's */
    OUTPUT_ARC,
    NAME, /* the labels, from here to ARC_TYPE */
    MARKING,
    CAPACITY,
    INVARIANT,
    PRIORITY,
    GUARD,
    TIMED,
    WEIGHT,
    ARC_TYPE,
    TEXT,
    SKIPPED
} element;

static const struct {
    const char *name;
    element parent, is;
    const char *refused;
} grammar[] = {
    {"pnml", DOCUMENT, PNML, NULL},
    {"net", PNML, NET, NULL},
    {"page", NET, NET, NULL},
    {"place", NET, PLACE, NULL},
    {"transition", NET, TRANSITION, NULL},
    {"referencePlace", NET, REFERENCE_PLACE, NULL},
    {"referenceTransition", NET, REFERENCE_TRANSITION, NULL},
    {"arc", NET, ARC, NULL},
    {"inputArc", NET, INPUT_ARC, NULL},
    {"outputArc", NET, OUTPUT_ARC, NULL},
    {"name", PLACE, NAME, NULL},
    {"initialMarking", PLACE, MARKING, NULL},
    {"capacity", PLACE, CAPACITY, NULL},
    {"maxCapacity", PLACE, CAPACITY, NULL},
    {"bound", PLACE, CAPACITY, NULL},
    {"invariant", PLACE, INVARIANT, NULL},
    {"name", TRANSITION, NAME, NULL},
    {"priority", TRANSITION, PRIORITY, NULL},
    {"guard", TRANSITION, GUARD, NULL},
    {"timed", TRANSITION, TIMED, NULL},
    {"inscription", ARC, WEIGHT, NULL},
    {"weight", ARC, WEIGHT, NULL},
    {"type", ARC, ARC_TYPE, NULL},
    {"arctype", ARC, ARC_TYPE, NULL},
    {"type", PLACE, SKIPPED, "coloured nets"},
    {"hlinitialMarking", PLACE, SKIPPED, "coloured nets"},
    {"condition", TRANSITION, SKIPPED, "guards, as in coloured nets,"},
    {"colorinvariant", PLACE, SKIPPED, "coloured nets"},
    {"colorinterval", ARC, SKIPPED, "coloured nets"},
    {"hlinscription", ARC, SKIPPED, "coloured nets"},
    {"inhibitorArc", NET, SKIPPED, "inhibitor arcs"},
    {"transportArc", NET, SKIPPED, "timed arcs"},
    {"interval", ARC, SKIPPED, "timed arcs"},
    {"interval", TRANSITION, SKIPPED, "time nets"},
    {"delay", TRANSITION, SKIPPED, "time nets"},
    {"net", NET, SKIPPED, "nets inside pages, such as WoPeD's subprocesses,"},
    {"module", PNML, SKIPPED, "modules"},
};

typedef struct reader {
    xml_reader xml;
    LIST(element) open;
    buffer label; /* the text of the label that is open */
    bool has_text;
    unsigned labels; /* a bit for each that the latest node or arc has */
    size_t nodes;    /* that are no references */
    size_t colour;   /* the first class of tokens that was named, in `net.strings` */
    bool has_net;
    /* Of the transition that is open, and of the first. All must agree, or some would go first. */
    struct {
        int64_t priority;
        bool timed;
    } rank, first_rank;
    bool has_transition;
} reader;

static bool unsupported(const reader *reader, const char *what) {
    return net_refuse(reader->xml.net, reader->xml.line,
                      "%s are not supported, only place/transition nets", what);
}

static const char *attribute(const char **attributes, const char *name) {
    for (; *attributes; attributes += 2)
        if (strcmp(*attributes, name) == 0)
            return attributes[1];
    return NULL;
}

static bool keep(net *net, const char *text, size_t length, size_t *offset) {
    *offset = net->strings.length;
    buffer_add(&net->strings, text, length);
    buffer_add(&net->strings, "", 1);
    if (net->strings.cut)
        return net_refuse(net, 0, "its names are past the limit of %d bytes", MAX_NET_BYTES);
    return !net->strings.failed || net_lacks_memory(net);
}

static bool keep_required(reader *reader, const char **attributes, const char *name, size_t *to) {
    const char *const value = attribute(attributes, name);
    if (!value || !*value)
        return net_refuse(reader->xml.net, reader->xml.line,
                          "this element needs the attribute '%s'", name);
    return keep(reader->xml.net, value, strlen(value), to);
}

/* Labels */

static bool take_colour(reader *reader, const char *name, size_t length) {
    if (!reader->colour)
        return keep(reader->xml.net, name, length, &reader->colour);
    const char *const first = net_string(reader->xml.net, reader->colour);
    return (strncmp(first, name, length) == 0 && !first[length]) ||
           unsupported(reader, "coloured nets");
}

/* PIPE writes each class of token with its count, as in "Default,3,Red,0". A net that uses just one
 * class has no colours. */
static bool read_count(reader *reader, const char *text, const char *what, int64_t least,
                       int64_t *count) {
    const bool has_classes = !strchr("+-0123456789", *text) && strchr(text, ',');
    bool good = true;
    *count = 0;
    for (const char *at = text; good && *at;) {
        const size_t name = has_classes ? strcspn(at, ",") : 0;
        const char *const digits = at + name + (at[name] == ',');
        char *end = NULL;
        errno = 0;
        const int64_t number = strtoll(digits, &end, 10);
        good = end != digits && !errno && number >= 0 && (!*end || (has_classes && *end == ',')) &&
               !__builtin_add_overflow(*count, number, count);
        if (good && number && name && !take_colour(reader, at, name))
            return false;
        at = end + (*end == ',');
    }
    return (good && *count >= least) ||
           net_refuse(reader->xml.net, reader->xml.line,
                      "%s must be a whole number from %d to 2^63 - 1, not '%.80s'", what,
                      (int)least, text);
}

/* TAPAAL writes the age that a token may have. These two allow any. */
static bool is_any_age(const char *text) {
    return strcmp(text, "[0,inf)") == 0 || strcmp(text, "< inf") == 0;
}

static bool close_transition(reader *reader) {
    if (!reader->has_transition)
        reader->first_rank = reader->rank;
    reader->has_transition = true;
    const bool same_priority = reader->rank.priority == reader->first_rank.priority;
    const bool same_timing = reader->rank.timed == reader->first_rank.timed;
    reader->rank.priority = reader->rank.timed = 0;
    return (same_priority && same_timing) ||
           unsupported(reader,
                       same_priority ? "immediate transitions beside timed ones" : "priorities");
}

/* It belongs to the latest node or arc. */
static bool take_label(reader *reader, element label, const char *text) {
    net *const net = reader->xml.net;
    int64_t capacity = 0;
    if (!text || !*text)
        return true;
    switch (label) {
    case NAME:
        return keep(net, text, strlen(text), &net->nodes.at[net->nodes.count - 1].name);
    case MARKING:
        return read_count(reader, text, "an initial marking", 0,
                          &net->nodes.at[net->nodes.count - 1].tokens);
    case CAPACITY:
        return read_count(reader, text, "a capacity", 0, &capacity) &&
               (capacity == 0 || unsupported(reader, "capacities of places"));
    case PRIORITY:
        return read_count(reader, text, "a priority", 0, &reader->rank.priority);
    case TIMED:
        reader->rank.timed = strcasecmp(text, "true") == 0;
        return true;
    case GUARD:
        return strcasecmp(text, "true") == 0 || unsupported(reader, "guards on transitions");
    case INVARIANT:
        return is_any_age(text) || unsupported(reader, "invariants on the age of tokens");
    case WEIGHT:
        if (*text == '[' || *text == '(')
            return is_any_age(text) || unsupported(reader, "timed arcs");
        return read_count(reader, text, "a weight", 1, &net->arcs.at[net->arcs.count - 1].weight);
    default:
        /* In TAPAAL every input arc is "timed", and its inscription says whether that matters. */
        if (strcasecmp(text, "normal") == 0 || strcasecmp(text, "timed") == 0)
            return true;
        char what[64];
        (void)snprintf(what, sizeof what, "%.40s arcs",
                       strcasestr(text, "inhibit") ? "inhibitor" : text);
        return unsupported(reader, what);
    }
}

static bool close_label(reader *reader, element label) {
    buffer *const text = &reader->label;
    if (text->failed)
        return net_lacks_memory(reader->xml.net);
    if (text->cut)
        return net_refuse(reader->xml.net, reader->xml.line,
                          "a label is past the limit of %d bytes", MAX_LABEL_BYTES);
    while (text->length && isspace((unsigned char)text->text[text->length - 1]))
        text->text[--text->length] = '\0';
    return take_label(reader, label, buffer_text(text) + strspn(buffer_text(text), " \t\r\n"));
}

static bool is_label(element kind) {
    return kind >= NAME && kind <= ARC_TYPE;
}

/* Elements */

static bool open_net(reader *reader, const char **attributes) {
    static const char *const coloured[] = {"symmetric", "highlevel", "hlpn", "hlcore", "colo"};
    const char *const type = attribute(attributes, "type");
    for (size_t i = 0; type && i < sizeof coloured / sizeof *coloured; i++)
        if (strcasestr(type, coloured[i]))
            return unsupported(reader, "coloured nets");
    if (reader->has_net)
        return net_refuse(reader->xml.net, reader->xml.line,
                          "a second net; give each its own file");
    reader->has_net = true;
    return true;
}

/* Some tools write a label as an attribute. An arc's type is first, as it explains the others. */
static bool take_attributes(reader *reader, element kind, const char **attributes) {
    if (kind == ARC && !take_label(reader, ARC_TYPE, attribute(attributes, "type")))
        return false;
    for (size_t i = 0; i < sizeof grammar / sizeof *grammar; i++)
        if (grammar[i].parent == kind && is_label(grammar[i].is) &&
            !take_label(reader, grammar[i].is, attribute(attributes, grammar[i].name)))
            return false;
    return true;
}

static bool open_node(reader *reader, element kind, const char **attributes) {
    net_node node = {.line = reader->xml.line,
                     .is_place = kind == PLACE || kind == REFERENCE_PLACE};
    if (!keep_required(reader, attributes, "id", &node.id) ||
        (kind >= REFERENCE_PLACE && !keep_required(reader, attributes, "ref", &node.reference)))
        return false;
    if (!node.reference && ++reader->nodes > MAX_NET_NODES)
        return net_refuse(reader->xml.net, node.line,
                          "the net is past the limit of %d places and transitions", MAX_NET_NODES);
    if (!LIST_ADD(reader->xml.net->nodes, node))
        return net_lacks_memory(reader->xml.net);
    return take_attributes(reader, kind, attributes);
}

static bool open_arc(reader *reader, element kind, const char **attributes) {
    net_arc arc = {.line = reader->xml.line,
                   .weight = 1,
                   .directed = kind != ARC,
                   .consumes = kind == INPUT_ARC};
    if (!keep_required(reader, attributes, "source", &arc.source) ||
        !keep_required(reader, attributes, "target", &arc.target))
        return false;
    if (!LIST_ADD(reader->xml.net->arcs, arc))
        return net_lacks_memory(reader->xml.net);
    return take_attributes(reader, ARC, attributes);
}

/* A count in a form that is not known must not be taken for the default. */
static bool classify_in_label(reader *reader, element label, const char *name, element *kind) {
    if (strcmp(name, "text") == 0 || strcmp(name, "value") == 0)
        *kind = TEXT;
    if (*kind == TEXT || label == NAME || label == ARC_TYPE || strcmp(name, "graphics") == 0 ||
        strcmp(name, "toolspecific") == 0)
        return true;
    if (label == GUARD)
        return unsupported(reader, "guards on transitions");
    if (strcmp(name, "structure") == 0)
        return unsupported(reader, "coloured nets");
    return net_refuse(reader->xml.net, reader->xml.line,
                      "a count belongs in <text>, not in <%.80s>", name);
}

static bool classify(reader *reader, element parent, const char *name, element *kind) {
    *kind = SKIPPED;
    if (is_label(parent))
        return classify_in_label(reader, parent, name, kind);
    for (size_t i = 0; i < sizeof grammar / sizeof *grammar; i++) {
        if (grammar[i].parent == parent && strcasecmp(grammar[i].name, name) == 0) {
            *kind = grammar[i].is;
            return !grammar[i].refused || unsupported(reader, grammar[i].refused);
        }
    }
    return parent != DOCUMENT || net_refuse(reader->xml.net, reader->xml.line,
                                            "this is not PNML: it begins with <%.80s>", name);
}

static element innermost(const reader *reader) {
    return reader->open.count ? reader->open.at[reader->open.count - 1] : DOCUMENT;
}

static bool open_label(reader *reader, element label, const char *name, const char **attributes) {
    if (reader->labels >> label & 1 && (label == MARKING || label == WEIGHT))
        return net_refuse(reader->xml.net, reader->xml.line, "a second <%s>; only one is allowed",
                          name);
    reader->labels |= 1U << label;
    return take_label(reader, label, attribute(attributes, "value"));
}

static bool open_element(xml_reader *xml, const char *name, const char **attributes) {
    reader *const reader = (struct reader *)xml;
    const element parent = innermost(reader);
    element kind = SKIPPED;
    if (!classify(reader, parent, name, &kind))
        return false;
    if (kind == SKIPPED && parent == NET && attribute(attributes, "source") &&
        attribute(attributes, "target"))
        return net_refuse(xml->net, xml->line, "arcs of the kind <%.80s> are not supported", name);
    if (!LIST_ADD(reader->open, kind == INPUT_ARC || kind == OUTPUT_ARC ? ARC : kind))
        return net_lacks_memory(reader->xml.net);
    if (is_label(kind) || kind == TEXT) {
        buffer_clear(&reader->label);
        reader->has_text = kind == TEXT;
        return kind == TEXT || open_label(reader, kind, name, attributes);
    }
    if (parent == NET)
        reader->labels = 0;
    if (kind == NET && parent == PNML)
        return open_net(reader, attributes);
    if (kind >= PLACE && kind <= REFERENCE_TRANSITION)
        return open_node(reader, kind, attributes);
    return kind < ARC || kind > OUTPUT_ARC || open_arc(reader, kind, attributes);
}

static bool close_element(xml_reader *xml) {
    reader *const reader = (struct reader *)xml;
    const element kind = reader->open.at[--reader->open.count];
    if (kind == TRANSITION)
        return close_transition(reader);
    return !is_label(kind) || close_label(reader, kind);
}

/* Some tools leave out the <text> around a label's value. */
static void add_text(xml_reader *xml, const char *text, size_t length) {
    reader *const reader = (struct reader *)xml;
    if (innermost(reader) == TEXT || (is_label(innermost(reader)) && !reader->has_text))
        buffer_add(&reader->label, text, length);
}

bool net_read(net *net) {
    reader reader = {.xml = {net, open_element, close_element, add_text, 0},
                     .label.limit = MAX_LABEL_BYTES};
    net->strings.limit = MAX_NET_BYTES;
    size_t empty = 0;
    const bool read = keep(net, "", 0, &empty) && xml_read(&reader.xml) &&
                      (reader.has_net || net_refuse(net, 0, "there is no <net> in it"));
    LIST_FREE(reader.open);
    buffer_free(&reader.label);
    return read;
}
