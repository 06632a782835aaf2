/* Axis-aligned bounding boxes in float64. */
#ifndef RP_BOX_H
#define RP_BOX_H

#include "math/vector.h"

/* The empty box has lo = +infinity and hi = -infinity, so that joining it to another changes nothing. */
typedef struct rp_box {
    rp_vec lo, hi;
} rp_box;

/* The box of item `index` of some collection: how code that knows only boxes reads triangles or instances. */
typedef rp_box (*rp_box_getter)(const void *data, size_t index);

RP_INLINE rp_box rp_empty_box(void) {
    return (rp_box){rp_splat(INFINITY), rp_splat(-INFINITY)};
}
RP_INLINE bool rp_box_is_empty(rp_box box) {
    return box.lo.x > box.hi.x;
}
RP_INLINE rp_box rp_box_load(const double *p) {
    return (rp_box){rp_load(p), rp_load(p + 3)};
}
RP_INLINE rp_box rp_box_join(rp_box a, rp_box b) {
    return (rp_box){rp_lower(a.lo, b.lo), rp_upper(a.hi, b.hi)};
}
RP_INLINE rp_box rp_box_grow(rp_box box, rp_vec point) {
    return rp_box_join(box, (rp_box){point, point});
}
RP_INLINE rp_box rp_box_pad(rp_box box, rp_vec pad) {
    return (rp_box){rp_sub(box.lo, pad), rp_add(box.hi, pad)};
}
RP_INLINE rp_vec rp_box_centre(rp_box box) {
    return rp_scale(rp_add(box.lo, box.hi), 0.5);
}
RP_INLINE rp_vec rp_box_half(rp_box box) {
    return rp_scale(rp_sub(box.hi, box.lo), 0.5);
}
/* The largest magnitude that a point of the box has along each axis. */
RP_INLINE rp_vec rp_box_magnitude(rp_box box) {
    return rp_upper(rp_abs(box.lo), rp_abs(box.hi));
}

/* An empty box is written as zeros. */
RP_INLINE void rp_box_store(double *p, rp_box box) {
    rp_store(p, rp_box_is_empty(box) ? rp_splat(0) : box.lo);
    rp_store(p + 3, rp_box_is_empty(box) ? rp_splat(0) : box.hi);
}

RP_INLINE bool rp_box_contains(rp_box outer, rp_box inner) {
    return outer.lo.x <= inner.lo.x && outer.lo.y <= inner.lo.y && outer.lo.z <= inner.lo.z &&
           outer.hi.x >= inner.hi.x && outer.hi.y >= inner.hi.y && outer.hi.z >= inner.hi.z;
}

/* Boxes that only touch overlap too. An empty box overlaps none. */
RP_INLINE bool rp_boxes_overlap(rp_box a, rp_box b) {
    const rp_vec lo = rp_upper(a.lo, b.lo), hi = rp_lower(a.hi, b.hi);
    return lo.x <= hi.x && lo.y <= hi.y && lo.z <= hi.z;
}

RP_INLINE bool rp_box_holds(rp_box box, rp_vec point) {
    return rp_boxes_overlap(box, (rp_box){point, point});
}

/* Half the surface area, and 0 for an empty box. */
RP_INLINE double rp_box_area(rp_box box) {
    const rp_vec sides = rp_upper(rp_sub(box.hi, box.lo), rp_splat(0));
    return sides.x * sides.y + sides.y * sides.z + sides.z * sides.x;
}

#endif
