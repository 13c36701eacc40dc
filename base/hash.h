/* Hashes for tables and digests. They are fast and well mixed, and resist no adversary. */
#ifndef BASE_HASH_H
#define BASE_HASH_H

#include <recasm/detail/mix.h>

#include <string.h>

/* A bijection. */
static inline uint64_t hash_mix(uint64_t word) {
    return recasm_mix_(word);
}

static inline uint64_t hash_bytes(const char *bytes, size_t length) {
    uint64_t hash = length;
    uint64_t word = 0;
    for (; length >= sizeof word; bytes += sizeof word, length -= sizeof word) {
        memcpy(&word, bytes, sizeof word);
        hash = hash_mix(hash ^ word);
    }
    for (word = 0; length > 0; length--)
        word = word << 8 | (uint8_t)bytes[length - 1];
    return hash_mix(hash ^ word);
}

#endif
