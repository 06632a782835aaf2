/* Primitives and boxes as the builder sees them. They decide only which primitives go together, so they may
 * be rounded either way. */
#ifndef RP_PRIMITIVE_H
#define RP_PRIMITIVE_H

#include "bvh/float4.h"
#include "math/local_frame.h"

/* A box in local coordinates, in two vector registers. Their fourth floats hold the halves of the primitive's
 * id, as whole numbers, on which arithmetic is harmless. */
typedef struct rp_bvh_primitive {
    float lo[4], hi[4];
} rp_bvh_primitive;

/* An empty box is filed as a point at the centre. Any other lies within [-1, 1]^3 in the frame. */
RP_INLINE void rp_set_primitive(rp_bvh_primitive *item, uint32_t id, const rp_local_frame *frame,
                                rp_box box) {
    if (rp_box_is_empty(box))
        box = (rp_box){frame->centre, frame->centre};
    rp_store_floats(item->lo, rp_to_local(frame, box.lo));
    rp_store_floats(item->hi, rp_to_local(frame, box.hi));
    item->lo[3] = (float)(id & 0xffff);
    item->hi[3] = (float)(id >> 16);
}

RP_INLINE uint32_t rp_bvh_primitive_id(const rp_bvh_primitive *item) {
    return (uint32_t)item->lo[3] | (uint32_t)item->hi[3] << 16;
}

/* The box around some primitives. Its fourth floats mean nothing. */
typedef struct rp_bounds {
    rp_float4 lo, hi;
} rp_bounds;

RP_INLINE rp_bounds rp_empty_bounds(void) {
    return (rp_bounds){rp_splat4(INFINITY), rp_splat4(-INFINITY)};
}

RP_INLINE rp_bounds rp_bounds_of(const rp_bvh_primitive *item) {
    return (rp_bounds){rp_load4(item->lo), rp_load4(item->hi)};
}

RP_INLINE rp_bounds rp_join_bounds(rp_bounds a, rp_bounds b) {
    return (rp_bounds){rp_min4(a.lo, b.lo), rp_max4(a.hi, b.hi)};
}

/* The builder sorts primitives by this, which spares a multiplication. */
RP_INLINE rp_float4 rp_twice_centre(rp_bounds box) {
    return rp_add4(box.lo, box.hi);
}

/* Half the surface area. */
RP_INLINE float rp_bounds_area(rp_bounds box) {
    float sides[4];
    rp_store4(sides, rp_sub4(box.hi, box.lo));
    return sides[0] * sides[1] + sides[1] * sides[2] + sides[2] * sides[0];
}

#endif
