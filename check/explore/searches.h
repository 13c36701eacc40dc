/* The searches among which explore.c chooses. Each fills in the explorer's result, or fails its
 * job. */
#ifndef CHECK_EXPLORE_SEARCHES_H
#define CHECK_EXPLORE_SEARCHES_H

#include "check/explore/explorer.h"

void search_states(explorer *explorer);
void search_runs(explorer *explorer);
/* A shortcut for search_runs, if the model shares nothing and never chooses. On meeting a choice or
 * an error, it returns false and leaves the job as it was. */
bool search_single_run(explorer *explorer);

#endif
