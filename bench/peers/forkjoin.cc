/* race_forkjoin fib|queens|uts INPUT REPEATS NAME:THREADS...
 *
 * NAME is recasm, recasm-sync, tbb, openmp or plain. */
#include "bench/peers/forkjoin.h"
#include "bench/peers/turns.h"

extern "C" {
#include "models/models.h"
}

#include <numeric>
#include <tbb/global_control.h>
#include <tbb/task_arena.h>
#include <tbb/task_group.h>
#include <utility>

namespace {

struct Tbb {
    tbb::task_group group;
    template <class Work> void fork(Work work) {
        group.run(work);
    }
    void join() {
        group.wait();
    }
};

struct OpenMp {
    template <class Work> void fork(Work work) {
#pragma omp task firstprivate(work)
        work();
    }
    void join() {
#pragma omp taskwait
    }
};

/* As these libraries are best used: a leaf makes no group, and a caller does its last call. */
template <class Tasks> uint64_t fib(uint64_t n) {
    if (n < 2)
        return n;
    Tasks tasks;
    uint64_t a;
    tasks.fork([&a, n] { a = fib<Tasks>(n - 1); });
    const uint64_t b = fib<Tasks>(n - 2);
    tasks.join();
    return a + b;
}

/* Adds up call(next(0)), call(next(1)) and so on. */
template <class Tasks, class Next, class Call> uint64_t sum(uint32_t count, Next next, Call call) {
    if (count <= 1)
        return count ? call(next(0)) : 0;
    Tasks tasks;
    auto *const results = static_cast<uint64_t *>(__builtin_alloca(count * sizeof(uint64_t)));
    for (uint32_t i = 0; i + 1 < count; i++)
        tasks.fork([=, input = next(i)] { results[i] = call(input); });
    results[count - 1] = call(next(count - 1));
    tasks.join();
    return std::accumulate(results, results + count, uint64_t{0});
}

template <class Tasks> uint64_t queens(board at) {
    uint32_t safe = safe_squares(at);
    const auto next = [&](uint32_t) {
        return with_queen(at, std::exchange(safe, safe & (safe - 1)));
    };
    const auto call = [](board below) { return queens<Tasks>(below); };
    return at.columns == at.row ? 1 : sum<Tasks>(__builtin_popcount(safe), next, call);
}

template <class Tasks> uint64_t uts(const uts_tree *tree, uts_node node) {
    const auto next = [&](uint32_t i) { return uts_child(&node, i); };
    const auto call = [tree](uts_node child) { return uts<Tasks>(tree, child); };
    return 1 + sum<Tasks>(uts_children(tree, &node), next, call);
}

struct Problem {
    uint64_t answer;
    std::function<recasm_status(recasm_job *, recasm_value *)> ours;
    std::function<uint64_t()> tbb, openmp, plain;
};

auto rule_on(const recasm_rule *rule, int n) {
    return [=](recasm_job *job, recasm_value *output) {
        const recasm_value inputs[RECASM_MAX_LOCATIONS] = {recasm_int(n)};
        return recasm_run(job, rule, inputs, output);
    };
}

Problem problem_named(const std::string &name, const char *input) {
    if (const uts_tree *const tree = name == "uts" ? uts_tree_named(input) : nullptr)
        return {tree->nodes, [=](auto job, auto nodes) { return uts_run(job, tree, nodes); },
                [=] { return uts<Tbb>(tree, uts_root(tree)); },
                [=] { return uts<OpenMp>(tree, uts_root(tree)); },
                [=] { return plain_uts(tree, uts_root(tree)); }};
    const int n = std::atoi(input);
    if (name == "fib" && n > 0 && n <= FIB_MAX)
        return {plain_fib(n), rule_on(&fib_rule, n), [=] { return fib<Tbb>(n); },
                [=] { return fib<OpenMp>(n); }, [=] { return plain_fib(n); }};
    if (name != "queens" || n <= 0 || n > QUEENS_MAX)
        give_up("there is no " + name + " " + input);
    const board empty = {(1U << n) - 1, 0, 0, 0};
    return {plain_queens(empty), rule_on(&queens_rule, n), [=] { return queens<Tbb>(empty); },
            [=] { return queens<OpenMp>(empty); }, [=] { return plain_queens(empty); }};
}

std::function<uint64_t()> solver(const Problem &problem, const std::string &name,
                                 unsigned threads) {
    if (name == "tbb")
        return [&, arena = std::make_shared<tbb::task_arena>(threads)] {
            return arena->execute(problem.tbb);
        };
    if (name == "openmp")
        return [&, threads] {
            uint64_t result = 0;
#pragma omp parallel num_threads(threads)
#pragma omp single
            result = problem.openmp();
            return result;
        };
    if (name == "recasm" || name == "recasm-sync")
        return [&, sync = name != "recasm", runtime = make_runtime(threads)] {
            const Job job = make_job(runtime.get());
            recasm_value result;
            require(recasm_job_set(job.get(), RECASM_SCHEDULE, sync ? RECASM_SYNC : RECASM_ASYNC));
            require(problem.ours(job.get(), &result));
            return result.u;
        };
    if (name != "plain")
        give_up("there is no " + name);
    return problem.plain;
}

} // namespace

int main(int argc, char **argv) {
    if (argc < 5)
        give_up("usage: race_forkjoin fib|queens|uts INPUT REPEATS NAME:THREADS...");
    /* T3L is 17,844 calls deep. race.py gives the other threads as much. */
    const tbb::global_control stacks(tbb::global_control::thread_stack_size, 256 << 20);
    const Problem problem = problem_named(argv[1], argv[2]);
    uint64_t result = 0;
    const auto enter = [&](const std::string &name, unsigned threads) -> Contestant {
        return {[&] { result = ~problem.answer; },
                [&, solve = solver(problem, name, threads)] { result = solve(); },
                [&] { return result == problem.answer; }};
    };
    take_turns({argv + 4, argv + argc}, enter, std::stoi(argv[3]));
}
