/* The forms in which a run is drawn. A trace's text stays text in each. If memory is short, the
 * file says so when it is finished. */
#ifndef CHECK_VIEW_VIEW_H
#define CHECK_VIEW_VIEW_H

#include "base/outfile.h"
#include "check/view/drawing.h"

/* These two need a folded drawing. */
void view_page(const drawing *drawing, outfile *out);
void view_dot(const drawing *drawing, outfile *out);
/* Chrome's trace events, which Perfetto reads: a track for each worker. */
void view_timeline(const drawing *drawing, outfile *out);

/* Adds what `text` holds as a JSON string, and empties it. */
static inline void flush_json(buffer *to, buffer *text) {
    buffer_json(to, buffer_text(text), text->length);
    to->failed |= text->failed;
    buffer_clear(text);
}

#endif
