/* The arrays that queries return. Each owns its data, whatever its size.
 *
 * Large ones get their memory from an allocator of ours (numpy's NEP 49), for two reasons. It can hand numpy
 * the memory of an rp_list, which spares a copy. And malloc returns large blocks to the operating system,
 * while faulting in fresh pages is a sixth of the cost of casting a camera's rays. So it keeps the last block
 * that was freed, for the next result of that size. The system may still take that block's pages back at any
 * time. */
#include "binding/binding.h"

#include <stdatomic.h>
#ifndef _WIN32
#include <sys/mman.h>
#endif

enum { LEAST_ADOPTED = 1 << 16, LEAST_SPARE = 16 << 20, MOST_SPARE = 96 << 20 }; /* bytes */

/* A spare block holds its size in its first bytes. No array has it. */
static size_t *_Atomic spare;
/* The block for the array that this thread is making. */
static _Thread_local void *offered;

/* Gives advice about the huge pages that lie wholly in a block, after its first bytes. */
static void advise(void *block, size_t bytes, bool is_spare) {
#if defined(MADV_FREE) && defined(MADV_HUGEPAGE)
    const size_t page = is_spare ? (size_t)2 << 20 : 4096;
    const size_t skip = sizeof(size_t) + -((uintptr_t)block + sizeof(size_t)) % page;
    (void)madvise((char *)block + skip, (bytes - skip) / page * page, is_spare ? MADV_FREE : MADV_HUGEPAGE);
#else
    (void)block;
    (void)bytes;
    (void)is_spare;
#endif
}

static bool is_worth_keeping(size_t bytes) {
    return bytes >= LEAST_SPARE && bytes <= MOST_SPARE;
}

static void *allocate(void *unused, size_t bytes) {
    (void)unused;
    void *block = offered;
    offered = NULL;
    return block ? block : malloc(bytes);
}

static void *allocate_zeroed(void *unused, size_t count, size_t size) {
    (void)unused;
    return calloc(count, size);
}

static void *reallocate(void *unused, void *block, size_t bytes) {
    (void)unused;
    return realloc(block, bytes);
}

static void release(void *unused, void *block, size_t bytes) {
    (void)unused;
    if (is_worth_keeping(bytes)) {
        *(size_t *)block = bytes;
        advise(block, bytes, true);
        block = atomic_exchange(&spare, block);
    }
    free(block);
}

static PyDataMem_Handler allocator = {"raypick", 1, {NULL, allocate, allocate_zeroed, reallocate, release}};

bool add_allocator(PyObject *module) {
    state_of(module)->allocator = PyCapsule_New(&allocator, "mem_handler", NULL);
    return state_of(module)->allocator;
}

/* An array that owns `block`, which is from malloc, as an rp_list's items are. Takes over the block. */
static PyObject *array_owning(PyObject *module, void *block, PyArray_Descr *dtype, int axes,
                              const npy_intp *shape) {
    PyObject *usual = PyDataMem_SetHandler(state_of(module)->allocator);
    if (!usual) {
        free(block);
        return NULL;
    }
    offered = block;
    PyObject *array = new_array(dtype, axes, shape);
    free(offered); /* unless numpy has taken it */
    offered = NULL;
    PyObject *ours = PyDataMem_SetHandler(usual);
    Py_DECREF(usual);
    Py_XDECREF(ours);
    return keep_if(ours, array);
}

/* The spare block, if it has this size. Otherwise it is freed, and this is NULL. */
static void *take_spare(size_t bytes) {
    size_t *block = atomic_exchange(&spare, NULL);
    if (block && *block == bytes)
        return block;
    free(block);
    return NULL;
}

static bool has_padding(PyArray_Descr *dtype) {
    npy_intp used = 0;
    PyObject *field;
    for (Py_ssize_t place = 0; PyDict_Next(PyDataType_FIELDS(dtype), &place, NULL, &field);)
        used += PyDataType_ELSIZE((PyArray_Descr *)PyTuple_GET_ITEM(field, 0));
    return used < PyDataType_ELSIZE(dtype);
}

PyObject *new_records(PyObject *module, PyArray_Descr *dtype, int axes, const npy_intp *shape, bool zeroed) {
    const npy_intp count = PyArray_OverflowMultiplyList(shape, axes), size = PyDataType_ELSIZE(dtype);
    const size_t bytes = count >= 0 && count <= MOST_SPARE / size ? (size_t)(count * size) : SIZE_MAX;
    if (!is_worth_keeping(bytes))
        return zeroed ? PyArray_Zeros(axes, shape, (PyArray_Descr *)Py_NewRef(dtype), false)
                      : new_array(dtype, axes, shape);
    void *block = take_spare(bytes);
    if (block && zeroed && has_padding(dtype))
        memset(block, 0, bytes);
    if (!block) {
        block = calloc(bytes, 1);
        if (!block)
            return PyErr_NoMemory();
        advise(block, bytes, false);
    }
    return array_owning(module, block, dtype, axes, shape);
}

PyObject *new_hits(PyObject *module, int axes, const npy_intp *shape) {
    return new_records(module, state_of(module)->hit_dtype, axes, shape, false);
}

PyObject *adopt_list(PyObject *module, bool ok, rp_list *list, PyArray_Descr *dtype) {
    const npy_intp count = (npy_intp)list->count;
    const size_t bytes = list->count * (size_t)PyDataType_ELSIZE(dtype);
    if (ok && bytes >= LEAST_ADOPTED)
        return array_owning(module, list->items, dtype, 1, &count);
    PyObject *array = ok ? new_array(dtype, 1, &count) : NULL;
    if (array && bytes)
        memcpy(data_of(array), list->items, bytes);
    rp_free(list->items);
    return array;
}
