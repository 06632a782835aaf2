/* Checks that a row of an array of rays passes through a camera's pixels. Part of each kernel: see kernels.h.
 */
#ifndef RP_GRID_CHECK_H
#define RP_GRID_CHECK_H

#include "base/memory.h"
#include "kernels/load.h"
#include "kernels/tile_filter.h"

/* The rays of some consecutive pixels. In perspective `varying` has their directions, and otherwise their
 * origins. `shared` has the other. */
typedef struct ray_run {
    _Alignas(64) rp_lane_vec varying;
    rp_lane_vec shared;
} ray_run;

/* Every comparison is false for a NaN. If this were inlined, the loop would not be vectorised. */
RP_NOINLINE bool run_fits(const ray_run *restrict run, const rp_grid_check *restrict check, double first_x,
                          double y) {
    const rp_camera_frame camera = *check->camera;
    const rp_vec shared = check->shared, from = camera.perspective ? rp_splat(0) : camera.eye;
    const double spread = camera.perspective, step = 2.0 / camera.width;
    const double left = rp_ndc_x(&camera, first_x), top = rp_ndc_y(&camera, y);
    const double x_slack = RP_GRID_SLACK * step, y_slack = RP_GRID_SLACK * 2 / camera.height;
    /* A direction has to lead forwards. An origin has to lie near the plane through the eye. */
    const double least_z = camera.perspective ? 1e-100 : camera.padded_near;
    const double most_z = camera.perspective ? 1e100 : -camera.padded_near;
    int64_t fitting = 0; /* as wide as a double, so that the loop vectorises */
    for (int lane = 0; lane < RP_LANES; lane++) {
        const rp_vec at = rp_apply(&camera.from_world, rp_sub(rp_lane(&run->varying, lane), from));
        const rp_vec own = rp_lane(&run->shared, lane);
        const double w = spread * at.z + (1 - spread);
        fitting += (fabs(at.x - (left + lane * step) * w) <= x_slack * w) &
                   (fabs(at.y - top * w) <= y_slack * w) & (at.z >= least_z) & (at.z <= most_z) &
                   (own.x == shared.x) & (own.y == shared.y) & (own.z == shared.z);
    }
    return fitting == RP_LANES;
}

/* The last run overlaps the one before it, so that every run is full. */
static bool row_fits(const rp_grid_check *check, size_t row) {
    const rp_rays *rays = check->rays;
    const bool perspective = check->camera->perspective;
    RP_ASSERT(rays->columns >= RP_LANES);
    for (size_t start = 0; start < rays->columns; start += RP_LANES) {
        const size_t column = rp_min_size(start, rays->columns - RP_LANES),
                     first = row * rays->columns + column;
        ray_run run;
        load_vectors(&run.varying, perspective ? rays->directions : rays->origins, first, RP_ROW_LANES);
        load_vectors(&run.shared, perspective ? rays->origins : rays->directions, first, RP_ROW_LANES);
        if (!run_fits(&run, check, (double)column, (double)row))
            return false;
    }
    return true;
}

#endif
