/* The one part of reading files that numpy cannot do: going through records whose lists differ in length, as
 * the faces of PLY and OFF do. */
#include "binding/binding.h"

/* One property of every record. Python gives the first four as a row of int64. */
typedef struct column {
    int64_t item_size;
    int64_t length_size; /* of the number before a list; 0 if the property is one item */
    int64_t length_kind; /* 'i', 'u' or 'f' */
    int64_t big_endian;
    size_t bytes; /* of its items so far */
    char *items;  /* these two are NULL while they are being measured */
    int32_t *lengths;
} column;

typedef struct walk {
    const uint8_t *body;
    size_t size, start, count;
    const int64_t *ends; /* if not NULL, where each record's room ends, and the next starts */
    column *columns;
    size_t column_count;
    bool bad_length; /* it stopped at one */
} walk;

static inline double read_length(const column *own, const uint8_t *at) {
    const int64_t size = own->length_size;
    uint64_t bits = at[0];
    for (int64_t i = 1; i < size; i++)
        bits = own->big_endian ? bits << 8 | at[i] : bits | (uint64_t)at[i] << 8 * i;
    if (own->length_kind != 'f')
        return own->length_kind == 'i' && bits >> (8 * size - 1) ? -1 : (double)bits;
    const union {
        uint32_t bits;
        float value;
    } narrow = {(uint32_t)bits};
    const union {
        uint64_t bits;
        double value;
    } wide = {bits};
    return size == 4 ? narrow.value : wide.value;
}

/* Returns where the last record ends, or SIZE_MAX if one does not fit or has a bad length. */
static size_t go_through(walk *self) {
    size_t at = self->start;
    for (size_t record = 0; record < self->count; record++) {
        const size_t end = self->ends ? (size_t)self->ends[record] : self->size;
        if (end > self->size || end < at)
            return SIZE_MAX;
        for (column *own = self->columns; own < self->columns + self->column_count; own++) {
            if ((size_t)own->length_size > end - at)
                return SIZE_MAX;
            const double length = own->length_size ? read_length(own, self->body + at) : 1;
            if (!(length >= 0 && length <= INT32_MAX) || length != (int32_t)length) {
                self->bad_length = true;
                return SIZE_MAX;
            }
            const size_t bytes = (size_t)(int32_t)length * (size_t)own->item_size;
            at += (size_t)own->length_size;
            if (bytes > end - at)
                return SIZE_MAX;
            if (own->items)
                memcpy(own->items + own->bytes, self->body + at, bytes);
            if (own->lengths)
                own->lengths[record] = (int32_t)length;
            own->bytes += bytes;
            at += bytes;
        }
        at = self->ends ? end : at;
    }
    return at;
}

/* A list of (bytes of the items, lengths or None), for `self` to fill. */
static PyObject *make_room(walk *self) {
    PyObject *columns = PyList_New((Py_ssize_t)self->column_count);
    for (size_t i = 0; columns && i < self->column_count; i++) {
        column *own = &self->columns[i];
        PyObject *items = PyArray_SimpleNew(1, &(npy_intp){(npy_intp)own->bytes}, NPY_UINT8);
        PyObject *lengths = !items ? NULL
                            : own->length_size
                                ? PyArray_SimpleNew(1, &(npy_intp){(npy_intp)self->count}, NPY_INT32)
                                : Py_NewRef(Py_None);
        PyObject *pair = lengths ? PyTuple_Pack(2, items, lengths) : NULL;
        if (pair) {
            own->bytes = 0;
            own->items = data_of(items);
            own->lengths = own->length_size ? data_of(lengths) : NULL;
            PyList_SET_ITEM(columns, (Py_ssize_t)i, pair);
        }
        Py_XDECREF(items);
        Py_XDECREF(lengths);
        columns = keep_if(pair, columns);
    }
    return columns;
}

/* It keeps the GIL, so the second pass reads what the first one measured. */
static PyObject *split(walk *self) {
    const size_t end = go_through(self);
    if (end == SIZE_MAX && !self->bad_length)
        return PyErr_Format(PyExc_EOFError, "a record does not fit");
    if (end == SIZE_MAX)
        return PyErr_Format(PyExc_ValueError,
                            "the file is damaged: the length of a list is negative, vast or not whole");
    PyObject *columns = make_room(self);
    if (columns)
        (void)go_through(self);
    return columns ? Py_BuildValue("Nn", columns, (Py_ssize_t)end) : NULL;
}

/* Takes (body, start, count, layout, ends), and returns the columns and where they end. Raises EOFError if
 * the records do not fit. */
static PyObject *split_records(PyObject *module, PyObject *args) {
    PyObject *body, *layout, *ends;
    Py_ssize_t start, count;
    const int64_t(*rows)[4];
    walk self = {.size = ANY_COUNT, .column_count = ANY_COUNT};
    (void)module;
    if (!PyArg_ParseTuple(args, "OnnOO", &body, &start, &count, &layout, &ends) ||
        !read_array(body, NPY_UINT8, 1, &self.size, false, &self.body) ||
        !read_array(layout, NPY_INT64, 4, &self.column_count, false, &rows) ||
        !read_array(ends, NPY_INT64, 1, &(size_t){(size_t)count}, true, &self.ends))
        return NULL;
    self.start = (size_t)start;
    self.count = (size_t)count;
    self.columns = PyMem_Calloc(self.column_count + 1, sizeof(column));
    if (!self.columns)
        return PyErr_NoMemory();
    bool ok = self.column_count > 0 && self.start <= self.size && count >= 0;
    for (size_t i = 0; i < self.column_count; i++) {
        self.columns[i] = (column){.item_size = rows[i][0],
                                   .length_size = rows[i][1],
                                   .length_kind = rows[i][2],
                                   .big_endian = rows[i][3]};
        ok &= rows[i][0] >= 1 && rows[i][0] <= 8 && rows[i][1] >= 0 && rows[i][1] <= 8;
    }
    PyObject *result =
        ok ? split(&self) : PyErr_Format(PyExc_TypeError, "the layout, start or count is out of range");
    PyMem_Free(self.columns);
    return result;
}

PyMethodDef file_functions[] = {{"split_records", split_records, METH_VARARGS, NULL}, {0}};
