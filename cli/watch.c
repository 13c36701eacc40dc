#include "cli/watch.h"

#include "base/clock.h"
#include "scheduler/pool.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { SHOWN_AGENTS = 256, REFRESH_NANOSECONDS = 200000000, FLUSH_NANOSECONDS = 10000000 };

static _Atomic(recasm_job *) watched;
static volatile sig_atomic_t interrupted;
static pthread_t display;
static bool displaying, streaming, on_terminal;
static bool shown;      /* a line of progress is on the terminal; under the lock of `stdout` */
static int write_error; /* likewise */
static sem_t stopping;
static progress_writer *write_progress;
static const void *progress_context;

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
    const int length =
        snprintf(line, sizeof line, "%.1f s  %" PRIu64 " moves",
                 (double)elapsed / NANOSECONDS_PER_SECOND, recasm_job_count(job, RECASM_MOVES));
    if (write_progress)
        write_progress(progress_context, job, line + length, sizeof line - (size_t)length);
    else if (alive) /* a check that makes the run itself publishes none */
        (void)snprintf(line + length, sizeof line - (size_t)length, "  %zu%s agents alive  %s",
                       alive, recasm_snapshot_complete(snapshot) ? "" : "+", call);
    recasm_snapshot_destroy(snapshot);
    struct winsize window = {0};
    ioctl(STDERR_FILENO, TIOCGWINSZ, &window);
    flockfile(stdout);
    fflush_unlocked(stdout);
    fprintf(stderr, "\r%.*s\033[K\r", window.ws_col > 1 ? window.ws_col - 1 : 79, line);
    shown = true;
    funlockfile(stdout);
}

static void clear_line(void) {
    if (shown)
        fputs("\033[K", stderr);
    shown = false;
}

/* Unlocks standard output, after a write that may have failed. */
static void end_write(void) {
    if (ferror(stdout) && !write_error) {
        write_error = errno;
        recasm_job_cancel(atomic_load(&watched));
    }
    funlockfile(stdout);
}

/* A reader that has gone is noticed even if the model has nothing more to say for a long time. */
static void flush_output(void) {
    struct pollfd output = {.fd = STDOUT_FILENO};
    if (poll(&output, 1, 0) == 1 && output.revents & POLLERR)
        (void)raise(SIGPIPE);
    flockfile(stdout);
    fflush_unlocked(stdout);
    end_write();
}

static void *display_main(void *job) {
    const uint64_t began = clock_now();
    const uint64_t pause = streaming ? FLUSH_NANOSECONDS : REFRESH_NANOSECONDS;
    uint64_t refresh = began + NANOSECONDS_PER_SECOND;
    struct timespec next = clock_timespec(began + pause);
    while (sem_clockwait(&stopping, CLOCK_MONOTONIC, &next) != 0) {
        if (streaming)
            flush_output();
        if (on_terminal && clock_now() >= refresh) {
            show(job, clock_now() - began);
            refresh = clock_now() + REFRESH_NANOSECONDS;
        }
        next = clock_timespec(clock_now() + pause);
    }
    return NULL;
}

void watch_show_with(progress_writer *write, const void *context) {
    write_progress = write;
    progress_context = context;
}

void watch_expect_output(void) {
    streaming = true;
}

void watch_output(const char *text, size_t length) {
    flockfile(stdout);
    clear_line();
    fwrite_unlocked(text, 1, length, stdout);
    if (!displaying)
        fflush_unlocked(stdout);
    end_write();
}

void watch_start(recasm_job *job, bool cancel) {
    atomic_store(&watched, job);
    if (interrupted)
        recasm_job_cancel(job);
    const struct sigaction action = {.sa_handler = on_interrupt, .sa_flags = (int)SA_RESETHAND};
    if (cancel)
        sigaction(SIGINT, &action, NULL);
    on_terminal = isatty(STDERR_FILENO);
    displaying = (on_terminal || streaming) && sem_init(&stopping, 0, 0) == 0 &&
                 thread_start(&display, display_main, job);
}

void watch_stop(void) {
    atomic_store(&watched, NULL);
    if (!displaying)
        return;
    sem_post(&stopping);
    pthread_join(display, NULL);
    sem_destroy(&stopping);
    clear_line();
    displaying = false;
}

void watch_pass_on_signal(void) {
    if (interrupted) {
        (void)fflush(stdout);
        (void)raise(SIGINT);
    }
    /* It may have been another thread's, and finish_output has yet to report it. */
    if (write_error)
        errno = write_error;
}
