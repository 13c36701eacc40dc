#include "bench/peers/turns.h"

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <thread>

using namespace std::chrono;

void give_up(const std::string &why) {
    std::fprintf(stderr, "race: %s\n", why.c_str());
    std::_Exit(1);
}

void require(recasm_status status) {
    if (status != RECASM_OK)
        give_up(recasm_status_text(status));
}

std::shared_ptr<recasm_runtime> make_runtime(unsigned threads) {
    recasm_runtime *runtime = nullptr;
    require(recasm_create(threads, &runtime));
    return {runtime, recasm_destroy};
}

Job make_job(recasm_runtime *runtime) {
    recasm_job *job = nullptr;
    require(recasm_job_create(runtime, &job));
    return {job, recasm_job_destroy};
}

static double take_turn(const std::string &entry, const Contestant &contestant) {
    /* The idle threads of some pools spin for a while, which would slow the next contestant. */
    std::this_thread::sleep_for(10ms);
    if (contestant.prepare)
        contestant.prepare();
    const auto began = steady_clock::now();
    contestant.run();
    const duration<double> taken = steady_clock::now() - began;
    if (!contestant.check())
        give_up(entry + " gave a wrong result");
    return taken.count();
}

void take_turns(const std::vector<std::string> &entries, const Entrant &enter, unsigned repeats,
                size_t jobs_per_run) {
    std::vector<Contestant> contestants;
    for (const std::string &entry : entries) {
        const size_t colon = entry.find(':');
        const int threads = colon == entry.npos ? 1 : std::stoi(entry.substr(colon + 1));
        contestants.push_back(enter(entry.substr(0, colon), threads));
        if (!contestants.back().run)
            give_up(entry + " cannot run this job");
    }
    std::vector<std::vector<double>> seconds(entries.size());
    for (unsigned turn = 0; turn <= repeats; turn++)
        for (size_t i = 0; i < entries.size(); i++)
            seconds[i].push_back(take_turn(entries[i], contestants[i]) / jobs_per_run);
    for (size_t i = 0; i < entries.size(); i++) {
        std::printf("%s\"%s\": [", i ? ", " : "{", entries[i].c_str());
        for (unsigned turn = 1; turn <= repeats; turn++)
            std::printf("%.6g%s", seconds[i][turn], turn < repeats ? ", " : "]");
    }
    std::puts("}");
}
