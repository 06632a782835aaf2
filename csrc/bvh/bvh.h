/* The two-level, eight-wide tree that cpu_bvh and gl_bvh share: one over the objects of a scene, and one over
 * the triangles of each shape. A layout says what lies under which node; fitting it gives the boxes. So a
 * move or a deformation costs a fit, and a new layout only once the old one has grown bad. */
#ifndef RP_BVH_H
#define RP_BVH_H

#include "math/vector.h"

enum {
    RP_BVH_WIDTH = 8,
    RP_BVH_MAX_DEPTH = 32, /* the builder turns to halving in time to keep within this */
    RP_BVH_STACK_SIZE = (RP_BVH_WIDTH - 1) * RP_BVH_MAX_DEPTH + 2
};

/* A child is the index of a node, or this bit and the index of a leaf or an object. */
#define RP_BVH_LEAF 0x80000000U
#define RP_NONE 0xffffffffU

typedef struct rp_bvh_node {
    float planes[6][RP_BVH_WIDTH]; /* low x, high x, low y, ...; an unused slot is inside out, so nothing hits
                                      it */
    uint32_t children[RP_BVH_WIDTH];
    uint32_t padding[RP_BVH_WIDTH];
} rp_bvh_node;

typedef struct rp_triangle_leaf {
    float corner[3][RP_BVH_WIDTH], edge1[3][RP_BVH_WIDTH], edge2[3][RP_BVH_WIDTH];
    uint32_t rows[RP_BVH_WIDTH]; /* RP_NONE in the unused slots, which come last */
} rp_triangle_leaf;

typedef struct rp_bvh {
    rp_bvh_node *nodes; /* the root is first, and every node comes before its children */
    rp_triangle_leaf *leaves;
    size_t node_count;
    rp_local_frame frame;
    void *block;
} rp_bvh;

typedef struct rp_bvh_slots {
    uint32_t members[RP_BVH_WIDTH];
} rp_bvh_slots;

typedef struct rp_bvh_topology {
    rp_bvh_slots *nodes, *leaves;
    size_t node_count, leaf_count;
    double cost; /* of its first fit */
} rp_bvh_topology;

/* A triangle or an object, as the builder sees it. */
typedef struct rp_bvh_primitive {
    float lo[3];
    uint32_t id;
    float hi[3];
    uint32_t padding;
} rp_bvh_primitive;

/* Reorders `items`. With a leaf_size of 1 there are no leaves: a child names the item itself. */
rp_status rp_bvh_topology_build(rp_bvh_primitive *items, size_t count, size_t leaf_size,
                                rp_bvh_topology **topology);
void rp_bvh_topology_free(rp_bvh_topology *topology);
void rp_bvh_free(rp_bvh *bvh);

#endif
