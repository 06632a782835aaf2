/* The queries of contact, and sections. */
#include "binding/binding.h"

/* The arguments that queries of two scenes start with: (a, b or None, ignore or None, solid, limit). */
typedef struct contact_call {
    rp_scene *a, *b;
    rp_contact_options options;
    double limit;
    PyObject *transforms; /* those that take poses go on with (..., 4, 4) doubles, or None */
} contact_call;

static bool read_contact_call(PyObject *module, PyObject *args, contact_call *asked) {
    PyObject *a, *b, *ignore;
    int solid;
    size_t ignore_count = ANY_COUNT;
    *asked = (contact_call){.transforms = Py_None};
    if (!PyArg_ParseTuple(args, "OOOpd|O", &a, &b, &ignore, &solid, &asked->limit, &asked->transforms) ||
        !unwrap_handle(module, SCENE, a, &asked->a) ||
        (b != Py_None && !unwrap_handle(module, SCENE, b, &asked->b)) ||
        !read_array(ignore, NPY_INT32, 2, &ignore_count, true, &asked->options.ignore))
        return false;
    asked->options.ignore_count = ignore == Py_None ? 0 : ignore_count;
    asked->options.surfaces_only = !solid;
    return true;
}

/* An array with an answer for each pose. */
static PyObject *new_answers(PyObject *transforms, PyArray_Descr *dtype, rp_poses *poses) {
    if (transforms == Py_None)
        return new_array(dtype, 0, NULL);
    poses->count = ANY_COUNT;
    if (!read_array(transforms, NPY_DOUBLE, 16, &poses->count, false, &poses->transforms))
        return NULL;
    const int axes = PyArray_NDIM((PyArrayObject *)transforms) - 2;
    const npy_intp *shape = PyArray_DIMS((PyArrayObject *)transforms);
    if (axes < 0 || shape[axes] != 4 || shape[axes + 1] != 4)
        return PyErr_Format(PyExc_TypeError, "transforms must have shape (..., 4, 4)");
    return new_array(dtype, axes, shape);
}

static PyObject *collides(PyObject *module, PyObject *args) {
    contact_call asked;
    rp_poses poses;
    if (!read_contact_call(module, args, &asked))
        return NULL;
    PyArray_Descr *dtype = PyArray_DescrFromType(NPY_BOOL);
    PyObject *flags = new_answers(asked.transforms, dtype, &poses);
    Py_DECREF(dtype);
    call self;
    const bool ok = flags && CALL(module, &self,
                                  rp_collides(asked.a, asked.b, asked.limit, &asked.options,
                                              asked.transforms == Py_None ? NULL : &poses, data_of(flags)));
    return unboxed(keep_if(ok, flags));
}

static PyObject *clearance(PyObject *module, PyObject *args) {
    contact_call asked;
    rp_poses poses;
    if (!read_contact_call(module, args, &asked))
        return NULL;
    PyObject *records = new_answers(asked.transforms, state_of(module)->contact_dtype, &poses);
    call self;
    const bool ok =
        records && CALL(module, &self,
                        rp_clearance(asked.a, asked.b, asked.limit, &asked.options,
                                     asked.transforms == Py_None ? NULL : &poses, data_of(records)));
    return unboxed(keep_if(ok, records));
}

static PyObject *contacts(PyObject *module, PyObject *args) {
    contact_call asked;
    rp_list found = {0};
    call self;
    const bool ok = read_contact_call(module, args, &asked) &&
                    CALL(module, &self, rp_contacts(asked.a, asked.b, asked.limit, &asked.options, &found));
    return adopt_list(module, ok, &found, state_of(module)->contact_dtype);
}

static PyObject *intersections(PyObject *module, PyObject *args) {
    contact_call asked;
    rp_list found = {0};
    call self;
    const bool ok = read_contact_call(module, args, &asked) &&
                    CALL(module, &self, rp_intersections(asked.a, asked.b, &asked.options, &found));
    return adopt_list(module, ok, &found, state_of(module)->intersection_dtype);
}

static PyObject *self_intersections(PyObject *module, PyObject *handle) {
    rp_mesh *mesh;
    rp_list found = {0};
    call self;
    const bool ok = unwrap_handle(module, MESH, handle, &mesh) &&
                    CALL(module, &self, rp_self_intersections(mesh, &found));
    return adopt_list(module, ok, &found, state_of(module)->intersection_dtype);
}

/* Takes (scene, a point and a normal, offsets). Returns (loops, hits, xy, axes). */
static PyObject *section(PyObject *module, PyObject *args) {
    PyObject *handle, *plane_array, *offset_array;
    rp_scene *scene;
    const double *plane, *offsets;
    size_t count = ANY_COUNT;
    rp_section cut = {0};
    call self;
    const bool ok = PyArg_ParseTuple(args, "OOO", &handle, &plane_array, &offset_array) &&
                    unwrap_handle(module, SCENE, handle, &scene) &&
                    read_array(plane_array, NPY_DOUBLE, 6, &(size_t){1}, false, &plane) &&
                    read_array(offset_array, NPY_DOUBLE, 1, &count, false, &offsets) &&
                    CALL(module, &self, rp_cut_section(scene, plane, plane + 3, offsets, count, &cut));
    PyObject *loops = adopt_list(module, ok, &cut.loops, state_of(module)->loop_dtype);
    PyObject *hits = adopt_list(module, loops, &cut.hits, state_of(module)->hit_dtype);
    PyObject *xy = adopt_list(module, hits, &cut.xy, state_of(module)->xy_dtype);
    PyObject *axes = xy ? new_rows(2, 3) : NULL;
    if (axes)
        memcpy(data_of(axes), cut.axes, sizeof cut.axes);
    PyObject *result = axes ? PyTuple_Pack(4, loops, hits, xy, axes) : NULL;
    Py_XDECREF(loops);
    Py_XDECREF(hits);
    Py_XDECREF(xy);
    Py_XDECREF(axes);
    return result;
}

PyMethodDef contact_functions[] = {{"collides", collides, METH_VARARGS, NULL},
                                   {"clearance", clearance, METH_VARARGS, NULL},
                                   {"contacts", contacts, METH_VARARGS, NULL},
                                   {"intersections", intersections, METH_VARARGS, NULL},
                                   {"self_intersections", self_intersections, METH_O, NULL},
                                   {"section", section, METH_VARARGS, NULL},
                                   {0}};
