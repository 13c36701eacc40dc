#include "cli/sort_trace.h"

#include "cli/sort.h"

#include <stdlib.h>
#include <unistd.h>

/* A trace holds neither the lines nor the arguments, and a sort's result is not in its locations.
 */
static bool has_no_result(workload *self, uint64_t *digest) {
    (void)self;
    *digest = 0;
    return true;
}

static workload traced_sort(void) {
    return (workload){.check = has_no_result,
                      .recipe = {.name = ""},
                      .revision = SORT_REVISION,
                      .isa = recasm_sort_isa()};
}

bool sort_begin_trace(tracing *tracing, sorter *sorter) {
    const request *const request = sorter->request;
    const char *const path = tracing->record_path;
    for (size_t i = 0; i < request->input_count; i++)
        if (would_overwrite(path, request->inputs[i]))
            return false;
    if (request->output &&
        (strcmp(path, request->output) == 0 || would_overwrite(path, request->output))) {
        complain("--trace and -o must name different files");
        return false;
    }
    const bool begun = tracing_begin(tracing, sorter->job);
    sorter->batch.observer = sorter->job->observer;
    sorter->job->observer = NULL;
    sorter->job->last_state = NULL;
    return begun;
}

bool sort_end_trace(tracing *tracing, const sorter *sorter, bool sorted) {
    workload model = traced_sort();
    if (!sorter->batch.observer && (sorted || sorter->batch.observed != RECASM_OK))
        return tracing_end(tracing, sorter->job, sorter->batch.observed, &model);
    recorder_discard(tracing->recorder);
    return true;
}

typedef struct {
    workload base;
    sort_options options;
} sort_again;

static recasm_status run_again(workload *base, recasm_job *job) {
    request request = ((sort_again *)base)->options.request;
    observer *const observer = job->observer;
    sorter sorter;
    job->observer = NULL;
    if (sorter_open(&sorter, job, &request, 1)) {
        sorter.batch.observer = observer;
        sorter_sort_batch(&sorter);
    }
    sorter_close(&sorter);
    job->observer = observer;
    return atomic_load(&job->status);
}

static void destroy_again(workload *base) {
    sort_options_free(&((sort_again *)base)->options);
    free(base);
}

workload *sort_workload(int argc, char **argv) {
    sort_again *const self = malloc(sizeof *self);
    if (!self) {
        complain("%s", recasm_status_text(RECASM_NO_MEMORY));
        return NULL;
    }
    self->base = traced_sort();
    self->base.run = run_again;
    self->base.destroy = destroy_again;
    optind = 0; /* which makes the next call forget the arguments of `verify` */
    (void)getopt(1, argv, "-");
    sort_parse(&sort_command, SORT_ALONE, argc, argv, &self->options);
    for (size_t i = 0; i < self->options.request.input_count; i++) {
        if (input_is_stream(self->options.request.inputs[i])) {
            complain(
                "the inputs are read several times, so they must be named, and be regular files");
            destroy_again(&self->base);
            return NULL;
        }
    }
    return &self->base;
}
