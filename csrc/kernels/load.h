/* Reads a batch's rays with vector instructions. Part of each kernel: see kernels.h. */
#ifndef RP_LOAD_H
#define RP_LOAD_H

#include "camera/camera_rays.h"
#include "kernels/batch.h"

/* A batch's rays are a tile: a few runs of RP_ROW_LANES consecutive rays, which start `pitch` rays apart.
 * This copies the tile's part of an array to `to`, with no gaps. */
RP_INLINE void copy_rows(void *to, rp_array array, size_t first, size_t pitch, size_t row_bytes) {
    for (size_t row = 0; row < RP_LANES / RP_ROW_LANES; row++) {
        const char *from = (const char *)array.data + (first + row * pitch) * row_bytes;
        memcpy((char *)to + row * RP_ROW_LANES * row_bytes, from, RP_ROW_LANES * row_bytes);
        /* A tile's rows are too many short runs for the processor to foresee. */
        for (size_t line = 0; line < RP_ROW_LANES * row_bytes; line += 64)
            RP_PREFETCH((const char *)((uintptr_t)from + 2 * row_bytes * RP_LANES + line));
    }
}

/* The two packed layouts have loops of their own, which the compiler vectorises. */
RP_NOINLINE void load_vectors(rp_lane_vec *restrict vectors, rp_array array, size_t first, size_t pitch) {
    if (array.is_float && array.stride == sizeof(float[3])) {
        float rows[RP_LANES][3];
        copy_rows(rows, array, first, pitch, sizeof *rows);
        RP_NO_UNROLL
        for (int lane = 0; lane < RP_LANES; lane++)
            rp_set_lane(vectors, lane, (rp_vec){rows[lane][0], rows[lane][1], rows[lane][2]});
    } else if (!array.is_float && array.stride == sizeof(double[3])) {
        double rows[RP_LANES][3];
        copy_rows(rows, array, first, pitch, sizeof *rows);
        RP_NO_UNROLL
        for (int lane = 0; lane < RP_LANES; lane++)
            rp_set_lane(vectors, lane, rp_load(rows[lane]));
    } else if (array.stride == 0) {
        const rp_vec repeated = rp_array_row(array, 0);
        for (int lane = 0; lane < RP_LANES; lane++)
            rp_set_lane(vectors, lane, repeated);
    } else {
        for (size_t lane = 0; lane < RP_LANES; lane++)
            rp_set_lane(vectors, (int)lane,
                        rp_array_row(array, first + lane / RP_ROW_LANES * pitch + lane % RP_ROW_LANES));
    }
}

RP_INLINE void load_values(const rp_ray_batch *batch, double *values, rp_array array, size_t first,
                           double otherwise) {
    const double repeated = array.data ? rp_array_value(array, 0) : otherwise;
    for (size_t lane = 0; lane < RP_LANES; lane++)
        values[lane] = repeated;
    if (!array.data || array.stride == 0)
        return;
    for (size_t lane = 0; lane < RP_LANES; lane++)
        values[lane] = rp_array_value(array, first + rp_lane_offset(batch, lane));
}

RP_INLINE void load_from_arrays(rp_ray_batch *batch, const rp_rays *rays, size_t first) {
    load_vectors(&batch->origins, rays->origins, first, batch->pitch);
    load_vectors(&batch->directions, rays->directions, first, batch->pitch);
    load_values(batch, batch->t_min, rays->t_min, first, 0);
    load_values(batch, batch->t_max, rays->t_max, first, INFINITY);
}

RP_NOINLINE void load_from_reader(rp_ray_batch *batch, const rp_rays_ex *rays, size_t first) {
    rp_ray_row rows[RP_LANES];
    const size_t run = batch->pitch == RP_ROW_LANES ? RP_LANES : RP_ROW_LANES; /* of consecutive rays */
    for (size_t lane = 0; lane < RP_LANES; lane += run)
        rays->read(rays->source, first + rp_lane_offset(batch, lane), run, rows + lane);
    for (int lane = 0; lane < RP_LANES; lane++) {
        const rp_ray_row *row = &rows[lane];
        rp_set_lane_ray(batch, lane,
                        &(rp_ray){rp_load(row->origin), rp_load(row->direction), 0, row->t_min, row->t_max});
    }
}

/* rp_query_ray for 32 pixels inside the image. If this were inlined, the compiler would forget `restrict`,
 * and no longer vectorise the loop. */
RP_NOINLINE void load_pinhole_rays(rp_ray_batch *restrict batch, const rp_camera_frame *restrict camera,
                                   const double *restrict x, const double *restrict y) {
    for (int lane = 0; lane < RP_LANES; lane++) {
        rp_ray ray;
        rp_pixel_ray(camera, x[lane], y[lane], &ray);
        ray.length = rp_length(ray.direction);
        rp_set_lane_ray(batch, lane, &ray);
    }
}

_Static_assert((int)RP_LENS_LANES == (int)RP_LANES, "a batch is undistorted in one go");

/* The same through a lens. */
RP_NOINLINE void load_lens_rays(rp_ray_batch *restrict batch, const rp_camera_frame *restrict camera,
                                const double *restrict x, const double *restrict y) {
    rp_lens_lanes directions;
    rp_lens_directions(&camera->lens, RP_LANES, x, y, &directions);
    for (int lane = 0; lane < RP_LANES; lane++) {
        rp_ray ray;
        rp_lens_ray(camera, &directions, lane, &ray);
        ray.length = rp_length(ray.direction);
        rp_set_lane_ray(batch, lane, &ray);
    }
}

RP_INLINE void drop_empty_rays(rp_ray_batch *batch) {
    uint32_t empty = 0;
    for (int lane = 0; lane < RP_LANES; lane++)
        empty |= (uint32_t)(batch->t_min[lane] > batch->t_max[lane]) << lane;
    batch->active &= ~empty;
}

/* The lanes of pixels that have no ray become inactive. */
RP_INLINE void load_pixel_rays(rp_ray_batch *batch, const rp_camera_frame *camera, const double *x,
                               const double *y) {
    if (rp_has_lens(camera)) {
        load_lens_rays(batch, camera, x, y);
        drop_empty_rays(batch);
    } else {
        load_pinhole_rays(batch, camera, x, y);
    }
}

/* False if a pixel lies outside the image. */
RP_INLINE bool load_pixels(rp_ray_batch *batch, size_t first) {
    double x[RP_LANES], y[RP_LANES];
    for (int lane = 0; lane < RP_LANES; lane++) {
        double xy[2];
        rp_query_pixel(batch->query, first + rp_lane_offset(batch, (size_t)lane), xy);
        if (!rp_pixel_in_image(batch->query->camera, xy[0], xy[1]))
            return false;
        x[lane] = xy[0];
        y[lane] = xy[1];
    }
    load_pixel_rays(batch, batch->query->camera, x, y);
    return true;
}

/* False unless rp_query_ray would certainly pass every ray unchanged. A length is from 1 to 2 times the
 * largest component, hence the margins. Every comparison is false for a NaN. */
RP_INLINE bool load_rays(rp_ray_batch *batch, size_t first) {
    const rp_rays_ex *rays = batch->query->rays;
    if (rays->read)
        load_from_reader(batch, rays, first);
    else
        load_from_arrays(batch, &rays->base, first);
    int64_t usual = 0, empty = 0; /* as wide as a double, so that the loop vectorises */
    for (int lane = 0; lane < RP_LANES; lane++) {
        const double length = rp_length(rp_lane(&batch->directions, lane));
        batch->lengths[lane] = length;
        const bool is_empty = batch->t_min[lane] > batch->t_max[lane];
        const bool has_no_nan = (batch->t_min[lane] <= batch->t_max[lane]) | is_empty;
        usual += (rp_sum_abs(rp_lane(&batch->origins, lane)) <= RP_MAX_COORDINATE) &
                 (length > 2 * RP_MIN_DIRECTION) & (length < RP_MAX_DIRECTION / 2) & has_no_nan;
        empty += is_empty;
    }
    if (empty)
        drop_empty_rays(batch);
    return usual == RP_LANES;
}

/* Loads a full batch of ordinary rays itself, and leaves any other to rp_load_batch. */
static rp_status load_batch(rp_ray_batch *batch, size_t first, size_t count) {
    batch->active = UINT32_MAX;
    if (count == RP_LANES) {
        const bool loaded = batch->query->rays ? load_rays(batch, first) : load_pixels(batch, first);
        if (loaded)
            return RP_OK;
    }
    return rp_load_batch(batch, first, count);
}

#endif
