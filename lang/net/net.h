/* Place/transition nets: from PNML to the text of a model.
 *
 * Places become shared locations and transitions agents that `init` spawns, so the model's state is
 * the marking. An enabled transition assigns a place even if its firing changes none, which lets a
 * check tell it from one that is not enabled. */
#ifndef LANG_NET_NET_H
#define LANG_NET_NET_H

#include "base/buffer.h"

/* Whether a file of this name is taken for a net. */
bool net_has_suffix(const char *path);

typedef enum {
    NET_FOR_READING,
    /* Each node is on the line that it has in the file, so that messages about the model, from
     * whatever command or trace, point into the user's file. */
    NET_ON_ITS_LINES
} net_layout;

/* Appends the model for the net in the file `path`, and opens no other. If that fails, `error`
 * says why in one line. */
bool net_translate(const char *path, net_layout layout, buffer *model, buffer *error);

#endif
