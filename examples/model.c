/* Runs a model from C, and prints what it gives. recasm_model_load would take it from a file. */
#include <recasm/model.h>
#include <stdio.h>

static const char sieve[] = "output prime\n"
                            "rule count <- sieve(numbers) =\n"
                            "  if numbers = {} then count := 0\n"
                            "  else if rest = undef then let p = min(numbers) in {\n"
                            "    prime := p\n"
                            "    rest <- sieve({x | x in numbers with x mod p != 0})\n"
                            "  }\n"
                            "  else count := rest + 1\n";

static void print(void *context, recasm_part part, const char *name, const char *value) {
    (void)context;
    printf("%s %s: %s\n", part == RECASM_OUTPUT ? "output" : "final", name, value);
}

static recasm_status run(recasm_model *model) {
    recasm_runtime *runtime = NULL;
    recasm_job *job = NULL;
    recasm_status status = recasm_create(0, &runtime);
    if (status == RECASM_OK)
        status = recasm_job_create(runtime, &job);
    if (status == RECASM_OK)
        status = recasm_model_run(job, model, RECASM_JSON, print, NULL);
    if (status != RECASM_OK)
        fprintf(stderr, "%s\n%s", job ? recasm_job_message(job) : recasm_status_text(status),
                recasm_job_calls(job));
    recasm_job_destroy(job);
    recasm_destroy(runtime);
    return status;
}

int main(void) {
    const char *const inputs[] = {"{2..30}"};
    recasm_model *model = NULL;
    recasm_status status = recasm_model_parse("sieve", sieve, sizeof sieve - 1, &model);
    if (status == RECASM_OK)
        status = recasm_model_set_inputs(model, inputs, 1);
    fputs(recasm_model_message(model), stderr);
    if (status == RECASM_OK)
        status = run(model);
    recasm_model_destroy(model);
    return status != RECASM_OK;
}
