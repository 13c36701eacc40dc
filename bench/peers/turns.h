/* What the racing programs share. They measure, and race.py judges. A failure ends the program. */
#ifndef BENCH_PEERS_TURNS_H
#define BENCH_PEERS_TURNS_H

#include "sort/keys.h"

#include <functional>
#include <memory>
#include <string>
#include <vector>

/* Only `run` is timed. */
struct Contestant {
    std::function<void()> prepare, run;
    std::function<bool()> check;
};

using Entrant = std::function<Contestant(const std::string &name, unsigned threads)>;

/* `entries` are like "vqsort:1". After a turn to warm up, each gets `repeats` timed turns. Prints a
 * JSON object with the seconds of each entry's turns, divided by `jobs_per_run`. */
void take_turns(const std::vector<std::string> &entries, const Entrant &enter, unsigned repeats,
                size_t jobs_per_run = 1);

[[noreturn]] void give_up(const std::string &why);
void require(recasm_status status);

std::shared_ptr<recasm_runtime> make_runtime(unsigned threads);
using Job = std::unique_ptr<recasm_job, void (*)(recasm_job *)>;
Job make_job(recasm_runtime *runtime);

#endif
