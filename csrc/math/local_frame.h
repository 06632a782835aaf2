/* The coordinates in which float32 copies of geometry are kept: the BVH's boxes, and all that is sent to GL.
 *
 * Float32 has 24 bits. At a map coordinate of 4,000,000 its step is 0.25, so each mesh, and the scene as a
 * whole, is first moved to near the origin and scaled into [-1, 1]^3. */
#ifndef RP_LOCAL_FRAME_H
#define RP_LOCAL_FRAME_H

#include "math/affine.h"

/* A point's local coordinates are (point - centre) * scale. The scale is a power of two, so it is exact. */
typedef struct rp_local_frame {
    rp_vec centre;
    double scale;
} rp_local_frame;

/* A frame in which `box`, the union of the `count` boxes that `box_of` gives, lies within [-1, 1]^3. Float32
 * is finest near the centre. So a few of those boxes are sampled, and the centre goes where most of them are,
 * however far some outliers stretch `box`. Empty boxes are ignored. */
rp_local_frame rp_local_frame_around(rp_box box, rp_box_getter box_of, const void *data, size_t count);

RP_INLINE rp_vec rp_to_local(const rp_local_frame *frame, rp_vec point) {
    return rp_scale(rp_sub(point, frame->centre), frame->scale);
}

/* The map from local coordinates, followed by `transform`. */
RP_INLINE rp_affine rp_map_from_local(const rp_local_frame *frame, const rp_affine *transform) {
    return (rp_affine){rp_scale_linear(&transform->linear, 1 / frame->scale),
                       rp_transform_point(transform, frame->centre)};
}

/* The largest magnitude along each axis of a point whose local coordinates are in [-1, 1]^3. */
RP_INLINE rp_vec rp_frame_magnitude(const rp_local_frame *frame) {
    return rp_add(rp_abs(frame->centre), rp_splat(1 / frame->scale));
}

/* A box that contains a local one. Adding the centre rounds, here and in rp_to_local, which 4 roundings
 * cover. */
RP_INLINE rp_box rp_box_from_local(const rp_local_frame *frame, rp_box local) {
    const rp_box box = {rp_add(rp_scale(local.lo, 1 / frame->scale), frame->centre),
                        rp_add(rp_scale(local.hi, 1 / frame->scale), frame->centre)};
    return rp_box_pad(box, rp_scale(rp_add(rp_box_magnitude(box), rp_abs(frame->centre)), 0x1p-51));
}

/* A float32 box in local coordinates that contains `box`. Rounding to float32 moves a plane by at most 2^-24
 * of its magnitude, so each is first pushed out by twice that. A box that the user gave may be far larger
 * than its triangles; it is cut off at 2^20, where there is nothing to hit. */
RP_INLINE void rp_box_to_local(const rp_local_frame *frame, rp_box box, float lo[3], float hi[3]) {
    const rp_vec low = rp_upper(rp_to_local(frame, box.lo), rp_splat(-0x1p20));
    const rp_vec high = rp_lower(rp_to_local(frame, box.hi), rp_splat(0x1p20));
    rp_store_floats(lo, rp_sub(low, rp_scale(rp_abs(low), 0x1p-23)));
    rp_store_floats(hi, rp_add(high, rp_scale(rp_abs(high), 0x1p-23)));
}

#endif
