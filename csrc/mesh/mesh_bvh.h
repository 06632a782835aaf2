/* The bottom-level BVH: over the triangles of one snapshot of a mesh. One triangle may be in several leaves:
 * see pieces.h. */
#ifndef RP_MESH_BVH_H
#define RP_MESH_BVH_H

#include "mesh/mesh.h"

/* Eight triangles in float32, in the snapshot's local frame, laid out for vector instructions. Each is its
 * first corner and the edges from there to the other two. */
typedef struct rp_triangle_leaf {
    float corner[3][RP_BVH_WIDTH], edge1[3][RP_BVH_WIDTH], edge2[3][RP_BVH_WIDTH];
    uint32_t rows[RP_BVH_WIDTH]; /* RP_NONE in the unused slots */
} rp_triangle_leaf;

/* Builds or refits snapshot->bvh, unless it is there already. */
rp_status rp_update_bvh(rp_snapshot *snapshot);
/* The same for a caller that holds the mesh's build lock. */
rp_status rp_update_bvh_locked(rp_snapshot *snapshot);

RP_INLINE const rp_triangle_leaf *rp_leaf_at(const rp_bvh *bvh, size_t index) {
    return (const rp_triangle_leaf *)bvh->leaves + index;
}

#endif
