/* Between numpy's arrays and the core's pointers. */
#include "binding/binding.h"

#ifndef _WIN32
#include <sys/mman.h>
#endif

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

/* 34 numbers: the view, the projection, the width and the height. */
bool read_camera(PyObject *object, rp_camera *camera) {
    const double *numbers;
    if (!read_array(object, NPY_DOUBLE, 34, &(size_t){1}, false, &numbers))
        return false;
    memcpy(camera->view, numbers, sizeof camera->view);
    memcpy(camera->projection, numbers + 16, sizeof camera->projection);
    camera->width = fabs(numbers[32]) <= INT32_MAX ? (int32_t)numbers[32] : 0;
    camera->height = fabs(numbers[33]) <= INT32_MAX ? (int32_t)numbers[33] : 0;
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

/* malloc returns blocks this large to the operating system, and faulting in fresh zeroed pages is a sixth of
 * the cost of casting a camera's rays. So the last one that was freed is kept for the next call. The system
 * may still take its pages back at any time. `spare` is guarded by the GIL. */
enum { LEAST_SPARE = 16 << 20, MOST_SPARE = 96 << 20 };
static PyObject *spare;

static void keep_spare(PyObject *capsule) {
    PyObject *block = PyCapsule_GetPointer(capsule, NULL);
#ifdef MADV_FREE
    const size_t huge_page = (size_t)2 << 20, skip = -(uintptr_t)data_of(block) % huge_page;
    (void)madvise((char *)data_of(block) + skip,
                  ((size_t)PyArray_NBYTES((PyArrayObject *)block) - skip) / huge_page * huge_page, MADV_FREE);
#endif
    Py_XSETREF(spare, block);
}

/* An array over memory that `owner` keeps alive. Takes over `owner`. */
static PyObject *array_over(PyObject *owner, void *data, PyArray_Descr *dtype, int axes,
                            const npy_intp *shape) {
    Py_INCREF(dtype);
    PyObject *array =
        PyArray_NewFromDescr(&PyArray_Type, dtype, axes, shape, NULL, data, NPY_ARRAY_WRITEABLE, NULL);
    if (!array) {
        Py_DECREF(owner);
        return NULL;
    }
    return keep_if(PyArray_SetBaseObject((PyArrayObject *)array, owner) == 0, array);
}

PyObject *new_records(PyArray_Descr *dtype, int axes, const npy_intp *shape, bool zeroed) {
    const npy_intp count = PyArray_OverflowMultiplyList(shape, axes);
    const npy_intp size = PyDataType_ELSIZE(dtype);
    const bool large = count >= LEAST_SPARE / size && count <= MOST_SPARE / size;
    PyObject *block = large ? spare : NULL;
    spare = large ? NULL : spare;
    if (!block || PyArray_DESCR((PyArrayObject *)block) != dtype ||
        PyArray_SIZE((PyArrayObject *)block) != count)
        Py_XSETREF(block, zeroed ? PyArray_Zeros(axes, shape, (PyArray_Descr *)Py_NewRef(dtype), false)
                                 : new_array(dtype, axes, shape));
    if (!large || !block)
        return block;
    PyObject *owner = PyCapsule_New(block, NULL, keep_spare);
    return owner ? array_over(owner, data_of(block), dtype, axes, shape) : keep_if(false, block);
}

PyObject *new_hits(PyObject *module, int axes, const npy_intp *shape) {
    return new_records(state_of(module)->hit_dtype, axes, shape, false);
}

static void free_items(PyObject *capsule) {
    rp_free(PyCapsule_GetPointer(capsule, NULL));
}

PyObject *adopt_list(bool ok, rp_list *list, PyArray_Descr *dtype) {
    const npy_intp count = (npy_intp)list->count;
    PyObject *owner = ok && count ? PyCapsule_New(list->items, NULL, free_items) : NULL;
    if (!owner) {
        rp_free(list->items);
        return ok && count == 0 ? new_array(dtype, 1, &count) : NULL;
    }
    return array_over(owner, list->items, dtype, 1, &count);
}
