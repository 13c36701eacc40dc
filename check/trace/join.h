/* One trace for all the runs of a program. Runs that follow each other are a recursive run too:
 * that of an agent `main`, whose every move calls the main agent of the next. */
#ifndef CHECK_TRACE_JOIN_H
#define CHECK_TRACE_JOIN_H

#include "base/outfile.h"

/* Joins the traces in `folder` that are named 0, 1 and so on, up to `count` or the first run that
 * did not terminate. A single one is copied. Returns how many it took, or 0 and says `why`. */
uint64_t traces_join(const char *folder, uint64_t count, outfile *out, buffer *why);

#endif
