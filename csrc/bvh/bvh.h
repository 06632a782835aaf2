/* An eight-wide bounding volume hierarchy (BVH) over any primitives that have boxes.
 *
 * It has two parts. The topology says which primitives lie under which node, and is costly to build. The BVH
 * itself adds the nodes' boxes, and is cheap to refit. When primitives move, the same topology is refitted,
 * until that has made traversal so slow that building a new one pays. */
#ifndef RP_BVH_H
#define RP_BVH_H

#include "math/local_frame.h"

enum {
    RP_BVH_WIDTH = 8,      /* the slots of a node, and of a leaf */
    RP_BVH_MAX_DEPTH = 32, /* levels of nodes; the builder keeps within it whatever the boxes are */
    /* A depth-first traversal keeps at most 7 siblings for each level, the node itself, and a sentinel. */
    RP_BVH_STACK_SIZE = (RP_BVH_WIDTH - 1) * RP_BVH_MAX_DEPTH + 2
};

/* A child is the index of a node, or RP_BVH_LEAF plus the index of a leaf, or RP_NONE in an unused slot. */
#define RP_BVH_LEAF 0x80000000U
#define RP_NONE 0xffffffffU

/* The boxes of eight children, laid out so that one vector instruction handles one plane of all of them. An
 * unused slot, or a child with nothing in it, has the empty box. The node fills four cache lines. */
typedef struct rp_bvh_node {
    float planes[6][RP_BVH_WIDTH]; /* low x, high x, low y, high y, low z, high z */
    uint32_t children[RP_BVH_WIDTH];
    uint32_t padding[RP_BVH_WIDTH];
} rp_bvh_node;

/* In the BVH's local frame. */
RP_INLINE rp_box rp_child_box(const rp_bvh_node *node, int slot) {
    return (rp_box){{node->planes[0][slot], node->planes[2][slot], node->planes[4][slot]},
                    {node->planes[1][slot], node->planes[3][slot], node->planes[5][slot]}};
}

/* Writes the box around a node's children to every `stride`th float, and returns half its surface area. */
static inline double rp_enclose_children(const rp_bvh_node *node, float *planes, size_t stride) {
    double sides[3];
    for (size_t axis = 0; axis < 3; axis++) {
        float lo = INFINITY, hi = -INFINITY;
        for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
            lo = rp_minf(lo, node->planes[2 * axis][slot]);
            hi = rp_maxf(hi, node->planes[2 * axis + 1][slot]);
        }
        planes[2 * axis * stride] = lo;
        planes[(2 * axis + 1) * stride] = hi;
        sides[axis] = rp_maxf(hi - lo, 0);
    }
    return sides[0] * sides[1] + sides[1] * sides[2] + sides[2] * sides[0];
}

typedef struct rp_bvh {
    rp_bvh_node *nodes; /* the root is first, and every node comes before its children */
    void *leaves;       /* what the source's fill_leaf wrote, if it has one */
    size_t node_count;
    rp_local_frame frame; /* the coordinates of the nodes' boxes */
    void *memory;         /* the allocation that `nodes` and `leaves` are aligned within */
} rp_bvh;

/* The children of a node, or the primitives of a leaf. Unused slots hold RP_NONE, and come last. */
typedef struct rp_bvh_slots {
    uint32_t members[RP_BVH_WIDTH];
} rp_bvh_slots;

typedef struct rp_bvh_quality {
    double cost;     /* how many nodes a random ray through the root is expected to visit */
    double log_area; /* the mean of the base 2 logarithms of the nodes' areas, in the primitives' own units,
                        plus a constant */
} rp_bvh_quality;

typedef struct rp_bvh_topology {
    rp_bvh_slots *nodes, *leaves;
    size_t node_count, leaf_count;
    rp_bvh_quality first_quality; /* when it was built */
} rp_bvh_topology;

#endif
