#include "gl/frmp/batches.h"

#include "base/memory.h"
#include "gl/methods/grazing.h"
#include "gl/methods/readback.h"
#include "scene/hit_lists.h"

/* MAX_CLUSTERS bounds the host's memory, unless one mesh has more. */
enum { MAX_SIDE = 128, CELL = 16, MAX_CLUSTERS = 1 << 18 };

/* A wave's rays must fit the target, and three quarters of a buffer. The rest is for their boxes. */
static size_t max_rays(const rp_context *context, int32_t side) {
    return rp_min_size((size_t)side * (size_t)side, context->max_texels / 4 * 3 / RP_OBJECT_RAY_TEXELS);
}

static rp_status start_pixels(rp_batch *batch, const uint64_t *entries, size_t count) {
    RP_TRY(rp_fill_grid(&batch->grid, batch->query, entries, count));
    batch->pixels.count = 0;
    rp_pixel_state *pixels = rp_list_append(&batch->pixels, count, sizeof *pixels);
    if (!pixels)
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < count; i++) {
        const rp_grid_pixel *pixel = rp_grid_pixel_at(&batch->grid, i);
        rp_scaled_pixel_ray(batch->query->camera, (const double[]){pixel->x, pixel->y}, batch->unit,
                            &pixels[i].ray);
        pixels[i].depth = UINT32_MAX;
    }
    return RP_OK;
}

/* An area with all the pixels whose rays may come to a world box, padded as frustum culling pads it. */
static rp_area padded_bounds(const rp_camera_frame *camera, rp_box box) {
    const double pad =
        RP_CULLING_PAD * (rp_sum_abs(rp_box_half(box)) + rp_sum_abs(rp_sub(rp_box_centre(box), camera->eye)));
    const rp_area bounds = rp_screen_bounds(camera, rp_box_pad(box, rp_splat(pad)));
    return (rp_area){bounds.x0 - 0.5, bounds.y0 - 0.5, bounds.x1 + 0.5, bounds.y1 + 0.5};
}

static rp_cells cells_of(const rp_batch *batch, const rp_instance *instance) {
    const rp_cells all = rp_all_cells(&batch->grid);
    return batch->pixels.count == 1
               ? all
               : rp_cells_in(&batch->grid, all, padded_bounds(batch->query->camera, instance->box));
}

static void lower_bases(rp_batch *batch, rp_cells cells, rp_box box) {
    rp_pixel_state *pixels = batch->pixels.items;
    for (int32_t band = cells.y0; band < cells.y1; band++) {
        const rp_span span = rp_pixels_in_band(&batch->grid, cells, band);
        for (uint32_t i = span.first; i < span.end; i++)
            rp_lower_base(&pixels[i].ray, box);
    }
}

/* The culling of step 4: against the whole view as in the paper, or against the batch's pixels. It also finds
 * each ray's base, which all the waves must agree on. */
static rp_status cull_objects(rp_batch *batch) {
    const rp_query *query = batch->query;
    const bool by_pixel = query->options.cull == RP_CULL_PIXEL;
    const rp_area own = batch->grid.area, area = {own.x0 - 0.5, own.y0 - 0.5, own.x1 + 0.5, own.y1 + 0.5};
    const rp_frustum frustum = rp_area_frustum(query->camera, by_pixel ? area : rp_image_area(query->camera));
    const bool all_inside = rp_frustum_contains(&frustum, query->scene->box);
    batch->candidates.count = 0;
    for (uint32_t index = 0; index < query->scene->instances.count; index++) {
        const rp_instance *instance = rp_instance_at(query->scene, index);
        if (!(all_inside ? rp_is_shown(query->scene, instance)
                         : rp_instance_in_frustum(query->scene, instance, &frustum)))
            continue;
        rp_candidate *added = rp_list_append(&batch->candidates, 1, sizeof *added);
        if (!added)
            return RP_ERROR_MEMORY;
        const rp_cells cells = cells_of(batch, instance);
        if (query->method_options.space == RP_SPACE_OBJECT) /* in view space, t is from the eye */
            lower_bases(batch, cells, instance->box);
        *added = (rp_candidate){index, by_pixel ? cells : rp_all_cells(&batch->grid)};
        RP_TRY(batch->candidates.count % 256 ? RP_OK : rp_poll());
    }
    return RP_OK;
}

static size_t count_pixels(const rp_pixel_grid *grid, rp_cells cells) {
    size_t count = 0;
    for (int32_t band = cells.y0; band < cells.y1; band++) {
        const rp_span span = rp_pixels_in_band(grid, cells, band);
        count += span.end - span.first;
    }
    return count;
}

/* As many of the candidates from `first` on as fit, which is at least one. A pass numbers its triangles, so
 * their sum is limited too. */
static rp_wave next_wave(rp_batch *batch, size_t first, int32_t side) {
    const rp_query *query = batch->query;
    rp_wave wave = {.batch = batch,
                    .candidates = (const rp_candidate *)batch->candidates.items + first,
                    .side = batch->pixels.count > 1 || query->list ? side : 1};
    for (size_t clusters = 0, triangles = 0; first + wave.count < batch->candidates.count; wave.count++) {
        const rp_candidate *next = &wave.candidates[wave.count];
        const rp_snapshot *snapshot = rp_instance_at(query->scene, next->instance)->mesh_ref->snapshot;
        const size_t rays = wave.ray_count + count_pixels(&batch->grid, next->cells);
        clusters += snapshot->clusters->count;
        triangles += snapshot->triangle_count;
        if (wave.count && (rays > max_rays(query->context, side) || clusters > MAX_CLUSTERS ||
                           triangles > RP_MAX_TRIANGLES))
            break;
        wave.ray_count = rays;
    }
    return wave;
}

/* The end of the batch that starts at `first`: at most `most` pixels, and if it can be, the end of an aligned
 * square of the image that holds that many. */
static size_t end_of_batch(const rp_pixel_order *order, size_t first, size_t most) {
    if (order->count - first <= most)
        return order->count;
    const uint64_t cells = rp_max_size(most / CELL / CELL, 1),
                   square = (order->entries[first + most] >> 32) / cells;
    size_t end = first + most;
    while (end > first && (order->entries[end - 1] >> 32) / cells == square)
        end--;
    return end > first ? end : first + most;
}

static rp_status pick_batches(rp_batch *batch, const rp_pixel_order *order,
                              rp_status (*pick_wave)(void *, const rp_wave *), void *data) {
    const rp_context *context = batch->query->context;
    const int32_t side = (int32_t)rp_min(MAX_SIDE, context->info.max_target_side);
    for (size_t first = 0, end; first < order->count; first = end) {
        end = end_of_batch(order, first, max_rays(context, side));
        RP_TRY(start_pixels(batch, order->entries + first, end - first));
        RP_TRY(cull_objects(batch));
        for (size_t done = 0; done < batch->candidates.count;) {
            const rp_wave wave = next_wave(batch, done, side);
            RP_TRY(pick_wave(data, &wave));
            RP_TRY(rp_poll());
            done += wave.count;
        }
        RP_TRY(rp_poll());
    }
    if (!batch->query->list)
        return RP_OK;
    rp_keep_nearest_per_object(&batch->drilled, batch->query->options.limit);
    return rp_record_all(batch->query, &batch->drilled);
}

rp_status rp_each_wave(const rp_query *query, rp_status (*pick_wave)(void *, const rp_wave *), void *data) {
    rp_batch batch = {.query = query, .unit = rp_distance_unit(query->scene, query->camera)};
    rp_pixel_order order;
    const bool narrow =
        query->options.cull == RP_CULL_PIXEL && query->count > 1 && !rp_box_is_empty(query->scene->box);
    rp_status status = rp_order_pixels(
        query, CELL, narrow ? padded_bounds(query->camera, query->scene->box) : rp_image_area(query->camera),
        &order);
    if (status == RP_OK)
        status = pick_batches(&batch, &order, pick_wave, data);
    rp_free(order.entries);
    rp_free_grid(&batch.grid);
    rp_list_clear(&batch.pixels);
    rp_list_clear(&batch.candidates);
    rp_list_clear(&batch.drilled);
    return status;
}

/* Instances come in rising order, so of equal depths the lowest stays. */
rp_status rp_batch_add_hit(rp_batch *batch, const rp_object_ray *ray, rp_raw_hit *raw, uint32_t depth,
                           double t) {
    rp_pixel_state *pixel = (rp_pixel_state *)batch->pixels.items + ray->pixel;
    raw->ray = rp_grid_pixel_at(&batch->grid, ray->pixel)->index;
    raw->instance = ray->instance;
    raw->at.t = (t + rp_base_of(&pixel->ray)) * batch->unit;
    if (batch->query->method_options.intersect == RP_INTERSECT_WATERTIGHT) /* another test's weights stand */
        rp_keep_on_triangle(batch->query->scene, pixel->ray.ray.direction, raw);
    if (batch->query->list)
        return rp_append_raw_hit(&batch->drilled, raw);
    if (depth < pixel->depth) {
        pixel->depth = depth;
        RP_TRY(rp_take_facing_twin(batch->query, raw));
        rp_record_nearest(batch->query, raw);
    }
    return RP_OK;
}
