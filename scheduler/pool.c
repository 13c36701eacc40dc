#include "scheduler/pool.h"

#include "base/clock.h"
#include "base/machine.h"
#include "runtime/annotate.h"
#include "scheduler/supervisor.h"

#include <signal.h>
#include <stdlib.h>

/* Linux's usual size. Under `ulimit -s unlimited`, glibc would give a thread only 2 MB. */
enum { LEAST_STACK = 8 << 20 };

struct recasm_runtime {
    pthread_mutex_t lock;
    pthread_cond_t helper_wakes;
    team *teams;
    bool closing;
    unsigned threads;
    bool counted;        /* the user named `threads`, so fewer will not do */
    atomic_uint started; /* helpers; one fewer than `threads` */
    _Atomic(recasm_job *) kept_job;
    recasm_runtime *next; /* in `runtimes` */
    pthread_t helpers[];
};

/* Teams */

/* The lock is held on entry and on return. */
static void work_until_idle(team *team, unsigned id) {
    team->working++;
    for (;;) {
        pthread_mutex_unlock(&team->runtime->lock);
        team->work(team, id);
        atomic_fetch_add(&team->resting, 1);
        if (team->ask_for_work)
            team->ask_for_work(team);
        pthread_mutex_lock(&team->runtime->lock);
        if (!team->has_work(team))
            break;
        atomic_fetch_sub(&team->resting, 1);
    }
    if (--team->working == 0)
        pthread_cond_signal(&team->leader_wakes);
}

/* The worker that rested last is called first, since its memory is the most likely to be cached. */
static bool serve_one_call(recasm_runtime *runtime) {
    team *team = runtime->teams;
    while (team && !team->called)
        team = team->next;
    if (!team)
        return false;
    const uint16_t id = team->idle[team->asleep + --team->called];
    work_until_idle(team, id);
    if (team->called)
        team->idle[team->asleep + team->called] = team->idle[team->asleep];
    team->idle[team->asleep++] = id;
    return true;
}

static void *helper_main(void *argument) {
    recasm_runtime *const runtime = argument;
    pthread_mutex_lock(&runtime->lock);
    while (!runtime->closing)
        if (!serve_one_call(runtime))
            pthread_cond_wait(&runtime->helper_wakes, &runtime->lock);
    pthread_mutex_unlock(&runtime->lock);
    return NULL;
}

void team_run(team *team, recasm_runtime *runtime, unsigned size) {
    team->runtime = runtime;
    team->size = size;
    team->leader_wakes = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    team->leader = LEADER_CALLED;
    team->working = team->called = 0;
    for (team->asleep = 0; team->asleep < size - 1; team->asleep++)
        team->idle[team->asleep] = (uint16_t)(size - 1 - team->asleep);
    atomic_init(&team->resting, size - 1);

    pthread_mutex_lock(&runtime->lock);
    team->next = runtime->teams;
    runtime->teams = team;
    /* The last worker to rest found no work, so calls that nobody has answered are void. */
    while (team->working || team->leader == LEADER_CALLED) {
        if (team->leader == LEADER_CALLED) {
            team->leader = LEADER_WORKING;
            work_until_idle(team, 0);
            team->leader = LEADER_RESTING;
        } else {
            pthread_cond_wait(&team->leader_wakes, &runtime->lock);
        }
    }
    struct team **link = &runtime->teams;
    while (*link != team)
        link = &(*link)->next;
    *link = team->next;
    pthread_mutex_unlock(&runtime->lock);
    pthread_cond_destroy(&team->leader_wakes);
}

void team_call(team *team, size_t count) {
    if (count == 0 || !team_is_resting(team))
        return;
    pthread_mutex_lock(&team->runtime->lock);
    for (size_t i = 0; i < count && i < CALLS_AT_ONCE; i++) {
        if (team->leader == LEADER_RESTING) {
            team->leader = LEADER_CALLED;
            pthread_cond_signal(&team->leader_wakes);
        } else if (team->asleep) {
            team->asleep--;
            team->called++;
            pthread_cond_signal(&team->runtime->helper_wakes);
        } else {
            break;
        }
        atomic_fetch_sub(&team->resting, 1);
    }
    pthread_mutex_unlock(&team->runtime->lock);
}

unsigned team_victim(const team *team, const worker_set *offering, uint64_t *seed) {
    *seed = recasm_mix_(*seed + 1);
    return worker_set_next(offering, team->size, (unsigned)((*seed >> 32) * team->size >> 32));
}

bool team_spin(uint64_t *since) {
    /* Often enough to be quick, and seldom enough to leave busy workers their cache lines. */
    const uint64_t began = clock_now();
    while (clock_now() - began < SPIN_NANOSECONDS / 64)
        continue;
    if (*since == 0)
        *since = began;
    return began - *since < SPIN_NANOSECONDS;
}

/* Forks. A child inherits each pool unlocked, and without its threads. */

static pthread_mutex_t runtimes_lock = PTHREAD_MUTEX_INITIALIZER;
static recasm_runtime *runtimes;

static void before_fork(void) {
    pthread_mutex_lock(&runtimes_lock);
    for (recasm_runtime *runtime = runtimes; runtime; runtime = runtime->next)
        pthread_mutex_lock(&runtime->lock);
}

static void after_fork(void) {
    for (recasm_runtime *runtime = runtimes; runtime; runtime = runtime->next)
        pthread_mutex_unlock(&runtime->lock);
    pthread_mutex_unlock(&runtimes_lock);
}

static void after_fork_in_child(void) {
    for (recasm_runtime *runtime = runtimes; runtime; runtime = runtime->next) {
        runtime->helper_wakes = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
        runtime->teams = NULL;
        atomic_store(&runtime->started, 0);
    }
    after_fork();
}

static bool fork_hooks_installed;

static void install_fork_hooks(void) {
    fork_hooks_installed =
        reclaim_init() && pthread_atfork(before_fork, after_fork, after_fork_in_child) == 0;
}

/* Runtimes */

bool thread_start(pthread_t *thread, void *(*main)(void *), void *argument) {
    pthread_attr_t attributes;
    size_t stack = 0;
    if (pthread_attr_init(&attributes) != 0)
        return false;
    if (pthread_attr_getstacksize(&attributes, &stack) == 0 && stack < LEAST_STACK)
        pthread_attr_setstacksize(&attributes, LEAST_STACK);
    sigset_t blocked;
    sigset_t before;
    sigfillset(&blocked);
    static const int synchronous[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGPIPE, SIGPROF};
    for (size_t i = 0; i < sizeof synchronous / sizeof *synchronous; i++)
        sigdelset(&blocked, synchronous[i]);
    pthread_sigmask(SIG_BLOCK, &blocked, &before);
    const bool started = pthread_create(thread, &attributes, main, argument) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    return started;
}

recasm_status pool_ready(recasm_runtime *runtime) {
    if (atomic_load(&runtime->started) == runtime->threads - 1)
        return RECASM_OK;
    pthread_mutex_lock(&runtime->lock);
    unsigned started = atomic_load(&runtime->started);
    while (started < runtime->threads - 1 &&
           thread_start(&runtime->helpers[started], helper_main, runtime))
        started++;
    atomic_store(&runtime->started, started);
    pthread_mutex_unlock(&runtime->lock);
    return started == runtime->threads - 1 || !runtime->counted ? RECASM_OK : RECASM_SYSTEM;
}

/* Of `ulimit -v`: each thread maps a stack, an arena of the allocator and scratch. */
enum { SPACE_PER_THREAD = 64 << 20 };

recasm_status recasm_create(unsigned threads, recasm_runtime **runtime) {
    if (!runtime)
        return RECASM_INVALID;
    *runtime = NULL;
    if (threads > MAX_THREADS)
        return RECASM_INVALID;
    threads = supervisor.threads ? supervisor.threads : threads;
    const bool counted = threads != 0;
    if (!counted) {
        const unsigned cpus = machine_cpus("");
        const uint64_t affordable = machine_address_space() / SPACE_PER_THREAD;
        threads = cpus < MAX_THREADS ? cpus : MAX_THREADS;
        threads = affordable >= threads ? threads : affordable ? (unsigned)affordable : 1;
    }
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, install_fork_hooks);
    recasm_runtime *const made =
        fork_hooks_installed ? calloc(1, sizeof *made + threads * sizeof(pthread_t)) : NULL;
    if (!made)
        return RECASM_NO_MEMORY;
    made->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    made->helper_wakes = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    made->threads = threads;
    made->counted = counted;
    pthread_mutex_lock(&runtimes_lock);
    made->next = runtimes;
    runtimes = made;
    pthread_mutex_unlock(&runtimes_lock);

    const recasm_status status = pool_ready(made);
    made->threads = atomic_load(&made->started) + 1;
    if (status == RECASM_OK)
        *runtime = made;
    else
        recasm_destroy(made);
    return status;
}

static recasm_job *exchange_job(recasm_runtime *runtime, recasm_job *job) {
    annotate_release(&runtime->kept_job);
    job = atomic_exchange(&runtime->kept_job, job);
    annotate_acquire(&runtime->kept_job);
    return job;
}

void recasm_destroy(recasm_runtime *runtime) {
    if (!runtime)
        return;
    pthread_mutex_lock(&runtimes_lock);
    recasm_runtime **link = &runtimes;
    while (*link != runtime)
        link = &(*link)->next;
    *link = runtime->next;
    pthread_mutex_unlock(&runtimes_lock);

    pthread_mutex_lock(&runtime->lock);
    runtime->closing = true;
    pthread_cond_broadcast(&runtime->helper_wakes);
    pthread_mutex_unlock(&runtime->lock);
    for (unsigned i = 0; i < atomic_load(&runtime->started); i++)
        pthread_join(runtime->helpers[i], NULL);
    recasm_job_destroy(exchange_job(runtime, NULL));
    pthread_cond_destroy(&runtime->helper_wakes);
    pthread_mutex_destroy(&runtime->lock);
    free(runtime);
}

unsigned recasm_threads(const recasm_runtime *runtime) {
    return runtime ? runtime->threads : 0;
}

recasm_job *pool_take_job(recasm_runtime *runtime) {
    recasm_job *job = exchange_job(runtime, NULL);
    if (!job && (job = job_create(runtime, runtime->threads)))
        job->kept = true;
    return job;
}

void pool_keep_job(recasm_runtime *runtime, recasm_job *job) {
    recasm_job_destroy(exchange_job(runtime, job));
}
