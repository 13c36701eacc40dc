/* Watching a job: its progress on a terminal, and Ctrl-C. One job at a time. */
#ifndef CLI_WATCH_H
#define CLI_WATCH_H

#include <recasm/recasm.h>

/* After a second, shows a line of progress if standard error is a terminal. With `cancel`, SIGINT
 * cancels the job, and a second one ends the program. */
void watch_start(recasm_job *job, bool cancel);
/* Before watch_start: the line shows what `write` says, in place of the agents. It is called on
 * another thread, until watch_stop. */
typedef void progress_writer(const void *context, const recasm_job *job, char *text, size_t size);
void watch_show_with(progress_writer *write, const void *context);
/* Before watch_start: the job will print with watch_output. */
void watch_expect_output(void);
/* Writes to standard output, from any thread. The text is flushed within moments, and the job is
 * cancelled once it cannot be. */
void watch_output(const char *text, size_t length);
/* Clears that line. */
void watch_stop(void);
/* If SIGINT came, ends the program by it, so that a shell sees why. If watch_output failed, sets
 * `errno` to the cause. */
void watch_pass_on_signal(void);

#endif
