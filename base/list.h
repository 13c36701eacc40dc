/* The growable array, on the heap of memory.h. All zero is an empty one. */
#ifndef BASE_LIST_H
#define BASE_LIST_H

#include "base/memory.h"

#define LIST(type)                                                                                 \
    struct {                                                                                       \
        type *at; /* NOLINT(bugprone-macro-parentheses) */                                         \
        size_t count, capacity;                                                                    \
    }

/* Each is false, and leaves the list as it was, if memory is short. */
#define LIST_RESERVE(list, more)                                                                   \
    ((more) <= (list).capacity - (list).count ||                                                   \
     ((list).at = list_grow((list).at, (list).count, &(list).capacity, (more), sizeof *(list).at), \
      (more) <= (list).capacity - (list).count))
#define LIST_ADD(list, ...)                                                                        \
    (LIST_RESERVE(list, 1) && ((list).at[(list).count++] = (__VA_ARGS__), true))

#define LIST_FREE(list)                                                                            \
    (heap_free((list).at, (list).capacity * sizeof *(list).at), (list).at = NULL,                  \
     (list).count = (list).capacity = 0)

/* Returns the array, the same one if it cannot grow. */
void *list_grow(void *array, size_t count, size_t *capacity, size_t more, size_t size);

typedef LIST(uint32_t) index_list;

#endif
