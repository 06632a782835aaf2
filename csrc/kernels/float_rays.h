/* A batch's rays in float32, in the local frame of one BVH, and their tests against boxes and leaves. Part of
 * each kernel: see kernels.h.
 *
 * Every test is conservative: it may pass what the float64 ray misses, but never rejects what that hits. In
 * the error bounds below, f = 2^-24 is the relative error of one float32 rounding. */
#ifndef RP_FLOAT_RAYS_H
#define RP_FLOAT_RAYS_H

#include "kernels/batch.h"
#include "kernels/vec8.h"
#include "mesh/mesh_bvh.h"

/* `wide` is the widest vector that the kernel has, for work across the lanes of a batch. */
#ifndef RP_WIDE_LANES
#define RP_WIDE_LANES 8
typedef f8 wide;
#define wide_load f8_load
#define wide_store f8_store
#define wide_splat f8_splat
#define wide_add f8_add
#define wide_where_at_most f8_where_at_most
#define wide_mul_add f8_mul_add
#define wide_min f8_min
#define wide_max f8_max
#define wide_at_most f8_at_most
#endif

/* Each ray is parameterised anew, so that float32 sees only numbers of the frame's own size. Its direction is
 * scaled until the largest component is 1, and its origin is moved along it to near the frame. The new
 * parameter is s = t * rate - start, and the ray runs from s = 0 to s_max.
 *
 * For the slab test, the ray crosses a plane at s = plane * scale + shift. The near_ pair errs on the early
 * side, and the far_ pair on the late side. */
typedef struct float_rays {
    _Alignas(64) float origin[3][RP_LANES];
    float direction[3][RP_LANES];
    float near_scale[3][RP_LANES], near_shift[3][RP_LANES], far_scale[3][RP_LANES], far_shift[3][RP_LANES];
    float pad[RP_LANES];   /* how far `origin` may be from the true ray, along each axis */
    float s_max[RP_LANES]; /* negative if the ray can hit nothing more */
    double rate[RP_LANES], start[RP_LANES];
    double float64_error[RP_LANES];  /* of moving the origin */
    rp_lane_vec origins, directions; /* for a bottom-level BVH: the float64 rays in object space */
} float_rays;

/* The relative error of a slab test's s has five parts: rounding the direction, its reciprocal, scaling that,
 * the product with the plane, and the sum. Its absolute error, as a shift of the origin, has four parts of f
 * times the origin's magnitude: rounding the origin, adding `pad`, the product that makes the shift, and the
 * product with the plane where that is not fused. 8 f covers either. */
#define SLAB_ERROR 0x1p-21F

/* A direction's zero component becomes MIN_SLOPE, so that its reciprocal is finite. No s is above MAX_S,
 * far beyond the frame, so that moves the ray by less than MIN_PAD. */
#define MIN_SLOPE 0x1p-70F
#define MAX_S 1000
#define MIN_PAD (1024 * (double)MIN_SLOPE)

/* Stands for infinity where that would make a NaN, by being multiplied by zero or subtracted from itself. */
#define FAR_AWAY 1e200
/* A pad with which a ray from the centre hits every box in the frame. */
#define WHOLE_FRAME_PAD 64

/* Converts t_max to s, rounding up. 2 RP_T_ERROR covers the error of a reported t and of `rate`. The factor
 * 1 + 4 f covers the conversion to float32 and that multiplication. */
RP_INLINE float s_max_of(const float_rays *rays, int lane, double t_max) {
    const double end = t_max * rays->rate[lane];
    const double error = 2 * RP_T_ERROR * fabs(end) + rays->float64_error[lane];
    return (float)rp_min(end + error - rays->start[lane], MAX_S) * (1 + 0x1p-22F);
}

RP_INLINE void convert_axis(float_rays *rays, int lane, int axis, float origin, float direction, float pad) {
    const float slope = copysignf(rp_maxf(fabsf(direction), MIN_SLOPE), direction);
    const float ahead = copysignf(pad, direction);
    const float inverse = 1 / slope, early = inverse * (1 - SLAB_ERROR), late = inverse * (1 + SLAB_ERROR);
    rays->origin[axis][lane] = origin;
    rays->direction[axis][lane] = slope;
    rays->near_scale[axis][lane] = early;
    rays->near_shift[axis][lane] = -(origin + ahead) * early;
    rays->far_scale[axis][lane] = late;
    rays->far_shift[axis][lane] = -(origin - ahead) * late;
}

/* Converts one lane's ray. It has no branches, so that a loop over all lanes is vectorised. */
RP_INLINE void convert_ray(float_rays *restrict rays, const rp_ray_batch *restrict batch, int lane,
                           const rp_local_frame *frame, rp_vec origin, rp_vec direction) {
    const double largest = rp_max_abs(direction), rate = largest * frame->scale / batch->lengths[lane];
    const rp_vec from = rp_to_local(frame, origin), along = rp_scale(direction, 1 / largest);

    /* All geometry is within sqrt(3) of the frame's centre. So no hit comes more than 2 before the ray's
     * closest approach to the centre, and the new origin goes there, or to t_min if that is later. */
    const double first = batch->t_min[lane] * rate, closest = -rp_dot(from, along) / rp_dot(along, along);
    const double start = rp_min(rp_max(first - 2 * RP_T_ERROR * fabs(first), closest - 2), FAR_AWAY);
    const rp_vec near = rp_add(from, rp_scale(along, start));
    /* Computing `near` takes five float64 roundings, each relative to |from| + |closest|. 2^-48 allows
     * for 32. */
    const double float64_error = 0x1p-48 * (rp_sum_abs(from) + fabs(closest));

    /* If the ray hits anything, `near` is within sqrt(3) + 2 of the centre along each axis, which is under 4.
     */
    const double distance = rp_max_abs(near);
    const bool arrives = distance <= 4 + 2 * float64_error;
    /* From so far away that the error is the size of the frame, every box has to pass. The origin then goes
     * to the centre, with a pad that is much larger than the frame. */
    const double keep = float64_error <= 1 && arrives ? 1 : 0;
    const float pad = (float)(float64_error <= 1 && arrives ? SLAB_ERROR * distance + float64_error + MIN_PAD
                                                            : WHOLE_FRAME_PAD);

    rays->rate[lane] = rate;
    rays->start[lane] = start;
    rays->float64_error[lane] = float64_error;
    rays->pad[lane] = pad;
    rays->s_max[lane] = s_max_of(rays, lane, arrives ? batch->t_max[lane] : -FAR_AWAY);
    convert_axis(rays, lane, 0, (float)(near.x * keep), (float)along.x, pad);
    convert_axis(rays, lane, 1, (float)(near.y * keep), (float)along.y, pad);
    convert_axis(rays, lane, 2, (float)(near.z * keep), (float)along.z, pad);
}

/* The lanes with values[lane] >= floor. */
RP_INLINE uint32_t lanes_at_least(const float *values, float floor) {
    uint32_t lanes = 0;
    for (int at = 0; at < RP_LANES; at += RP_WIDE_LANES)
        lanes |= wide_at_most(wide_splat(floor), wide_load(values + at)) << at;
    return lanes;
}

/* The least of sign * values[lane] among some lanes. */
RP_INLINE float least_of(const float *values, float sign, uint32_t lanes) {
    f8 least = f8_splat(INFINITY);
    for (int at = 0; at < RP_LANES; at += 8)
        least = f8_min(
            least, f8_select(lanes >> at, f8_mul(f8_load(values + at), f8_splat(sign)), f8_splat(INFINITY)));
    return f8_least(least);
}

/* The signs of a direction, as the index of the plane through which it enters a box on each axis. It leaves
 * through the plane with that index ^ 1. */
typedef struct octant {
    size_t near[3];
} octant;

RP_INLINE octant octant_of(const float_rays *rays, int lane) {
    return (octant){{(size_t)(rays->direction[0][lane] < 0), 2 + (size_t)(rays->direction[1][lane] < 0),
                     4 + (size_t)(rays->direction[2][lane] < 0)}};
}

/* The slab test of all lanes against one child's box. The result holds only for lanes in the octant `signs`.
 */
RP_INLINE uint32_t lanes_in_box(const float_rays *rays, const octant *signs, const rp_bvh_node *node,
                                uint32_t slot) {
    uint32_t lanes = 0;
    for (int at = 0; at < RP_LANES; at += RP_WIDE_LANES) {
        wide enter = wide_splat(0), leave = wide_load(rays->s_max + at);
        for (int axis = 0; axis < 3; axis++) {
            enter = wide_max(enter, wide_mul_add(wide_splat(node->planes[signs->near[axis]][slot]),
                                                 wide_load(rays->near_scale[axis] + at),
                                                 wide_load(rays->near_shift[axis] + at)));
            leave = wide_min(leave, wide_mul_add(wide_splat(node->planes[signs->near[axis] ^ 1][slot]),
                                                 wide_load(rays->far_scale[axis] + at),
                                                 wide_load(rays->far_shift[axis] + at)));
        }
        lanes |= wide_at_most(enter, leave) << at;
    }
    return lanes;
}

/* What the test of a leaf computes once for all its lanes. */
typedef struct leaf_terms {
    vec8 corner, e1, e2, normal;
    f8 size, error;
    uint32_t used; /* a bit for each slot */
} leaf_terms;

/* The weights below are triple products, as in rp_estimate_intersection. No component of d is above 1, so
 * with size = |e1| + |e2| in the 1-norm, their terms sum to at most size (|origin| + |corner| + size). A term
 * takes at most 11 roundings: 4 in its inputs, 2 in the cross product, 3 in the dot product and 2 in making
 * w. 16 f covers that, and 1e-36 covers underflow. This is the part of that error that is the same for every
 * ray. */
RP_INLINE leaf_terms terms_of(const rp_triangle_leaf *leaf) {
    const vec8 corner = vec8_load(leaf->corner), e1 = vec8_load(leaf->edge1), e2 = vec8_load(leaf->edge2);
    const f8 size = f8_add(vec8_sum_abs(e1), vec8_sum_abs(e2));
    const f8 error =
        f8_mul_add(f8_add(vec8_sum_abs(corner), size), f8_mul(size, f8_splat(0x1p-20F)), f8_splat(1e-36F));
    /* An unused slot holds RP_NONE, whose top bit is set. */
    return (leaf_terms){corner, e1, e2, vec8_cross(e2, e1), size, error, ~top_bits(leaf->rows)};
}

/* The slots of a leaf whose triangles a lane's line may hit: rp_surely_outside in float32, for eight at once.
 *
 * The ray's own part of the error is 16 f size |origin|, which is at most 6 pad size. Moving the origin by
 * `pad` along each axis changes a weight by at most 2 pad size more. */
RP_INLINE uint32_t candidates_in_leaf(const float_rays *rays, int lane, const leaf_terms *leaf) {
    const vec8 d = {f8_splat(rays->direction[0][lane]), f8_splat(rays->direction[1][lane]),
                    f8_splat(rays->direction[2][lane])};
    const vec8 offset = {f8_sub(f8_splat(rays->origin[0][lane]), leaf->corner.x),
                         f8_sub(f8_splat(rays->origin[1][lane]), leaf->corner.y),
                         f8_sub(f8_splat(rays->origin[2][lane]), leaf->corner.z)};
    const vec8 q = vec8_cross(offset, d);
    const f8 u = vec8_dot(leaf->e2, q), minus_v = vec8_dot(leaf->e1, q), v = f8_sub(f8_splat(0), minus_v);
    const f8 w = f8_add(f8_sub(vec8_dot(d, leaf->normal), u), minus_v);
    const f8 error = f8_mul_add(leaf->size, f8_splat(8 * rays->pad[lane]), leaf->error);
    const uint32_t none_below = f8_at_most(f8_sub(f8_splat(0), error), f8_min(f8_min(u, v), w));
    const uint32_t none_above = f8_at_most(f8_max(f8_max(u, v), w), error);
    return (none_below | none_above) & leaf->used;
}

#endif
