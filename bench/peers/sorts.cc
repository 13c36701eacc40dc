/* race_sorts TYPE DISTRIBUTION COUNT REPEATS NAME:THREADS...
 *
 * With no arguments, it lists the instruction set, the types and the distributions. */
#include "bench/peers/sorts.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <thread>

namespace {

/* Short arrays are sorted many to a turn, all different, so that no branch can be learnt. */
constexpr size_t LEAST_KEYS_PER_TURN = 1000000;

template <class Key> int compare(const void *first, const void *second, void *) {
    const Key a = *static_cast<const Key *>(first);
    const Key b = *static_cast<const Key *>(second);
    return (a > b) - (a < b);
}

template <class Key> class Race {
  public:
    using OurSort = recasm_status (*)(recasm_runtime *, Key *, size_t);

    Race(recasm_type type, OurSort our_sort, distribution shape, size_t count)
        : type(type), our_sort(our_sort), count(count),
          arrays(std::max<size_t>(LEAST_KEYS_PER_TURN / count, 1)), input(arrays * count),
          keys(input.size()) {
        for (size_t i = 0; i < arrays; i++)
            keys_generate(type, shape, i, &input[i * count], count);
        checksum = keys_checksum(type, input.data(), input.size());
    }

    void run(const std::vector<std::string> &entries, unsigned repeats) {
        const auto entrant = [this](auto &name, unsigned threads) { return enter(name, threads); };
        take_turns(entries, entrant, repeats, arrays);
    }

  private:
    const recasm_type type;
    const OurSort our_sort;
    const size_t count, arrays;
    std::vector<Key> input, keys;
    uint64_t checksum;

    bool is_sorted(const std::vector<Key> &result) const {
        for (auto first = result.begin(); first != result.end(); first += count)
            if (!std::is_sorted(first, first + count))
                return false;
        return keys_checksum(type, result.data(), result.size()) == checksum;
    }

    Contestant sorting(Sort<Key> sort, std::vector<Key> *result) {
        return {[=] { *result = input; },
                [=] {
                    for (size_t i = 0; i < arrays; i++)
                        sort(result->data() + i * count, count);
                },
                [=] { return is_sorted(*result); }};
    }

    Contestant argsorting(Argsort<Key> argsort) {
        const auto order = std::make_shared<std::vector<size_t>>();
        return {[=] { order->assign(input.size(), 0); },
                [=] {
                    for (size_t first = 0; first < input.size(); first += count)
                        argsort(&input[first], count, order->data() + first);
                },
                [=] {
                    for (size_t i = 0; i < input.size(); i++)
                        keys[i] = input.at(i - i % count + (*order)[i]);
                    return is_sorted(keys);
                }};
    }

    /* Two sorts on a thread each, which share only the hardware. */
    Contestant side_by_side() {
        const auto more = std::make_shared<std::vector<Key>>();
        const Contestant a = sorting(sort_named("quicksort", 1), &keys);
        const Contestant b = sorting(sort_named("quicksort", 1), more.get());
        return {[a, b, more] { a.prepare(), b.prepare(); },
                [=] {
                    std::thread other(b.run);
                    a.run();
                    other.join();
                },
                [=] { return a.check() && b.check(); }};
    }

    Sort<Key> sort_named(const std::string &name, unsigned threads) const {
        if (name == "vqsort")
            return Vqsort<Key>::sort;
        if (name == "std-sort")
            return [](Key *at, size_t n) { std::sort(at, at + n); };
        if (name == "qsort_r")
            return [](Key *at, size_t n) { qsort_r(at, n, sizeof *at, compare<Key>, nullptr); };
        const auto runtime = make_runtime(threads);
        if (name == "quicksort")
            return [=](Key *at, size_t n) { require(our_sort(runtime.get(), at, n)); };
        if (name == "mergesort")
            return [=](Key *at, size_t n) {
                require(recasm_sort(make_job(runtime.get()).get(), RECASM_MERGESORT, type, at, n));
            };
        if (name == "sort-by")
            return [=](Key *at, size_t n) {
                const Job job = make_job(runtime.get());
                require(recasm_sort_by(job.get(), at, n, sizeof *at, compare<Key>, nullptr));
            };
        if constexpr (std::is_same_v<Key, int64_t>)
            return comparison_sort(name, threads);
        return nullptr;
    }

    Contestant enter(const std::string &name, unsigned threads) {
        if (name == "side-by-side")
            return side_by_side();
        if (name == "vqsort-argsort")
            return argsorting(Vqsort<Key>::argsort);
        if (name == "argsort")
            return argsorting(
                [this, runtime = make_runtime(threads)](const Key *at, size_t n, size_t *order) {
                    const Job job = make_job(runtime.get());
                    require(recasm_argsort(job.get(), RECASM_QUICKSORT, type, at, n, order));
                });
        if (name == "rows") {
            Contestant rows = sorting(nullptr, &keys);
            rows.run = [this, runtime = make_runtime(threads)] {
                require(recasm_sort_rows(make_job(runtime.get()).get(), type, keys.data(), arrays,
                                         count));
            };
            return rows;
        }
        if (name == "memcpy") {
            Contestant copying = sorting(
                [this](Key *at, size_t n) {
                    std::memcpy(at, &input[at - keys.data()], n * sizeof *at);
                },
                &keys);
            copying.check = [this] { return keys == input; };
            return copying;
        }
        const Sort<Key> sort = sort_named(name, threads);
        return sort ? sorting(sort, &keys) : Contestant{};
    }
};

template <class Enum> Enum named(const std::string &name, const char *(*name_of)(Enum), int count) {
    for (int i = 0; i < count; i++)
        if (name == name_of(Enum(i)))
            return Enum(i);
    give_up("there is no " + name);
}

template <class Enum> void list(const char *title, const char *(*name_of)(Enum), int count) {
    std::printf(", \"%s\": [", title);
    for (int i = 0; i < count; i++)
        std::printf("\"%s\"%s", name_of(Enum(i)), i + 1 < count ? ", " : "]");
}

} // namespace

int main(int argc, char **argv) {
    if (argc < 6) {
        std::printf("{\"isa\": \"%s\"", recasm_sort_isa());
        list("types", key_type_name, RECASM_F64 + 1);
        list("distributions", distribution_name, KEYS_DISTRIBUTIONS);
        std::puts("}");
        return 0;
    }
    const recasm_type type = named(argv[1], key_type_name, RECASM_F64 + 1);
    const distribution shape = named(argv[2], distribution_name, KEYS_DISTRIBUTIONS);
    const auto race = [&](auto our_sort, auto key) {
        Race<decltype(key)>(type, our_sort, shape, std::stoull(argv[3]))
            .run({argv + 5, argv + argc}, std::stoi(argv[4]));
        return 0;
    };
    switch (type) {
    case RECASM_I32:
        return race(recasm_sort_i32, int32_t());
    case RECASM_U32:
        return race(recasm_sort_u32, uint32_t());
    case RECASM_F32:
        return race(recasm_sort_f32, float());
    case RECASM_I64:
        return race(recasm_sort_i64, int64_t());
    case RECASM_U64:
        return race(recasm_sort_u64, uint64_t());
    default:
        return race(recasm_sort_f64, double());
    }
}
