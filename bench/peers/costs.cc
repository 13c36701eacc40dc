/* race_costs quicksort|mergesort|chain COUNT THREADS [timed]
 *
 * One run in a fresh process, so that its resident memory is its own. Prints its counts as JSON. */
#include "bench/peers/turns.h"

#include <fstream>
#include <iostream>

namespace {

/* depth <- chain(n): every agent but the last waits, and has a move left to make. */
enum { DEPTH, N, BELOW, LOCATIONS };
extern const recasm_rule chain_rule;

void chain_step(recasm_move *move) {
    const recasm_value *const now = recasm_locations(move);
    if (now[N].i > 1 && now[BELOW].i == 0) {
        const recasm_value rest = recasm_int(now[N].i - 1);
        recasm_call(move, BELOW, &chain_rule, &rest);
    } else {
        recasm_set(move, DEPTH, recasm_int(now[BELOW].i + 1));
        recasm_stop(move);
    }
}

const recasm_location locations[] = {
    {"depth", RECASM_INTEGER}, {"n", RECASM_INTEGER}, {"below", RECASM_INTEGER}};
const recasm_rule chain_rule = {"chain", chain_step, locations, LOCATIONS, 1, {}, {}, {}, {}};

uint64_t status_bytes(const std::string &field) {
    std::ifstream status("/proc/self/status");
    uint64_t kibibytes = 0;
    for (std::string word; status >> word;)
        if (word == field && status >> kibibytes)
            return kibibytes << 10;
    give_up("the system does not report " + field);
}

bool run_chain(recasm_job *job, size_t count) {
    const recasm_value input = recasm_int(count);
    recasm_value output;
    require(recasm_run(job, &chain_rule, &input, &output));
    return output.u == count;
}

bool run_sort(recasm_job *job, recasm_algorithm algorithm, std::vector<int64_t> &keys) {
    const uint64_t checksum = keys_checksum(RECASM_I64, keys.data(), keys.size());
    require(recasm_sort(job, algorithm, RECASM_I64, keys.data(), keys.size()));
    return keys_ascend(RECASM_I64, keys.data(), keys.size()) &&
           keys_checksum(RECASM_I64, keys.data(), keys.size()) == checksum;
}

} // namespace

int main(int argc, char **argv) {
    if (argc < 4)
        give_up("usage: race_costs quicksort|mergesort|chain COUNT THREADS [timed]");
    const std::string model = argv[1];
    const size_t count = std::stoull(argv[2]);
    std::vector<int64_t> keys(model == "chain" ? 0 : count);
    keys_generate(RECASM_I64, KEYS_UNIFORM, 0, keys.data(), keys.size());

    const uint64_t resident = status_bytes("VmRSS:");
    const auto runtime = make_runtime(std::stoi(argv[3]));
    const Job job = make_job(runtime.get());
    require(recasm_job_set(job.get(), RECASM_TIMED, argc > 4));
    const recasm_algorithm algorithm = model == "mergesort" ? RECASM_MERGESORT : RECASM_QUICKSORT;
    if (!(model == "chain" ? run_chain(job.get(), count) : run_sort(job.get(), algorithm, keys)))
        give_up(model + " gave a wrong result");

    std::cout << "{\"resident_bytes\": " << status_bytes("VmHWM:") - resident;
    for (const auto &[name, count] : {std::pair{"peak_bytes", RECASM_PEAK_BYTES},
                                      {"work_nanoseconds", RECASM_WORK_NANOSECONDS},
                                      {"span_nanoseconds", RECASM_SPAN_NANOSECONDS}})
        std::cout << ", \"" << name << "\": " << recasm_job_count(job.get(), count);
    std::cout << "}\n";
}
