/* Calling the core: without the GIL, open to Ctrl-C, and never still running when the process exits. */
#include "binding/binding.h"

#include <stdatomic.h>

static _Atomic unsigned long main_thread;
static atomic_int running;
static atomic_bool exiting;
static _Thread_local bool in_signal_handler;
static _Thread_local PyObject *stop_flag; /* a bool array; see stop_when */

/* Only the main thread runs signal handlers, so only it takes the GIL back to ask. */
static bool should_stop(void *data) {
    call *self = data;
    if (stop_flag && *(volatile bool *)data_of(stop_flag))
        return true;
    if (exiting || PyThread_get_thread_ident() != main_thread)
        return exiting;
    PyEval_RestoreThread(self->thread);
    in_signal_handler = true;
    const bool raised = PyErr_Occurred() || PyErr_CheckSignals() < 0;
    in_signal_handler = false;
    self->thread = PyEval_SaveThread();
    return raised;
}

PyThreadState *release_gil(void) {
    running++;
    return PyEval_SaveThread();
}

void take_gil(PyThreadState *thread) {
    running--;
    PyEval_RestoreThread(thread);
}

bool begin_call(call *self) {
    if (in_signal_handler) { /* such a call would wait for ever for the locks of the call that it interrupted
                              */
        PyErr_SetString(PyExc_RuntimeError,
                        "raypick cannot be called from a signal handler that interrupted one of its calls");
        return false;
    }
    self->thread = release_gil();
    rp_set_interrupt_hook(should_stop, self);
    return true;
}

bool end_call(PyObject *module, call *self, rp_status status) {
    rp_set_interrupt_hook(NULL, NULL);
    take_gil(self->thread);
    if (PyErr_Occurred()) /* a signal handler raised it */
        return false;
    if (status == RP_OK)
        return true;
    PyObject *const types[] = {[RP_ERROR_VALUE] = PyExc_ValueError,
                               [RP_ERROR_KEY] = PyExc_KeyError,
                               [RP_ERROR_MEMORY] = PyExc_MemoryError,
                               [RP_ERROR_CONTEXT] = state_of(module)->context_error,
                               [RP_ERROR_INTERRUPTED] = PyExc_KeyboardInterrupt};
    PyErr_Format(types[status], "%s", rp_last_error());
    return false;
}

/* Runs at exit, and waits up to 10 seconds for the calls of daemon threads to stop. One may be inside the GL
 * driver, whose own exit handlers are about to free what it uses. Timing out on a lock that is never free is
 * CPython's portable way to sleep. */
static void await_calls(void) {
    PyThread_type_lock never = PyThread_allocate_lock();
    exiting = true;
    for (int waited_ms = 0; never && running > 0 && waited_ms < 10000; waited_ms++)
        (void)PyThread_acquire_lock_timed(never, 1000, 0);
    if (never)
        PyThread_free_lock(never);
}

void watch_exit(void) {
    exiting = false;
    (void)Py_AtExit(await_calls);
}

static PyObject *set_main_thread(PyObject *module, PyObject *args) {
    unsigned long ident;
    int forked;
    (void)module;
    if (!PyArg_ParseTuple(args, "kp", &ident, &forked))
        return NULL;
    main_thread = ident;
    if (forked)
        running = 0;
    Py_RETURN_NONE;
}

/* Once another thread sets this array's one bool, this thread's calls raise KeyboardInterrupt. None ends
 * that. */
static PyObject *stop_when(PyObject *module, PyObject *flag) {
    const bool *data;
    (void)module;
    if (!read_array(flag, NPY_BOOL, 1, &(size_t){1}, true, &data))
        return NULL;
    Py_XSETREF(stop_flag, data ? Py_NewRef(flag) : NULL);
    Py_RETURN_NONE;
}

PyMethodDef call_functions[] = {
    {"set_main_thread", set_main_thread, METH_VARARGS, NULL}, {"stop_when", stop_when, METH_O, NULL}, {0}};
