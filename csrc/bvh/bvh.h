/* The two-level, eight-wide tree that cpu_bvh and gl_bvh share: one over the objects of a scene, and one over
 * the triangles of each shape. A layout says what lies under which node; fitting it gives the boxes. So a
 * move or a deformation costs a fit, and a new layout only once the old one has grown bad. */
#ifndef RP_BVH_H
#define RP_BVH_H

#include "math/vector.h"

enum {
    RP_WIDTH = 8,
    RP_MAX_DEPTH = 32, /* the builder turns to halving in time to keep within this */
    RP_STACK_SIZE = (RP_WIDTH - 1) * RP_MAX_DEPTH + 2
};

/* A child is the index of a node, or this bit and the index of a leaf or an object. */
#define RP_LEAF 0x80000000U
#define RP_NONE 0xffffffffU

typedef struct rp_node {
    float planes[6]
                [RP_WIDTH]; /* low x, high x, low y, ...; an unused slot is inside out, so nothing hits it */
    uint32_t children[RP_WIDTH];
    uint32_t padding[RP_WIDTH];
} rp_node;

typedef struct rp_leaf {
    float corner[3][RP_WIDTH], edge1[3][RP_WIDTH], edge2[3][RP_WIDTH];
    uint32_t rows[RP_WIDTH]; /* RP_NONE in the unused slots, which come last */
} rp_leaf;

typedef struct rp_tree {
    rp_node *nodes; /* the root is first, and every node comes before its children */
    rp_leaf *leaves;
    size_t node_count;
    rp_frame frame;
    void *block;
} rp_tree;

typedef struct rp_group {
    uint32_t members[RP_WIDTH];
} rp_group;

typedef struct rp_layout {
    rp_group *nodes, *leaves;
    size_t node_count, leaf_count;
    double cost; /* of its first fit */
} rp_layout;

/* A triangle or an object, as the builder sees it. */
typedef struct rp_item {
    float lo[3];
    uint32_t id;
    float hi[3];
    uint32_t padding;
} rp_item;

/* Reorders `items`. With a leaf_size of 1 there are no leaves: a child names the item itself. */
rp_status rp_layout_build(rp_item *items, size_t count, size_t leaf_size, rp_layout **layout);
void rp_layout_free(rp_layout *layout);
void rp_tree_free(rp_tree *tree);

#endif
