/* A traversal for any query that minimises something: a distance to a point, to a pixel, or along a ray.
 *
 * The query gives two functions. One bounds what a node's children can achieve, and the other tries a leaf.
 * Children are visited depth first, the one with the least bound first, and skipped once the best result so
 * far beats their bound. The traversal is inlined, so that both functions are too. Rays have tuned loops of
 * their own, in kernels/. */
#ifndef RP_NEAREST_FIRST_H
#define RP_NEAREST_FIRST_H

#include "base/threads.h"
#include "bvh/bvh.h"

/* Sets bounds[slot] to a value that nothing in that child goes below. The boxes are in the BVH's local frame.
 * A child whose box is empty, or whose bound is NaN, is skipped. */
typedef void (*rp_bvh_bound_function)(void *query, const rp_bvh_node *node, double bounds[RP_BVH_WIDTH]);
/* Tries the primitives of a leaf. For a two-level query, it traverses an instance's own BVH. */
typedef rp_status (*rp_bvh_leaf_function)(void *query, uint32_t leaf);

/* Visits every leaf whose bound is at most *limit. The leaf function lowers *limit as it finds better
 * results, or to -infinity to stop. A bound equal to the limit is visited, so that the query can break ties.
 * Fails if the leaf function does, or if it is interrupted. */
RP_INLINE rp_status rp_bvh_nearest_first(const rp_bvh *bvh, void *query, const double *limit,
                                         rp_bvh_bound_function bound, rp_bvh_leaf_function visit_leaf) {
    enum { STEPS_PER_POLL = 1 << 12 };
    struct {
        double bound;
        uint32_t child;
    } stack[RP_BVH_STACK_SIZE];
    stack[0].bound = -INFINITY;
    stack[0].child = 0;
    for (size_t count = 1, steps = 1; count > 0 && *limit > -INFINITY; steps++) {
        if (steps % STEPS_PER_POLL == 0)
            RP_TRY(rp_poll());
        if (stack[--count].bound > *limit)
            continue;
        const uint32_t child = stack[count].child;
        if (child & RP_BVH_LEAF) {
            RP_TRY(visit_leaf(query, child ^ RP_BVH_LEAF));
            continue;
        }
        const rp_bvh_node *node = &bvh->nodes[child];
        double bounds[RP_BVH_WIDTH];
        bound(query, node, bounds);

        /* An insertion sort of this node's children alone, which leaves the least bound on top. */
        const size_t first = count;
        for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
            if (!(bounds[slot] <= *limit) || node->planes[0][slot] > node->planes[1][slot])
                continue;
            RP_ASSERT(count < RP_BVH_STACK_SIZE);
            size_t at = count++;
            for (; at > first && stack[at - 1].bound < bounds[slot]; at--)
                stack[at] = stack[at - 1];
            stack[at].bound = bounds[slot];
            stack[at].child = node->children[slot];
        }
    }
    return RP_OK;
}

#endif
