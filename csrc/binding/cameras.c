/* Between a camera's pixels, rays and points. */
#include "binding/binding.h"

int read_sight(PyObject *pair, void *options) {
    rp_sight_options *sight = options;
    PyObject *tolerance;
    if (!PyArg_Parse(pair, "(Od)", &tolerance, &sight->point_size))
        return 0;
    sight->has_tolerance = tolerance != Py_None;
    sight->tolerance = sight->has_tolerance ? PyFloat_AsDouble(tolerance) : 0;
    return !PyErr_Occurred();
}

static PyObject *camera_describe(PyObject *module, PyObject *numbers) {
    rp_camera_ex camera;
    rp_camera_info info = {0};
    call self;
    if (!read_camera(numbers, &camera) || !CALL(module, &self, rp_camera_describe_ex(&camera, &info)))
        return NULL;
    return Py_BuildValue("N(ddd)dd", PyBool_FromLong(info.perspective), info.eye[0], info.eye[1], info.eye[2],
                         info.near_depth, info.far_depth);
}

/* A tuple of two objects if `ok`, or else NULL. Takes over both. */
static PyObject *pair_if(bool ok, PyObject *first, PyObject *second) {
    PyObject *pair = ok ? PyTuple_Pack(2, first, second) : NULL;
    Py_XDECREF(first);
    Py_XDECREF(second);
    return pair;
}

static PyObject *camera_rays(PyObject *module, PyObject *args) {
    PyObject *numbers, *pixels;
    rp_camera_ex camera;
    const double *xy;
    size_t count = ANY_COUNT;
    call self;
    if (!PyArg_ParseTuple(args, "OO", &numbers, &pixels) || !read_camera(numbers, &camera) ||
        !read_array(pixels, NPY_DOUBLE, 2, &count, true, &xy))
        return NULL;
    count = xy ? count : (size_t)camera.base.width * (size_t)camera.base.height;
    PyObject *origins = new_rows(count, 3), *directions = origins ? new_rows(count, 3) : NULL;
    return pair_if(
        directions &&
            CALL(module, &self, rp_camera_rays_ex(&camera, xy, count, data_of(origins), data_of(directions))),
        origins, directions);
}

static PyObject *camera_project(PyObject *module, PyObject *args) {
    PyObject *numbers, *array;
    rp_camera_ex camera;
    const double *points;
    size_t count = ANY_COUNT;
    call self;
    if (!PyArg_ParseTuple(args, "OO", &numbers, &array) || !read_camera(numbers, &camera) ||
        !read_array(array, NPY_DOUBLE, 3, &count, false, &points))
        return NULL;
    PyObject *xy = new_rows(count, 2), *depths = xy ? new_rows(count, 1) : NULL;
    return pair_if(depths && CALL(module, &self,
                                  rp_camera_project_ex(&camera, points, count, data_of(xy), data_of(depths))),
                   xy, depths);
}

static PyObject *camera_unproject(PyObject *module, PyObject *args) {
    PyObject *numbers, *pixels, *array;
    rp_camera_ex camera;
    const double *xy, *depths;
    size_t count = ANY_COUNT;
    call self;
    int is_z;
    if (!PyArg_ParseTuple(args, "OOOp", &numbers, &pixels, &array, &is_z) || !read_camera(numbers, &camera) ||
        !read_array(pixels, NPY_DOUBLE, 2, &count, false, &xy) ||
        !read_array(array, NPY_DOUBLE, 1, &count, false, &depths))
        return NULL;
    PyObject *points = new_rows(count, 3);
    return keep_if(points && CALL(module, &self,
                                  (is_z ? rp_camera_unproject_z_ex : rp_camera_unproject_ex)(
                                      &camera, xy, depths, count, data_of(points))),
                   points);
}

static PyObject *camera_z(PyObject *module, PyObject *args) {
    PyObject *numbers, *array;
    rp_camera_ex camera;
    const double *points;
    size_t count = ANY_COUNT;
    call self;
    if (!PyArg_ParseTuple(args, "OO", &numbers, &array) || !read_camera(numbers, &camera) ||
        !read_array(array, NPY_DOUBLE, 3, &count, false, &points))
        return NULL;
    PyObject *z = new_rows(count, 1);
    return keep_if(z && CALL(module, &self, rp_camera_z_ex(&camera, points, count, data_of(z))), z);
}

static PyObject *convert_projection(PyObject *module, PyObject *args) {
    PyObject *array;
    const double *given;
    double near_clip, far_clip;
    call self;
    if (!PyArg_ParseTuple(args, "Odd", &array, &near_clip, &far_clip) ||
        !read_array(array, NPY_DOUBLE, 16, &(size_t){1}, false, &given))
        return NULL;
    PyObject *projection = new_rows(4, 4);
    if (projection)
        memcpy(data_of(projection), given, 16 * sizeof *given);
    return keep_if(projection &&
                       CALL(module, &self, rp_convert_projection(data_of(projection), near_clip, far_clip)),
                   projection);
}

/* Takes (model, coefficients), and returns the lens's part of a camera's numbers. */
static PyObject *make_lens(PyObject *module, PyObject *args) {
    PyObject *array;
    int model;
    const double *coefficients;
    size_t count = ANY_COUNT;
    rp_lens lens = {0};
    call self;
    if (!PyArg_ParseTuple(args, "iO", &model, &array) ||
        !read_array(array, NPY_DOUBLE, 1, &count, false, &coefficients) ||
        !CALL(module, &self, rp_lens_init(&lens, (rp_lens_model)model, coefficients, count)))
        return NULL;
    PyObject *numbers = PyArray_SimpleNew(1, &(npy_intp){LENS_NUMBERS}, NPY_DOUBLE);
    if (numbers) {
        double *out = data_of(numbers);
        out[0] = lens.model;
        out[1] = lens.limit;
        memcpy(out + 2, lens.coefficients, sizeof lens.coefficients);
    }
    return numbers;
}

PyMethodDef camera_functions[] = {
    {"make_lens", make_lens, METH_VARARGS, NULL},
    {"camera_describe", camera_describe, METH_O, NULL},
    {"camera_rays", camera_rays, METH_VARARGS, NULL},
    {"camera_project", camera_project, METH_VARARGS, NULL},
    {"camera_unproject", camera_unproject, METH_VARARGS, NULL},
    {"camera_z", camera_z, METH_VARARGS, NULL},
    {"convert_projection", convert_projection, METH_VARARGS, NULL},
    {0},
};
