/* Not an interface. The hash function that drivers and the library share. */
#ifndef RECASM_DETAIL_MIX_H
#define RECASM_DETAIL_MIX_H

#include <stdint.h>

/* The finaliser of SplitMix64. */
static inline __attribute__((always_inline, unused)) uint64_t recasm_mix_(uint64_t x) {
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31);
}

#endif
