/* Single-ray traversal, for incoherent rays: each has a stack of its own, and tests a node's eight boxes at
 * once. Part of each kernel: see kernels.h.
 *
 * The rays take one step each in turn, so that one ray's cache miss overlaps with the others' work. In the
 * x86 kernels a node step has no branch that depends on the BVH, since none could be predicted. */
#ifndef RP_SINGLE_RAY_H
#define RP_SINGLE_RAY_H

#include "base/memory.h"
#include "kernels/traversal.h"

/* sort_hit_children may write eight entries however few it pushes, so each stack has that much room to spare.
 */
enum { STACK_ROOM = RP_BVH_STACK_SIZE + RP_BVH_WIDTH };

/* The lanes' stacks lie one after another. The first entry of each is the sentinel RP_NONE. */
typedef struct ray_stacks {
    uint32_t children[RP_LANES * STACK_ROOM];
    uint32_t keys[RP_LANES * STACK_ROOM]; /* entry distances, as sort_hit_children codes them */
    uint32_t tops[RP_LANES];              /* the index of the top entry */
    uint32_t next[RP_LANES];              /* a copy of that child */
    uint32_t near_planes[3][RP_LANES];    /* the ray's octant, as offsets in bytes within a node */
} ray_stacks;

RP_INLINE void set_top(ray_stacks *stacks, int lane, uint32_t top) {
    RP_ASSERT(top - (uint32_t)lane * STACK_ROOM < RP_BVH_STACK_SIZE);
    stacks->tops[lane] = top;
    stacks->next[lane] = stacks->children[top];
}

/* Where a ray enters and leaves each of eight boxes. */
typedef struct spans {
    f8 enter, leave;
} spans;

RP_INLINE spans whole_ray(const float_rays *rays, int lane) {
    return (spans){f8_splat(0), f8_splat(rays->s_max[lane])};
}

/* One axis of the slab test. */
RP_INLINE spans within_slabs(spans before, const float_rays *rays, int lane, int axis,
                             const float *near_planes, const float *far_planes) {
    const f8 enter = f8_mul_add(f8_load(near_planes), f8_splat(rays->near_scale[axis][lane]),
                                f8_splat(rays->near_shift[axis][lane]));
    const f8 leave = f8_mul_add(f8_load(far_planes), f8_splat(rays->far_scale[axis][lane]),
                                f8_splat(rays->far_shift[axis][lane]));
    return (spans){f8_max(enter, before.enter), f8_min(leave, before.leave)};
}

/* Replaces the node on top of a lane's stack with those of its children that the ray hits. */
RP_INLINE void step_node(const float_rays *rays, const rp_bvh_node *nodes, ray_stacks *stacks, int lane) {
    const uint32_t top = stacks->tops[lane];
    const rp_bvh_node *node = &nodes[stacks->next[lane]];
    spans inside = whole_ray(rays, lane);
    for (int axis = 0; axis < 3; axis++) {
        const size_t near = stacks->near_planes[axis][lane], far = near ^ sizeof node->planes[0];
        inside = within_slabs(inside, rays, lane, axis, (const float *)((const char *)node + near),
                              (const float *)((const char *)node + far));
    }
    const uint32_t pushed = sort_hit_children(inside.enter, inside.leave, node->children, &stacks->keys[top],
                                              &stacks->children[top]);
    set_top(stacks, lane, top - 1 + pushed);
}

#ifndef RP_HAS_KEEP_AT_MOST
/* Of the first `count` entries, but at most eight, copies those whose key is at most `limit`, and returns how
 * many they are. The copies may overlap them from below, and all eight places may be written. */
RP_INLINE uint32_t keep_at_most(const uint32_t *keys, const uint32_t *children, uint32_t count,
                                uint32_t limit, uint32_t *kept_keys, uint32_t *kept_children) {
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count && i < RP_BVH_WIDTH; i++) {
        kept_children[kept] = children[i];
        kept_keys[kept] = keys[i];
        kept += kept_keys[kept] <= limit;
    }
    return kept;
}
#endif

RP_INLINE bool is_searching(const traversal *state, int lane) {
    return state->batch->active >> lane & 1 && state->rays.s_max[lane] >= 0;
}

/* Pops the top entry, and drops every other that now starts beyond s_max. */
RP_INLINE void prune(const traversal *state, ray_stacks *stacks, int lane) {
    /* No key is 0, so that limit drops every entry. */
    const uint32_t limit = is_searching(state, lane) ? largest_key_at(state->rays.s_max[lane]) : 0;
    uint32_t kept = (uint32_t)lane * STACK_ROOM + 1;
    for (uint32_t i = kept, top = stacks->tops[lane]; i < top; i += RP_BVH_WIDTH)
        kept += keep_at_most(&stacks->keys[i], &stacks->children[i], top - i, limit, &stacks->keys[kept],
                             &stacks->children[kept]);
    set_top(stacks, lane, kept - 1);
}

/* So many bytes of nodes, or so many meshes, stay in the cache, and are not worth prefetching. */
enum { CACHED_NODE_BYTES = 1 << 20, CACHED_MESHES = 64 };

/* Whether a child is from RP_BVH_LEAF up to, but not including, RP_NONE. It takes one comparison. */
RP_INLINE bool is_leaf_child(uint32_t child) {
    return child - RP_BVH_LEAF < RP_NONE - RP_BVH_LEAF;
}

/* Adds lanes to `at_nodes` or to `at_leaves`, by what is on top of their stacks, and prefetches that. A lane
 * that is down to the sentinel goes into neither. */
RP_INLINE void look_ahead(const rp_bvh *bvh, const ray_stacks *stacks, uint32_t lanes, uint32_t *at_nodes,
                          uint32_t *at_leaves, bool bottom_level) {
    uint32_t nodes = 0, leaves = 0;
    if (count_bits(lanes) < RP_MIN_VECTOR_LANES) {
        for (; lanes; lanes &= lanes - 1) {
            const int lane = rp_lowest_bit(lanes);
            nodes |= (uint32_t)(stacks->next[lane] < RP_BVH_LEAF) << lane;
            leaves |= (uint32_t)is_leaf_child(stacks->next[lane]) << lane;
        }
    } else {
        for (int at = 0; at < RP_LANES; at += 8) {
            nodes |= (top_bits(stacks->next + at) ^ UINT8_MAX) << at;
            leaves |= (none_bits(stacks->next + at) ^ UINT8_MAX) << at;
        }
        leaves &= lanes & ~nodes;
        nodes &= lanes;
    }
    *at_nodes |= nodes;
    *at_leaves |= leaves;
    if (bottom_level)
        for (; leaves; leaves &= leaves - 1)
            prefetch_lines(rp_leaf_at(bvh, stacks->next[rp_lowest_bit(leaves)] ^ RP_BVH_LEAF),
                           sizeof(rp_triangle_leaf));
    if (bvh->node_count > CACHED_NODE_BYTES / sizeof(rp_bvh_node))
        for (; nodes; nodes &= nodes - 1)
            prefetch_lines(&bvh->nodes[stacks->next[rp_lowest_bit(nodes)]], sizeof(rp_bvh_node));
}

/* A mesh's root is four pointers away from its instance. Following them for all lanes before any lane needs
 * them lets their cache misses overlap. */
RP_INLINE void prefetch_instances(const rp_scene *scene, const ray_stacks *stacks, uint32_t lanes) {
    for (uint32_t rest = lanes; rest; rest &= rest - 1) {
        const rp_instance *instance = rp_instance_at(scene, stacks->next[rp_lowest_bit(rest)] ^ RP_BVH_LEAF);
        RP_PREFETCH(&instance->inverse);
        if (instance->mesh_ref) {
            const rp_bvh *bvh = instance->mesh_ref->snapshot->bvh;
            RP_PREFETCH(&instance->mesh_ref->mesh->alpha_mask);
            prefetch_lines(bvh->nodes, rp_min_size(bvh->node_count, 4) * sizeof(rp_bvh_node));
        }
    }
}

/* The leaf step of the top level. Lanes that are at the same instance enter it together. */
RP_INLINE void step_instances(traversal *state, ray_stacks *stacks, uint32_t lanes) {
    const rp_scene *scene = state->batch->query->scene;
    if (scene->mesh_refs.count > CACHED_MESHES)
        prefetch_instances(scene, stacks, lanes);
    while (lanes) {
        const int first = rp_lowest_bit(lanes);
        const uint32_t child = stacks->next[first];
        uint32_t together = 0;
        for (uint32_t rest = lanes; rest; rest &= rest - 1)
            together |= (uint32_t)(stacks->next[rp_lowest_bit(rest)] == child) << rp_lowest_bit(rest);
        lanes &= ~together;
        visit_instance(state, child ^ RP_BVH_LEAF, together);
        for (; together; together &= together - 1)
            prune(state, stacks, rp_lowest_bit(together));
    }
}

/* The leaf step of a bottom level. A lane that is left with candidates keeps the leaf on its stack while it
 * waits, and `prune` pops it afterwards. */
RP_INLINE void step_leaves(traversal *state, ray_stacks *stacks, uint32_t lanes) {
    for (uint32_t rest = lanes; rest; rest &= rest - 1) {
        const int lane = rp_lowest_bit(rest);
        filter_leaf(state, 1U << lane, stacks->next[lane] ^ RP_BVH_LEAF);
        const uint32_t popped = state->slots[lane] == 0;
        set_top(stacks, lane, stacks->tops[lane] - popped);
    }
}

RP_INLINE void traverse_single_rays(traversal *state, uint32_t lanes, bool bottom_level) {
    ray_stacks stacks;
    memset(stacks.next, 0, sizeof stacks.next); /* the root */
    for (uint32_t rest = lanes; rest; rest &= rest - 1) {
        const int lane = rp_lowest_bit(rest);
        stacks.children[(size_t)lane * STACK_ROOM] = RP_NONE;
        stacks.tops[lane] = (uint32_t)lane * STACK_ROOM + 1;
        for (uint32_t axis = 0; axis < 3; axis++) {
            const uint32_t is_negative = rp_float_bits(state->rays.direction[axis][lane]) >> 31;
            stacks.near_planes[axis][lane] = (2 * axis + is_negative) * sizeof(float[RP_BVH_WIDTH]);
        }
    }
    const rp_bvh_node *nodes = state->bvh->nodes;
    /* Each turn does one kind of step for all lanes that need it: nodes or leaves, whichever has more lanes,
     * and the float64 test once every lane waits or is done. */
    uint32_t at_nodes = lanes, at_leaves = 0;
    while ((at_nodes | at_leaves | state->waiting) & state->batch->active) {
        if (at_nodes && (!bottom_level || count_bits(at_nodes) >= count_bits(at_leaves))) {
            lanes = at_nodes;
            at_nodes = 0;
            if (state->batch->profiled)
                state->batch->nodes_visited += (uint64_t)count_bits(lanes);
            for (uint32_t rest = lanes; rest; rest &= rest - 1)
                step_node(&state->rays, nodes, &stacks, rp_lowest_bit(rest));
        } else if (at_leaves) {
            lanes = at_leaves;
            at_leaves = 0;
            if (bottom_level)
                step_leaves(state, &stacks, lanes);
            else
                step_instances(state, &stacks, lanes);
            lanes &= ~state->waiting;
            rp_batch_count_work(state->batch, (size_t)RP_BVH_WIDTH * RP_LANES);
        } else {
            lanes = state->waiting;
            resolve_candidates(state);
            for (uint32_t rest = lanes; rest; rest &= rest - 1)
                prune(state, &stacks, rp_lowest_bit(rest));
        }
        look_ahead(state->bvh, &stacks, lanes, &at_nodes, &at_leaves, bottom_level);
    }
    state->waiting = 0;
}

#endif
