/* Turns the array arguments of a ray query into an rp_rays_ex, without copying them.
 *
 * Arrays of floats or doubles in evenly spaced rows go to the core as rp_arrays. Any other dtype, byte order,
 * alignment or strides are read by rp_rays_ex.read, as the core's threads come to each ray. Either way a
 * Python call is one call of the core, so it sees one state of the scene. */
#ifndef RP_RAY_ARGUMENTS_H
#define RP_RAY_ARGUMENTS_H

#include "binding/binding.h"

/* PRESENT is not the user's argument. Where the origins are hit records, it is their `hit` field. */
enum { ORIGINS, DIRECTIONS, T_MIN, T_MAX, RAY_ARGUMENTS, PRESENT = RAY_ARGUMENTS };

/* Where an argument's numbers are. The strides are a copy, since another thread may reshape the array. */
typedef struct strided {
    const char *data;
    int type; /* one of numpy's type numbers */
    size_t item_size;
    bool swapped;
    npy_intp component_stride, strides[NPY_MAXDIMS];
} strided;

typedef struct ray_arguments {
    rp_rays_ex rays;
    int axes; /* of the batch: 0 for a single ray */
    npy_intp shape[NPY_MAXDIMS];
    rp_ray_row single;                 /* the values of the arguments that are the same for every ray */
    strided arrays[RAY_ARGUMENTS + 1]; /* the last is PRESENT's, if there is one */
    PyObject *converted; /* keeps alive what `convert` returned; the caller releases it, also on failure */
} ray_arguments;

/* Reads the first `count` of origins, directions, t_min and t_max. Each must be a number, three numbers or an
 * ndarray, and those that have batch axes must all have the same ones. If they are not so, this calls
 * convert(*arguments), which returns a tuple of arrays that are, or raises the error that the user sees.
 *
 * The tuple may end in one more array, of booleans in the batch's shape. The rays then leave their origins,
 * and those with a False have an empty range, whatever else was given for them. */
bool read_rays(PyObject *convert, PyObject *const *arguments, int count, ray_arguments *out);

#endif
