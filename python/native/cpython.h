/* The few names that we use of CPython's stable ABI. They are declared here so that the build needs
 * no Python headers. None depends on the layout of an object, so one library serves every version.
 */
#ifndef PYTHON_NATIVE_CPYTHON_H
#define PYTHON_NATIVE_CPYTHON_H

#include <sys/types.h>

typedef struct PyObject PyObject;
typedef struct PyThreadState PyThreadState;

typedef struct {
    void *buf;
    PyObject *obj;
    ssize_t len, itemsize;
    int readonly, ndim;
    char *format;
    ssize_t *shape, *strides, *suboffsets;
    void *internal;
} Py_buffer;

typedef struct {
    const char *name;
    PyObject *(*function)(PyObject *self, PyObject *const *arguments, ssize_t count);
    int flags;
    const char *doc;
} PyMethodDef;

enum { PyBUF_WRITABLE = 0x1, PyBUF_ND = 0x8, METH_FASTCALL = 0x80 };

extern PyObject *PyExc_MemoryError, *PyExc_RuntimeError;

PyObject *PyCFunction_NewEx(PyMethodDef *definition, PyObject *self, PyObject *module);
PyObject *Py_BuildValue(const char *format, ...);
long PyLong_AsLong(PyObject *number);
unsigned long long PyLong_AsUnsignedLongLongMask(PyObject *number);
char *PyBytes_AsString(PyObject *bytes);
ssize_t PyBytes_Size(PyObject *bytes);
int PyObject_GetBuffer(PyObject *object, Py_buffer *view, int flags);
void PyBuffer_Release(Py_buffer *view);
void PyErr_SetString(PyObject *type, const char *message);
int PyErr_CheckSignals(void);
PyThreadState *PyEval_SaveThread(void);
void PyEval_RestoreThread(PyThreadState *state);

#endif
