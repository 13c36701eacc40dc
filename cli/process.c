/* What each program does first, about its descriptors and signals. */
#include "cli/cli.h"

#include "base/outfile.h"

#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

static _Atomic(const char *) named_draft;

static void remove_draft_and_die(int signal) {
    const char *const draft = atomic_load(&named_draft);
    if (draft)
        unlink(draft);
    (void)raise(signal);
}

/* Handlers are installed only once a draft has a name, which on most file systems is never for
 * long. One draft at a time is guarded. */
static void guard(const char *draft) {
    static const int fatal[] = {SIGHUP,  SIGINT,  SIGQUIT, SIGPIPE,   SIGALRM, SIGTERM,
                                SIGUSR1, SIGUSR2, SIGXCPU, SIGVTALRM, SIGPROF};
    const struct sigaction action = {.sa_handler = remove_draft_and_die,
                                     .sa_flags = (int)SA_RESETHAND};
    atomic_store(&named_draft, draft);
    for (size_t i = 0; draft && i < sizeof fatal / sizeof *fatal; i++) {
        struct sigaction before;
        if (sigaction(fatal[i], NULL, &before) == 0 && before.sa_handler == SIG_DFL)
            sigaction(fatal[i], &action, NULL);
    }
}

static void go_on(int signal) {
    (void)signal;
}

void prepare_process(void) {
    /* A closed standard descriptor would go to the next file that is opened. Its stand-in can be
     * neither read nor written, so using it is still an error. */
    for (int file = STDIN_FILENO; file <= STDERR_FILENO; file++)
        if (fcntl(file, F_GETFD) < 0)
            (void)open("/", O_PATH);
    /* Past `ulimit -f` a write then fails, and is reported. Unlike SIG_IGN, a handler is not
     * inherited. */
    sigaction(SIGXFSZ, &(struct sigaction){.sa_handler = go_on}, NULL);
    outfile_on_draft = guard;
}
