/* race_records KIND COUNT VALUES REPEATS NAME:THREADS...
 *
 * Stable sorts of records of 16 or 64 bytes, or of pointers to strings. KIND is 16, 64 or strings.
 * VALUES is the number of distinct keys, or 0 for any. */
#include "bench/peers/turns.h"

#include <algorithm>
#include <cstddef>
#include <cstring>

namespace {

template <size_t BYTES> struct Record {
    uint64_t payload[BYTES / 8 - 1];
    int64_t key;

    int compare(const Record &other) const {
        return (key > other.key) - (key < other.key);
    }
    bool operator<(const Record &other) const {
        return key < other.key;
    }
};

struct String {
    const char *text;

    int compare(const String &other) const {
        return std::strcmp(text, other.text);
    }
    bool operator<(const String &other) const {
        return compare(other) < 0;
    }
};

template <class Element> int compare(const void *a, const void *b, void *) {
    return static_cast<const Element *>(a)->compare(*static_cast<const Element *>(b));
}

template <class Element>
std::function<void(std::vector<Element> &)> sort_named(const std::string &name, unsigned threads) {
    if (name == "std-stable")
        return [](auto &all) { std::stable_sort(all.begin(), all.end()); };
    const auto runtime = make_runtime(threads);
    if (name == "sort-by")
        return [=](auto &all) {
            require(recasm_sort_by(make_job(runtime.get()).get(), all.data(), all.size(),
                                   sizeof(Element), compare<Element>, nullptr));
        };
    if constexpr (!std::is_same_v<Element, String>) {
        if (name == "records")
            return [=](auto &all) {
                require(recasm_sort_records(make_job(runtime.get()).get(), all.data(), all.size(),
                                            sizeof(Element), offsetof(Element, key), RECASM_I64));
            };
    }
    give_up("there is no " + name);
}

template <class Element>
void race(const std::vector<Element> &input, unsigned repeats,
          const std::vector<std::string> &entries) {
    std::vector<Element> expected = input, result;
    std::stable_sort(expected.begin(), expected.end());
    const auto enter = [&](const std::string &name, unsigned threads) {
        return Contestant{[&] { result = input; },
                          [&, sort = sort_named<Element>(name, threads)] { sort(result); },
                          [&] {
                              return !std::memcmp(result.data(), expected.data(),
                                                  input.size() * sizeof(Element));
                          }};
    };
    take_turns(entries, enter, repeats);
}

template <size_t BYTES> std::vector<Record<BYTES>> records_of(const std::vector<int64_t> &keys) {
    std::vector<Record<BYTES>> records;
    for (const int64_t key : keys)
        records.push_back({{records.size()}, key});
    return records;
}

} // namespace

int main(int argc, char **argv) {
    if (argc < 6)
        give_up("usage: race_records KIND COUNT VALUES REPEATS NAME:THREADS...");
    const std::string kind = argv[1];
    const uint64_t values = std::stoull(argv[3]);
    const unsigned repeats = std::stoi(argv[4]);
    const std::vector<std::string> entries(argv + 5, argv + argc);
    std::vector<int64_t> keys(std::stoull(argv[2]));
    for (size_t i = 0; i < keys.size(); i++)
        keys[i] = recasm_mix_(1 + (values ? recasm_mix_(i) % values : i));
    if (kind == "16") {
        race(records_of<16>(keys), repeats, entries);
    } else if (kind == "64") {
        race(records_of<64>(keys), repeats, entries);
    } else {
        std::vector<std::string> texts;
        std::vector<String> strings;
        for (const int64_t key : keys)
            texts.push_back(std::to_string(uint64_t(key)));
        for (const std::string &text : texts)
            strings.push_back({text.c_str()});
        race(strings, repeats, entries);
    }
}
