#include "gl/frmp/objects.h"

#include "base/memory.h"

static rp_status add_object(const rp_batch *batch, rp_candidate candidate, rp_objects *out) {
    const rp_cells cells = candidate.cells;
    const rp_pixel_state *pixels = batch->pixels.items;
    rp_object_ray *rays = out->rays.items;
    rp_plain_ray *plain_rays = out->plain_rays.items;
    const size_t first_ray = out->rays.count;
    rp_object object = {.instance = rp_instance_at(batch->query->scene, candidate.instance),
                        .cells = cells,
                        .first_band = out->band_shifts.count};
    uint32_t *shifts = rp_list_append(&out->band_shifts, (size_t)(cells.y1 - cells.y0), sizeof *shifts);
    if (!shifts)
        return RP_ERROR_MEMORY;
    const rp_clipping *clipping = &batch->query->scene->clipping;
    double pads[RP_MAX_CLIP_PLANES];
    if (clipping->count)
        rp_find_clip_pads(clipping, object.instance, pads);
    for (int32_t band = cells.y0; band < cells.y1; band++) {
        const rp_span span = rp_pixels_in_band(&batch->grid, cells, band);
        *shifts++ = (uint32_t)out->rays.count - span.first;
        for (uint32_t i = span.first; i < span.end; i++) {
            rp_object_ray *ray = &rays[out->rays.count++];
            const rp_scaled_ray *scaled = &pixels[i].ray;
            rp_scaled_ray clipped;
            if (clipping->count) {
                clipped = *scaled;
                rp_clip_scaled_ray(clipping, pads, &clipped);
                scaled = &clipped;
            }
            rp_make_object_ray(scaled, object.instance, candidate.instance, i, ray);
            if (plain_rays)
                rp_make_plain_ray(batch->query, scaled, object.instance,
                                  &plain_rays[out->plain_rays.count++]);
            for (int axis = 0; axis < 3; axis++)
                object.largest_origin = rp_maxf(object.largest_origin, fabsf(ray->origin[axis]));
        }
    }
    /* A ray whose origin is further out than this passes the mesh by. */
    object.largest_origin = rp_minf(object.largest_origin, RP_NEAR_ORIGIN);
    if (out->rays.count > first_ray)
        ((rp_object *)out->objects.items)[out->objects.count++] = object;
    return RP_OK;
}

rp_status rp_make_rays(const rp_wave *wave, rp_objects *out) {
    out->wave = wave;
    out->objects.count = out->rays.count = out->plain_rays.count = out->band_shifts.count = 0;
    if (wave->ray_count == 0)
        return RP_OK;
    if (!rp_list_reserve(&out->objects, wave->count, sizeof(rp_object)) ||
        !rp_list_reserve(&out->rays, wave->ray_count, sizeof(rp_object_ray)))
        return RP_ERROR_MEMORY;
    if (rp_has_chosen_test(wave->batch->query) &&
        !rp_list_reserve(&out->plain_rays, wave->ray_count, sizeof(rp_plain_ray)))
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < wave->count; i++)
        if (wave->candidates[i].cells.y0 < wave->candidates[i].cells.y1)
            RP_TRY(add_object(wave->batch, wave->candidates[i], out));
    RP_ASSERT(out->rays.count == wave->ray_count);
    return RP_OK;
}

void rp_free_objects(rp_objects *objects) {
    rp_list_clear(&objects->objects);
    rp_list_clear(&objects->rays);
    rp_list_clear(&objects->plain_rays);
    rp_list_clear(&objects->band_shifts);
}
