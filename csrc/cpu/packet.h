/* Walks a tree with rays that run side by side, bounded by intervals, after Wald, Boulos and Shirley, "Ray
 * Tracing Deformable Scenes Using Dynamic Bounding Volume Hierarchies" (2007). Part of each kernel. */
#ifndef RP_PACKET_H
#define RP_PACKET_H

#include "cpu/traversal.h"

static const float MAX_SPREAD =
    0.4F; /* of a bundle's origins and directions together, in a frame two units wide */

enum { MAX_PUT_OFF = 64 };

/* A child that some lanes have yet to try. */
typedef struct entry {
    const rp_node *node;
    uint32_t slot, lanes;
} entry;

/* Bounds on a bundle, with each axis flipped so that its rays run up it. */
typedef struct bundle {
    float lead[3], trail[3]; /* the origins furthest ahead and behind, not flipped */
    float early[3],
        late[3]; /* the least near_scale and the greatest far_scale in magnitude, with their sign */
    float reach;
} bundle;

/* False if the rays spread so far that they are better off alone. */
RP_INLINE bool bound_bundle(const packet *rays, const octant *sides, uint32_t lanes, bundle *bounds) {
    const float pad = -2 * least_of(rays->pad, -1, lanes);
    float spread = 0;
    for (int axis = 0; axis < 3; axis++) {
        const float sign = sides->near[axis] & 1 ? -1 : 1;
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
RP_INLINE entry *open_node(const walk *way, const octant *sides, const bundle *bounds, const rp_node *node,
                           uint32_t lanes, entry *top, bool in_mesh) {
    f8 enter = f8_splat(0), leave = f8_splat(bounds->reach);
    for (int axis = 0; axis < 3; axis++) {
        enter = f8_max(enter,
                       f8_mul(f8_sub(f8_load(node->planes[sides->near[axis]]), f8_splat(bounds->lead[axis])),
                              f8_splat(bounds->early[axis])));
        leave = f8_min(
            leave, f8_mul(f8_sub(f8_load(node->planes[sides->near[axis] ^ 1]), f8_splat(bounds->trail[axis])),
                          f8_splat(bounds->late[axis])));
    }
    uint32_t keys[RP_WIDTH], children[RP_WIDTH];
    const uint32_t count = push_hits(enter, leave, node->children, keys, children);
    for (uint32_t i = 0; i < count; i++) {
        prefetch(way->tree, children[i], in_mesh);
        *top++ = (entry){node, keys[i] % RP_WIDTH, lanes};
    }
    return top;
}

/* What a waiting lane comes to is put off until its candidates are decided; mostly it is out of reach by
 * then. The stack goes no deeper for that, as it is taken up again only when the rest is done. */
RP_INLINE void walk_together(walk *way, uint32_t lanes, const octant *sides, bundle *bounds, bool in_mesh) {
    const rp_node *nodes = way->tree->nodes;
    entry stack[RP_STACK_SIZE + MAX_PUT_OFF], put_off[MAX_PUT_OFF];
    size_t put_off_count = 0;
    bounds->reach = -least_of(way->rays.reach, -1, lanes);
    for (entry *top = open_node(way, sides, bounds, nodes, lanes, stack, in_mesh);;) {
        if (way->waiting && (top == stack || put_off_count == MAX_PUT_OFF || !(lanes & ~way->waiting))) {
            decide(way);
            bounds->reach = -least_of(way->rays.reach, -1, lanes);
        }
        if (top == stack)
            while (put_off_count)
                *top++ = put_off[--put_off_count];
        lanes &= way->block->live;
        if (top == stack || !lanes)
            break;
        const entry next = *--top;
        uint32_t inside = next.lanes & lanes & lanes_in_box(&way->rays, sides, next.node, next.slot);
        if (inside & way->waiting)
            put_off[put_off_count++] = (entry){next.node, next.slot, inside & way->waiting};
        inside &= ~way->waiting;
        if (!inside)
            continue;
        const uint32_t child = next.node->children[next.slot];
        if (!(child & RP_LEAF)) {
            top = open_node(way, sides, bounds, &nodes[child], inside, top, in_mesh);
            continue;
        }
        if (!in_mesh)
            visit_object(way, child ^ RP_LEAF, inside);
        for (; in_mesh && inside; inside &= inside - 1)
            sift_leaf(way, rp_lowest_bit(inside), child ^ RP_LEAF);
        rp_block_count(way->block, (size_t)RP_WIDTH * RP_LANES);
    }
    way->waiting = 0;
}

#endif
