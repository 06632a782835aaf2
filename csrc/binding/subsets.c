/* Making subsets, which are scenes to the rest of the binding. */
#include "binding/binding.h"

enum { FEW_IDS = 16 };

static bool read_id(PyObject *object, int32_t *id) {
    int overflow = 0;
    const long long number = PyLong_CheckExact(object) ? PyLong_AsLongLongAndOverflow(object, &overflow) : -1;
    *id = (int32_t)number;
    return number >= 0 && number <= INT32_MAX;
}

/* Reads an int, or a short list or tuple of ints. Making an array of those would cost more than casting a
 * ray. For anything else it is false, and raises nothing. */
static bool read_few_ids(PyObject *objects, int32_t ids[FEW_IDS], size_t *count) {
    const bool is_sequence = PyList_CheckExact(objects) || PyTuple_CheckExact(objects);
    PyObject *const *items = is_sequence ? PySequence_Fast_ITEMS(objects) : &objects;
    *count = is_sequence ? (size_t)PySequence_Fast_GET_SIZE(objects) : 1;
    if (*count > FEW_IDS)
        return false;
    for (size_t i = 0; i < *count; i++)
        if (!read_id(items[i], &ids[i]))
            return false;
    return true;
}

/* Takes over `subset`, which may have been made although a signal handler then raised. */
static PyObject *wrap_if(PyObject *module, bool ok, rp_scene *subset) {
    if (ok)
        return wrap_handle(module, SCENE, subset);
    rp_scene_destroy(subset);
    return NULL;
}

static PyObject *choose(PyObject *module, rp_scene *scene, bool only, const int32_t *ids, size_t count) {
    rp_scene *subset = NULL;
    call self;
    const bool ok =
        CALL(module, &self, (only ? rp_scene_only : rp_scene_without)(scene, ids, count, &subset));
    return wrap_if(module, ok, subset);
}

/* The arguments are (scene, only, convert, objects). convert(objects) gives an int32 array, or raises the
 * error that the user sees. */
static PyObject *choose_objects(PyObject *module, PyObject *const *args, Py_ssize_t given) {
    rp_scene *scene;
    if (given != 4)
        return PyErr_Format(PyExc_TypeError, "choose_objects takes 4 arguments");
    if (!unwrap_handle(module, SCENE, args[0], &scene))
        return NULL;
    const bool only = args[1] == Py_True;
    int32_t few[FEW_IDS];
    size_t count;
    if (read_few_ids(args[3], few, &count))
        return choose(module, scene, only, few, count);
    PyObject *array = PyObject_CallOneArg(args[2], args[3]);
    const int32_t *ids;
    count = ANY_COUNT;
    const bool ok = array && read_array(array, NPY_INT32, 1, &count, false, &ids);
    PyObject *subset = ok ? choose(module, scene, only, ids, count) : NULL;
    Py_XDECREF(array);
    return subset;
}

/* The plane is a point, and then a normal. */
static PyObject *scene_clipped(PyObject *module, PyObject *args) {
    PyObject *handle, *array;
    rp_scene *scene, *subset = NULL;
    const double *plane;
    call self;
    const bool ok = PyArg_ParseTuple(args, "OO", &handle, &array) &&
                    unwrap_handle(module, SCENE, handle, &scene) &&
                    read_array(array, NPY_DOUBLE, 6, &(size_t){1}, false, &plane) &&
                    CALL(module, &self, rp_scene_clipped(scene, plane, plane + 3, &subset));
    return wrap_if(module, ok, subset);
}

static PyObject *copy_to_array(const void *data, int type, int axes, const npy_intp *shape) {
    PyObject *array = PyArray_SimpleNew(axes, shape, type);
    if (array && shape[0])
        memcpy(data_of(array), data, (size_t)PyArray_NBYTES((PyArrayObject *)array));
    return array;
}

/* Returns (ids, only, planes). */
static PyObject *subset_describe(PyObject *module, PyObject *handle) {
    rp_scene *scene;
    if (!unwrap_handle(module, SCENE, handle, &scene))
        return NULL;
    const rp_subset_info info = rp_subset_describe(scene);
    PyObject *ids = copy_to_array(info.ids, NPY_INT32, 1, &(npy_intp){(npy_intp)info.id_count});
    PyObject *planes =
        ids ? copy_to_array(info.planes, NPY_DOUBLE, 3, (npy_intp[]){(npy_intp)info.plane_count, 2, 3})
            : NULL;
    return planes ? Py_BuildValue("NNN", ids, PyBool_FromLong(info.only), planes) : keep_if(false, ids);
}

PyMethodDef subset_functions[] = {FAST_FUNCTION(choose_objects),
                                  {"scene_clipped", scene_clipped, METH_VARARGS, NULL},
                                  {"subset_describe", subset_describe, METH_O, NULL},
                                  {0}};
