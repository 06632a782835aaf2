/* Making a BVH, and keeping it up to date as its primitives move. */
#ifndef RP_REFIT_H
#define RP_REFIT_H

#include "bvh/bvh.h"
#include "bvh/primitive.h"

/* All that a BVH is told about its primitives. The functions are called from several threads at once. */
typedef struct rp_bvh_source {
    const void *data;
    size_t count;
    rp_box_getter
        box_of; /* an empty box keeps its place in the topology; a leaf whose box is empty is skipped */
    rp_local_frame frame; /* every box lies within [-1, 1]^3 in it */
    /* Optional, and only for speed: calls rp_set_primitive for a range, with the boxes of `box_of`. */
    void (*list)(const void *data, size_t first, size_t end, rp_bvh_primitive *all);

    /* Without these, a leaf is one primitive, and has that primitive's index. With them, a leaf is up to
     * eight, and has `leaf_bytes` of storage. fill_leaf writes there what a traversal needs to test them, and
     * returns their box. */
    size_t leaf_bytes;
    rp_box (*fill_leaf)(const void *data, const rp_bvh_slots *primitives, void *leaf);
    /* Optional, and only for speed: starts to fetch what fill_leaf will read. A leaf is passed as `later`,
     * then as `soon`, and then it is filled. */
    void (*prefetch)(const void *data, const rp_bvh_slots *soon, const rp_bvh_slots *later);
} rp_bvh_source;

/* Makes a new BVH of the source as it is now. It refits *topology if there is one that is still good, and
 * otherwise builds and replaces it. On failure nothing has changed. */
rp_status rp_bvh_create(const rp_bvh_source *source, rp_bvh_topology **topology, rp_bvh **bvh);
void rp_bvh_free(rp_bvh *bvh);

#endif
