#include "sort/files/spill.h"

#include "sort/files/work.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

const char *spill_directory(const request *request) {
    return request->directory_count ? request->directories[0] : temporary_folder();
}

bool spill_create_file(spill *spill, size_t index, sink *created) {
    const request *const request = spill->request;
    const char *const directory = index ? request->directories[index] : spill_directory(request);
    char *const name = spill->names[index];
    (void)snprintf(name, sizeof *spill->names, "a temporary file in %s",
                   spill->in_memory ? "memory" : directory);
    const int file =
        spill->in_memory ? memfd_create("recasm", MFD_CLOEXEC) : open_nameless(directory);
    if (file < 0)
        return cannot(spill->job, "create", name);
    *created = (sink){.job = spill->job,
                      .name = name,
                      .file = file,
                      .codec = request->compresses_runs ? CODEC_ZSTD : CODEC_NONE};
    return true;
}

bool spill_open(spill *spill, recasm_job *job, const request *request) {
    *spill = (struct spill){.job = job, .request = request};
    for (size_t i = 0; !request->trusts_directories && i < request->directory_count; i++) {
        sink trial;
        if (!spill_create_file(spill, i, &trial))
            return false;
        close(trial.file);
    }
    return true;
}

void spill_close(spill *spill) {
    for (size_t i = 0; i < MAX_DIRECTORIES; i++)
        if (spill->files[i].job)
            close(spill->files[i].file);
    LIST_FREE(spill->runs);
}

bool spill_begin(spill *spill, sorted_run *run) {
    const size_t index = spill->turn++ % larger(spill->request->directory_count, 1);
    sink *const file = &spill->files[index];
    *run = (sorted_run){.file = file, .begin = file->written, .end = file->written};
    file->longest = file->taken = 0;
    return file->job || spill_create_file(spill, index, file);
}

bool spill_read(const spill *spill, sorted_run run, source *source) {
    const sink *const file = run.file;
    return source_open_run(source, &spill->request->order,
                           reader_of_range(spill->job, file->name, file->file, run.begin, run.end),
                           file->codec);
}

void spill_release(sorted_run run) {
    (void)fallocate(run.file->file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)run.begin,
                    (off_t)(run.end - run.begin));
}

bool spill_end(spill *spill, sorted_run run, size_t at, size_t replaced) {
    if (!LIST_RESERVE(spill->runs, 1))
        return lacks_memory(spill->job, "the list of runs");
    sorted_run *const runs = spill->runs.at;
    for (size_t i = at; i < at + replaced; i++)
        spill_release(runs[i]);
    memmove(runs + at + 1, runs + at + replaced, (spill->runs.count - at - replaced) * sizeof run);
    run.end = run.file->written;
    run.longest = run.file->longest;
    run.bytes = run.file->taken;
    runs[at] = run;
    spill->runs.count += 1 - replaced;
    return true;
}
