/* Walks a tree with rays that run side by side, bounded by intervals, after Wald, Boulos and Shirley, "Ray
 * Tracing Deformable Scenes Using Dynamic Bounding Volume Hierarchies" (2007). Part of each kernel. */
#ifndef RP_PACKET_H
#define RP_PACKET_H

#include "cpu/traversal.h"

static const float MAX_SPREAD =
    0.4F; /* of a bundle's origins and directions together, in a frame two units wide */

enum { MAX_DEFERRED = 64 };

/* A child that some lanes have yet to try. */
typedef struct entry {
    const rp_bvh_node *node;
    uint32_t slot, lanes;
} entry;

/* Bounds on a bundle, with each axis flipped so that its rays run up it. */
typedef struct packet_bounds {
    float lead[3], trail[3]; /* the origins furthest ahead and behind, not flipped */
    float early[3],
        late[3]; /* the least near_scale and the greatest far_scale in magnitude, with their sign */
    float t_far;
} packet_bounds;

/* False if the rays spread so far that they are better off alone. */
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

/* Pushes the children that the bundle may meet, nearest last, and returns the new top. */
RP_INLINE entry *open_node(const traversal *state, const octant *signs, const packet_bounds *bounds,
                           const rp_bvh_node *node, uint32_t lanes, entry *top, bool bottom_level) {
    f8 enter = f8_splat(0), leave = f8_splat(bounds->t_far);
    for (int axis = 0; axis < 3; axis++) {
        enter = f8_max(enter,
                       f8_mul(f8_sub(f8_load(node->planes[signs->near[axis]]), f8_splat(bounds->lead[axis])),
                              f8_splat(bounds->early[axis])));
        leave = f8_min(
            leave, f8_mul(f8_sub(f8_load(node->planes[signs->near[axis] ^ 1]), f8_splat(bounds->trail[axis])),
                          f8_splat(bounds->late[axis])));
    }
    uint32_t keys[RP_BVH_WIDTH], children[RP_BVH_WIDTH];
    const uint32_t count = push_hits(enter, leave, node->children, keys, children);
    for (uint32_t i = 0; i < count; i++) {
        prefetch(state->bvh, children[i], bottom_level);
        *top++ = (entry){node, keys[i] % RP_BVH_WIDTH, lanes};
    }
    return top;
}

/* What a waiting lane comes to is put off until its candidates are decided; mostly it is out of reach by
 * then. The stack goes no deeper for that, as it is taken up again only when the rest is done. */
RP_INLINE void traverse_packet(traversal *state, uint32_t lanes, const octant *signs, packet_bounds *bounds,
                               bool bottom_level) {
    const rp_bvh_node *nodes = state->bvh->nodes;
    entry stack[RP_BVH_STACK_SIZE + MAX_DEFERRED], deferred[MAX_DEFERRED];
    size_t deferred_count = 0;
    bounds->t_far = -least_of(state->rays.t_far, -1, lanes);
    for (entry *top = open_node(state, signs, bounds, nodes, lanes, stack, bottom_level);;) {
        if (state->waiting &&
            (top == stack || deferred_count == MAX_DEFERRED || !(lanes & ~state->waiting))) {
            resolve_candidates(state);
            bounds->t_far = -least_of(state->rays.t_far, -1, lanes);
        }
        if (top == stack)
            while (deferred_count)
                *top++ = deferred[--deferred_count];
        lanes &= state->batch->active;
        if (top == stack || !lanes)
            break;
        const entry next = *--top;
        uint32_t inside = next.lanes & lanes & lanes_in_box(&state->rays, signs, next.node, next.slot);
        if (inside & state->waiting)
            deferred[deferred_count++] = (entry){next.node, next.slot, inside & state->waiting};
        inside &= ~state->waiting;
        if (!inside)
            continue;
        const uint32_t child = next.node->children[next.slot];
        if (!(child & RP_BVH_LEAF)) {
            top = open_node(state, signs, bounds, &nodes[child], inside, top, bottom_level);
            continue;
        }
        if (!bottom_level)
            visit_instance(state, child ^ RP_BVH_LEAF, inside);
        for (; bottom_level && inside; inside &= inside - 1)
            filter_leaf(state, rp_lowest_bit(inside), child ^ RP_BVH_LEAF);
        rp_batch_count_work(state->batch, (size_t)RP_BVH_WIDTH * RP_LANES);
    }
    state->waiting = 0;
}

#endif
