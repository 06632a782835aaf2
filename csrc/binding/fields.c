/* Arrays of records that hold only some of a hit's fields. */
#include "binding/binding.h"

/* Points *place, a member of an rp_fields, at the first record's field of this name, if there is one. */
static bool locate(PyObject *array, PyObject *fields, PyObject *hit_fields, const char *name, void *place) {
    if (!PyMapping_HasKeyString(fields, name))
        return true;
    PyObject *field = PyMapping_GetItemString(fields, name);
    PyObject *hit_field = field ? PyMapping_GetItemString(hit_fields, name) : NULL;
    bool ok = hit_field;
    if (ok && !PyArray_EquivTypes((PyArray_Descr *)PyTuple_GET_ITEM(field, 0),
                                  (PyArray_Descr *)PyTuple_GET_ITEM(hit_field, 0))) {
        PyErr_Format(PyExc_TypeError, "the field %s has another type than a hit's", name);
        ok = false;
    }
    if (ok) {
        const char *start = (char *)data_of(array) + PyLong_AsSsize_t(PyTuple_GET_ITEM(field, 1));
        memcpy(place, &start, sizeof start);
    }
    Py_XDECREF(field);
    Py_XDECREF(hit_field);
    return ok;
}

bool view_fields(PyObject *module, PyObject *array, rp_fields *fields) {
    if (!PyArray_Check(array) || !PyArray_IS_C_CONTIGUOUS((PyArrayObject *)array) ||
        !PyArray_HASFIELDS((PyArrayObject *)array)) {
        PyErr_SetString(PyExc_TypeError, "hits must be contiguous records");
        return false;
    }
    PyObject *own = PyObject_GetAttrString((PyObject *)PyArray_DESCR((PyArrayObject *)array), "fields");
    PyObject *all = own ? PyObject_GetAttrString((PyObject *)state_of(module)->hit_dtype, "fields") : NULL;
    *fields = (rp_fields){.stride = (size_t)PyArray_ITEMSIZE((PyArrayObject *)array)};
#define LOCATE(name) locate(array, own, all, #name, &fields->name)
    const bool ok = all && LOCATE(hit) && LOCATE(front) && LOCATE(ray) && LOCATE(object) && LOCATE(part) &&
                    LOCATE(triangle) && LOCATE(t) && LOCATE(u) && LOCATE(v) && LOCATE(position) &&
                    LOCATE(normal);
#undef LOCATE
    Py_XDECREF(own);
    Py_XDECREF(all);
    return ok;
}

PyObject *new_fields(PyObject *module, PyObject *dtype, int axes, const npy_intp *shape, bool zeroed,
                     rp_fields *fields) {
    if (!PyArray_DescrCheck(dtype) || !PyDataType_HASFIELDS((PyArray_Descr *)dtype) ||
        PyDataType_REFCHK((PyArray_Descr *)dtype) || PyDataType_ELSIZE((PyArray_Descr *)dtype) == 0)
        return PyErr_Format(PyExc_TypeError, "fields must be a dtype of plain records");
    PyObject *array = new_records(module, (PyArray_Descr *)dtype, axes, shape, zeroed);
    return keep_if(array && view_fields(module, array, fields), array);
}

PyObject *new_destination(PyObject *module, PyObject *dtype, int axes, const npy_intp *shape,
                          destination *to) {
    const bool whole = dtype == Py_None;
    PyObject *records =
        whole ? new_hits(module, axes, shape) : new_fields(module, dtype, axes, shape, true, &to->own_fields);
    to->hits = whole && records ? data_of(records) : NULL;
    to->fields = whole ? NULL : &to->own_fields;
    return records;
}
