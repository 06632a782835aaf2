/* Loads a batch with some of a tile's pixels, and gives each the float64 test of the triangle that the filter
 * names. Part of each kernel: see kernels.h. */
#ifndef RP_TILE_BATCHES_H
#define RP_TILE_BATCHES_H

#include "kernels/load.h"
#include "kernels/tile_filter.h"
#include "kernels/traversal.h"

#include <float.h>

/* What the filter has for each lane. */
typedef struct filtered_lanes {
    _Alignas(64) float nearest[RP_LANES], next[RP_LANES], winners[RP_LANES];
    float certain[RP_LANES]; /* 1 if the lane's hit is nearer than any other can be, and otherwise 0 */
    uint32_t rows[RP_LANES];
} filtered_lanes;

/* From two blocks, side by side, to the rows of a batch. */
RP_INLINE void copy_blocks(float *lanes, const float *blocks) {
    for (size_t row = 0; row < RP_BLOCK_SIDE; row++)
        for (size_t block = 0; block < 2; block++)
            memcpy(lanes + row * RP_ROW_LANES + block * RP_BLOCK_SIDE,
                   blocks + block * RP_BLOCK_PIXELS + row * RP_BLOCK_SIDE, RP_BLOCK_SIDE * sizeof *lanes);
}

/* If these two were inlined, the compiler would forget `restrict`, and no longer vectorise the loops. */
RP_NOINLINE void take_into_object(float_rays *restrict rays, const rp_ray_batch *restrict batch,
                                  const rp_instance *restrict instance) {
    for (int lane = 0; lane < RP_LANES; lane++) {
        rp_set_lane(&rays->origins, lane, rp_origin_to_object(instance, rp_lane(&batch->origins, lane)));
        rp_set_lane(&rays->directions, lane,
                    rp_direction_to_object(instance, rp_lane(&batch->directions, lane)));
    }
}

/* A reported t is off by RP_T_ERROR, and so is that of any rival. 2^-22 covers the rounding to float32. */
RP_NOINLINE void find_certain(filtered_lanes *restrict lanes, const candidates *restrict all,
                              const rp_ray_batch *restrict batch, const rp_tile_filter *restrict filter) {
    const rp_vec axis = filter->camera->from_world.row[2], eye = filter->camera->eye;
    const bool perspective = filter->camera->perspective;
    /* The hit is certain if the closeness at its depth is above the rivals'. This avoids that division. */
    const double base = perspective ? filter->unit : filter->base, fall = perspective ? 0 : 1;
    const double unit = perspective ? 0 : filter->unit;
    for (int lane = 0; lane < RP_LANES; lane++) {
        const double t = all->t[lane],
                     gained = t * rp_dot(axis, rp_lane(&batch->directions, lane)) / batch->lengths[lane];
        const double depth = rp_dot(axis, rp_sub(rp_lane(&batch->origins, lane), eye)) + gained;
        const double furthest = depth + 4 * RP_T_ERROR * fabs(gained);
        const double rivals =
            rp_maxf(lanes->next[lane], lanes->nearest[lane] * RP_HIDDEN_SHARE) * (1 + 0x1p-22);
        const bool is_nearest = base - fall * furthest > rivals * (unit + (1 - fall) * furthest);
        const bool in_range = (t >= batch->t_min[lane]) & (t <= batch->t_max[lane]);
        lanes->certain[lane] = (is_nearest & in_range) ? fabsf(all->side[lane]) : 0;
    }
}

/* Tests the lanes whose winners are in one instance, and makes those with a certain hit inactive. */
RP_INLINE void test_winners(rp_ray_batch *batch, const rp_tile_filter *filter, filtered_lanes *filtered,
                            uint32_t index, uint32_t lanes) {
    const rp_instance *instance = rp_instance_at(batch->query->scene, index);
    float_rays rays;
    candidates all;
    take_into_object(&rays, batch, instance);
    intersect_half(&all, &rays, batch, instance, 0);
    intersect_half(&all, &rays, batch, instance, HALF);
    find_certain(filtered, &all, batch, filter);
    lanes &= lanes_at_least(filtered->certain, 1);
    batch->active &= ~lanes;
    batch->back_hits |= lanes & ~lanes_at_least(all.side, 0);
    for (uint32_t rest = lanes; rest; rest &= rest - 1) {
        const int lane = rp_lowest_bit(rest);
        rp_raw_hit *hit = &batch->nearest[lane];
        hit->at.t = all.t[lane];
        hit->at.u = all.u[lane];
        hit->at.v = all.v[lane];
        hit->at.front = all.side[lane] > 0;
        hit->instance = index;
        hit->triangle = filtered->rows[lane];
    }
    if (!batch->wants_surface)
        return;
    batch->has_surface |= lanes;
    for (; lanes; lanes &= lanes - 1) {
        const int lane = rp_lowest_bit(lanes);
        batch->surfaces[lane].position = rp_lane(&all.positions, lane);
        batch->surfaces[lane].normal = rp_lane(&all.normals, lane);
    }
}

RP_INLINE void set_corners(rp_lane_vec corners[3], int lane, const rp_triangle *triangle) {
    rp_set_lane(&corners[0], lane, triangle->a);
    rp_set_lane(&corners[1], lane, triangle->b);
    rp_set_lane(&corners[2], lane, triangle->c);
}

/* Gives a triangle to every lane whose winner is `id`. If this were inlined, the loop would not be
 * vectorised. */
RP_NOINLINE void spread_triangle(rp_lane_vec *restrict corners, filtered_lanes *restrict filtered, float id,
                                 const rp_snapshot *snapshot, uint32_t row) {
    const rp_triangle triangle = rp_triangle_at(snapshot, row);
    for (int lane = 0; lane < RP_LANES; lane++)
        if (filtered->winners[lane] == id) {
            set_corners(corners, lane, &triangle);
            filtered->rows[lane] = row;
        }
}

RP_INLINE uint32_t lanes_equal_to(const float *values, float value) {
    uint32_t lanes = 0;
    for (int at = 0; at < RP_LANES; at += RP_WIDE_LANES) {
        const wide own = wide_load(values + at), wanted = wide_splat(value);
        lanes |= (wide_at_most(own, wanted) & wide_at_most(wanted, own)) << at;
    }
    return lanes;
}

RP_INLINE const rp_drawn_leaf *leaf_of(const rp_tile_filter *filter, float id) {
    return &filter->leaves[(uint32_t)(int32_t)id / RP_BVH_WIDTH];
}

/* Loads the winners of those of `lanes` that are in one instance, and returns those lanes. Neighbouring
 * pixels mostly share a triangle, which is then read once. */
RP_INLINE uint32_t load_winners(rp_ray_batch *batch, const rp_tile_filter *filter, filtered_lanes *filtered,
                                uint32_t instance, uint32_t lanes) {
    uint32_t loaded = 0;
    for (uint32_t sharing; lanes; lanes &= ~sharing) {
        const int lane = rp_lowest_bit(lanes);
        const float id = filtered->winners[lane];
        const rp_drawn_leaf *drawn = leaf_of(filter, id);
        sharing = lanes_equal_to(filtered->winners, id) & lanes;
        if (drawn->instance != instance)
            continue;
        loaded |= sharing;
        const uint32_t row = drawn->leaf->rows[(uint32_t)(int32_t)id % RP_BVH_WIDTH];
        if (sharing != 1U << lane) {
            spread_triangle(batch->corners, filtered, id, drawn->snapshot, row);
            continue;
        }
        const rp_triangle triangle = rp_triangle_at(drawn->snapshot, row);
        set_corners(batch->corners, lane, &triangle);
        filtered->rows[lane] = row;
    }
    return loaded;
}

RP_INLINE void apply_filter(rp_ray_batch *batch, const rp_tile_filter *filter, int column, int row) {
    const size_t first = rp_filter_index((size_t)column, (size_t)row);
    filtered_lanes filtered;
    copy_blocks(filtered.nearest, filter->nearest + first);
    copy_blocks(filtered.next, filter->next + first);
    copy_blocks(filtered.winners, filter->winners + first);
    batch->active &= lanes_at_least(filtered.nearest, FLT_MIN);
    if (!batch->has_corners)
        memset(batch->corners, 0, sizeof batch->corners);
    batch->has_corners = true;
    for (uint32_t untested = batch->active, together; untested; untested &= ~together) {
        const uint32_t instance = leaf_of(filter, filtered.winners[rp_lowest_bit(untested)])->instance;
        together = load_winners(batch, filter, &filtered, instance, untested);
        test_winners(batch, filter, &filtered, instance, together);
    }
}

RP_INLINE void load_camera_rays(rp_ray_batch *batch, const rp_tile_filter *filter, int column, int row) {
    double x[RP_LANES], y[RP_LANES];
    for (int lane = 0; lane < RP_LANES; lane++) {
        const int across = column + lane % RP_ROW_LANES, down = row + lane / RP_ROW_LANES;
        x[lane] = filter->first_x + across;
        y[lane] = filter->first_y + down;
    }
    load_pixel_rays(batch, filter->camera, x, y);
}

/* The rays have been checked, so none fails. A lane that is not in `lanes` repeats the first. */
RP_INLINE void load_given_rays(rp_ray_batch *batch, uint32_t lanes) {
    const size_t first = batch->nearest[0].ray;
    if (lanes == UINT32_MAX && load_rays(batch, first))
        return;
    for (size_t lane = 0; lane < RP_LANES; lane++) {
        rp_ray ray;
        (void)rp_query_ray(batch->query, first + (lanes >> lane & 1 ? rp_lane_offset(batch, lane) : 0), &ray);
        rp_set_lane_ray(batch, (int)lane, &ray);
    }
}

static void load_tile_batch(rp_ray_batch *batch, const rp_tile_filter *filter, bool filtered, int column,
                            int row) {
    const uint32_t lanes = rp_lanes_within(filter->width - column, filter->height - row);
    batch->active = lanes;
    if (batch->query->rays)
        load_given_rays(batch, lanes);
    else
        load_camera_rays(batch, filter, column, row);
    if (filtered)
        apply_filter(batch, filter, column, row);
}

#endif
