/* Other people's sorts. Each has a file of its own kind, since they need different flags. */
#ifndef BENCH_PEERS_SORTS_H
#define BENCH_PEERS_SORTS_H

#include "bench/peers/turns.h"

template <class Key> using Sort = std::function<void(Key *keys, size_t count)>;
template <class Key>
using Argsort = std::function<void(const Key *keys, size_t count, size_t *order)>;

/* Held to the instruction set that RECASM_ISA holds us to. */
template <class Key> struct Vqsort {
    static void sort(Key *keys, size_t count);
    /* By sorting keys with their indices, as we do. */
    static void argsort(const Key *keys, size_t count, size_t *order);
};

/* "ips4o", "tbb", "gnu-parallel" or "gnu-stable"; empty for another name. */
Sort<int64_t> comparison_sort(const std::string &name, unsigned threads);

#endif
