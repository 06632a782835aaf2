/* Packet traversal, for coherent rays, after Wald, Boulos and Shirley, "Ray Tracing Deformable Scenes Using
 * Dynamic Bounding Volume Hierarchies" (2007). Part of each kernel: see kernels.h.
 *
 * The rays of a packet are in one octant, and share a stack. Interval arithmetic on the whole packet tests a
 * node's eight boxes at once. Each child that passes is then tested against the single rays. */
#ifndef RP_PACKET_H
#define RP_PACKET_H

#include "kernels/traversal.h"

/* Rays make a packet only if the spreads of their origins and directions, summed over the axes, are below
 * this. That is a fifth of the local frame's width. It is a heuristic, which affects only speed. */
static const float MAX_SPREAD = 0.4F;

enum { MAX_DEFERRED = 64 };

/* A child that some lanes have yet to test. */
typedef struct entry {
    const rp_bvh_node *node;
    uint32_t slot, lanes;
} entry;

/* Along each axis, no ray enters a slab before (plane - lead) * early, or leaves it after (plane - trail) *
 * late. */
typedef struct packet_bounds {
    float lead[3], trail[3]; /* the origins that are furthest ahead and furthest behind */
    float early[3], late[3]; /* the near_scale of least magnitude, and the far_scale of greatest */
    float s_max;             /* the greatest of any ray */
} packet_bounds;

/* Returns false if the rays spread too far to be a packet. The origins' bounds are widened by twice the
 * largest pad: once for the pad, and once for the rounding of that addition. */
RP_INLINE bool bound_packet(const float_rays *rays, const octant *signs, uint32_t lanes,
                            packet_bounds *bounds) {
    const float pad = -2 * least_of(rays->pad, -1, lanes);
    float spread = 0;
    for (int axis = 0; axis < 3; axis++) {
        const float sign = signs->near[axis] & 1 ? -1 : 1;
        const float ahead = -least_of(rays->origin[axis], -sign, lanes),
                    behind = least_of(rays->origin[axis], sign, lanes);
        const float early = least_of(rays->near_scale[axis], sign, lanes),
                    late = -least_of(rays->far_scale[axis], -sign, lanes);
        spread += (ahead - behind) + 2 * (1 / early - 1 / late);
        bounds->lead[axis] = sign * (ahead + pad);
        bounds->trail[axis] = sign * (behind - pad);
        bounds->early[axis] = sign * early;
        bounds->late[axis] = sign * late;
    }
    return spread < MAX_SPREAD;
}

/* Starts to fetch a child. Whether it is a leaf cannot be predicted, so masks choose the address instead of a
 * branch. */
RP_INLINE void prefetch_child(const rp_bvh *bvh, uint32_t child) {
    const uintptr_t is_leaf = -(uintptr_t)(child >> 31); /* all ones for a leaf, and zero for a node */
    const uintptr_t index = child & ~RP_BVH_LEAF;
    const uintptr_t leaf = (uintptr_t)bvh->leaves + index * sizeof(rp_triangle_leaf),
                    node = (uintptr_t)bvh->nodes + index * sizeof(rp_bvh_node);
    const char *start = (const char *)(node ^ ((node ^ leaf) & is_leaf));
    prefetch_lines(start, sizeof(rp_bvh_node));
    RP_PREFETCH(start + (sizeof(rp_bvh_node) & is_leaf));
    _Static_assert(sizeof(rp_triangle_leaf) == sizeof(rp_bvh_node) + CACHE_LINE_BYTES,
                   "a leaf has one more cache line");
}

/* Pushes the children that the packet may hit, with the nearest on top, and returns the end of the stack. */
RP_INLINE entry *open_node(const traversal *state, const octant *signs, const packet_bounds *bounds,
                           const rp_bvh_node *node, uint32_t lanes, entry *top, bool bottom_level) {
    f8 enter = f8_splat(0), leave = f8_splat(bounds->s_max);
    for (int axis = 0; axis < 3; axis++) {
        const f8 near_planes = f8_load(node->planes[signs->near[axis]]);
        enter = f8_max(
            enter, f8_mul(f8_sub(near_planes, f8_splat(bounds->lead[axis])), f8_splat(bounds->early[axis])));
        const f8 far_planes = f8_load(node->planes[signs->near[axis] ^ 1]);
        leave = f8_min(
            leave, f8_mul(f8_sub(far_planes, f8_splat(bounds->trail[axis])), f8_splat(bounds->late[axis])));
    }
    if (state->batch->profiled)
        state->batch->nodes_visited += (uint64_t)count_bits(lanes);
    uint32_t keys[RP_BVH_WIDTH], children[RP_BVH_WIDTH];
    const uint32_t count = sort_hit_children(enter, leave, node->children, keys, children);
    for (uint32_t i = 0; i < count; i++) {
        if (bottom_level)
            prefetch_child(state->bvh, children[i]);
        const uint32_t slot = keys[i] % RP_BVH_WIDTH;
        *top++ = (entry){node, slot, lanes};
    }
    return top;
}

/* The float64 test is put off until the traversal cannot go on, so that it has many lanes to work on. */
RP_INLINE bool must_resolve(uint32_t waiting, uint32_t lanes, bool stack_is_empty, size_t deferred_count) {
    return waiting && (stack_is_empty || deferred_count == MAX_DEFERRED || !(lanes & ~waiting));
}

/* A lane that waits for the float64 test skips further children, since its hit will probably cull them. Up to
 * MAX_DEFERRED are set aside, and pushed again when the stack is empty, so the stack has that many extra
 * entries. */
RP_INLINE void traverse_packet(traversal *state, uint32_t lanes, const octant *signs, packet_bounds *bounds,
                               bool bottom_level) {
    const rp_bvh_node *nodes = state->bvh->nodes;
    entry stack[RP_BVH_STACK_SIZE + MAX_DEFERRED], deferred[MAX_DEFERRED];
    size_t deferred_count = 0;
    bounds->s_max = -least_of(state->rays.s_max, -1, lanes);
    entry *top = open_node(state, signs, bounds, nodes, lanes, stack, bottom_level);
    for (;;) {
        if (must_resolve(state->waiting, lanes, top == stack, deferred_count)) {
            resolve_candidates(state);
            bounds->s_max = -least_of(state->rays.s_max, -1, lanes);
        }
        if (top == stack)
            while (deferred_count)
                *top++ = deferred[--deferred_count];
        lanes &= state->batch->active;
        if (top == stack || !lanes)
            break;
        const entry next = *--top;
        uint32_t inside = next.lanes & lanes & lanes_in_box(&state->rays, signs, next.node, next.slot);
        RP_ASSERT(deferred_count < MAX_DEFERRED || !state->waiting);
        if (inside & state->waiting)
            deferred[deferred_count++] = (entry){next.node, next.slot, inside & state->waiting};
        inside &= ~state->waiting;
        if (!inside)
            continue;
        const uint32_t child = next.node->children[next.slot];
        if (!(child & RP_BVH_LEAF)) {
            RP_ASSERT(top + RP_BVH_WIDTH <= stack + RP_BVH_STACK_SIZE + MAX_DEFERRED);
            top = open_node(state, signs, bounds, &nodes[child], inside, top, bottom_level);
            continue;
        }
        if (!bottom_level)
            visit_instance(state, child ^ RP_BVH_LEAF, inside);
        else
            filter_leaf(state, inside, child ^ RP_BVH_LEAF);
        rp_batch_count_work(state->batch, (size_t)RP_BVH_WIDTH * RP_LANES);
    }
    state->waiting = 0;
}

#endif
