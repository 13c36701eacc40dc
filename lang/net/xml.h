/* The elements and text of an XML file, in UTF-8 whatever its encoding. It opens no other file:
 * an entity that is defined outside is an error. */
#ifndef LANG_NET_XML_H
#define LANG_NET_XML_H

#include "lang/net/graph.h"

enum { MAX_NET_BYTES = 128 << 20, MAX_ELEMENT_DEPTH = 1 << 20 };

typedef struct xml_reader xml_reader;

/* The user's part begins with this. A function that returns false has complained, and is the last
 * to be called. */
struct xml_reader {
    net *net;
    /* `name` has no prefix. `attributes` are names and values in turn, and end with NULL. */
    bool (*open)(xml_reader *self, const char *name, const char **attributes);
    bool (*close)(xml_reader *self);
    void (*text)(xml_reader *self, const char *text, size_t length);
    size_t line; /* of the tag that was last met */
};

/* Reads `net.path`. False once it has complained. */
bool xml_read(xml_reader *reader);

#endif
