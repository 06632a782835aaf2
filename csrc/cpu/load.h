/* Reads a block's rays with vector instructions. Part of each kernel. */
#ifndef RP_LOAD_H
#define RP_LOAD_H

#include "cpu/batch.h"

RP_INLINE void load_vectors(rp_lane_vec *restrict vectors, rp_array array, size_t first, size_t pitch) {
    for (int start = 0; start < RP_LANES; start += RP_ROW_LANES, first += pitch) {
        if (array.is_float && array.stride == 3 * sizeof(float)) {
            const float *restrict rows = (const float *)array.data + 3 * first;
            for (size_t i = 0; i < RP_ROW_LANES; i++)
                rp_set_lane(vectors, start + (int)i, (rp_vec){rows[3 * i], rows[3 * i + 1], rows[3 * i + 2]});
        } else if (!array.is_float && array.stride == 3 * sizeof(double)) {
            const double *restrict rows = (const double *)array.data + 3 * first;
            for (size_t i = 0; i < RP_ROW_LANES; i++)
                rp_set_lane(vectors, start + (int)i, rp_load(rows + 3 * i));
        } else {
            for (size_t i = 0; i < RP_ROW_LANES; i++)
                rp_set_lane(vectors, start + (int)i, rp_array_row(array, first + i));
        }
    }
}

RP_INLINE void load_values(const rp_ray_batch *batch, double *values, rp_array array, size_t first,
                           double otherwise) {
    const double repeated = array.data ? rp_array_value(array, 0) : otherwise;
    for (size_t lane = 0; lane < RP_LANES; lane++)
        values[lane] = repeated;
    for (size_t lane = 0; array.data && array.stride && lane < RP_LANES; lane++)
        values[lane] = rp_array_value(array, first + rp_lane_offset(batch, lane));
}

/* rp_query_ray for pixels, all of them inside the image. Not inlined, or the compiler would lose `restrict`.
 */
RP_OUTLINE void load_pixel_rays(rp_ray_batch *restrict batch, const rp_camera_frame *restrict camera,
                                const double *restrict x, const double *restrict y) {
    for (int lane = 0; lane < RP_LANES; lane++) {
        rp_ray ray;
        rp_pixel_ray(camera, x[lane], y[lane], &ray);
        rp_set_lane(&batch->origins, lane, ray.origin);
        rp_set_lane(&batch->directions, lane, ray.direction);
        batch->lengths[lane] = rp_length(ray.direction);
        batch->t_min[lane] = ray.t_min;
        batch->t_max[lane] = ray.t_max;
    }
}

RP_INLINE bool load_pixels(rp_ray_batch *batch, size_t first) {
    double x[RP_LANES], y[RP_LANES];
    for (int lane = 0; lane < RP_LANES; lane++) {
        double xy[2];
        rp_query_pixel(batch->query, first + rp_lane_offset(batch, (size_t)lane), xy);
        if (!rp_pixel_in_image(batch->query->camera, xy[0], xy[1]))
            return false;
        x[lane] = xy[0], y[lane] = xy[1];
    }
    load_pixel_rays(batch, batch->query->camera, x, y);
    return true;
}

/* rp_load_batch, vectorised for the usual case: a full block of rays that need neither scaling nor a message.
 */
static rp_status load_batch(rp_ray_batch *batch, size_t first, size_t count) {
    const rp_rays *rays = batch->query->rays;
    if (count < RP_LANES || batch->query->kind == RP_QUERY_INSIDE)
        return rp_load_batch(batch, first, count);
    batch->active = UINT32_MAX >> (32 - RP_LANES);
    if (!rays)
        return load_pixels(batch, first) ? RP_OK : rp_load_batch(batch, first, count);
    load_vectors(&batch->origins, rays->origins, first, batch->pitch);
    load_vectors(&batch->directions, rays->directions, first, batch->pitch);
    load_values(batch, batch->t_min, rays->t_min, first, 0);
    load_values(batch, batch->t_max, rays->t_max, first, INFINITY);
    int64_t usual = 0;
    for (int lane = 0; lane < RP_LANES; lane++) {
        const double length = batch->lengths[lane] = rp_length(rp_lane(&batch->directions, lane));
        usual += (rp_sum_abs(rp_lane(&batch->origins, lane)) <= RP_MAX_COORDINATE) & (length > 0x1p-39) &
                 (length < 0x1p39) & (batch->t_min[lane] <= batch->t_max[lane]);
    }
    return usual == RP_LANES ? RP_OK : rp_load_batch(batch, first, count);
}

#endif
