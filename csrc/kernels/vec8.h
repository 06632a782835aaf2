/* Eight vectors in float32, one in each lane. Part of each kernel: see kernels.h. */
#ifndef RP_VEC8_H
#define RP_VEC8_H

#include "bvh/bvh.h"

enum { ALL_SLOTS = (1 << RP_BVH_WIDTH) - 1 };

/* Added to divisors, so that none is zero. It only lowers a bound. */
#define TINY 1e-36F

typedef struct vec8 {
    f8 x, y, z;
} vec8;

RP_INLINE vec8 vec8_load(const float rows[3][RP_BVH_WIDTH]) {
    return (vec8){f8_load(rows[0]), f8_load(rows[1]), f8_load(rows[2])};
}
RP_INLINE void vec8_store(float rows[3][RP_BVH_WIDTH], vec8 a) {
    f8_store(rows[0], a.x);
    f8_store(rows[1], a.y);
    f8_store(rows[2], a.z);
}
RP_INLINE vec8 vec8_splat(rp_vec a) {
    return (vec8){f8_splat((float)a.x), f8_splat((float)a.y), f8_splat((float)a.z)};
}
RP_INLINE vec8 vec8_splat_floats(const float a[3]) {
    return (vec8){f8_splat(a[0]), f8_splat(a[1]), f8_splat(a[2])};
}
/* One lane of some stored vectors, in every lane. */
RP_INLINE vec8 vec8_splat_lane(const float rows[3][RP_BVH_WIDTH], int lane) {
    return (vec8){f8_splat(rows[0][lane]), f8_splat(rows[1][lane]), f8_splat(rows[2][lane])};
}
RP_INLINE vec8 vec8_add(vec8 a, vec8 b) {
    return (vec8){f8_add(a.x, b.x), f8_add(a.y, b.y), f8_add(a.z, b.z)};
}
RP_INLINE vec8 vec8_sub(vec8 a, vec8 b) {
    return (vec8){f8_sub(a.x, b.x), f8_sub(a.y, b.y), f8_sub(a.z, b.z)};
}
RP_INLINE vec8 vec8_scale(vec8 a, f8 k) {
    return (vec8){f8_mul(a.x, k), f8_mul(a.y, k), f8_mul(a.z, k)};
}
RP_INLINE vec8 vec8_abs(vec8 a) {
    return (vec8){f8_abs(a.x), f8_abs(a.y), f8_abs(a.z)};
}
RP_INLINE vec8 vec8_lower(vec8 a, vec8 b) {
    return (vec8){f8_min(a.x, b.x), f8_min(a.y, b.y), f8_min(a.z, b.z)};
}
RP_INLINE vec8 vec8_upper(vec8 a, vec8 b) {
    return (vec8){f8_max(a.x, b.x), f8_max(a.y, b.y), f8_max(a.z, b.z)};
}
RP_INLINE vec8 vec8_select(uint32_t bits, vec8 a, vec8 b) {
    return (vec8){f8_select(bits, a.x, b.x), f8_select(bits, a.y, b.y), f8_select(bits, a.z, b.z)};
}
RP_INLINE f8 vec8_sum_abs(vec8 a) {
    return f8_add(f8_add(f8_abs(a.x), f8_abs(a.y)), f8_abs(a.z));
}

/* Of the boxes of a node's children. */
RP_INLINE vec8 low_corners(const rp_bvh_node *node) {
    return (vec8){f8_load(node->planes[0]), f8_load(node->planes[2]), f8_load(node->planes[4])};
}
RP_INLINE vec8 high_corners(const rp_bvh_node *node) {
    return (vec8){f8_load(node->planes[1]), f8_load(node->planes[3]), f8_load(node->planes[5])};
}

/* These two are fused where the processor can, so their last bits differ between kernels. */
RP_INLINE f8 vec8_dot(vec8 a, vec8 b) {
    return f8_mul_add(a.x, b.x, f8_mul_add(a.y, b.y, f8_mul(a.z, b.z)));
}
RP_INLINE vec8 vec8_cross(vec8 a, vec8 b) {
    return (vec8){f8_mul_sub(a.y, b.z, f8_mul(a.z, b.y)), f8_mul_sub(a.z, b.x, f8_mul(a.x, b.z)),
                  f8_mul_sub(a.x, b.y, f8_mul(a.y, b.x))};
}

/* These two round every product, so all kernels get the same bits. */
RP_INLINE f8 plain_dot(vec8 a, vec8 b) {
    return f8_add(f8_add(f8_mul(a.x, b.x), f8_mul(a.y, b.y)), f8_mul(a.z, b.z));
}
RP_INLINE vec8 plain_cross(vec8 a, vec8 b) {
    return (vec8){f8_sub(f8_mul(a.y, b.z), f8_mul(a.z, b.y)), f8_sub(f8_mul(a.z, b.x), f8_mul(a.x, b.z)),
                  f8_sub(f8_mul(a.x, b.y), f8_mul(a.y, b.x))};
}

#endif
