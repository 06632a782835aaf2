/* Checks that a row of an array of rays passes through a camera's pixels. Part of each kernel: see kernels.h.
 */
#ifndef RP_GRID_CHECK_H
#define RP_GRID_CHECK_H

#include "base/memory.h"
#include "kernels/load.h"
#include "kernels/tile_filter.h"

/* `run` has the directions of some consecutive pixels, or if they are parallel their origins. Every
 * comparison is false for a NaN. If this were inlined, the loop would not be vectorised. */
RP_NOINLINE bool run_fits(const rp_lane_vec *restrict run, const rp_camera_frame *restrict given,
                          double first_x, double y) {
    const rp_camera_frame camera = *given;
    const rp_vec from = camera.perspective ? rp_splat(0) : camera.eye;
    const double spread = camera.perspective, step = 2.0 / camera.width;
    const double left = rp_ndc_x(&camera, first_x), top = rp_ndc_y(&camera, y);
    const double x_slack = RP_GRID_SLACK * step, y_slack = RP_GRID_SLACK * 2 / camera.height;
    /* A direction has to lead forwards. An origin has to lie near the plane through the eye. */
    const double least_z = camera.perspective ? 1e-100 : camera.padded_near;
    const double most_z = camera.perspective ? 1e100 : -camera.padded_near;
    int64_t fitting = 0; /* as wide as a double, so that the loop vectorises */
    for (int lane = 0; lane < RP_LANES; lane++) {
        const rp_vec at = rp_apply(&camera.from_world, rp_sub(rp_lane(run, lane), from));
        const double w = spread * at.z + (1 - spread);
        fitting += (fabs(at.x - (left + lane * step) * w) <= x_slack * w) &
                   (fabs(at.y - top * w) <= y_slack * w) & (at.z >= least_z) & (at.z <= most_z);
    }
    return fitting == RP_LANES;
}

/* Whether `count` rows of an array, from `first` on, have the bits of its row 0. */
RP_INLINE bool all_are_alike(rp_array array, size_t first, size_t count) {
    const size_t size = array.is_float ? sizeof(float[3]) : sizeof(double[3]);
    const char *rows = (const char *)array.data + (ptrdiff_t)first * array.stride;
    if (array.stride == (ptrdiff_t)size)
        return memcmp(rows, array.data, size) == 0 && memcmp(rows, rows + size, (count - 1) * size) == 0;
    for (size_t i = 0; array.stride && i < count; i++)
        if (memcmp(rows + (ptrdiff_t)i * array.stride, array.data, size) != 0)
            return false;
    return true;
}

/* The last run overlaps the one before it, so that every run is full. */
static bool row_fits(const rp_rays *rays, const rp_camera_frame *camera, size_t row) {
    RP_ASSERT(rays->columns >= RP_LANES);
    const size_t first = row * rays->columns;
    for (size_t start = 0; start < rays->columns; start += RP_LANES) {
        const size_t column = rp_min_size(start, rays->columns - RP_LANES);
        _Alignas(64) rp_lane_vec run;
        load_vectors(&run, camera->perspective ? rays->directions : rays->origins, first + column,
                     RP_ROW_LANES);
        if (!run_fits(&run, camera, (double)column, (double)row))
            return false;
    }
    return all_are_alike(camera->perspective ? rays->origins : rays->directions, first, rays->columns);
}

#endif
