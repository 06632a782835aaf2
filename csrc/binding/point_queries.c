/* The distance and inside queries. Each takes (scene, option, convert, points), and those with a max_distance
 * take it as a ray's t_max: (scene, option, convert, points, direction, t_min, max_distance). */
#include "binding/ray_arguments.h"

typedef PyObject *(*answer_function)(PyObject *module, rp_scene *scene, PyObject *option,
                                     const ray_arguments *batch);

static PyObject *answer_closest(PyObject *module, rp_scene *scene, PyObject *dtype,
                                const ray_arguments *batch) {
    const bool whole = dtype == Py_None;
    rp_fields fields;
    PyObject *records = whole ? new_hits(module, batch->axes, batch->shape)
                              : new_fields(module, dtype, batch->axes, batch->shape, &fields);
    call self;
    return keep_if(records && CALL(module, &self,
                                   whole ? rp_closest(scene, &batch->rays, data_of(records))
                                         : rp_closest_fields(scene, &batch->rays, &fields)),
                   records);
}

static PyObject *answer_numbers(PyObject *module, rp_scene *scene, const ray_arguments *batch,
                                rp_status (*query)(rp_scene *, const rp_rays_ex *, double *)) {
    PyObject *numbers = PyArray_SimpleNew(batch->axes, batch->shape, NPY_DOUBLE);
    call self;
    return keep_if(numbers && CALL(module, &self, query(scene, &batch->rays, data_of(numbers))), numbers);
}

static PyObject *answer_signed(PyObject *module, rp_scene *scene, PyObject *unused,
                               const ray_arguments *batch) {
    (void)unused;
    return answer_numbers(module, scene, batch, rp_signed_distance);
}

static PyObject *answer_winding(PyObject *module, rp_scene *scene, PyObject *unused,
                                const ray_arguments *batch) {
    (void)unused;
    return answer_numbers(module, scene, batch, rp_winding_number);
}

/* Returns the flags, and the id of an object that was left out. */
static PyObject *answer_contains(PyObject *module, rp_scene *scene, PyObject *rule,
                                 const ray_arguments *batch) {
    const rp_rule chosen = (rp_rule)PyLong_AsLong(rule);
    PyObject *flags = PyErr_Occurred() ? NULL : PyArray_SimpleNew(batch->axes, batch->shape, NPY_BOOL);
    int32_t left_out = -1;
    call self;
    flags = unboxed(keep_if(
        flags && CALL(module, &self, rp_contains_by(scene, &batch->rays, chosen, data_of(flags), &left_out)),
        flags));
    return flags ? Py_BuildValue("Ni", flags, left_out) : NULL;
}

static PyObject *query_points(PyObject *module, PyObject *const *args, Py_ssize_t count, int arrays,
                              answer_function answer) {
    rp_scene *scene;
    ray_arguments batch;
    if (count != 3 + arrays)
        return PyErr_Format(PyExc_TypeError, "this query takes %d arguments", 3 + arrays);
    if (!unwrap_handle(module, SCENE, args[0], &scene))
        return NULL;
    PyObject *result =
        read_rays(args[2], args + 3, arrays, &batch) ? answer(module, scene, args[1], &batch) : NULL;
    Py_XDECREF(batch.converted);
    return result;
}

static PyObject *closest(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    return unboxed(query_points(module, args, count, RAY_ARGUMENTS, answer_closest));
}

static PyObject *signed_distance(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    return unboxed(query_points(module, args, count, RAY_ARGUMENTS, answer_signed));
}

static PyObject *winding_number(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    return unboxed(query_points(module, args, count, 1, answer_winding));
}

static PyObject *contains(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    return query_points(module, args, count, 1, answer_contains);
}

PyMethodDef point_functions[] = {FAST_FUNCTION(closest),
                                 FAST_FUNCTION(signed_distance),
                                 FAST_FUNCTION(winding_number),
                                 FAST_FUNCTION(contains),
                                 {0}};
