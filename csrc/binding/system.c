/* Contexts, devices, threads and kernels. */
#include "binding/binding.h"

static PyObject *text_of(const char *text) { /* drivers promise no encoding */
    return PyUnicode_DecodeUTF8(text, (Py_ssize_t)strlen(text), "replace");
}

static PyObject *devices(PyObject *module, PyObject *unused) {
    rp_list found = {0};
    call self;
    (void)unused;
    PyObject *all = CALL(module, &self, rp_devices(&found)) ? PyTuple_New((Py_ssize_t)found.count) : NULL;
    for (size_t i = 0; all && i < found.count; i++) {
        const rp_device *device = (const rp_device *)found.items + i;
        PyObject *item = Py_BuildValue("NN", text_of(device->name), PyBool_FromLong(device->hardware));
        all = keep_if(item && PyTuple_SetItem(all, (Py_ssize_t)i, item) == 0, all);
    }
    rp_free(found.items);
    return all;
}

static PyObject *context_create(PyObject *module, PyObject *args) {
    rp_context_options options = {0};
    int backend, debug;
    Py_ssize_t buffer_bytes;
    rp_context *context = NULL;
    call self;
    if (!PyArg_ParseTuple(args, "iiypnii", &backend, &options.device, &options.glfw_library, &debug,
                          &buffer_bytes, &options.max_target_side, &options.step_budget))
        return NULL;
    options.backend = (rp_backend)backend;
    options.glfw_library = options.glfw_library[0] ? options.glfw_library : NULL;
    options.debug = debug;
    options.max_buffer_bytes = (size_t)buffer_bytes;
    if (CALL(module, &self, rp_context_create(&options, &context)))
        return wrap_handle(module, CONTEXT, context);
    rp_context_destroy(context);
    return NULL;
}

/* unwrap_handle takes None for no context. Here that is refused, as any other wrong type is. */
static bool read_context(PyObject *module, PyObject *handle, rp_context **context) {
    return unwrap_handle(module, CONTEXT, handle == Py_None ? Py_False : handle, context);
}

static PyObject *context_describe(PyObject *module, PyObject *handle) {
    rp_context *context;
    rp_context_info info = {0};
    call self;
    if (!read_context(module, handle, &context) || !CALL(module, &self, rp_context_describe(context, &info)))
        return NULL;
    return Py_BuildValue("{sssNsNsNsNsNsNsnsisn}", "backend", info.backend == RP_BACKEND_EGL ? "egl" : "glfw",
                         "device", info.device < 0 ? Py_NewRef(Py_None) : PyLong_FromLong(info.device),
                         "vendor", text_of(info.vendor), "renderer", text_of(info.renderer), "version",
                         text_of(info.version), "hardware", PyBool_FromLong(info.hardware), "usable",
                         PyBool_FromLong(info.usable), "max_buffer_bytes", (Py_ssize_t)info.max_buffer_bytes,
                         "max_target_side", info.max_target_side, "gl_objects", (Py_ssize_t)info.gl_objects);
}

static PyObject *apply_to_context(PyObject *module, PyObject *handle, void (*action)(rp_context *)) {
    rp_context *context;
    call self;
    return read_context(module, handle, &context) && CALL(module, &self, (action(context), RP_OK))
               ? Py_NewRef(Py_None)
               : NULL;
}

static PyObject *context_tidy(PyObject *module, PyObject *handle) {
    return apply_to_context(module, handle, rp_context_tidy);
}

static PyObject *context_close(PyObject *module, PyObject *handle) {
    return apply_to_context(module, handle, rp_context_close);
}

/* Sets the count unless it is negative, and returns it. */
static PyObject *threads(PyObject *module, PyObject *args) {
    int count = -1;
    (void)module;
    if (!PyArg_ParseTuple(args, "|i", &count))
        return NULL;
    if (count >= 0)
        rp_set_threads((unsigned)count);
    return PyLong_FromUnsignedLong(rp_threads());
}

/* Sets the kernel if one is named, and returns its name. */
static PyObject *kernel(PyObject *module, PyObject *args) {
    const char *name = NULL;
    call self;
    if (!PyArg_ParseTuple(args, "|s", &name) || (name && !CALL(module, &self, rp_set_kernel(name))))
        return NULL;
    return PyUnicode_FromString(rp_kernel());
}

static PyObject *kernels(PyObject *module, PyObject *unused) {
    const char *const *names = rp_kernels();
    Py_ssize_t count = 0;
    (void)module;
    (void)unused;
    while (names[count])
        count++;
    PyObject *all = PyTuple_New(count);
    for (Py_ssize_t i = 0; all && i < count; i++) {
        PyObject *name = PyUnicode_FromString(names[i]);
        all = keep_if(name && PyTuple_SetItem(all, i, name) == 0, all);
    }
    return all;
}

static PyObject *fail_allocation(PyObject *module, PyObject *nth) {
    const size_t count = PyLong_AsSize_t(nth);
    (void)module;
    return PyErr_Occurred() ? NULL : PyLong_FromSize_t(rp_fail_allocation(count));
}

PyMethodDef system_functions[] = {
    {"devices", devices, METH_NOARGS, NULL},
    {"context_create", context_create, METH_VARARGS, NULL},
    {"context_describe", context_describe, METH_O, NULL},
    {"context_tidy", context_tidy, METH_O, NULL},
    {"context_close", context_close, METH_O, NULL},
    {"threads", threads, METH_VARARGS, NULL},
    {"kernel", kernel, METH_VARARGS, NULL},
    {"kernels", kernels, METH_NOARGS, NULL},
    {"fail_allocation", fail_allocation, METH_O, NULL},
    {0},
};
