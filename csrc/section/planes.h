/* The parallel planes of a section, and the side of one that a point is on. */
#ifndef RP_PLANES_H
#define RP_PLANES_H

#include "math/clipping.h"
#include "math/exact.h"

typedef struct rp_planes {
    rp_vec point, normal; /* the normal is the user's, scaled without rounding */
    double normal_length;
    rp_vec axes[2];
    const double *offsets;
    size_t count;
} rp_planes;

/* Checks what the user gave. */
rp_status rp_planes_init(rp_planes *planes, rp_vec point, rp_vec normal, const double *offsets, size_t count);

/* The value of normal . (p - point) for every p in a plane. */
RP_INLINE double rp_level_of(const rp_planes *planes, size_t index) {
    return planes->offsets[index] * planes->normal_length;
}

/* How far a world point is above a level, times the normal's length. Its sign is exact. Each term of the
 * plain sum takes at most 5 roundings of 2^-53. */
RP_INLINE double rp_height_over(const rp_planes *planes, double level, rp_vec point) {
    const rp_vec offset = rp_sub(point, planes->point);
    const double height = rp_dot(offset, planes->normal) - level;
    if (fabs(height) > 0x1p-50 * (rp_dot(rp_abs(offset), rp_abs(planes->normal)) + fabs(level)))
        return height;
    return rp_exact_dot_minus((rp_difference){point, planes->point}, planes->normal, level);
}

#endif
