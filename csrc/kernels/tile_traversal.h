/* Culls the BVHs to a tile, front to back, and draws the leaves that are left. Part of each kernel: see
 * kernels.h. */
#ifndef RP_TILE_TRAVERSAL_H
#define RP_TILE_TRAVERSAL_H

#include "base/memory.h"
#include "kernels/packet.h"
#include "kernels/tile_triangles.h"

/* The rasteriser's work, in the time of drawing one block. It gives up on a tile when that comes to about
 * what rays would take for as many pixels, in a scene so crowded. These are thresholds, which affect only
 * speed. */
enum { NODE_WORK = 12, LEAF_WORK = 16, INSTANCE_WORK = 50, WORK_PER_PIXEL = 96 };

typedef struct tile_traversal {
    rp_tile_filter *filter;
    rp_tile_verdict verdict; /* the traversal goes on while this is RP_TILE_EMPTY or RP_TILE_FILTERED */
    size_t work, most_work;
    void (*enter_instance)(struct tile_traversal *state, uint32_t index); /* at a leaf of the top level */
} tile_traversal;

/* A child that is yet to be visited. */
typedef struct tile_entry {
    uint32_t child;
    float closeness; /* the most that it may have */
    pixel_range range;
} tile_entry;

RP_INLINE bool goes_on(const tile_traversal *state) {
    return state->verdict <= RP_TILE_FILTERED;
}

/* The least and the greatest of something over eight boxes. */
typedef struct interval {
    f8 low, high;
} interval;

/* 2^-20 covers the 7 roundings of the centre's image and those of the half sides. */
RP_INLINE interval map_boxes(const float row[4], const float size[4], vec8 centre, vec8 half,
                             vec8 magnitude) {
    const float abs_row[4] = {fabsf(row[0]), fabsf(row[1]), fabsf(row[2]), UNDERFLOW_ERROR};
    const f8 middle = map_point(row, centre);
    const f8 spread =
        f8_mul_add(map_point(size, magnitude), f8_splat(MAPPED_ERROR), map_point(abs_row, half));
    return (interval){f8_sub(middle, spread), f8_add(middle, spread)};
}

/* Finds the pixels of one axis, as find_pixels does. A box that reaches behind the eye has no bounds in the
 * image, but it may still lie beside the tile's frustum. */
RP_INLINE uint32_t find_box_pixels(interval along, interval w, interval per_w, uint32_t before_eye,
                                   int32_t count, float *firsts, float *lasts) {
    const f8 low = f8_min(f8_mul(along.low, per_w.low), f8_mul(along.low, per_w.high));
    const f8 high = f8_max(f8_mul(along.high, per_w.low), f8_mul(along.high, per_w.high));
    const f8 side = f8_mul(w.high, f8_splat(RP_FILTER_RADIUS));
    return f8_at_most(along.low, side) & f8_at_most(f8_sub(f8_splat(0), side), along.high) &
           find_pixels(low, high, before_eye, count, firsts, lasts);
}

/* Pushes the children that may show in the tile, with the nearest on top, and returns the end of the stack.
 */
RP_INLINE tile_entry *push_children(const rp_tile_filter *filter, const rp_tile_map *map, const rp_bvh *bvh,
                                    const rp_bvh_node *node, tile_entry *top, bool bottom_level) {
    const f8 half_of = f8_splat(0.5F), zero = f8_splat(0), one = f8_splat(1);
    const vec8 lo = low_corners(node), hi = high_corners(node);
    const vec8 half = vec8_scale_add(lo, f8_splat(-0.5F), vec8_scale(hi, half_of));
    const vec8 centre = vec8_scale_add(lo, half_of, vec8_scale(hi, half_of));
    const vec8 magnitude = vec8_scale_add(half, one, vec8_abs(centre));

    const interval x = map_boxes(map->x, map->size, centre, half, magnitude);
    const interval y = map_boxes(map->y, map->size, centre, half, magnitude);
    const interval w = map_boxes(map->w, map->w_size, centre, half, magnitude);
    const interval q = map_boxes(map->q, map->q_size, centre, half, magnitude);
    const interval per_w = {f8_div(one, w.high), f8_div(one, w.low)};
    const uint32_t before_eye = f8_at_most(f8_splat(UNDERFLOW_ERROR), w.low);
    const f8 limit = f8_splat(MAX_CLOSENESS);
    const f8 most = f8_select(before_eye, f8_min(f8_mul(q.high, per_w.high), limit), limit);

    pixel_ranges ranges;
    uint32_t slots = f8_at_most(lo.x, hi.x) & f8_at_most(zero, w.high);
    slots &= f8_at_most(f8_splat(map->at_far_plane), most);
    slots &= f8_at_most(f8_mul(q.low, per_w.low), f8_splat(map->at_near_plane));
    slots &= find_box_pixels(x, w, per_w, before_eye, filter->width, ranges.x0, ranges.x1);
    slots &= find_box_pixels(y, w, per_w, before_eye, filter->height, ranges.y0, ranges.y1);

    float closeness[RP_BVH_WIDTH];
    uint32_t keys[RP_BVH_WIDTH], children[RP_BVH_WIDTH];
    f8_store(closeness, most);
    const f8 distance = f8_select(slots, f8_div(one, f8_max(most, f8_splat(UNDERFLOW_ERROR))), zero);
    const uint32_t count =
        sort_hit_children(distance, f8_select(slots, distance, f8_splat(-1)), node->children, keys, children);
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t slot = keys[i] % RP_BVH_WIDTH;
        if (bottom_level)
            prefetch_child(bvh, children[i]);
        *top++ = (tile_entry){children[i], closeness[slot], range_at(&ranges, slot)};
    }
    return top;
}

/* Whether every pixel of a box has a triangle that is well in front of it. */
RP_INLINE bool is_hidden(const rp_tile_filter *filter, tile_entry box) {
    const wide limit = wide_splat(box.closeness * (1 / RP_HIDDEN_SHARE + 0x1p-21F));
    const int left = box.range.x0 & -RP_BLOCK_SIDE;
    for (int row = box.range.y0 & -RP_BLOCK_SIDE; row <= box.range.y1; row += RP_BLOCK_SIDE) {
        const float *band = filter->nearest + (ptrdiff_t)row * RP_FILTER_SIDE;
        wide least = wide_splat(INFINITY);
        for (int at = left * RP_BLOCK_SIDE; at < ((box.range.x1 | (RP_BLOCK_SIDE - 1)) + 1) * RP_BLOCK_SIDE;
             at += RP_WIDE_LANES)
            least = wide_min(least, wide_load(band + at));
        if (wide_at_most(least, limit))
            return false;
    }
    return true;
}

static void clear_filter(rp_tile_filter *filter) {
    const size_t bands = rp_divide_up((size_t)filter->height, RP_BLOCK_SIDE);
    memset(filter->nearest, 0, bands * RP_BLOCK_SIDE * RP_FILTER_SIDE * sizeof(float));
    memset(filter->next, 0, bands * RP_BLOCK_SIDE * RP_FILTER_SIDE * sizeof(float));
    memset(filter->winners, 0, bands * RP_BLOCK_SIDE * RP_FILTER_SIDE * sizeof(float));
    filter->leaf_count = 0;
}

RP_INLINE void visit_leaf(tile_traversal *state, const rp_tile_map *map, const rp_triangle_leaf *leaf,
                          uint32_t instance) {
    rp_tile_filter *filter = state->filter;
    const bool has_begun = state->verdict == RP_TILE_FILTERED;
    if (!(has_begun ? map->worth_going_on : map->worth_beginning)) {
        state->verdict = has_begun ? RP_TILE_TOO_COSTLY : RP_TILE_FOR_RAYS;
        return;
    }
    if (!has_begun)
        clear_filter(filter);
    state->verdict = RP_TILE_FILTERED;
    state->work += LEAF_WORK + draw_leaf(filter, map, leaf, instance);
    if (filter->leaf_count == RP_MAX_DRAWN_LEAVES)
        state->verdict = RP_TILE_TOO_COSTLY;
}

/* `instance` is RP_NONE for the top level. */
RP_INLINE void traverse_for_tile(tile_traversal *state, uint32_t instance, bool bottom_level) {
    const rp_scene *scene = state->filter->query->scene;
    const rp_instance *placed = bottom_level ? rp_instance_at(scene, instance) : NULL;
    const rp_bvh *bvh = bottom_level ? placed->mesh_ref->snapshot->bvh : scene->owner->bvh;
    rp_tile_map map;
    if (!rp_make_tile_map(state->filter, placed, &map)) {
        state->verdict = RP_TILE_FOR_RAYS;
        return;
    }
    tile_entry stack[RP_BVH_STACK_SIZE];
    tile_entry *top = push_children(state->filter, &map, bvh, bvh->nodes, stack, bottom_level);
    while (top > stack && goes_on(state)) {
        const tile_entry box = *--top;
        if (state->verdict == RP_TILE_FILTERED && is_hidden(state->filter, box))
            continue;
        if (!(box.child & RP_BVH_LEAF)) {
            RP_ASSERT(top + RP_BVH_WIDTH <= stack + RP_BVH_STACK_SIZE);
            top = push_children(state->filter, &map, bvh, &bvh->nodes[box.child], top, bottom_level);
            state->work += NODE_WORK;
        } else if (bottom_level) {
            visit_leaf(state, &map, rp_leaf_at(bvh, box.child ^ RP_BVH_LEAF), instance);
        } else {
            state->enter_instance(state, box.child ^ RP_BVH_LEAF);
        }
        if (state->work > state->most_work && goes_on(state))
            state->verdict = RP_TILE_TOO_COSTLY;
    }
}

static void traverse_instance(tile_traversal *state, uint32_t index) {
    const rp_scene *scene = state->filter->query->scene;
    state->work += INSTANCE_WORK;
    if (rp_is_shown(scene, rp_instance_at(scene, index)))
        traverse_for_tile(state, index, true);
}

static rp_tile_verdict rasterise_tile(rp_tile_filter *filter) {
    const rp_scene *scene = filter->query->scene;
    tile_traversal state = {filter, RP_TILE_EMPTY, 0,
                            WORK_PER_PIXEL * (size_t)(filter->width * filter->height), traverse_instance};
    RP_ASSERT(scene->owner->bvh_version == scene->version);
    if (rp_box_is_empty(scene->box))
        return RP_TILE_EMPTY;
    if (rp_skips_top_level(scene)) {
        for (uint32_t index = 0; goes_on(&state) && index < scene->instances.count; index++)
            traverse_instance(&state, index);
    } else {
        traverse_for_tile(&state, RP_NONE, false);
    }
    return state.verdict;
}

#endif
