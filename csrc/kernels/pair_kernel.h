/* The inner loop of the queries that compare two meshes, which is compiled once for each instruction set: see
 * kernels.h. It descends both BVHs at once, and hands on the pairs of triangles that may be within a limit.
 *
 * It fuses no multiplication with an addition. So every kernel comes to the same pairs in the same order, and
 * a search that stops at the first pair that touches gives one answer everywhere. */
#ifndef RP_PAIR_KERNEL_H
#define RP_PAIR_KERNEL_H

#include "mesh/mesh_bvh.h"

/* Two rows, or two ids, in one number that sorts by the first and then by the second. */
RP_INLINE uint64_t rp_pair_key(uint32_t a, uint32_t b) {
    return (uint64_t)a << 32 | b;
}

RP_INLINE uint32_t rp_row_in_key(uint64_t key, int side) {
    return (uint32_t)(side == 0 ? key >> 32 : key);
}

/* One mesh's BVH, as the pair frame sees it. */
typedef struct rp_pair_tree {
    const rp_bvh *bvh;
    rp_bvh_node above_root;     /* its first child is the root */
    float map[3][3], origin[3]; /* a local point p is at map * p + origin */
    float gains[3];             /* the 1-norm of each column of `map` */
    /* Along the frame's fixed axis k, p is at the sum of slopes[i][k] * p[i], plus starts[k]. */
    float slopes[3][RP_BVH_WIDTH], starts[RP_BVH_WIDTH];
} rp_pair_tree;

/* The coordinates in which two meshes are compared in float32. A gap of g in them proves that the distance in
 * the world is at least (g - slack) / per_unit + base. If the second mesh has been moved across a slab,
 * that distance and the slab's width add as the sides of a right angle do. contact/pair_frame.c makes them.
 */
typedef struct rp_pair_frame {
    rp_pair_tree trees[2];
    int axis_count;   /* of the fixed axes, which are the normals of the boxes' faces */
    float separation; /* the 1-norms of both origins, added */
    double per_unit, base, slack;
    double slab_width; /* in units of the frame; 0 if there is no slab */
} rp_pair_frame;

/* A node or a leaf of each tree. Each is named by its slot in its parent, where its box is. */
typedef struct rp_node_pair {
    const rp_bvh_node *parents[2];
    float gap; /* a lower bound */
    uint8_t slots[2];
    uint8_t live[2]; /* for a leaf: a bit for each of its triangles that may still be within the limit */
} rp_node_pair;

/* Each level of either tree leaves 7 siblings on the stack. A node that is paired with itself leaves 35. */
enum { RP_PAIR_STACK_SIZE = (2 * (RP_BVH_WIDTH - 1) + 35) * RP_BVH_MAX_DEPTH + 2 };

enum { RP_SEEN_BITS = 11 };

typedef struct rp_pair_walk rp_pair_walk;

/* A depth-first traversal, which can be left and taken up again. */
struct rp_pair_walk {
    const rp_pair_frame *frame;
    bool is_self;  /* both trees are one mesh in one place. Each pair then comes in only one of its orders */
    bool measures; /* the limit may be above 0, so bounds that are tight from afar are worth their cost */
    double limit;  /* a world distance, inclusive. At -infinity the walk ends */
    /* For each tree: NULL, or for each of its nodes a bit for each slot that the walk is to enter. */
    const uint8_t *wanted[2];
    /* Takes the rows of two triangles, and may lower the limit. A pair may come more than once. */
    rp_status (*try_triangles)(rp_pair_walk *walk, uint32_t a, uint32_t b);
    /* A triangle that is cut into pieces is in several leaves. If either mesh has those, `seen` is a cache of
     * the pairs of rows that have been dealt with. It starts with every bit set. */
    bool has_pieces;
    uint64_t seen[1 << RP_SEEN_BITS];
    size_t count;
    rp_node_pair stack[RP_PAIR_STACK_SIZE]; /* the last is visited first */
};

typedef struct rp_pair_kernel {
    /* Takes up to `steps` pairs from the stack. The walk has ended when the stack is empty. */
    rp_status (*walk)(rp_pair_walk *walk, size_t steps);
} rp_pair_kernel;

#endif
