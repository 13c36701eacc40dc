/* Reading PNML. An element counts only in its proper parent, and any other is skipped with all that
 * it holds, unless it would change what the net does: then the net is refused. */
#include "lang/net/graph.h"
#include "runtime/text.h"

#include <ctype.h>
#include <errno.h>
#include <expat.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

typedef enum {
    DOCUMENT,
    PNML,
    NET, /* or a page */
    PLACE,
    TRANSITION,
    REFERENCE_PLACE,
    REFERENCE_TRANSITION,
    ARC,
    NAME, /* the labels, from here to ARC_TYPE */
    MARKING,
    CAPACITY,
    PRIORITY,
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
    {"name", PLACE, NAME, NULL},
    {"initialMarking", PLACE, MARKING, NULL},
    {"capacity", PLACE, CAPACITY, NULL},
    {"name", TRANSITION, NAME, NULL},
    {"priority", TRANSITION, PRIORITY, NULL},
    {"inscription", ARC, WEIGHT, NULL},
    {"type", ARC, ARC_TYPE, NULL},
    {"arctype", ARC, ARC_TYPE, NULL},
    {"type", PLACE, SKIPPED, "coloured nets"},
    {"hlinitialMarking", PLACE, SKIPPED, "coloured nets"},
    {"condition", TRANSITION, SKIPPED, "coloured nets"},
    {"hlinscription", ARC, SKIPPED, "coloured nets"},
    {"inhibitorArc", NET, SKIPPED, "inhibitor arcs"},
    {"transportArc", NET, SKIPPED, "timed arcs"},
    {"inputArc", NET, SKIPPED, "timed arcs"},
    {"outputArc", NET, SKIPPED, "timed arcs"},
    {"delay", TRANSITION, SKIPPED, "time nets"},
    {"module", PNML, SKIPPED, "modules"},
};

typedef struct {
    net *net;
    XML_Parser parser;
    LIST(element) open;
    buffer label; /* the text of the label that is open */
    bool has_text;
    bool has_net, has_priority, failed;
    int64_t priority;
} reader;

static size_t line_of(const reader *reader) {
    return XML_GetCurrentLineNumber(reader->parser);
}

static bool unsupported(reader *reader, const char *what) {
    return net_refuse(reader->net, line_of(reader),
                      "%s are not supported, only place/transition nets", what);
}

static void stop_unless(reader *reader, bool good) {
    if (!good && !reader->failed)
        XML_StopParser(reader->parser, XML_FALSE);
    reader->failed = reader->failed || !good;
}

static const char *attribute(const char **attributes, const char *name) {
    for (; *attributes; attributes += 2)
        if (strcmp(*attributes, name) == 0)
            return attributes[1];
    return NULL;
}

static size_t keep(net *net, const char *text) {
    const size_t offset = net->strings.length;
    buffer_add(&net->strings, text, strlen(text) + 1);
    return offset;
}

static bool keep_required(reader *reader, const char **attributes, const char *name, size_t *to) {
    const char *const value = attribute(attributes, name);
    if (!value || !*value)
        return net_refuse(reader->net, line_of(reader), "this element needs the attribute '%s'",
                          name);
    *to = keep(reader->net, value);
    return true;
}

/* Labels */

/* PIPE writes a count after its class of token, as in "Default,3". */
static bool read_count(reader *reader, const char *text, const char *what, int64_t least,
                       int64_t *count) {
    const char *const comma = isalpha((unsigned char)*text) ? strchr(text, ',') : NULL;
    if (comma && strchr(comma + 1, ','))
        return unsupported(reader, "coloured nets");
    const char *const digits = comma ? comma + 1 : text;
    char *end = NULL;
    errno = 0;
    *count = strtoll(digits, &end, 10);
    if (end == digits || *end || errno || *count < least)
        return net_refuse(reader->net, line_of(reader),
                          "%s must be a whole number from %d to 2^63 - 1, not '%.80s'", what,
                          (int)least, text);
    return true;
}

static bool take_priority(reader *reader, const char *text) {
    int64_t priority = 0;
    if (!read_count(reader, text, "a priority", 0, &priority))
        return false;
    if (reader->has_priority && priority != reader->priority)
        return unsupported(reader, "priorities");
    reader->has_priority = true;
    reader->priority = priority;
    return true;
}

/* It belongs to the latest node or arc. */
static bool take_label(reader *reader, element label, const char *text) {
    net *const net = reader->net;
    int64_t capacity = 0;
    if (!text || !*text)
        return true;
    switch (label) {
    case NAME:
        net->nodes.at[net->nodes.count - 1].name = keep(net, text);
        return true;
    case MARKING:
        return read_count(reader, text, "an initial marking", 0,
                          &net->nodes.at[net->nodes.count - 1].tokens);
    case CAPACITY:
        return read_count(reader, text, "a capacity", 0, &capacity) &&
               (capacity == 0 || unsupported(reader, "capacities of places"));
    case PRIORITY:
        return take_priority(reader, text);
    case WEIGHT:
        return read_count(reader, text, "a weight", 1, &net->arcs.at[net->arcs.count - 1].weight);
    default:
        if (strcasecmp(text, "normal") == 0)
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
        return net_lacks_memory(reader->net);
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
        return net_refuse(reader->net, line_of(reader), "a second net; give each its own file");
    reader->has_net = true;
    return true;
}

static bool open_node(reader *reader, element kind, const char **attributes) {
    net_node node = {.line = line_of(reader), .is_place = kind == PLACE || kind == REFERENCE_PLACE};
    if (!keep_required(reader, attributes, "id", &node.id) ||
        (kind >= REFERENCE_PLACE && !keep_required(reader, attributes, "ref", &node.reference)))
        return false;
    if (!LIST_ADD(reader->net->nodes, node))
        return net_lacks_memory(reader->net);
    return take_label(reader, NAME, attribute(attributes, "name")) &&
           take_label(reader, MARKING, attribute(attributes, "initialMarking"));
}

static bool open_arc(reader *reader, const char **attributes) {
    net_arc arc = {.line = line_of(reader), .weight = 1};
    if (!keep_required(reader, attributes, "source", &arc.source) ||
        !keep_required(reader, attributes, "target", &arc.target))
        return false;
    if (!LIST_ADD(reader->net->arcs, arc))
        return net_lacks_memory(reader->net);
    return take_label(reader, ARC_TYPE, attribute(attributes, "type")) &&
           take_label(reader, WEIGHT, attribute(attributes, "inscription")) &&
           take_label(reader, WEIGHT, attribute(attributes, "weight"));
}

static bool classify(reader *reader, element parent, const char *name, element *kind) {
    *kind = SKIPPED;
    if (is_label(parent) && (strcmp(name, "text") == 0 || strcmp(name, "value") == 0))
        *kind = TEXT;
    if ((parent == MARKING || parent == WEIGHT) && strcmp(name, "structure") == 0)
        return unsupported(reader, "coloured nets");
    for (size_t i = 0; i < sizeof grammar / sizeof *grammar; i++) {
        if (grammar[i].parent == parent && strcasecmp(grammar[i].name, name) == 0) {
            *kind = grammar[i].is;
            return !grammar[i].refused || unsupported(reader, grammar[i].refused);
        }
    }
    return parent != DOCUMENT || net_refuse(reader->net, line_of(reader),
                                            "this is not PNML: it begins with <%.80s>", name);
}

static element innermost(const reader *reader) {
    return reader->open.count ? reader->open.at[reader->open.count - 1] : DOCUMENT;
}

static bool open_element(reader *reader, const char *name, const char **attributes) {
    const element parent = innermost(reader);
    const char *const colon = strrchr(name, ':');
    element kind = SKIPPED;
    if (!classify(reader, parent, colon ? colon + 1 : name, &kind))
        return false;
    if (!LIST_ADD(reader->open, kind))
        return net_lacks_memory(reader->net);
    if (is_label(kind) || kind == TEXT) {
        buffer_clear(&reader->label);
        reader->has_text = kind == TEXT;
        return kind == TEXT || take_label(reader, kind, attribute(attributes, "value"));
    }
    if (kind == NET && parent == PNML)
        return open_net(reader, attributes);
    if (kind >= PLACE && kind <= REFERENCE_TRANSITION)
        return open_node(reader, kind, attributes);
    return kind != ARC || open_arc(reader, attributes);
}

/* What expat calls. It may call again after it was told to stop. */

static void on_start(void *state, const char *name, const char **attributes) {
    reader *const reader = state;
    stop_unless(reader, !reader->failed && open_element(reader, name, attributes));
}

static void on_end(void *state, const char *name) {
    reader *const reader = state;
    (void)name;
    if (reader->failed)
        return;
    const element kind = reader->open.at[--reader->open.count];
    stop_unless(reader, !is_label(kind) || close_label(reader, kind));
}

/* Some tools leave out the <text> around a label's value. */
static void on_text(void *state, const char *text, int length) {
    reader *const reader = state;
    if (innermost(reader) == TEXT || (is_label(innermost(reader)) && !reader->has_text))
        buffer_add(&reader->label, text, (size_t)length);
}

static void on_skipped_entity(void *state, const char *name, int is_parameter) {
    reader *const reader = state;
    (void)is_parameter;
    stop_unless(reader, net_refuse(reader->net, line_of(reader),
                                   "'%.80s' is an external entity, which is never loaded", name));
}

static int on_external_entity(XML_Parser parser, const char *context, const char *base,
                              const char *system, const char *public) {
    (void)context, (void)base, (void)public;
    on_skipped_entity(XML_GetUserData(parser), system, 0);
    return XML_STATUS_ERROR;
}

/* Code pages of one byte a character, such as windows-1252. */
static int on_unknown_encoding(void *state, const char *name, XML_Encoding *encoding) {
    (void)state;
    iconv_t converter = iconv_open("WCHAR_T", name);
    if ((intptr_t)converter == -1)
        return XML_STATUS_ERROR;
    for (int code = 0; code < 256; code++) {
        char byte = (char)code;
        wchar_t character = 0;
        char *from = &byte;
        char *to = (char *)&character;
        size_t unread = 1;
        size_t room = sizeof character;
        (void)iconv(converter, &from, &unread, &to, &room);
        (void)iconv(converter, NULL, NULL, &to, &room);
        encoding->map[code] = room ? -1 : (int)character;
    }
    iconv_close(converter);
    return XML_STATUS_OK;
}

/* An editor that adds a byte-order mark leaves the declaration as it was, so the mark decides. */
static const char *marked_encoding(const char *bytes, size_t length) {
    size_t mark = 0;
    const text_encoding encoding = text_encoding_of(bytes, length, &mark);
    if (encoding == TEXT_UNMARKED)
        return NULL;
    return encoding == TEXT_UTF8 ? "UTF-8" : "UTF-16";
}

static bool refuse_xml(reader *reader) {
    const enum XML_Error error = XML_GetErrorCode(reader->parser);
    return net_refuse(reader->net, line_of(reader), "bad XML at column %lu: %s",
                      XML_GetCurrentColumnNumber(reader->parser) + 1,
                      error == XML_ERROR_INVALID_TOKEN
                          ? "a character that cannot stand here, or is not in the declared encoding"
                          : XML_ErrorString(error));
}

static bool parse(reader *reader, FILE *file) {
    char bytes[1 << 14];
    for (bool first = true; !feof(file); first = false) {
        const size_t length = fread(bytes, 1, sizeof bytes, file);
        if (ferror(file))
            return net_refuse(reader->net, 0, "%s", strerror(errno));
        if (first && !XML_SetEncoding(reader->parser, marked_encoding(bytes, length)))
            return net_lacks_memory(reader->net);
        if (!XML_Parse(reader->parser, bytes, (int)length, feof(file)))
            return refuse_xml(reader);
    }
    if (reader->net->strings.failed)
        return net_lacks_memory(reader->net);
    return reader->has_net || net_refuse(reader->net, 0, "there is no <net> in it");
}

bool net_read(net *net, FILE *file) {
    reader reader = {.net = net, .parser = XML_ParserCreate(NULL)};
    if (!reader.parser)
        return net_lacks_memory(net);
    keep(net, "");
    XML_SetUserData(reader.parser, &reader);
    XML_SetElementHandler(reader.parser, on_start, on_end);
    XML_SetCharacterDataHandler(reader.parser, on_text);
    XML_SetExternalEntityRefHandler(reader.parser, on_external_entity);
    XML_SetSkippedEntityHandler(reader.parser, on_skipped_entity);
    XML_SetUnknownEncodingHandler(reader.parser, on_unknown_encoding, NULL);
    const bool read = parse(&reader, file);
    XML_ParserFree(reader.parser);
    LIST_FREE(reader.open);
    buffer_free(&reader.label);
    return read;
}
