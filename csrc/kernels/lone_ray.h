/* Traversal by one ray alone: that of a call with one ray, or one of the few in a batch that reach an
 * instance. Part of each kernel: see kernels.h.
 *
 * It visits the same nodes as single_ray.h does. But no other ray's work can hide its waits, so it branches
 * past the sort where it can, and prefetches the children that it will come back to. */
#ifndef RP_LONE_RAY_H
#define RP_LONE_RAY_H

#include "kernels/packet.h"
#include "kernels/single_ray.h"

typedef struct lone_stack {
    uint32_t children[STACK_ROOM];
    uint32_t keys[STACK_ROOM]; /* entry distances, as sort_hit_children codes them */
} lone_stack;

/* Pushes the children that the ray hits above `count` entries, nearest on top, and returns the new count. */
RP_INLINE uint32_t push_hit_children(const traversal *state, int lane, const octant *signs,
                                     const rp_bvh_node *node, lone_stack *stack, uint32_t count,
                                     bool bottom_level) {
    RP_ASSERT(count + RP_BVH_WIDTH <= STACK_ROOM);
    spans inside = whole_ray(&state->rays, lane);
    for (int axis = 0; axis < 3; axis++)
        inside = within_slabs(inside, &state->rays, lane, axis, node->planes[signs->near[axis]],
                              node->planes[signs->near[axis] ^ 1]);
    const uint32_t hits = f8_at_most(inside.enter, inside.leave);
    if (!hits)
        return count;
    if (count_bits(hits) == 1) {
        stack->children[count] = node->children[rp_lowest_bit(hits)];
        stack->keys[count] = 0; /* it comes next, before any hit can shorten the ray */
        return count + 1;
    }
    if (bottom_level)
        for (uint32_t rest = hits; rest; rest &= rest - 1)
            prefetch_child(state->bvh, node->children[rp_lowest_bit(rest)]);
    return count + sort_hit_children(inside.enter, inside.leave, node->children, &stack->keys[count],
                                     &stack->children[count]);
}

RP_INLINE void visit_leaf_alone(traversal *state, int lane, uint32_t index, bool bottom_level) {
    if (bottom_level) {
        filter_leaf(state, 1U << lane, index);
        if (state->waiting)
            resolve_candidates(state);
    } else {
        visit_instance(state, index, 1U << lane);
    }
    rp_batch_count_work(state->batch, (size_t)RP_BVH_WIDTH * RP_LANES);
}

RP_INLINE void traverse_lone_ray(traversal *state, int lane, bool bottom_level) {
    const octant signs = octant_of(&state->rays, lane);
    lone_stack stack;
    stack.children[0] = 0; /* the root */
    stack.keys[0] = 0;
    uint32_t count = is_searching(state, lane) ? 1 : 0; /* an interrupt ends the search of every lane */
    uint32_t limit = UINT32_MAX;
    while (count > 0) {
        count--;
        if (stack.keys[count] > limit)
            continue;
        const uint32_t child = stack.children[count];
        if (child & RP_BVH_LEAF) {
            visit_leaf_alone(state, lane, child ^ RP_BVH_LEAF, bottom_level);
            if (!is_searching(state, lane))
                return;
            limit = largest_key_at(state->rays.s_max[lane]);
        } else {
            if (state->batch->profiled)
                state->batch->nodes_visited++;
            count = push_hit_children(state, lane, &signs, &state->bvh->nodes[child], &stack, count,
                                      bottom_level);
        }
    }
}

#endif
