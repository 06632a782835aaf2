/* Between numpy's arrays and the core's pointers. */
#include "binding/binding.h"

bool read_array(PyObject *object, int type, size_t width, size_t *count, bool optional, void *data) {
    PyArrayObject *array = (PyArrayObject *)object;
    void *start = NULL;
    if (!optional || object != Py_None) {
        if (!PyArray_Check(object) || !PyArray_EquivTypenums(PyArray_TYPE(array), type) ||
            !PyArray_ISCARRAY_RO(array) || (size_t)PyArray_SIZE(array) % width ||
            (*count != ANY_COUNT && (size_t)PyArray_SIZE(array) / width != *count)) {
            PyErr_SetString(PyExc_TypeError, "an array has the wrong dtype, layout or size");
            return false;
        }
        *count = (size_t)PyArray_SIZE(array) / width;
        start = PyArray_DATA(array);
    }
    memcpy(data, &start, sizeof start);
    return true;
}

/* The numbers are the view, the projection, the width and the height. With a lens, those of make_lens follow.
 */
bool read_camera(PyObject *object, rp_camera_ex *camera) {
    enum { PINHOLE_NUMBERS = 34 };
    const bool has_lens = PyArray_Check(object) && PyArray_SIZE((PyArrayObject *)object) > PINHOLE_NUMBERS;
    const double *numbers;
    if (!read_array(object, NPY_DOUBLE, PINHOLE_NUMBERS + (has_lens ? LENS_NUMBERS : 0), &(size_t){1}, false,
                    &numbers))
        return false;
    rp_camera *base = &camera->base;
    memcpy(base->view, numbers, sizeof base->view);
    memcpy(base->projection, numbers + 16, sizeof base->projection);
    base->width = fabs(numbers[32]) <= INT32_MAX ? (int32_t)numbers[32] : 0;
    base->height = fabs(numbers[33]) <= INT32_MAX ? (int32_t)numbers[33] : 0;
    camera->lens = (rp_lens){0};
    if (has_lens) {
        const double *lens = numbers + PINHOLE_NUMBERS;
        camera->lens.model = (rp_lens_model)(fabs(lens[0]) <= INT32_MAX ? (int)lens[0] : -1);
        camera->lens.limit = lens[1];
        memcpy(camera->lens.coefficients, lens + 2, sizeof camera->lens.coefficients);
    }
    return true;
}

bool view_rows(PyObject *object, int width, rp_array *rows, int *axes) {
    PyArrayObject *array = (PyArrayObject *)object;
    if (!PyArray_CheckExact(object) ||
        (PyArray_TYPE(array) != NPY_DOUBLE && PyArray_TYPE(array) != NPY_FLOAT) ||
        !PyArray_ISBEHAVED_RO(array))
        return false;
    const npy_intp *shape = PyArray_DIMS(array), *strides = PyArray_STRIDES(array);
    *axes = PyArray_NDIM(array) - (width > 1);
    *rows = (rp_array){.data = PyArray_DATA(array), .is_float = PyArray_TYPE(array) == NPY_FLOAT};
    if (*axes < 0 || (width > 1 && shape[*axes] != width))
        return false;
    if (PyArray_SIZE(array) == 0)
        return true;
    if (width > 1 && strides[*axes] != PyArray_ITEMSIZE(array))
        return false;
    npy_intp count = 1;
    for (int axis = *axes - 1; axis >= 0; count *= shape[axis--]) {
        if (shape[axis] == 1)
            continue;
        if (count == 1)
            rows->stride = strides[axis];
        else if (strides[axis] != rows->stride * count)
            return false;
    }
    return true;
}

PyObject *new_array(PyArray_Descr *dtype, int axes, const npy_intp *shape) {
    Py_INCREF(dtype);
    return PyArray_NewFromDescr(&PyArray_Type, dtype, axes, shape, NULL, NULL, 0, NULL);
}

PyObject *new_rows(size_t count, npy_intp width) {
    npy_intp shape[2] = {(npy_intp)count, width};
    return PyArray_SimpleNew(2, shape, NPY_DOUBLE);
}
