/* Building a BVH's topology from boxes. */
#ifndef RP_TOPOLOGY_H
#define RP_TOPOLOGY_H

#include "bvh/bvh.h"

/* A primitive as the builder sees it: a box in local coordinates, in two vector registers. Their fourth
 * floats hold the halves of its id, as whole numbers, on which arithmetic is harmless. */
typedef struct rp_bvh_primitive {
    float lo[4], hi[4];
} rp_bvh_primitive;

static inline rp_bvh_primitive rp_bvh_primitive_with_id(uint32_t id) {
    return (rp_bvh_primitive){.lo[3] = (float)(id & 0xffff), .hi[3] = (float)(id >> 16)};
}

static inline uint32_t rp_bvh_primitive_id(const rp_bvh_primitive *item) {
    return (uint32_t)item->lo[3] | (uint32_t)item->hi[3] << 16;
}

/* Frees `items`, which come from rp_alloc, also on failure. `leaf_size` is RP_BVH_WIDTH, or 1 for leaves that
 * are just the id of one primitive. */
rp_status rp_bvh_topology_build(rp_bvh_primitive *items, size_t count, size_t leaf_size,
                                rp_bvh_topology **topology);
void rp_bvh_topology_free(rp_bvh_topology *topology);

#endif
