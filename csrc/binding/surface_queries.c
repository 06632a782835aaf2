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

PyMethodDef surface_functions[] = {
    {"sample", sample, METH_VARARGS, NULL}, {"texel_hits", texel_hits, METH_VARARGS, NULL}, {0}};
