/* Descends the BVHs of two meshes at once. Part of each kernel: see kernels.h.
 *
 * A step takes a pair from the stack and opens its larger node, whose eight children it compares with the
 * other's box. Axis-aligned boxes are loose around slanted and curved surfaces, so near the leaves it
 * compares the triangles themselves. Functions take `measures` as a constant, so the compiler makes a version
 * of each for touching and one for distances. */
#ifndef RP_PAIR_TRAVERSAL_H
#define RP_PAIR_TRAVERSAL_H

#include "kernels/packet.h"
#include "kernels/pair_gaps.h"
#include "math/nearest_point.h"

/* A leaf's triangles stand in for its box once it is this many times the size of the other node. It is a
 * threshold, which changes only the speed. */
#define LARGE_LEAF 2.0F

/* The walk's limit in the pair frame, rounded up. */
RP_INLINE float frame_limit(const rp_pair_walk *walk) {
    const rp_pair_frame *frame = walk->frame;
    if (walk->limit < 0)
        return -INFINITY;
    double limit = (walk->limit * (1 + 2 * RP_DISTANCE_ERROR) - frame->base) * frame->per_unit + frame->slack;
    if (frame->slab_width > 0)
        limit = sqrt(rp_max(limit - frame->slab_width, 0) * (limit + frame->slab_width)) + frame->slack;
    const double clamped = rp_clamp(limit, -1e30, 1e30);
    return (float)(clamped + 0x1p-23 * fabs(clamped));
}

RP_INLINE uint32_t child_in(const rp_node_pair *pair, int side) {
    return pair->parents[side]->children[pair->slots[side]];
}

RP_INLINE const rp_triangle_leaf *leaf_in(const rp_pair_frame *frame, const rp_node_pair *pair, int side) {
    return rp_leaf_at(frame->trees[side].bvh, child_in(pair, side) ^ RP_BVH_LEAF);
}

RP_INLINE uint32_t slots_after(int slot) {
    return ALL_SLOTS & ALL_SLOTS << (slot + 1);
}

/* ---- Opening a node ---- */

/* What is known of a node's children, each paired with the same node or leaf of the other tree. */
typedef struct opened_node {
    f8 gaps;
    box8 boxes;
    const rp_bvh_node *node;
    uint32_t slots;             /* those that may be within the limit */
    uint8_t live[RP_BVH_WIDTH]; /* for each, the other leaf's triangles that may be */
} opened_node;

/* Raises the children's gaps to those of the nearest triangle of the other tree's leaf. */
RP_INLINE void compare_with_triangles(const rp_pair_frame *frame, const rp_node_pair *pair, int side,
                                      float own_magnitude, float limit, opened_node *opened) {
    const rp_pair_tree *own = &frame->trees[side];
    const rp_triangle_leaf *leaf = leaf_in(frame, pair, !side);
    mapped_leaf mapped;
    map_leaf(&frame->trees[!side], leaf, &mapped);
    const triangle8 all = triangles_in(&mapped);
    float normals[3][RP_BVH_WIDTH];
    vec8_store(normals, unit_normal(&all));
    const vec8 centres = to_pair_frame(own, opened->boxes.centre), half = opened->boxes.half;

    f8 least = f8_splat(INFINITY);
    memset(opened->live, 0, sizeof opened->live);
    for (uint32_t rest = pair->live[!side] & ~top_bits(leaf->rows); rest; rest &= rest - 1) {
        const int slot = rp_lowest_bit(rest);
        const triangle8 triangle = splat_triangle(&mapped, slot);
        const f8 error = f8_splat(GAP_ERROR * (own_magnitude + mapped.magnitudes[slot] + frame->separation));
        f8 gaps = f8_sub(
            box_triangle_gaps_along(own, centres, half, &triangle, vec8_splat_lane(normals, slot)), error);
        if (!(opened->slots & f8_at_most(gaps, f8_splat(limit))))
            continue;
        const vec8 sideways = towards_edges(centres, &triangle);
        gaps = f8_max(gaps, f8_sub(box_triangle_gaps_along(own, centres, half, &triangle, sideways), error));
        least = f8_min(least, gaps);
        for (uint32_t passed = opened->slots & f8_at_most(gaps, f8_splat(limit)); passed;
             passed &= passed - 1)
            opened->live[rp_lowest_bit(passed)] |= (uint8_t)(1U << slot);
    }
    opened->gaps = f8_max(opened->gaps, least);
    opened->slots &= f8_at_most(opened->gaps, f8_splat(limit));
}

/* Leaves the child with the least gap on top. No gap is below -`overlap` by more than its error. */
RP_INLINE void push_pairs(rp_pair_walk *walk, const rp_node_pair *pair, int side, const opened_node *opened,
                          float overlap) {
    uint32_t keys[RP_BVH_WIDTH], children[RP_BVH_WIDTH];
    float gaps[RP_BVH_WIDTH];
    f8_store(gaps, opened->gaps);
    const f8 order = f8_max(f8_add(opened->gaps, f8_splat(overlap)), f8_splat(0));
    const f8 wanted = f8_select(opened->slots, f8_splat(INFINITY), f8_splat(-1));
    const uint32_t count = sort_hit_children(order, wanted, opened->node->children, keys, children);
    RP_ASSERT(walk->count + count <= RP_PAIR_STACK_SIZE);
    rp_node_pair *pushed = &walk->stack[walk->count];
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t slot = keys[i] % RP_BVH_WIDTH;
        pushed[i].parents[side] = opened->node;
        pushed[i].parents[!side] = pair->parents[!side];
        pushed[i].slots[side] = (uint8_t)slot;
        pushed[i].slots[!side] = pair->slots[!side];
        pushed[i].live[side] = ALL_SLOTS;
        pushed[i].live[!side] = opened->live[slot];
        pushed[i].gap = gaps[slot];
        prefetch_child(walk->frame->trees[side].bvh, children[i]);
    }
    walk->count += count;
}

/* Pairs the children of one side's node with the other side, apart from those that are not in `slots`. */
RP_INLINE void open_one_side(rp_pair_walk *walk, const rp_node_pair *pair, int side, const one_box *own_box,
                             const one_box *other_box, uint32_t slots, float limit, bool measures) {
    const rp_pair_frame *frame = walk->frame;
    const rp_pair_tree *own = &frame->trees[side], *other = &frame->trees[!side];
    const f8 error = f8_splat(GAP_ERROR * (own_box->magnitude + other_box->magnitude + frame->separation));
    opened_node opened;
    opened.node = &own->bvh->nodes[child_in(pair, side)];
    opened.boxes = boxes_of(opened.node);
    f8 gaps = box_gaps_on_axes(frame, own, &opened.boxes, other, other_box);
    if (measures)
        gaps = f8_max(gaps, box_gaps_between_centres(own, &opened.boxes, other, other_box));
    opened.gaps = f8_sub(gaps, error);
    opened.slots = slots & filled_slots(opened.node) & f8_at_most(opened.gaps, f8_splat(limit));
    if (walk->wanted[side])
        opened.slots &= walk->wanted[side][child_in(pair, side)];
    if (!opened.slots)
        return;
    if (child_in(pair, !side) & RP_BVH_LEAF && other_box->size > LARGE_LEAF * own_box->size)
        compare_with_triangles(frame, pair, side, own_box->magnitude, limit, &opened);
    else
        memset(opened.live, pair->live[!side], sizeof opened.live);
    push_pairs(walk, pair, side, &opened, own_box->size + other_box->size);
}

/* Within one mesh, each child of a node is paired with itself and with those after it. */
RP_INLINE void open_against_itself(rp_pair_walk *walk, const rp_node_pair *pair, const one_box *box,
                                   float limit) {
    const rp_pair_tree *tree = &walk->frame->trees[0];
    const rp_bvh_node *node = &tree->bvh->nodes[child_in(pair, 0)];
    rp_node_pair with_child = *pair;
    with_child.parents[0] = node;
    for (uint32_t rest = filled_slots(node); rest; rest &= rest - 1) {
        const int slot = rp_lowest_bit(rest);
        const one_box child_box = box_in_slot(tree, node, slot);
        with_child.slots[0] = (uint8_t)slot;
        open_one_side(walk, &with_child, 1, box, &child_box, rest, limit, false);
    }
}

/* ---- Two leaves ---- */

typedef struct leaf_pair {
    const rp_triangle_leaf *leaves[2];
    mapped_leaf mapped[2];
    uint32_t live[2];
    f8 errors; /* of the gap between any triangle of the first, and each of the second */
} leaf_pair;

/* Along the line through the leaves' centres, drops each triangle that is too far from all of the other's. */
RP_INLINE void drop_distant_triangles(const rp_pair_frame *frame, const one_box boxes[2], float limit,
                                      leaf_pair *both) {
    const vec8 from = to_pair_frame(&frame->trees[0], vec8_splat_floats(boxes[0].centre));
    const vec8 to = to_pair_frame(&frame->trees[1], vec8_splat_floats(boxes[1].centre));
    const vec8 w = unit_along(vec8_sub(to, from));
    const triangle8 first = triangles_in(&both->mapped[0]), second = triangles_in(&both->mapped[1]);
    /* A gap is the sum of these two. */
    const f8 behind = f8_sub(f8_splat(0), project_triangles(&first, w).hi);
    const f8 ahead = f8_sub(project_triangles(&second, w).lo, both->errors);
    const f8 least_behind = f8_splat(f8_least(f8_select(both->live[0], behind, f8_splat(INFINITY))));
    const f8 least_ahead = f8_splat(f8_least(f8_select(both->live[1], ahead, f8_splat(INFINITY))));
    both->live[0] &= f8_at_most(f8_add(behind, least_ahead), f8_splat(limit));
    both->live[1] &= f8_at_most(f8_add(ahead, least_behind), f8_splat(limit));
}

/* Returns those of the second leaf's slots that the walk has not yet seen with a triangle of the first. */
RP_INLINE uint32_t note_as_seen(rp_pair_walk *walk, const leaf_pair *both, int slot, uint32_t slots) {
    uint32_t unseen = 0;
    for (; slots; slots &= slots - 1) {
        const int other = rp_lowest_bit(slots);
        const uint64_t key = rp_pair_key(both->leaves[0]->rows[slot], both->leaves[1]->rows[other]);
        uint64_t *entry =
            &walk->seen[key * 0x9e3779b97f4a7c15 >> (64 - RP_SEEN_BITS)]; /* Fibonacci hashing */
        unseen |= (uint32_t)(*entry != key) << other;
        *entry = key;
    }
    return unseen;
}

/* Narrows `slots` by ever costlier bounds, and returns the gaps between the triangles that are left there and
 * one triangle of the first leaf. */
RP_INLINE f8 filter_triangles(rp_pair_walk *walk, const leaf_pair *both, int slot, float limit, bool measures,
                              uint32_t *slots) {
    const triangle8 one = splat_triangle(&both->mapped[0], slot), all = triangles_in(&both->mapped[1]);
    const f8 padded_limit = f8_add(f8_splat(limit), both->errors);
    f8 gaps = triangle_gaps_on_axes(&one, &all);
    if (measures) {
        const vec8 between_centroids = unit_along(vec8_sub(sum_of_corners(&all), sum_of_corners(&one)));
        gaps = f8_max(gaps, triangle_gaps_along(&one, &all, between_centroids));
    }
    *slots &= f8_at_most(gaps, padded_limit);
    if (walk->has_pieces)
        *slots = note_as_seen(walk, both, slot, *slots);
    if (*slots) {
        gaps = f8_max(gaps, triangle_gaps_along(&one, &all, unit_normal(&one)));
        gaps = f8_max(gaps, triangle_gaps_along(&one, &all, unit_normal(&all)));
        *slots &= f8_at_most(gaps, padded_limit);
    }
    if (measures && *slots) { /* with the normals, this makes the gap the distance itself */
        gaps = f8_max(gaps, triangle_gaps_along(&one, &all, between_edges(&one, &all)));
        *slots &= f8_at_most(gaps, padded_limit);
    }
    return f8_sub(gaps, both->errors);
}

/* Tries one triangle of the first leaf with some of the second. For a distance, the nearest goes first. */
RP_INLINE rp_status try_slots(rp_pair_walk *walk, const leaf_pair *both, int slot, uint32_t slots,
                              float *limit, bool measures) {
    const f8 gaps = filter_triangles(walk, both, slot, *limit, measures, &slots);
    while (slots && walk->limit >= 0) {
        uint32_t next = slots;
        if (measures)
            next &= f8_at_most(gaps, f8_splat(f8_least(f8_select(slots, gaps, f8_splat(INFINITY)))));
        const int other = rp_lowest_bit(next);
        RP_TRY(walk->try_triangles(walk, both->leaves[0]->rows[slot], both->leaves[1]->rows[other]));
        slots &= ~(1U << other);
        if (measures) {
            *limit = frame_limit(walk);
            slots &= f8_at_most(gaps, f8_splat(*limit));
        }
    }
    return RP_OK;
}

RP_INLINE rp_status compare_leaves(rp_pair_walk *walk, const rp_node_pair *pair, const one_box boxes[2],
                                   float *limit, bool measures) {
    const rp_pair_frame *frame = walk->frame;
    leaf_pair both;
    for (int side = 0; side < 2; side++) {
        both.leaves[side] = leaf_in(frame, pair, side);
        both.live[side] = pair->live[side] & ~top_bits(both.leaves[side]->rows);
        map_leaf(&frame->trees[side], both.leaves[side], &both.mapped[side]);
    }
    const float largest = -f8_least(f8_sub(f8_splat(0), f8_load(both.mapped[0].magnitudes)));
    both.errors = f8_mul(f8_splat(GAP_ERROR),
                         f8_add(f8_load(both.mapped[1].magnitudes), f8_splat(largest + frame->separation)));
    if (measures)
        drop_distant_triangles(frame, boxes, *limit, &both);
    const bool is_one_leaf = walk->is_self && both.leaves[0] == both.leaves[1];
    for (uint32_t rest = both.live[0]; rest && walk->limit >= 0; rest &= rest - 1) {
        const int slot = rp_lowest_bit(rest);
        const uint32_t slots = both.live[1] & (is_one_leaf ? slots_after(slot) : ALL_SLOTS);
        RP_TRY(try_slots(walk, &both, slot, slots, limit, measures));
    }
    return RP_OK;
}

/* ---- The walk ---- */

RP_INLINE rp_status take_steps(rp_pair_walk *walk, size_t steps, bool measures) {
    const rp_pair_tree *trees = walk->frame->trees;
    float limit = frame_limit(walk);
    for (; steps > 0 && walk->count > 0 && walk->limit >= 0; steps--) {
        walk->count--;
        if (walk->stack[walk->count].gap > limit)
            continue;
        const rp_node_pair pair = walk->stack[walk->count];
        const one_box boxes[2] = {box_in_slot(&trees[0], pair.parents[0], pair.slots[0]),
                                  box_in_slot(&trees[1], pair.parents[1], pair.slots[1])};
        const uint32_t first = child_in(&pair, 0), second = child_in(&pair, 1);
        if (first & second & RP_BVH_LEAF)
            RP_TRY(compare_leaves(walk, &pair, boxes, &limit, measures));
        else if (walk->is_self && first == second)
            open_against_itself(walk, &pair, &boxes[0], limit);
        else if (first & RP_BVH_LEAF || (!(second & RP_BVH_LEAF) && boxes[1].size > boxes[0].size))
            open_one_side(walk, &pair, 1, &boxes[1], &boxes[0], ALL_SLOTS, limit, measures);
        else
            open_one_side(walk, &pair, 0, &boxes[0], &boxes[1], ALL_SLOTS, limit, measures);
    }
    if (walk->limit < 0)
        walk->count = 0;
    return RP_OK;
}

static rp_status walk_pairs(rp_pair_walk *walk, size_t steps) {
    return walk->measures ? take_steps(walk, steps, true) : take_steps(walk, steps, false);
}

#endif
