/* Standard input for a program that is started many times, and must read the same each time.
 *
 * A file is rewound. A pipe may never end, and the program may not want it, so it is not read
 * ahead: a thread passes it on to the first process, and keeps a copy for the others. */
#include "base/file.h"
#include "cli/program/program.h"
#include <pthread.h>

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

static int saved = -1;
static off_t start;
static int feed = -1; /* our end of the first process's input, while the thread runs */
static pthread_t feeder;

static void *feed_main(void *unused) {
    struct pollfd ends[] = {{STDIN_FILENO, POLLIN, 0}, {feed, 0, 0}};
    char block[1 << 14];
    ssize_t got = 0;
    while (poll(ends, 2, -1) > 0 && !ends[1].revents &&
           (got = read(STDIN_FILENO, block, sizeof block)) > 0 &&
           write_all(saved, block, (size_t)got) == 0 && write_all(feed, block, (size_t)got) == 0)
        continue;
    close(feed);
    return unused;
}

/* With SIGPIPE blocked, a write to a process that has gone merely fails. */
static int begin_feeding(void) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0)
        return -1;
    feed = ends[1];
    const sigset_t signals = hold_signals();
    const bool started = pthread_create(&feeder, NULL, feed_main, NULL) == 0;
    release_signals(signals);
    if (started)
        return ends[0];
    close(ends[0]);
    close(feed);
    return feed = -1;
}

int input_begin(const char *folder) {
    struct stat status;
    if (saved < 0 && fstat(STDIN_FILENO, &status) == 0) {
        if (S_ISREG(status.st_mode) && (start = lseek(STDIN_FILENO, 0, SEEK_CUR)) >= 0)
            saved = file_duplicate(STDIN_FILENO);
        else if ((saved = open_nameless(folder)) >= 0 &&
                 (S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode)))
            return begin_feeding();
    }
    return saved >= 0 && lseek(saved, start, SEEK_SET) >= 0 ? file_duplicate(saved) : -1;
}

void input_end(int input) {
    if (input > STDERR_FILENO)
        close(input);
    if (feed >= 0)
        pthread_join(feeder, NULL);
    feed = -1;
}
