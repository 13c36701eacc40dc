/* The functions that python/recasm calls, which has checked their arguments. */
#include "base/buffer.h"
#include "base/clock.h"
#include "base/list.h"
#include "python/native/array.h"
#include "python/native/cpython.h"
#include "scheduler/pool.h"

#include <recasm/model.h>

#include <semaphore.h>
#include <unistd.h>

/* Work without the GIL */

enum {
    POLL_NANOSECONDS = 20000000,
    BRIEF_KEYS = 1 << 22 /* a sort of fewer ends too soon for Ctrl-C to matter */
};

typedef struct {
    recasm_status (*perform)(recasm_job *job, void *context);
    void *context;
    recasm_job *job;
    recasm_status status;
    sem_t ended;
} work;

/* It lives as long as the process, and a forked child starts its threads again. */
static recasm_runtime *runtime;

static void create_runtime(void) {
    (void)recasm_create(0, &runtime);
}

/* NULL with an exception. */
static recasm_job *take_job(PyObject *threads) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, create_runtime);
    recasm_job *const job = runtime ? pool_take_job(runtime) : NULL;
    if (job)
        recasm_job_set(job, RECASM_THREADS, (uint64_t)PyLong_AsLong(threads));
    else
        PyErr_SetString(PyExc_MemoryError, "out of memory for recasm's runtime");
    return job;
}

static void *work_main(void *argument) {
    work *const work = argument;
    work->status = work->perform(work->job, work->context);
    sem_post(&work->ended);
    return NULL;
}

/* Python runs signal handlers only on its main thread, and only when asked. So that thread hands
 * long work to another, and keeps asking. False if a handler raised, which cancels the work. */
static bool perform(work *work, bool brief) {
    PyThreadState *state = PyEval_SaveThread();
    bool raised = false;
    pthread_t thread;
    sem_init(&work->ended, 0, 0);
    if (brief || gettid() != getpid() || !thread_start(&thread, work_main, work)) {
        work->status = work->perform(work->job, work->context);
    } else {
        while (!raised) {
            const struct timespec until = clock_timespec(clock_now() + POLL_NANOSECONDS);
            if (sem_clockwait(&work->ended, CLOCK_MONOTONIC, &until) == 0)
                break;
            PyEval_RestoreThread(state);
            raised = PyErr_CheckSignals() != 0;
            state = PyEval_SaveThread();
        }
        if (raised)
            recasm_job_cancel(work->job);
        pthread_join(thread, NULL);
    }
    sem_destroy(&work->ended);
    PyEval_RestoreThread(state);
    return !raised;
}

/* sort(source, target, axis, kind, result, threads): see array_sort. */

static recasm_status perform_sort(recasm_job *job, void *sort) {
    return array_run(job, sort);
}

static bool sort_views(const Py_buffer *source, const Py_buffer *target, PyObject *const *options) {
    const long axis = PyLong_AsLong(options[0]);
    array_sort sort = {.kind = (char)PyLong_AsLong(options[1]),
                       .size = (size_t)source->itemsize,
                       .outer = 1,
                       .length = (size_t)source->shape[axis],
                       .inner = 1,
                       .result = (sort_result)PyLong_AsLong(options[2]),
                       .source = source->buf,
                       .target = target->buf};
    for (int i = 0; i < source->ndim; i++)
        if (i != axis)
            *(i < axis ? &sort.outer : &sort.inner) *= (size_t)source->shape[i];
    work work = {perform_sort, &sort, .job = take_job(options[3])};
    if (!work.job)
        return false;
    const bool ended = perform(&work, sort.outer * sort.length * sort.inner < BRIEF_KEYS);
    if (ended && work.status == RECASM_OK) {
        pool_keep_job(runtime, work.job);
        return true;
    }
    if (ended)
        PyErr_SetString(work.status == RECASM_NO_MEMORY ? PyExc_MemoryError : PyExc_RuntimeError,
                        recasm_job_message(work.job));
    recasm_job_destroy(work.job);
    return false;
}

static PyObject *sort(PyObject *self, PyObject *const *arguments, ssize_t count) {
    (void)self, (void)count;
    Py_buffer source = {0};
    Py_buffer target = {0};
    const bool in_place = arguments[0] == arguments[1];
    const bool done =
        (in_place || PyObject_GetBuffer(arguments[0], &source, PyBUF_ND) == 0) &&
        PyObject_GetBuffer(arguments[1], &target, PyBUF_ND | PyBUF_WRITABLE) == 0 &&
        (target.len == 0 || sort_views(in_place ? &target : &source, &target, arguments + 2));
    PyBuffer_Release(&source);
    PyBuffer_Release(&target);
    return done ? Py_BuildValue("") : NULL;
}

/* run(name, text, threads, seed, *terms), where an empty text stands for the file `name`. It gives
 * whether the run succeeded, and then JSON with [part, name, value] for all that it delivered, or
 * else the message. */

typedef struct {
    const char *name, *text;
    size_t length;
    LIST(const char *) terms;
    buffer report;
} model_call;

static void receive(void *context, recasm_part part, const char *name, const char *value) {
    buffer *const report = context;
    buffer_printf(report, "%s[%d,", report->length ? "," : "", (int)part);
    buffer_json(report, name, strlen(name));
    buffer_puts(report, ",");
    buffer_puts(report, value);
    buffer_puts(report, "]");
}

static recasm_status perform_run(recasm_job *job, void *context) {
    model_call *const call = context;
    recasm_model *model = NULL;
    recasm_status status = call->length
                               ? recasm_model_parse(call->name, call->text, call->length, &model)
                               : recasm_model_load(call->name, &model);
    if (status == RECASM_OK)
        status = recasm_model_set_inputs(model, call->terms.at, call->terms.count);
    if (status != RECASM_OK) {
        buffer_puts(&call->report, recasm_model_message(model));
    } else if ((status = recasm_model_run(job, model, RECASM_JSON, receive, &call->report))) {
        buffer_free(&call->report);
        buffer_printf(&call->report, "%s\n%s", recasm_job_message(job), recasm_job_calls(job));
    }
    recasm_model_destroy(model);
    return call->report.failed ? RECASM_NO_MEMORY : status;
}

static PyObject *run(PyObject *self, PyObject *const *arguments, ssize_t count) {
    (void)self;
    model_call call = {PyBytes_AsString(arguments[0]), PyBytes_AsString(arguments[1]),
                       .length = (size_t)PyBytes_Size(arguments[1])};
    work work = {perform_run, &call, take_job(arguments[2]), .status = RECASM_NO_MEMORY};
    if (!work.job)
        return NULL;
    recasm_job_set(work.job, RECASM_SEED, PyLong_AsUnsignedLongLongMask(arguments[3]));
    bool ended = true;
    if (LIST_RESERVE(call.terms, (size_t)count)) {
        for (ssize_t i = 4; i < count; i++)
            call.terms.at[call.terms.count++] = PyBytes_AsString(arguments[i]);
        ended = perform(&work, false);
    }
    PyObject *answer = NULL;
    if (ended && work.status == RECASM_NO_MEMORY)
        PyErr_SetString(PyExc_MemoryError, "out of memory for the model");
    else if (ended)
        answer = Py_BuildValue("iy", work.status == RECASM_OK, buffer_text(&call.report));
    recasm_job_destroy(work.job);
    buffer_free(&call.report);
    LIST_FREE(call.terms);
    return answer;
}

/* Python calls this once through ctypes. The built-in functions that it gets cost a tenth of such a
 * call. */
RECASM_API PyObject *recasm_python_functions(void);

PyObject *recasm_python_functions(void) {
    static PyMethodDef definitions[] = {{"sort", sort, METH_FASTCALL, NULL},
                                        {"run", run, METH_FASTCALL, NULL}};
    return Py_BuildValue("sNN", recasm_version(), PyCFunction_NewEx(&definitions[0], NULL, NULL),
                         PyCFunction_NewEx(&definitions[1], NULL, NULL));
}
