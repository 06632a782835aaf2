/* Single-ray traversal, for incoherent rays: each has a stack of its own, and tests a node's eight boxes at
 * once. Part of each kernel: see kernels.h.
 *
 * The rays take one step each in turn, so that one ray's cache miss overlaps with the others' work. In the
 * x86 kernels a node step has no branch that depends on the BVH, since none could be predicted. */
#ifndef RP_SINGLE_RAY_H
#define RP_SINGLE_RAY_H

#include "cpu/traversal.h"

/* sort_hit_children may write eight entries however few it pushes, so each stack has that much room to spare.
 */
typedef struct ray_stacks {
    uint32_t children[RP_LANES][RP_BVH_STACK_SIZE + RP_BVH_WIDTH]; /* entry 0 is the sentinel RP_NONE */
    uint32_t keys[RP_LANES]
                 [RP_BVH_STACK_SIZE + RP_BVH_WIDTH]; /* entry distances, as sort_hit_children codes them */
    uint32_t tops[RP_LANES];                         /* the index of the top entry */
    octant signs[RP_LANES];
} ray_stacks;

/* Replaces the node on top of a lane's stack with those of its children that the ray hits. */
RP_INLINE void step_node(const traversal *state, ray_stacks *stacks, int lane) {
    const float_rays *rays = &state->rays;
    const uint32_t top = stacks->tops[lane];
    RP_ASSERT(top > 0 && top < RP_BVH_STACK_SIZE && stacks->children[lane][top] < state->bvh->node_count);
    const rp_bvh_node *node = &state->bvh->nodes[stacks->children[lane][top]];
    f8 enter = f8_splat(0), leave = f8_splat(rays->s_max[lane]);
    for (int axis = 0; axis < 3; axis++) {
        const size_t near = stacks->signs[lane].near[axis];
        enter = f8_max(f8_mul_add(f8_load(node->planes[near]), f8_splat(rays->near_scale[axis][lane]),
                                  f8_splat(rays->near_shift[axis][lane])),
                       enter);
        leave = f8_min(f8_mul_add(f8_load(node->planes[near ^ 1]), f8_splat(rays->far_scale[axis][lane]),
                                  f8_splat(rays->far_shift[axis][lane])),
                       leave);
    }
    stacks->tops[lane] = top - 1 +
                         sort_hit_children(enter, leave, node->children, &stacks->keys[lane][top],
                                           &stacks->children[lane][top]);
}

/* Pops the top entry, and drops every other that now starts beyond s_max. */
RP_INLINE void prune(const traversal *state, ray_stacks *stacks, int lane) {
    const bool searching = state->batch->active >> lane & 1 && state->rays.s_max[lane] >= 0;
    /* The largest key that sort_hit_children could give to a child that is entered at s_max. No key is 0. */
    const uint32_t limit =
        searching ? (rp_float_bits(state->rays.s_max[lane]) | (RP_BVH_WIDTH - 1)) + RP_BVH_WIDTH : 0;
    uint32_t kept = 1;
    for (uint32_t i = 1; i < stacks->tops[lane]; i++) {
        stacks->children[lane][kept] = stacks->children[lane][i];
        stacks->keys[lane][kept] = stacks->keys[lane][i];
        kept += stacks->keys[lane][i] <= limit;
    }
    stacks->tops[lane] = kept - 1;
}

/* Adds a lane to `at_nodes` or to `at_leaves`, by what is on top of its stack, and prefetches that. A lane
 * that is down to the sentinel goes into neither. */
RP_INLINE void look_ahead(const traversal *state, const ray_stacks *stacks, int lane, uint32_t *at_nodes,
                          uint32_t *at_leaves, bool bottom_level) {
    const uint32_t child = stacks->children[lane][stacks->tops[lane]];
    *at_nodes |= (uint32_t)(child < RP_BVH_LEAF) << lane;
    *at_leaves |= (uint32_t)(child - RP_BVH_LEAF < RP_NONE - RP_BVH_LEAF) << lane;
    prefetch(state->bvh, child, bottom_level);
}

/* The leaf step of the top level. Lanes that are at the same instance enter it together. */
RP_INLINE void step_instances(traversal *state, ray_stacks *stacks, uint32_t lanes) {
    while (lanes) {
        const int first = rp_lowest_bit(lanes);
        const uint32_t child = stacks->children[first][stacks->tops[first]];
        uint32_t together = 0;
        for (uint32_t rest = lanes; rest; rest &= rest - 1)
            together |=
                (uint32_t)(stacks->children[rp_lowest_bit(rest)][stacks->tops[rp_lowest_bit(rest)]] == child)
                << rp_lowest_bit(rest);
        lanes &= ~together;
        visit_instance(state, child ^ RP_BVH_LEAF, together);
        for (; together; together &= together - 1)
            prune(state, stacks, rp_lowest_bit(together));
    }
}

RP_INLINE void traverse_single_rays(traversal *state, uint32_t lanes, bool bottom_level) {
    ray_stacks stacks;
    for (uint32_t rest = lanes; rest; rest &= rest - 1) {
        const int lane = rp_lowest_bit(rest);
        stacks.children[lane][0] = RP_NONE;
        stacks.children[lane][1] = 0;
        stacks.tops[lane] = 1;
        stacks.signs[lane] = octant_of(&state->rays, lane);
    }
    /* Each turn does one kind of step for all lanes that need it: nodes or leaves, whichever has more lanes,
     * and the float64 test once every lane waits or is done. */
    for (uint32_t at_nodes = lanes, at_leaves = 0;
         (at_nodes | at_leaves | state->waiting) & state->batch->active;) {
        if (at_nodes && (!bottom_level || count_bits(at_nodes) >= count_bits(at_leaves))) {
            lanes = at_nodes;
            at_nodes = 0;
            if (state->batch->profiled)
                state->batch->nodes_visited += (uint64_t)count_bits(lanes);
            for (uint32_t rest = lanes; rest; rest &= rest - 1)
                step_node(state, &stacks, rp_lowest_bit(rest));
        } else if (at_leaves) {
            lanes = at_leaves;
            at_leaves = 0;
            for (uint32_t rest = lanes; bottom_level && rest; rest &= rest - 1) {
                const int lane = rp_lowest_bit(rest);
                filter_leaf(state, lane, stacks.children[lane][stacks.tops[lane]] ^ RP_BVH_LEAF);
                stacks.tops[lane] -= state->slots[lane] == 0;
            }
            if (!bottom_level)
                step_instances(state, &stacks, lanes);
            lanes &= ~state->waiting;
            rp_batch_count_work(state->batch, (size_t)RP_BVH_WIDTH * RP_LANES);
        } else {
            lanes = state->waiting;
            resolve_candidates(state);
            for (uint32_t rest = lanes; rest; rest &= rest - 1)
                prune(state, &stacks, rp_lowest_bit(rest));
        }
        for (; lanes; lanes &= lanes - 1)
            look_ahead(state, &stacks, rp_lowest_bit(lanes), &at_nodes, &at_leaves, bottom_level);
    }
    state->waiting = 0;
}

#endif
