#include "bench/peers/sorts.h"

#include <cstring>
#include <hwy/contrib/sort/vqsort.h>
#include <hwy/targets.h>

static const hwy::Sorter &sorter() {
    static const hwy::Sorter shared = [] {
        const std::string isa = recasm_sort_isa();
        if (isa != "avx512")
            hwy::DisableTargets(HWY_AVX3 | HWY_AVX3_DL | (isa == "avx2" ? 0 : HWY_AVX2));
        return hwy::Sorter();
    }();
    return shared;
}

template <class Key> void Vqsort<Key>::sort(Key *keys, size_t count) {
    sorter()(keys, count, hwy::SortAscending());
}

/* Its records have unsigned keys. */
template <class Key> static auto unsigned_in_order(Key key) {
    hwy::MakeUnsigned<Key> bits;
    std::memcpy(&bits, &key, sizeof key);
    const decltype(bits) sign = decltype(bits){1} << (8 * sizeof key - 1);
    if (std::is_floating_point_v<Key> && bits & sign)
        return ~bits;
    return std::is_signed_v<Key> ? bits ^ sign : bits;
}

template <class Key> void Vqsort<Key>::argsort(const Key *keys, size_t count, size_t *order) {
    using Record = std::conditional_t<sizeof(Key) == 4, hwy::K32V32, hwy::K64V64>;
    const std::unique_ptr<Record[]> records(new Record[count]);
    for (size_t i = 0; i < count; i++) {
        records[i].key = unsigned_in_order(keys[i]);
        records[i].value = i;
    }
    sorter()(records.get(), count, hwy::SortAscending());
    for (size_t i = 0; i < count; i++)
        order[i] = records[i].value;
}

template struct Vqsort<int32_t>;
template struct Vqsort<uint32_t>;
template struct Vqsort<float>;
template struct Vqsort<int64_t>;
template struct Vqsort<uint64_t>;
template struct Vqsort<double>;
