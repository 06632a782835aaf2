/* The distance and inside queries. Each takes (scene, option, skip_invalid, fields, convert, points). Those
 * with a max_distance take it as a ray's t_max, so they go on with (direction, t_min, max_distance). */
#include "binding/ray_arguments.h"

typedef struct point_call {
    rp_scene *scene;
    int option;       /* an rp_rule, or for closest an rp_closest_to */
    PyObject *fields; /* for closest: a dtype, or None */
    ray_arguments batch;
} point_call;

typedef PyObject *(*answer_function)(PyObject *module, const point_call *asked);

static PyObject *new_answers(const point_call *asked, int type) {
    return PyArray_SimpleNew(asked->batch.axes, asked->batch.shape, type);
}

static PyObject *answer_closest(PyObject *module, const point_call *asked) {
    const ray_arguments *batch = &asked->batch;
    destination to;
    PyObject *records = new_destination(module, asked->fields, batch->axes, batch->shape, &to);
    call self;
    const bool ok = records && CALL(module, &self,
                                    rp_closest_with(asked->scene, &batch->rays, (rp_closest_to)asked->option,
                                                    to.hits, to.fields));
    return unboxed(keep_if(ok, records));
}

static PyObject *answer_winding(PyObject *module, const point_call *asked) {
    PyObject *numbers = new_answers(asked, NPY_DOUBLE);
    call self;
    const bool ok =
        numbers && CALL(module, &self, rp_winding_number(asked->scene, &asked->batch.rays, data_of(numbers)));
    return unboxed(keep_if(ok, numbers));
}

/* The answers, and the id of an object to warn of. */
static PyObject *with_object(bool ok, PyObject *answers, int32_t id) {
    answers = unboxed(keep_if(ok, answers));
    return answers ? Py_BuildValue("Ni", answers, id) : NULL;
}

static PyObject *answer_signed(PyObject *module, const point_call *asked) {
    PyObject *numbers = new_answers(asked, NPY_DOUBLE);
    int32_t sheet = -1;
    call self;
    const bool ok = numbers && CALL(module, &self,
                                    rp_signed_distance_by(asked->scene, &asked->batch.rays,
                                                          (rp_rule)asked->option, data_of(numbers), &sheet));
    return with_object(ok, numbers, sheet);
}

static PyObject *answer_contains(PyObject *module, const point_call *asked) {
    PyObject *flags = new_answers(asked, NPY_BOOL);
    int32_t left_out = -1;
    call self;
    const bool ok = flags && CALL(module, &self,
                                  rp_contains_by(asked->scene, &asked->batch.rays, (rp_rule)asked->option,
                                                 data_of(flags), &left_out));
    return with_object(ok, flags, left_out);
}

static PyObject *query_points(PyObject *module, PyObject *const *args, Py_ssize_t count, int arrays,
                              answer_function answer) {
    point_call asked;
    if (count != 5 + arrays)
        return PyErr_Format(PyExc_TypeError, "this query takes %d arguments", 5 + arrays);
    asked.option = (int)PyLong_AsLong(args[1]);
    asked.fields = args[3];
    if (PyErr_Occurred() || !unwrap_handle(module, SCENE, args[0], &asked.scene))
        return NULL;
    PyObject *result = NULL;
    if (read_rays(args[4], args + 5, arrays, &asked.batch)) {
        asked.batch.rays.skip_invalid = args[2] == Py_True;
        result = answer(module, &asked);
    }
    Py_XDECREF(asked.batch.converted);
    return result;
}

static PyObject *closest(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    return query_points(module, args, count, RAY_ARGUMENTS, answer_closest);
}

static PyObject *signed_distance(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    return query_points(module, args, count, RAY_ARGUMENTS, answer_signed);
}

static PyObject *winding_number(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    return query_points(module, args, count, 1, answer_winding);
}

static PyObject *contains(PyObject *module, PyObject *const *args, Py_ssize_t count) {
    return query_points(module, args, count, 1, answer_contains);
}

PyMethodDef point_functions[] = {FAST_FUNCTION(closest),
                                 FAST_FUNCTION(signed_distance),
                                 FAST_FUNCTION(winding_number),
                                 FAST_FUNCTION(contains),
                                 {0}};
