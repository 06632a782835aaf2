#include "gl/frmp/batches.h"

#include "base/memory.h"
#include "gl/frmp/outline.h"
#include "gl/methods/grazing.h"
#include "gl/methods/readback.h"
#include "scene/hit_lists.h"

/* MAX_CLUSTERS bounds the host's memory, unless one mesh has more. */
enum { MAX_SIDE = 128, CELL = 16, MAX_CLUSTERS = 1 << 18 };

/* The objects of one wave cannot hide each other, so a wave covers its batch's pixels only about once. But it
 * may always have this many rays, since a smaller one would not repay its waits. */
enum { SMALL_WAVE = 2048 };

static int32_t target_side(const rp_context *context) {
    return (int32_t)rp_min(MAX_SIDE, context->info.max_target_side);
}

/* A wave's rays must fit the target, and three quarters of a buffer. The rest is for their boxes. */
static size_t max_rays(const rp_context *context) {
    const size_t side = (size_t)target_side(context);
    return rp_min_size(side * side, context->max_texels / 4 * 3 / RP_OBJECT_RAY_TEXELS);
}

static rp_status start_pixels(rp_batch *batch, const uint64_t *entries, size_t count) {
    RP_TRY(rp_fill_grid(&batch->grid, batch->query, entries, count));
    batch->pixels.count = 0;
    rp_pixel_state *pixels = rp_list_append(&batch->pixels, count, sizeof *pixels);
    batch->end_depths.count = 0;
    if (!pixels || !rp_list_append(&batch->end_depths, count, sizeof(double)))
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < count; i++) {
        const rp_grid_pixel *pixel = rp_grid_pixel_at(&batch->grid, i);
        rp_scaled_pixel_ray(batch->query->camera, (const double[]){pixel->x, pixel->y}, batch->unit,
                            &pixels[i].ray);
        pixels[i].depth = UINT32_MAX;
        pixels[i].instance = RP_NONE;
    }
    return RP_OK;
}

static rp_cells cells_of(const rp_batch *batch, const rp_instance *instance) {
    const rp_cells all = rp_all_cells(&batch->grid);
    return batch->pixels.count == 1
               ? all
               : rp_cells_in(&batch->grid, all, rp_padded_bounds(batch->query->camera, instance->box));
}

/* The culling of step 4: against the whole view as in the paper, or against the batch's pixels. */
static rp_status cull_objects(rp_batch *batch) {
    const rp_query *query = batch->query;
    const bool by_pixel = query->options.cull == RP_CULL_PIXEL;
    const rp_area own = batch->grid.area, area = {own.x0 - 0.5, own.y0 - 0.5, own.x1 + 0.5, own.y1 + 0.5};
    const rp_frustum frustum = rp_area_frustum(query->camera, by_pixel ? area : rp_image_area(query->camera));
    const bool all_inside = rp_frustum_contains(&frustum, query->scene->box);
    for (uint32_t index = 0; index < query->scene->instances.count; index++) {
        const rp_instance *instance = rp_instance_at(query->scene, index);
        if (!(all_inside ? rp_is_shown(query->scene, instance)
                         : rp_instance_in_frustum(query->scene, instance, &frustum)))
            continue;
        rp_candidate *added = rp_list_append(&batch->candidates, 1, sizeof *added);
        if (!added)
            return RP_ERROR_MEMORY;
        added->instance = index;
        added->cells = cells_of(batch, instance);
        added->near_depth = rp_near_depth(query->camera, instance);
        RP_TRY(batch->candidates.count % 256 ? RP_OK : rp_poll());
    }
    return RP_OK;
}

static int front_to_back(const void *left, const void *right) {
    const rp_candidate *a = left, *b = right;
    if (a->near_depth != b->near_depth)
        return RP_COMPARE(a->near_depth, b->near_depth);
    return RP_COMPARE(a->instance, b->instance);
}

static void clear_end_depths(rp_batch *batch) {
    double *end_depths = batch->end_depths.items;
    for (size_t i = 0; i < batch->end_depths.count; i++)
        end_depths[i] = INFINITY;
}

/* A box that lies wholly beyond a ray's base cannot lower it, and is passed over. */
static void lower_bases(rp_batch *batch, rp_cells cells, rp_box box) {
    const rp_camera_frame *camera = batch->query->camera;
    const rp_vec axis = camera->from_world.row[2];
    const rp_vec centre = rp_sub(rp_box_centre(box), camera->eye), half = rp_box_half(box);
    const double pad = 2 * RP_CULLING_PAD * (rp_sum_abs(half) + rp_sum_abs(centre));
    const double near_depth = rp_dot(axis, centre) - rp_dot(rp_abs(axis), half) - pad;
    rp_pixel_state *pixels = batch->pixels.items;
    double *end_depths = batch->end_depths.items;
    for (int32_t band = cells.y0; band < cells.y1; band++) {
        const rp_span span = rp_pixels_in_band(&batch->grid, cells, band);
        for (uint32_t i = span.first; i < span.end; i++) {
            if (end_depths[i] < near_depth)
                continue;
            rp_lower_base(&pixels[i].ray, box);
            end_depths[i] = fabs(pixels[i].ray.base) / pixels[i].ray.t_per_depth;
        }
    }
}

/* Finds each ray's base, which all the waves must agree on. */
static rp_status find_bases(rp_batch *batch) {
    const rp_candidate *candidates = batch->candidates.items;
    clear_end_depths(batch);
    for (size_t i = 0; i < batch->candidates.count; i++) {
        const rp_instance *instance = rp_instance_at(batch->query->scene, candidates[i].instance);
        if (batch->pixels.count == 1)
            rp_lower_base(&((rp_pixel_state *)batch->pixels.items)->ray, instance->box);
        else
            lower_bases(batch, candidates[i].cells, instance->box);
        RP_TRY(i % 256 == 255 ? rp_poll() : RP_OK);
    }
    return RP_OK;
}

/* One pixel is picked as in the paper. A drill wants what is hidden too, and a chosen test may report a t
 * that lies outside its triangle's boxes. */
static bool can_end_rays(const rp_query *query, size_t pixel_count) {
    return pixel_count > 1 && !query->list && !rp_has_chosen_test(query) &&
           query->options.layers != RP_LAYERS_NONE;
}

rp_status rp_start_batch(rp_batch *batch, const uint64_t *entries, size_t count) {
    const rp_query *query = batch->query;
    batch->ends_rays = can_end_rays(query, count);
    batch->candidates.count = batch->taken = 0;
    RP_TRY(start_pixels(batch, entries, count));
    RP_TRY(cull_objects(batch));
    if (batch->ends_rays)
        rp_list_sort(&batch->candidates, sizeof(rp_candidate), front_to_back);
    if (query->method_options.space == RP_SPACE_OBJECT) /* in view space, t is from the eye */
        RP_TRY(find_bases(batch));
    clear_end_depths(batch);
    rp_candidate *candidates = batch->candidates.items;
    for (size_t i = 0; query->options.cull == RP_CULL_VIEW && i < batch->candidates.count; i++)
        candidates[i].cells = rp_all_cells(&batch->grid);
    return RP_OK;
}

void rp_free_batch(rp_batch *batch) {
    rp_free_grid(&batch->grid);
    rp_list_clear(&batch->pixels);
    rp_list_clear(&batch->end_depths);
    rp_list_clear(&batch->candidates);
    rp_list_clear(&batch->drilled);
}

static size_t count_pixels(const rp_pixel_grid *grid, rp_cells cells) {
    size_t count = 0;
    for (int32_t band = cells.y0; band < cells.y1; band++) {
        const rp_span span = rp_pixels_in_band(grid, cells, band);
        count += span.end - span.first;
    }
    return count;
}

/* A pass numbers its triangles, so their sum is limited too. */
rp_wave rp_take_wave(rp_batch *batch) {
    const rp_query *query = batch->query;
    rp_wave wave = {.batch = batch,
                    .side = query->count > 1 || query->list ? target_side(query->context) : 1};
    if (!rp_has_waves_left(batch))
        return wave;
    wave.candidates = (const rp_candidate *)batch->candidates.items + batch->taken;
    size_t most = max_rays(query->context);
    if (batch->ends_rays)
        most = rp_min_size(most, rp_max_size(batch->pixels.count, SMALL_WAVE));
    for (size_t clusters = 0, triangles = 0; rp_has_waves_left(batch); batch->taken++) {
        const rp_candidate *next = &wave.candidates[wave.count];
        const rp_snapshot *snapshot = rp_instance_at(query->scene, next->instance)->mesh_ref->snapshot;
        const size_t rays = wave.most_rays + count_pixels(&batch->grid, next->cells);
        clusters += snapshot->clusters->count;
        triangles += snapshot->triangle_count;
        if (wave.count && (rays > most || clusters > MAX_CLUSTERS || triangles > RP_MAX_TRIANGLES))
            break;
        wave.most_rays = rays;
        wave.count++;
    }
    return wave;
}

rp_status rp_order_for_batches(const rp_query *query, rp_pixel_order *order) {
    rp_outline outline;
    *order = (rp_pixel_order){0};
    rp_status status = rp_find_outline(query, &outline);
    if (status == RP_OK)
        status = rp_order_pixels(query, CELL, &outline, order);
    rp_free(outline.cells);
    return status;
}

/* A batch has at most as many pixels as a wave has rays. If it can, it ends with an aligned square of the
 * image that holds that many. */
size_t rp_end_of_batch(const rp_query *query, const rp_pixel_order *order, size_t first) {
    const size_t most = max_rays(query->context);
    if (order->count - first <= most)
        return order->count;
    const uint64_t cells = rp_max_size(most / CELL / CELL, 1),
                   square = (order->entries[first + most] >> 32) / cells;
    size_t end = first + most;
    while (end > first && (order->entries[end - 1] >> 32) / cells == square)
        end--;
    return end > first ? end : first + most;
}

double rp_end_of_ray(const rp_pixel_state *pixel) {
    return rp_decode_depth(pixel->depth + 1, 0);
}

/* The depth from the eye of the end of a ray, moved back by the float64 rounding here and in a t_floor. */
static double end_depth_of(const rp_pixel_state *pixel) {
    const double t = rp_end_of_ray(pixel), base = rp_base_of(&pixel->ray);
    return (t + base + 0x1p-48 * (fabs(t) + fabs(base))) / pixel->ray.t_per_depth;
}

/* Of equal depths, the lowest instance wins. */
static bool is_best_so_far(const rp_pixel_state *pixel, uint32_t depth, uint32_t instance) {
    return depth != pixel->depth ? depth < pixel->depth : instance < pixel->instance;
}

rp_status rp_batch_add_hit(rp_batch *batch, uint32_t pixel, rp_raw_hit *raw, uint32_t depth, double t) {
    const rp_query *query = batch->query;
    rp_pixel_state *state = (rp_pixel_state *)batch->pixels.items + pixel;
    if (!is_best_so_far(state, depth, raw->instance))
        return RP_OK;
    raw->ray = rp_grid_pixel_at(&batch->grid, pixel)->index;
    raw->at.t = (t + rp_base_of(&state->ray)) * batch->unit;
    if (query->method_options.intersect == RP_INTERSECT_WATERTIGHT) /* another test's weights stand */
        rp_keep_on_triangle(query->scene, state->ray.ray.direction, raw);
    if (query->list) /* a drill keeps no best hit, so all its hits come here */
        return rp_append_raw_hit(&batch->drilled, raw);
    state->depth = depth;
    state->instance = raw->instance;
    if (batch->ends_rays)
        ((double *)batch->end_depths.items)[pixel] = end_depth_of(state);
    RP_TRY(rp_take_facing_twin(query, raw));
    rp_record_nearest(query, raw);
    return RP_OK;
}
