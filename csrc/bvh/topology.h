/* Building a BVH's topology from boxes. */
#ifndef RP_TOPOLOGY_H
#define RP_TOPOLOGY_H

#include "bvh/bvh.h"
#include "bvh/primitive.h"

/* Frees `items`, which come from rp_alloc, also on failure. `leaf_size` is RP_BVH_WIDTH, or 1 for leaves that
 * are just the id of one primitive. */
rp_status rp_bvh_topology_build(rp_bvh_primitive *items, size_t count, size_t leaf_size,
                                rp_bvh_topology **topology);
void rp_bvh_topology_free(rp_bvh_topology *topology);

#endif
