#include "binding/ray_arguments.h"

static const int WIDTHS[RAY_ARGUMENTS] = {3, 3, 1, 1};

static double *values_in(rp_ray_row *row, int argument) {
    static const size_t OFFSETS[RAY_ARGUMENTS] = {offsetof(rp_ray_row, origin),
                                                  offsetof(rp_ray_row, direction),
                                                  offsetof(rp_ray_row, t_min), offsetof(rp_ray_row, t_max)};
    return (double *)((char *)row + OFFSETS[argument]);
}

/* ---- Reading any dtype. This runs on the core's threads, without the GIL. ---- */

static double from_float16(uint16_t bits) {
    const int exponent = bits >> 10 & 31, fraction = bits & 1023;
    const double magnitude = exponent == 31  ? (fraction ? NAN : INFINITY)
                             : exponent == 0 ? ldexp(fraction, -24)
                                             : ldexp(1024 + fraction, exponent - 25);
    return bits >> 15 ? -magnitude : magnitude;
}

static double read_item(const strided *array, const char *at) {
    union {
        char bytes[sizeof(long double)];
        int8_t i8;
        int16_t i16;
        int32_t i32;
        int64_t i64;
        uint8_t u8;
        uint16_t u16;
        uint32_t u32;
        uint64_t u64;
        float f32;
        double f64;
        long double longest;
    } item = {{0}};
    const size_t size = array->item_size;
    for (size_t i = 0; i < size; i++)
        item.bytes[i] = at[array->swapped ? size - 1 - i : i];
    if (PyTypeNum_ISSIGNED(array->type))
        return size == 1 ? item.i8 : size == 2 ? item.i16 : size == 4 ? item.i32 : (double)item.i64;
    if (PyTypeNum_ISUNSIGNED(array->type))
        return size == 1 ? item.u8 : size == 2 ? item.u16 : size == 4 ? item.u32 : (double)item.u64;
    return size == 2   ? from_float16(item.u16)
           : size == 4 ? item.f32
           : size == 8 ? item.f64
                       : (double)item.longest;
}

/* Reads `count` rows of one argument, `stride` bytes apart. Native floats have loops of their own. */
static void read_argument(const strided *array, int argument, const char *at, npy_intp stride, size_t count,
                          rp_ray_row *out) {
    for (int i = 0; i < WIDTHS[argument]; i++, at += array->component_stride) {
        if (array->type == NPY_DOUBLE && !array->swapped) {
            for (size_t row = 0; row < count; row++)
                memcpy(values_in(&out[row], argument) + i, at + (npy_intp)row * stride, sizeof(double));
        } else if (array->type == NPY_FLOAT && !array->swapped) {
            for (size_t row = 0; row < count; row++) {
                float value;
                memcpy(&value, at + (npy_intp)row * stride, sizeof value);
                values_in(&out[row], argument)[i] = value;
            }
        } else {
            for (size_t row = 0; row < count; row++)
                values_in(&out[row], argument)[i] = read_item(array, at + (npy_intp)row * stride);
        }
    }
}

static const rp_ray_row ABSENT = {.direction = {0, 0, 1}, .t_min = 1, .t_max = 0};

/* An rp_rays_ex.read. Rays are numbered in C order, and are read in runs along the last axis. */
static void read_rows(const void *source, size_t row, size_t count, rp_ray_row *out) {
    const ray_arguments *batch = source;
    const strided *present = &batch->arrays[PRESENT];
    const int last = batch->axes - 1;
    for (size_t run; count > 0; row += run, out += run, count -= run) {
        npy_intp offsets[RAY_ARGUMENTS + 1] = {0}, rest = (npy_intp)row;
        run = (size_t)Py_MIN((npy_intp)count, batch->shape[last] - rest % batch->shape[last]);
        for (int axis = last; axis >= 0; rest /= batch->shape[axis--])
            for (int argument = 0; argument < (present->data ? PRESENT + 1 : PRESENT); argument++)
                offsets[argument] += rest % batch->shape[axis] * batch->arrays[argument].strides[axis];
        for (int argument = 0; argument < RAY_ARGUMENTS; argument++) {
            const strided *array = &batch->arrays[argument];
            read_argument(array, argument, array->data + offsets[argument], array->strides[last], run, out);
        }
        for (size_t i = 0; present->data && i < run; i++)
            if (!present->data[offsets[PRESENT] + (npy_intp)i * present->strides[last]])
                out[i] = ABSENT;
    }
}

/* ---- Looking at the arguments ---- */

static bool read_number(PyObject *object, double *number) {
    int overflow = 0;
    if (PyLong_CheckExact(object))
        *number = (double)PyLong_AsLongLongAndOverflow(object, &overflow);
    else if (PyFloat_Check(object))
        *number = PyFloat_AS_DOUBLE(object);
    else
        return false;
    return !overflow;
}

/* A Python number, or for a `width` of 3 a tuple or a list of three. */
static bool read_numbers(PyObject *object, int width, double *numbers) {
    if (width == 1)
        return read_number(object, numbers);
    if ((!PyTuple_CheckExact(object) && !PyList_CheckExact(object)) || PySequence_Fast_GET_SIZE(object) != 3)
        return false;
    PyObject **items = PySequence_Fast_ITEMS(object);
    return read_number(items[0], &numbers[0]) && read_number(items[1], &numbers[1]) &&
           read_number(items[2], &numbers[2]);
}

/* One vector in an ndarray of native float64, which is how single rays mostly come. */
static bool read_plain_vector(PyObject *object, double *numbers) {
    PyArrayObject *array = (PyArrayObject *)object;
    if (!PyArray_CheckExact(object) || PyArray_NDIM(array) != 1 || PyArray_DIM(array, 0) != 3 ||
        PyArray_TYPE(array) != NPY_DOUBLE || PyArray_ISBYTESWAPPED(array))
        return false;
    for (int i = 0; i < 3; i++)
        memcpy(&numbers[i], PyArray_GETPTR1(array, i), sizeof *numbers);
    return true;
}

/* How many axes count the rows of an ndarray of real numbers, or -1 if the object is not one with rows of
 * `width`. */
static int axes_of(PyObject *object, int width) {
    PyArrayObject *array = (PyArrayObject *)object;
    if (!PyArray_CheckExact(object) || !(PyArray_ISINTEGER(array) || PyArray_ISFLOAT(array)))
        return -1;
    const int axes = PyArray_NDIM(array) - (width > 1);
    return axes >= 0 && (width == 1 || PyArray_DIM(array, axes) == width) ? axes : -1;
}

static void describe_array(PyArrayObject *array, int width, strided *out) {
    const int axes = PyArray_NDIM(array) - (width > 1);
    out->data = PyArray_DATA(array);
    out->type = PyArray_TYPE(array);
    out->item_size = (size_t)PyArray_ITEMSIZE(array);
    out->swapped = PyArray_ISBYTESWAPPED(array);
    out->component_stride = width > 1 ? PyArray_STRIDE(array, axes) : 0;
    for (int axis = 0; axis < axes; axis++)
        out->strides[axis] = PyArray_STRIDE(array, axis);
}

/* Makes `shape` the batch's. False if it has another already, or if that is too many rays. */
static bool take_shape(ray_arguments *out, int axes, const npy_intp *shape) {
    if (out->axes)
        return axes == out->axes && PyArray_CompareLists(shape, out->shape, axes);
    out->axes = axes;
    memcpy(out->shape, shape, (size_t)axes * sizeof *shape);
    out->rays.base.columns = axes > 1 ? (size_t)shape[axes - 1] : 0;
    out->rays.base.count = (size_t)PyArray_MultiplyList(shape, axes);
    return out->rays.base.count <= RP_MAX_RAYS;
}

/* The relative error of rounding to an array's dtype. Whatever is wider is rounded to float64 by us. */
static double rounding_of(const strided *array) {
    return array->type == NPY_HALF ? 0x1p-11 : array->type == NPY_FLOAT ? 0x1p-24 : 0x1p-53;
}

static bool view_presence(PyObject *object, ray_arguments *out) {
    PyArrayObject *array = (PyArrayObject *)object;
    if (!PyArray_CheckExact(object) || PyArray_TYPE(array) != NPY_BOOL || PyArray_NDIM(array) != out->axes ||
        !PyArray_CompareLists(PyArray_DIMS(array), out->shape, out->axes))
        return false;
    out->rays.leave = true;
    if (out->axes)
        describe_array(array, 1, &out->arrays[PRESENT]);
    else if (!*(const npy_bool *)PyArray_DATA(array))
        out->single = ABSENT;
    return true;
}

/* False, with nothing raised, if the arguments need converting first. `present` may be NULL. */
static bool view_rays(PyObject *const *arguments, int count, PyObject *present, ray_arguments *out) {
    rp_array *const plain[RAY_ARGUMENTS] = {&out->rays.base.origins, &out->rays.base.directions,
                                            &out->rays.base.t_min, &out->rays.base.t_max};
    bool has_rows[RAY_ARGUMENTS] = {false}, all_plain = true;
    out->rays = (rp_rays_ex){.base.count = 1};
    out->arrays[PRESENT].data = NULL;
    out->single = (rp_ray_row){.t_max = INFINITY};
    out->axes = 0;
    for (int i = 0; i < count; i++) {
        PyArrayObject *array = (PyArrayObject *)arguments[i];
        plain[i]->data = values_in(&out->single, i);
        if (WIDTHS[i] == 3 && read_plain_vector(arguments[i], values_in(&out->single, i)))
            continue;
        if (read_numbers(arguments[i], WIDTHS[i], values_in(&out->single, i)))
            continue;
        int axes = axes_of(arguments[i], WIDTHS[i]);
        if (axes < 0 || (axes > 0 && !take_shape(out, axes, PyArray_DIMS(array))))
            return false;
        describe_array(array, WIDTHS[i], &out->arrays[i]);
        if (i == ORIGINS)
            out->rays.origin_rounding = rounding_of(&out->arrays[i]);
        has_rows[i] = axes > 0;
        if (has_rows[i])
            all_plain &= view_rows(arguments[i], WIDTHS[i], plain[i], &axes);
        else
            read_argument(&out->arrays[i], i, out->arrays[i].data, 0, 1, &out->single);
    }
    if (present && !view_presence(present, out))
        return false;
    if (all_plain && !out->arrays[PRESENT].data)
        return true;
    for (int i = 0; i < RAY_ARGUMENTS; i++)
        if (!has_rows[i])
            out->arrays[i] = (strided){.data = (const char *)values_in(&out->single, i),
                                       .type = NPY_DOUBLE,
                                       .item_size = sizeof(double),
                                       .component_stride = sizeof(double)};
    out->rays.read = read_rows;
    out->rays.source = out;
    return true;
}

bool read_rays(PyObject *convert, PyObject *const *arguments, int count, ray_arguments *out) {
    out->converted = NULL;
    if (view_rays(arguments, count, NULL, out))
        return true;
    PyObject *tuple = out->converted = PyObject_Vectorcall(convert, arguments, (size_t)count, NULL);
    if (!tuple)
        return false;
    const Py_ssize_t size = PyTuple_CheckExact(tuple) ? PyTuple_GET_SIZE(tuple) : 0;
    if ((size == count || size == count + 1) &&
        view_rays(PySequence_Fast_ITEMS(tuple), count, size > count ? PyTuple_GET_ITEM(tuple, count) : NULL,
                  out))
        return true;
    PyErr_SetString(PyExc_TypeError, "the converted rays have the wrong dtype or shape");
    return false;
}
