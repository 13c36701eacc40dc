#include "lang/net/xml.h"

#include "base/file.h"
#include "base/text.h"

#include <errno.h>
#include <expat.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    xml_reader *reader;
    XML_Parser parser;
    size_t depth;
    bool stopped;      /* expat may call again after it was told to stop */
    bool has_outside;  /* declarations, in a DTD that is not read */
    buffer tag;        /* as it is written */
    char encoding[64]; /* one that is declared, and that expat does not know */
} parsing;

static size_t line_of(const parsing *self) {
    return self->reader->line = XML_GetCurrentLineNumber(self->parser);
}

static void stop_unless(parsing *self, bool good) {
    if (!good && !self->stopped)
        XML_StopParser(self->parser, XML_FALSE);
    self->stopped = self->stopped || !good;
}

/* Entities */

static bool refuse_entity(const parsing *self, const char *name, size_t length) {
    return net_refuse(self->reader->net, line_of(self),
                      "'%.*s' may be an external entity, and those are never loaded",
                      length < 80 ? (int)length : 80, name);
}

static void on_skipped_entity(void *state, const char *name, int is_parameter) {
    (void)is_parameter;
    stop_unless(state, refuse_entity(state, name, strlen(name)));
}

static int on_external_entity(XML_Parser parser, const char *context, const char *base,
                              const char *system, const char *public) {
    (void)context, (void)base, (void)public;
    refuse_entity(XML_GetUserData(parser), system, strlen(system));
    return XML_STATUS_ERROR;
}

static int on_not_standalone(void *state) {
    ((parsing *)state)->has_outside = true;
    return XML_STATUS_OK;
}

static void on_markup(void *state, const char *text, int length) {
    buffer_add(&((parsing *)state)->tag, text, (size_t)length);
}

static bool is_predefined(const char *reference) {
    static const char *const starts[] = {"&#", "&amp;", "&lt;", "&gt;", "&quot;", "&apos;"};
    for (size_t i = 0; i < sizeof starts / sizeof *starts; i++)
        if (strncmp(reference, starts[i], strlen(starts[i])) == 0)
            return true;
    return false;
}

/* Where a DTD might declare it, expat drops an unknown entity from an attribute without a word. */
static bool check_attributes(parsing *self) {
    buffer_clear(&self->tag);
    XML_SetDefaultHandlerExpand(self->parser, on_markup);
    XML_DefaultCurrent(self->parser);
    XML_SetDefaultHandlerExpand(self->parser, NULL);
    for (const char *at = buffer_text(&self->tag); (at = strchr(at, '&')); at++)
        if (!is_predefined(at))
            return refuse_entity(self, at + 1, strcspn(at + 1, ";"));
    return !self->tag.failed || net_lacks_memory(self->reader->net);
}

/* Elements */

static bool open_element(parsing *self, const char *name, const char **attributes) {
    const char *const colon = strrchr(name, ':');
    const size_t line = line_of(self);
    if (++self->depth > MAX_ELEMENT_DEPTH)
        return net_refuse(self->reader->net, line, "elements nest past the limit of %d levels",
                          MAX_ELEMENT_DEPTH);
    return self->reader->open(self->reader, colon ? colon + 1 : name, attributes) &&
           (!self->has_outside || check_attributes(self));
}

static void on_start(void *state, const char *name, const char **attributes) {
    parsing *const self = state;
    stop_unless(self, !self->stopped && open_element(self, name, attributes));
}

static void on_end(void *state, const char *name) {
    parsing *const self = state;
    (void)name;
    self->depth--;
    stop_unless(self, !self->stopped && self->reader->close(self->reader));
}

static void on_text(void *state, const char *text, int length) {
    const parsing *const self = state;
    self->reader->text(self->reader, text, (size_t)length);
}

/* Encodings */

static int on_unknown_encoding(void *state, const char *name, XML_Encoding *table) {
    parsing *const self = state;
    (void)table;
    (void)snprintf(self->encoding, sizeof self->encoding, "%s", name);
    return XML_STATUS_ERROR;
}

static size_t last_line(const buffer *text) {
    size_t line = 1;
    for (size_t i = 0; i < text->length; i++)
        line += text->text[i] == '\n';
    return line;
}

static bool convert_to_utf8(net *net, const char *encoding, buffer *bytes) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return net_refuse(net, 1, "the encoding '%s' is unknown; save the file as UTF-8", encoding);
    buffer text = {0};
    char *from = bytes->text;
    size_t unread = bytes->length;
    for (bool going = true; going && unread;) {
        char piece[1 << 12];
        char *to = piece;
        size_t room = sizeof piece;
        going = iconv(converter, &from, &unread, &to, &room) != (size_t)-1 || errno == E2BIG;
        buffer_add(&text, piece, sizeof piece - room);
    }
    iconv_close(converter);
    buffer_free(bytes);
    *bytes = text;
    if (text.failed)
        return net_lacks_memory(net);
    return !unread ||
           net_refuse(net, last_line(&text), "a character is not in the encoding '%s'", encoding);
}

/* The whole */

static bool load(net *net, buffer *bytes) {
    FILE *const file = fopen(net->path, "rbe");
    struct stat status;
    const bool regular = file && fstat(fileno(file), &status) == 0 && S_ISREG(status.st_mode);
    char piece[1 << 14];
    while (file && !feof(file) && !ferror(file) && !buffer_closed(bytes))
        buffer_add(bytes, piece, fread(piece, 1, sizeof piece, file));
    const bool shrank = regular && !buffer_closed(bytes) && bytes->length < (size_t)status.st_size;
    const int error = !file || ferror(file) ? errno : shrank ? FILE_SHRANK : 0;
    if (file)
        (void)fclose(file);
    if (error)
        return net_refuse(net, 0, "%s", file_error_text(error));
    if (bytes->cut)
        return net_refuse(net, 0, "it is past the limit of %d bytes for a net", MAX_NET_BYTES);
    return !bytes->failed || net_lacks_memory(net);
}

/* An `encoding` overrides the file's declaration. */
static enum XML_Error parse(parsing *self, const buffer *bytes, const char *encoding) {
    static const XML_Memory_Handling_Suite memory = {malloc, realloc, free};
    XML_ParserFree(self->parser);
    XML_Parser parser = self->parser = XML_ParserCreate_MM(encoding, &memory, NULL);
    if (!parser)
        return XML_ERROR_NO_MEMORY;
    XML_SetUserData(parser, self);
    XML_SetElementHandler(parser, on_start, on_end);
    XML_SetCharacterDataHandler(parser, on_text);
    XML_SetExternalEntityRefHandler(parser, on_external_entity);
    XML_SetSkippedEntityHandler(parser, on_skipped_entity);
    XML_SetNotStandaloneHandler(parser, on_not_standalone);
    XML_SetUnknownEncodingHandler(parser, on_unknown_encoding, self);
    return XML_Parse(parser, buffer_text(bytes), (int)bytes->length, XML_TRUE) == XML_STATUS_OK
               ? XML_ERROR_NONE
               : XML_GetErrorCode(parser);
}

/* Editors save a file in another encoding and leave its declaration as it was. So a byte-order mark
 * decides, and a declaration of UTF-16 in plain bytes does not. Both come before any element. */
static bool parse_as_encoded(parsing *self, buffer *bytes) {
    net *const net = self->reader->net;
    size_t mark = 0;
    const text_encoding marked = text_encoding_of(buffer_text(bytes), bytes->length, &mark);
    enum XML_Error error = parse(self, bytes,
                                 marked == TEXT_UNMARKED ? NULL
                                 : marked == TEXT_UTF8   ? "UTF-8"
                                                         : "UTF-16");
    if (*self->encoding && !convert_to_utf8(net, self->encoding, bytes))
        return false;
    if (*self->encoding || error == XML_ERROR_INCORRECT_ENCODING)
        error = parse(self, bytes, "UTF-8");
    if (error == XML_ERROR_NO_MEMORY)
        return net_lacks_memory(net);
    return error == XML_ERROR_NONE ||
           net_refuse(net, line_of(self), "bad XML at column %lu: %s",
                      XML_GetCurrentColumnNumber(self->parser) + 1,
                      error == XML_ERROR_INVALID_TOKEN
                          ? "a character that cannot stand here, or is not in the declared encoding"
                          : XML_ErrorString(error));
}

bool xml_read(xml_reader *reader) {
    parsing self = {.reader = reader};
    buffer bytes = {.limit = MAX_NET_BYTES};
    const bool read = load(reader->net, &bytes) && parse_as_encoded(&self, &bytes);
    XML_ParserFree(self.parser);
    buffer_free(&self.tag);
    buffer_free(&bytes);
    return read;
}
