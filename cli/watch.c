#include "cli/watch.h"

#include "runtime/clock.h"
#include "scheduler/pool.h"

#include <inttypes.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { SHOWN_AGENTS = 256, REFRESH_NANOSECONDS = 200000000 };

static _Atomic(recasm_job *) watched;
static volatile sig_atomic_t interrupted;
static pthread_t display;
static bool displaying;
static sem_t stopping;

static void on_interrupt(int signal) {
    (void)signal;
    interrupted = 1;
    recasm_job_cancel(atomic_load(&watched));
}

/* Shows how many agents are left, and the outermost one that is ready. */
static void show(recasm_job *job, uint64_t elapsed) {
    recasm_snapshot *snapshot = NULL;
    if (recasm_job_snapshot(job, SHOWN_AGENTS, &snapshot) != RECASM_OK)
        return;
    size_t alive = 0;
    char call[128] = "";
    const recasm_agent *agent = NULL;
    for (size_t i = 0; (agent = recasm_snapshot_agent(snapshot, i)); i++) {
        alive += agent->state != RECASM_TERMINATED;
        if (agent->state == RECASM_READY && !*call)
            recasm_describe(agent, call, sizeof call);
    }
    char line[256];
    (void)snprintf(line, sizeof line, "%.1f s  %" PRIu64 " moves  %zu%s agents alive  %s",
                   (double)elapsed / NANOSECONDS_PER_SECOND, recasm_job_count(job, RECASM_MOVES),
                   alive, recasm_snapshot_complete(snapshot) ? "" : "+", call);
    recasm_snapshot_destroy(snapshot);
    struct winsize window = {0};
    ioctl(STDERR_FILENO, TIOCGWINSZ, &window);
    fprintf(stderr, "\r%.*s\033[K\r", window.ws_col > 1 ? window.ws_col - 1 : 79, line);
}

static void *display_main(void *job) {
    const uint64_t began = clock_now();
    bool shown = false;
    struct timespec next = clock_timespec(began + NANOSECONDS_PER_SECOND);
    while (sem_clockwait(&stopping, CLOCK_MONOTONIC, &next) != 0) {
        show(job, clock_now() - began);
        shown = true;
        next = clock_timespec(clock_now() + REFRESH_NANOSECONDS);
    }
    if (shown)
        fputs("\033[K", stderr);
    return NULL;
}

void watch_start(recasm_job *job, bool cancel) {
    atomic_store(&watched, job);
    if (interrupted)
        recasm_job_cancel(job);
    const struct sigaction action = {.sa_handler = on_interrupt, .sa_flags = (int)SA_RESETHAND};
    if (cancel)
        sigaction(SIGINT, &action, NULL);
    displaying = isatty(STDERR_FILENO) && sem_init(&stopping, 0, 0) == 0 &&
                 thread_start(&display, display_main, job);
}

void watch_stop(void) {
    atomic_store(&watched, NULL);
    if (!displaying)
        return;
    sem_post(&stopping);
    pthread_join(display, NULL);
    sem_destroy(&stopping);
    displaying = false;
}

void watch_pass_on_signal(void) {
    if (interrupted) {
        (void)fflush(stdout);
        (void)raise(SIGINT);
    }
}
