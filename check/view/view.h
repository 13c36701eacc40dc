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

/* Writes what `text` holds as a string, and empties it. */
static inline void flush_json(json_writer *out, const char *key, buffer *text) {
    json_text(out, key, text);
    buffer_clear(text);
}

#endif
