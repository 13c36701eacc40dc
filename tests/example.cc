// The public headers work from C++, drivers included.
#include <recasm/sort.h>

#include <algorithm>
#include <vector>

enum { SUM, N };
extern const recasm_rule triangle;

static void step(recasm_move *move) {
    const recasm_value n = recasm_get(move, N);
    const recasm_value less = recasm_int(n.i - 1);
    recasm_set(move, SUM, n);
    if (n.i > 0)
        recasm_collect(move, SUM, &triangle, &less);
    recasm_stop(move);
}

RECASM_DRIVER(driver, triangle, step)

static const recasm_location locations[] = {{"sum", RECASM_INTEGER}, {"n", RECASM_INTEGER}};
const recasm_rule triangle = {"triangle", step, locations, 2, 1, driver, nullptr, nullptr, nullptr};

int main() {
    recasm_runtime *runtime = nullptr;
    recasm_job *job = nullptr;
    std::vector<double> keys = {2.5, -1, 7, 0};
    const recasm_value n = recasm_int(1000);
    recasm_value sum = recasm_int(0);
    const bool failed = recasm_create(0, &runtime) || recasm_job_create(runtime, &job) ||
                        recasm_run(job, &triangle, &n, &sum) ||
                        recasm_sort_f64(runtime, keys.data(), keys.size());
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    return failed || sum.i != 500500 || !std::is_sorted(keys.begin(), keys.end());
}
