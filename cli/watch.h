/* Watching a job: its progress on a terminal, and Ctrl-C. One job at a time. */
#ifndef CLI_WATCH_H
#define CLI_WATCH_H

#include <recasm/recasm.h>

/* After a second, shows a line of progress if standard error is a terminal. With `cancel`, SIGINT
 * cancels the job, and a second one ends the program. */
void watch_start(recasm_job *job, bool cancel);
/* Clears that line. */
void watch_stop(void);
/* If SIGINT came, ends the program by it, so that a shell sees why. */
void watch_pass_on_signal(void);

#endif
