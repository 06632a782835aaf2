/* The queries that choose points on the surface. */
#include "binding/binding.h"

/* The arguments are (scene, count, seed, dtype). */
static PyObject *sample(PyObject *module, PyObject *args) {
    PyObject *handle, *dtype;
    rp_scene *scene;
    npy_intp count;
    unsigned long long seed;
    if (!PyArg_ParseTuple(args, "OnKO", &handle, &count, &seed, &dtype) ||
        !unwrap_handle(module, SCENE, handle, &scene))
        return NULL;
    destination to;
    call self;
    PyObject *records = new_destination(module, dtype, 1, &count, &to);
    return keep_if(records && CALL(module, &self, rp_sample(scene, (size_t)count, seed, to.hits, to.fields)),
                   records);
}

/* The arguments are (scene, object, its mesh, that mesh's uv attribute, width, height, dtype). */
static PyObject *texel_hits(PyObject *module, PyObject *args) {
    PyObject *handle, *mesh, *uv, *dtype;
    rp_scene *scene;
    rp_mesh_data data = {0};
    int object, width, height;
    if (!PyArg_ParseTuple(args, "OiOOiiO", &handle, &object, &mesh, &uv, &width, &height, &dtype) ||
        !unwrap_handle(module, SCENE, handle, &scene) || !unwrap_handle(module, MESH, mesh, &data.mesh) ||
        !read_attribute(uv, data.mesh, &data.uv))
        return NULL;
    destination to;
    call self;
    PyObject *records = new_destination(module, dtype, 2, (npy_intp[]){height, width}, &to);
    return keep_if(records && CALL(module, &self,
                                   rp_texel_hits(scene, object, &data, width, height, to.hits, to.fields)),
                   records);
}

/* Whether an object is a flat, contiguous array of these records. If it is not, this raises. */
static bool are_records(PyObject *object, PyArray_Descr *dtype) {
    PyArrayObject *array = (PyArrayObject *)object;
    if (PyArray_Check(object) && PyArray_NDIM(array) == 1 && PyArray_ISCARRAY_RO(array) &&
        PyArray_EquivTypes(PyArray_DESCR(array), dtype))
        return true;
    PyErr_SetString(PyExc_TypeError, "the records have the wrong dtype or layout");
    return false;
}

/* The arguments are (scene, hits). It returns a copy. */
static PyObject *updated_hits(PyObject *module, PyObject *args) {
    PyObject *handle, *given;
    rp_scene *scene;
    if (!PyArg_ParseTuple(args, "OO", &handle, &given) || !unwrap_handle(module, SCENE, handle, &scene) ||
        !are_records(given, state_of(module)->hit_dtype))
        return NULL;
    const npy_intp count = PyArray_SIZE((PyArrayObject *)given);
    PyObject *hits = new_hits(module, 1, &count);
    if (hits && count)
        memcpy(data_of(hits), data_of(given), (size_t)count * sizeof(rp_hit));
    call self;
    return keep_if(hits && CALL(module, &self, rp_update_hits(scene, data_of(hits), (size_t)count)), hits);
}

/* The arguments are (scene, camera or None, snaps). */
static PyObject *hits_of_snaps(PyObject *module, PyObject *args) {
    PyObject *handle, *numbers, *snaps;
    rp_scene *scene;
    rp_camera_ex camera;
    if (!PyArg_ParseTuple(args, "OOO", &handle, &numbers, &snaps) ||
        !unwrap_handle(module, SCENE, handle, &scene) ||
        (numbers != Py_None && !read_camera(numbers, &camera)) ||
        !are_records(snaps, state_of(module)->snap_dtype))
        return NULL;
    const npy_intp count = PyArray_SIZE((PyArrayObject *)snaps);
    PyObject *hits = new_hits(module, 1, &count);
    call self;
    return keep_if(hits && CALL(module, &self,
                                rp_hits_of_snaps(scene, numbers == Py_None ? NULL : &camera, data_of(snaps),
                                                 (size_t)count, data_of(hits))),
                   hits);
}

PyMethodDef surface_functions[] = {{"sample", sample, METH_VARARGS, NULL},
                                   {"texel_hits", texel_hits, METH_VARARGS, NULL},
                                   {"updated_hits", updated_hits, METH_VARARGS, NULL},
                                   {"hits_of_snaps", hits_of_snaps, METH_VARARGS, NULL},
                                   {0}};
