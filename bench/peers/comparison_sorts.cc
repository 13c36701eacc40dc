#include "bench/peers/sorts.h"

#include <algorithm>
#include <ips4o.hpp>
#include <omp.h>
#include <parallel/algorithm>
#include <tbb/parallel_sort.h>
#include <tbb/task_arena.h>

Sort<int64_t> comparison_sort(const std::string &name, unsigned threads) {
    if (name == "ips4o")
        return [=](int64_t *keys, size_t count) {
            ips4o::parallel::sort(keys, keys + count, std::less<>(), threads);
        };
    if (name == "tbb")
        return [arena = std::make_shared<tbb::task_arena>(threads)](int64_t *keys, size_t count) {
            arena->execute([=] { tbb::parallel_sort(keys, keys + count); });
        };
    if (name == "gnu-parallel")
        return [=](int64_t *keys, size_t count) {
            omp_set_num_threads(threads);
            __gnu_parallel::sort(keys, keys + count);
        };
    if (name == "gnu-stable")
        return [=](int64_t *keys, size_t count) {
            omp_set_num_threads(threads);
            __gnu_parallel::stable_sort(keys, keys + count);
        };
    return nullptr;
}
