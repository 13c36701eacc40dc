#include "base/process.h"

#include "base/clock.h"
#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

/* Command lines */

void command_add(command_line *command, const char *word) {
    buffer_add(&command->words, word, strlen(word) + 1);
}

void command_add_words(command_line *command, const char *text) {
    static const char blanks[] = " \t\r\n";
    while (*(text += strspn(text, blanks))) {
        for (char quote = '\0'; *text && (quote || !strchr(blanks, *text)); text++) {
            if (quote ? *text == quote : *text == '"' || *text == '\'') {
                quote = (char)(quote ^ *text);
                continue;
            }
            text +=
                *text == '\\' && text[1] && (!quote || (quote == '"' && strchr("\"\\", text[1])));
            buffer_add(&command->words, text, 1);
        }
        command_add(command, "");
    }
}

const char **command_vector(const command_line *command) {
    const buffer *const words = &command->words;
    const char **const vector = words->failed ? NULL : calloc(words->length + 1, sizeof *vector);
    for (size_t at = 0, count = 0; vector && at < words->length; at += strlen(words->text + at) + 1)
        vector[count++] = words->text + at;
    return vector;
}

void command_free(command_line *command) {
    buffer_free(&command->words);
}

/* Processes */

enum { STREAMS = 2, LONGEST_PAUSE_MILLISECONDS = 50 };

/* Ours, with `setting` in place of any other value of its name. */
static const char **environment_with(const char *setting) {
    size_t count = 0;
    while (environ && environ[count])
        count++;
    const char **const copy = calloc(count + 2, sizeof *copy);
    size_t kept = 0;
    for (size_t i = 0; copy && i < count; i++)
        if (!setting || strncmp(environ[i], setting, strcspn(setting, "=") + 1) != 0)
            copy[kept++] = environ[i];
    if (copy)
        copy[kept] = setting;
    return copy;
}

/* `streams` are the descriptors for its standard output and error. */
static int start(const process *child, const command_line *command, const int *streams, pid_t *id) {
    const char **const arguments = command_vector(command);
    const char **const environment = environment_with(child->setting);
    posix_spawn_file_actions_t actions;
    int error = arguments && environment ? posix_spawn_file_actions_init(&actions) : ENOMEM;
    if (!error) {
        const int moves[][2] = {
            {child->input, STDIN_FILENO}, {streams[0], STDOUT_FILENO}, {streams[1], STDERR_FILENO}};
        for (size_t i = 0; !error && i < sizeof moves / sizeof *moves; i++)
            if (moves[i][0] > STDERR_FILENO)
                error = posix_spawn_file_actions_adddup2(&actions, moves[i][0], moves[i][1]);
        if (!error)
            error = posix_spawnp(id, *arguments ? *arguments : "", &actions, NULL,
                                 (char *const *)arguments, (char *const *)environment);
        posix_spawn_file_actions_destroy(&actions);
    }
    free(arguments);
    free(environment);
    return error;
}

/* Reads what the pipes hold or get within `pause`, and closes those that have ended. Returns
 * whether there was anything. */
static bool collect(struct pollfd *pipes, buffer *const *texts, int pause) {
    if (poll(pipes, STREAMS, pause) <= 0)
        return false;
    for (size_t i = 0; i < STREAMS; i++) {
        char block[1 << 14];
        const ssize_t got = pipes[i].revents ? read(pipes[i].fd, block, sizeof block) : -1;
        if (got > 0) {
            buffer_add(texts[i], block, (size_t)got);
        } else if (got == 0) {
            close(pipes[i].fd);
            pipes[i].fd = -1;
        }
    }
    return true;
}

/* It waits for the child, not for the pipes, which the child's own children may keep open. */
static int await(process *child, pid_t id, struct pollfd *pipes) {
    buffer *const texts[STREAMS] = {child->output, child->errors};
    int status = 0;
    for (int pause = 1;;) {
        const bool piped = pipes[0].fd >= 0 || pipes[1].fd >= 0;
        const pid_t ended = waitpid(id, &status, piped || child->deadline ? WNOHANG : 0);
        if (ended == id)
            break;
        if (ended < 0 && errno != EINTR)
            return errno;
        if (child->stop && *child->stop)
            kill(id, SIGKILL);
        else if (child->deadline && clock_now() > child->deadline)
            child->timed_out = kill(id, SIGKILL) == 0;
        pause = collect(pipes, texts, pause) ? 1 : pause + (pause < LONGEST_PAUSE_MILLISECONDS);
    }
    const uint64_t patience = clock_deadline(NANOSECONDS_PER_SECOND);
    while (collect(pipes, texts, 0) && clock_now() < patience)
        continue;
    child->signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
    child->status = WIFEXITED(status) ? WEXITSTATUS(status) : 0;
    return 0;
}

int process_run(process *child, const command_line *command) {
    const bool piped[STREAMS] = {child->output, child->errors && child->errors != child->output};
    struct pollfd pipes[STREAMS] = {{-1, POLLIN, 0}, {-1, POLLIN, 0}};
    int streams[STREAMS] = {-1, -1};
    int error = 0;
    for (size_t i = 0; !error && i < STREAMS; i++) {
        int ends[2];
        if (!piped[i])
            continue;
        if (pipe2(ends, O_CLOEXEC) != 0) {
            error = errno;
            break;
        }
        pipes[i].fd = ends[0];
        error = (streams[i] = file_duplicate(ends[1])) < 0 ? errno : 0;
        close(ends[1]);
    }
    pid_t id = 0;
    child->timed_out = false;
    if (!error)
        error =
            start(child, command,
                  (int[]){streams[0], child->errors && !piped[1] ? streams[0] : streams[1]}, &id);
    for (size_t i = 0; i < STREAMS; i++)
        if (streams[i] >= 0)
            close(streams[i]);
    if (!error)
        error = await(child, id, pipes);
    for (size_t i = 0; i < STREAMS; i++)
        if (pipes[i].fd >= 0)
            close(pipes[i].fd);
    return error;
}
