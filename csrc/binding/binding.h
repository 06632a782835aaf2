/* raypick._core: the C interface, call for call. The Python package checks arguments and words the errors.
 * The checks here only keep a wrong call from touching memory that is not its own.
 *
 * A function that "takes over" an object steals the caller's reference to it, also if it fails. */
#ifndef RP_BINDING_H
#define RP_BINDING_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#define NPY_TARGET_VERSION NPY_1_22_API_VERSION /* for allocators */
#define PY_ARRAY_UNIQUE_SYMBOL raypick_numpy_api
#ifndef BINDING_OWNS_NUMPY
#define NO_IMPORT_ARRAY
#endif
#include <numpy/arrayobject.h>

#if NPY_ABI_VERSION < 0x02000000
#define PyDataType_ELSIZE(dtype) ((dtype)->elsize)
#define PyDataType_FIELDS(dtype) ((dtype)->fields)
#endif

#include "raypick.h"

typedef enum handle_kind { MESH, SCENE, CONTEXT, HANDLE_KINDS } handle_kind;

typedef struct module_state {
    PyObject *types[HANDLE_KINDS];
    PyObject *context_error;
    PyObject *allocator; /* see results.c */
    PyArray_Descr *hit_dtype, *snap_dtype, *id_dtype, *vertex_dtype, *object_dtype, *box_dtype;
    PyArray_Descr *contact_dtype, *intersection_dtype, *loop_dtype, *xy_dtype;
} module_state;

static inline module_state *state_of(PyObject *module) {
    return PyModule_GetState(module);
}

/* ---- handles.c ---- */

int add_handle_types(PyObject *module);
/* A new handle that owns `pointer`. If that cannot be made, `pointer` is destroyed. */
PyObject *wrap_handle(PyObject *module, handle_kind kind, void *pointer);
/* Sets *pointer, to NULL for a context that is None. */
bool unwrap_handle(PyObject *module, handle_kind kind, PyObject *object, void *pointer);

/* ---- calls.c ---- */

typedef struct call {
    PyThreadState *thread;
} call;

PyThreadState *release_gil(void);
void take_gil(PyThreadState *thread);
bool begin_call(call *self);
bool end_call(PyObject *module, call *self, rp_status status);
/* Evaluates `work`, an rp_status, without the GIL. If that is a failure, it raises and is false. */
#define CALL(module, self, work) (begin_call(self) && end_call(module, self, (work)))
void watch_exit(void);

/* ---- fields.c ---- */

/* Where the fields of an array of records are. Those that a hit has too must be of the same type. */
bool view_fields(PyObject *module, PyObject *array, rp_fields *fields);
/* An array of `dtype`, whose fields must be some of a hit's, and where the core is to write them. `zeroed` is
 * as for new_records. */
PyObject *new_fields(PyObject *module, PyObject *dtype, int axes, const npy_intp *shape, bool zeroed,
                     rp_fields *fields);

/* Where the core is to write records. One of the two pointers is NULL. */
typedef struct destination {
    rp_hit *hits;
    rp_fields *fields, own_fields;
} destination;

/* An array of whole hits if `dtype` is None, and otherwise a zeroed one of its fields. */
PyObject *new_destination(PyObject *module, PyObject *dtype, int axes, const npy_intp *shape,
                          destination *to);

/* ---- arrays.c ---- */

#define ANY_COUNT SIZE_MAX

enum { LENS_NUMBERS = 2 + RP_MAX_LENS_COEFFICIENTS }; /* the model, the limit, and the coefficients */

/* The data of a C-contiguous, native array of rows of `width` items. *count is the number of rows that it
 * must have, or ANY_COUNT to be told. None gives NULL if it is `optional`. */
bool read_array(PyObject *object, int type, size_t width, size_t *count, bool optional, void *data);
bool read_camera(PyObject *object, rp_camera_ex *camera);
/* An O& converter of (tolerance or None, point_size) to an rp_sight_options. */
int read_sight(PyObject *pair, void *options);
/* Describes an array of floats or doubles in evenly spaced rows of `width`: a last axis of 3, or no last axis
 * for 1. `*axes` is how many axes count the rows. For any other object it is false, and raises nothing. */
bool view_rows(PyObject *object, int width, rp_array *rows, int *axes);
PyObject *new_array(PyArray_Descr *dtype, int axes, const npy_intp *shape);
PyObject *new_rows(size_t count, npy_intp width); /* of doubles */

/* ---- mesh_data.c ---- */

/* Reads None, or (domain, array). The array has a row for each value. */
bool read_attribute(PyObject *pair, rp_mesh *mesh, rp_attribute *out);

/* ---- results.c ---- */

bool add_allocator(PyObject *module);
/* With `zeroed`, the bytes between the fields are zero. The fields hold anything. */
PyObject *new_records(PyObject *module, PyArray_Descr *dtype, int axes, const npy_intp *shape, bool zeroed);
PyObject *new_hits(PyObject *module, int axes, const npy_intp *shape);
/* An array that owns the list's memory. If `ok` is false, it frees that memory and returns NULL. */
PyObject *adopt_list(PyObject *module, bool ok, rp_list *list, PyArray_Descr *dtype);

static inline void *data_of(PyObject *array) {
    return PyArray_DATA((PyArrayObject *)array);
}

/* Returns `result` if `ok`. Otherwise it drops the reference and returns NULL. */
static inline PyObject *keep_if(bool ok, PyObject *result) {
    if (ok)
        return result;
    Py_XDECREF(result);
    return NULL;
}

/* A Hit is an instance of a Python class, so the garbage collector would visit each one that a loop has kept.
 * It holds only numbers, and can be in no cycle. `scalar` may be NULL, or an array. */
static inline PyObject *untracked(PyObject *scalar) {
    if (scalar && PyArray_IsScalar(scalar, Void) && PyObject_IS_GC(scalar))
        PyObject_GC_UnTrack(scalar);
    return scalar;
}

/* Turns an array with no axes into a scalar. Takes over `array`, which may be NULL. */
static inline PyObject *unboxed(PyObject *array) {
    return array ? untracked(PyArray_Return((PyArrayObject *)array)) : NULL;
}

#define FAST_FUNCTION(name)                                                                                  \
    { #name, (PyCFunction)(void (*)(void))(name), METH_FASTCALL, NULL }

extern PyMethodDef call_functions[], camera_functions[], contact_functions[], data_functions[],
    file_functions[], geometry_functions[], pixel_functions[], point_functions[], ray_functions[],
    subset_functions[], surface_functions[], system_functions[];

#endif
