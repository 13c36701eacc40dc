/* Counts the last digits of squares in parallel. It has a race, which `recasm stress` finds. */
#include <recasm/loop.h>
#include <stdio.h>

static long histogram[10];

static void count(void *context, size_t first, size_t end) {
    (void)context;
    for (size_t i = first; i < end; i++)
        histogram[i * i % 10]++;
}

int main(void) {
    recasm_runtime *runtime = NULL;
    recasm_job *job = NULL;
    recasm_create(0, &runtime);
    recasm_job_create(runtime, &job);
    recasm_for(job, 0, 1000, 500, count, NULL);
    printf("%ld squares end in 1\n", histogram[1]);
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    return 0;
}
