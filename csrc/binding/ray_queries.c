/* The queries that take rays or points. Their arguments are read by hand, since PyArg_ParseTuple would be a
 * fifth of the cost of casting one ray. */
#include "binding/ray_arguments.h"

typedef struct ray_call {
    rp_scene *scene;
    rp_context *context;
    rp_options options;
    ray_arguments batch;
} ray_call;

typedef PyObject *(*answer_function)(PyObject *module, const ray_call *asked);

static PyObject *new_flags(const ray_call *asked) {
    return PyArray_SimpleNew(asked->batch.axes, asked->batch.shape, NPY_BOOL);
}

static PyObject *answer_cast(PyObject *module, const ray_call *asked) {
    const rp_rays *rays = &asked->batch.rays;
    call self;
    if (asked->batch.axes == 0) { /* one record needs no array around it */
        rp_hit hit;
        return CALL(module, &self, rp_cast(asked->scene, asked->context, rays, &asked->options, &hit))
                   ? PyArray_Scalar(&hit, state_of(module)->hit_dtype, NULL)
                   : NULL;
    }
    PyObject *hits = new_hits(module, asked->batch.axes, asked->batch.shape);
    return keep_if(hits && CALL(module, &self,
                                rp_cast(asked->scene, asked->context, rays, &asked->options, data_of(hits))),
                   hits);
}

static PyObject *answer_occluded(PyObject *module, const ray_call *asked) {
    PyObject *flags = new_flags(asked);
    call self;
    return unboxed(keep_if(flags && CALL(module, &self,
                                         rp_occluded(asked->scene, asked->context, &asked->batch.rays,
                                                     &asked->options, data_of(flags))),
                           flags));
}

static PyObject *answer_cast_all(PyObject *module, const ray_call *asked) {
    rp_list hits = {0};
    call self;
    return adopt_list(
        CALL(module, &self, rp_cast_all(asked->scene, &asked->batch.rays, asked->options.faces, &hits)),
        &hits, state_of(module)->hit_dtype);
}

static PyObject *answer_contains(PyObject *module, const ray_call *asked) {
    PyObject *flags = new_flags(asked);
    call self;
    return unboxed(keep_if(
        flags && CALL(module, &self, rp_contains(asked->scene, &asked->batch.rays, data_of(flags))), flags));
}

/* `args` is the converter, and then `count` arrays. */
static PyObject *answer_for(PyObject *module, ray_call *asked, PyObject *const *args, int count,
                            answer_function answer) {
    PyObject *result = read_rays(args[0], args + 1, count, &asked->batch) ? answer(module, asked) : NULL;
    Py_XDECREF(asked->batch.converted);
    return result;
}

/* The arguments are (scene, context, method, faces, convert, origins, directions, t_min, t_max). */
static PyObject *query_rays(PyObject *module, PyObject *const *args, Py_ssize_t count,
                            answer_function answer) {
    ray_call asked;
    if (count != 5 + RAY_ARGUMENTS)
        return PyErr_Format(PyExc_TypeError, "a ray query takes %d arguments", 5 + RAY_ARGUMENTS);
    asked.options =
        (rp_options){.method = (rp_method)PyLong_AsLong(args[2]), .faces = (rp_faces)PyLong_AsLong(args[3])};
    if (PyErr_Occurred() || !unwrap_handle(module, SCENE, args[0], &asked.scene) ||
        !unwrap_handle(module, CONTEXT, args[1], &asked.context))
        return NULL;
    return answer_for(module, &asked, args + 4, RAY_ARGUMENTS, answer);
}

static PyObject *cast(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    return query_rays(module, args, count, answer_cast);
}

static PyObject *occluded(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    return query_rays(module, args, count, answer_occluded);
}

static PyObject *cast_all(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    return query_rays(module, args, count, answer_cast_all);
}

/* The arguments are (scene, convert, points). */
static PyObject *contains(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    ray_call asked;
    if (count != 3)
        return PyErr_Format(PyExc_TypeError, "contains takes 3 arguments");
    return unwrap_handle(module, SCENE, args[0], &asked.scene)
               ? answer_for(module, &asked, args + 1, 1, answer_contains)
               : NULL;
}

#define FAST_FUNCTION(name)                                                                                  \
    { #name, (PyCFunction)(void (*)(void))(name), METH_FASTCALL, NULL }

PyMethodDef ray_functions[] = {
    FAST_FUNCTION(cast), FAST_FUNCTION(occluded), FAST_FUNCTION(cast_all), FAST_FUNCTION(contains), {0}};
