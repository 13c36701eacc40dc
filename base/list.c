#include "base/list.h"

#include <stdint.h>
#include <string.h>

void *list_grow(void *array, size_t count, size_t *capacity, size_t more, size_t size) {
    if (more > SIZE_MAX / 4 / size)
        return array;
    const size_t wanted = 2 * count + more + 3;
    void *const grown = heap_alloc(wanted * size);
    if (!grown)
        return array;
    if (count)
        memcpy(grown, array, count * size);
    heap_free(array, *capacity * size);
    *capacity = wanted;
    return grown;
}
