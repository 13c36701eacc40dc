/* How the programs set up jemalloc.
 *
 * It likes to keep the address space that it has freed, and to map more in large pieces, which
 * fails under `ulimit -v`. Without that, each slab costs a system call. So it is turned off only
 * under such a limit. */
#include "base/machine.h"

#include <recasm/recasm.h>

RECASM_API const char *malloc_conf = "retain:false";

static void configure(void) {
    if (machine_address_space() == UINT64_MAX)
        malloc_conf = "";
}

/* jemalloc reads the string once, in its constructor. This runs before any constructor. */
__attribute__((section(".preinit_array"), used)) static void (*const early)(void) = configure;
