#include "gl/frmp/objects.h"

#include "base/memory.h"
#include "gl/context/objects.h"

/* What is the same for all the rays of one object. */
typedef struct ray_maker {
    const rp_batch *batch;
    const rp_instance *instance;
    double near_depth;
    double pads[RP_MAX_CLIP_PLANES];
} ray_maker;

/* Appends the ray of one pixel, and returns it. */
static const rp_object_ray *add_ray(const ray_maker *maker, uint32_t pixel, rp_objects *out) {
    const rp_query *query = maker->batch->query;
    const rp_pixel_state *state = (const rp_pixel_state *)maker->batch->pixels.items + pixel;
    const rp_scaled_ray *scaled = &state->ray;
    rp_scaled_ray clipped;
    if (query->scene->clipping.count) {
        clipped = *scaled;
        rp_clip_scaled_ray(&query->scene->clipping, maker->pads, &clipped);
        scaled = &clipped;
    }
    const size_t index = out->rays.count++;
    uint32_t *open_before = out->open_before.items;
    open_before[index + 1] = open_before[index] + !rp_has_hit(state);
    rp_object_ray *ray = (rp_object_ray *)out->rays.items + index;
    rp_make_object_ray(scaled, maker->instance, maker->near_depth, ray);
    ray->pixel = pixel;
    if (maker->batch->ends_rays && rp_has_hit(state))
        ray->t_max = rp_minf(ray->t_max, (float)rp_end_of_ray(state));
    if (out->plain_rays.items)
        rp_make_plain_ray(query, scaled, maker->instance,
                          (rp_plain_ray *)out->plain_rays.items + out->plain_rays.count++);
    return ray;
}

static rp_status add_object(const rp_batch *batch, const rp_candidate *candidate, rp_objects *out) {
    const rp_cells cells = candidate->cells;
    const rp_scene *scene = batch->query->scene;
    rp_object object = {.instance = rp_instance_at(scene, candidate->instance),
                        .index = candidate->instance,
                        .cells = cells,
                        .first_band = out->band_shifts.count,
                        .rays.first = (uint32_t)out->rays.count};
    uint32_t *shifts = rp_list_append(&out->band_shifts, (size_t)(cells.y1 - cells.y0), sizeof *shifts);
    if (!shifts)
        return RP_ERROR_MEMORY;
    ray_maker maker;
    maker.batch = batch;
    maker.instance = object.instance;
    maker.near_depth = candidate->near_depth;
    if (scene->clipping.count)
        rp_find_clip_pads(&scene->clipping, object.instance, maker.pads);
    const double *end_depths = batch->end_depths.items;
    uint32_t *starts = out->ray_starts.items;
    for (int32_t band = cells.y0; band < cells.y1; band++) {
        const rp_span span = rp_pixels_in_band(&batch->grid, cells, band);
        *shifts++ = (uint32_t)out->ray_starts.count - span.first;
        for (uint32_t i = span.first; i < span.end; i++) {
            starts[out->ray_starts.count++] = (uint32_t)out->rays.count;
            if (end_depths[i] < maker.near_depth)
                continue;
            const rp_object_ray *ray = add_ray(&maker, i, out);
            for (int axis = 0; axis < 3; axis++)
                object.largest_origin = rp_maxf(object.largest_origin, fabsf(ray->origin[axis]));
        }
    }
    starts[out->ray_starts.count] = (uint32_t)out->rays.count;
    object.rays.end = (uint32_t)out->rays.count;
    /* A ray whose origin is further out than this passes the mesh by. */
    object.largest_origin = rp_minf(object.largest_origin, RP_NEAR_ORIGIN);
    if (object.rays.end > object.rays.first)
        ((rp_object *)out->objects.items)[out->objects.count++] = object;
    return RP_OK;
}

rp_status rp_make_rays(const rp_wave *wave, rp_objects *out) {
    out->wave = wave;
    out->objects.count = out->rays.count = out->plain_rays.count = 0;
    out->band_shifts.count = out->ray_starts.count = 0;
    out->is_sent = false;
    if (wave->most_rays == 0)
        return RP_OK;
    if (!rp_list_reserve(&out->objects, wave->count, sizeof(rp_object)) ||
        !rp_list_reserve(&out->rays, wave->most_rays, sizeof(rp_object_ray)) ||
        !rp_list_reserve(&out->ray_starts, wave->most_rays + 1, sizeof(uint32_t)) ||
        !rp_list_reserve(&out->open_before, wave->most_rays + 1, sizeof(uint32_t)))
        return RP_ERROR_MEMORY;
    *(uint32_t *)out->open_before.items = 0;
    if (rp_has_chosen_test(wave->batch->query) &&
        !rp_list_reserve(&out->plain_rays, wave->most_rays, sizeof(rp_plain_ray)))
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < wave->count; i++)
        if (wave->candidates[i].cells.y0 < wave->candidates[i].cells.y1)
            RP_TRY(add_object(wave->batch, &wave->candidates[i], out));
    RP_ASSERT(out->ray_starts.count == wave->most_rays);
    return RP_OK;
}

void rp_use_rays(rp_objects *objects, size_t room) {
    rp_context *context = objects->wave->batch->query->context;
    rp_texels *buffer = &context->wave_rays[objects->slot];
    if (objects->is_sent) {
        rp_texels_bind(context, buffer, RP_UNIT_RAYS);
        return;
    }
    const size_t bytes = objects->rays.count * sizeof(rp_object_ray);
    rp_texels_stream(context, buffer, RP_UNIT_RAYS, NULL, bytes + room);
    context->gl.BufferSubData(GL_TEXTURE_BUFFER, 0, (GLsizeiptr)bytes, objects->rays.items);
    objects->is_sent = true;
}

void rp_free_objects(rp_objects *objects) {
    rp_list_clear(&objects->objects);
    rp_list_clear(&objects->rays);
    rp_list_clear(&objects->plain_rays);
    rp_list_clear(&objects->band_shifts);
    rp_list_clear(&objects->ray_starts);
    rp_list_clear(&objects->open_before);
}
