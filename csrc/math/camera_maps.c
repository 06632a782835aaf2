/* The public functions between a camera's pixels, rays and points. */
#include "base/float_mode.h"
#include "math/camera.h"

rp_status rp_camera_describe(const rp_camera *matrices, rp_camera_info *info) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_camera_describe(matrices, info));
    rp_camera_frame camera;
    RP_TRY(rp_camera_frame_init(&camera, matrices));
    *info = (rp_camera_info){
        camera.perspective, {camera.eye.x, camera.eye.y, camera.eye.z}, camera.near_plane, camera.far_plane};
    return RP_OK;
}

rp_status rp_camera_rays(const rp_camera *matrices, const double *xy, size_t count, double *origins,
                         double *directions) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_camera_rays(matrices, xy, count, origins, directions));
    rp_camera_frame camera;
    RP_TRY(rp_camera_frame_init(&camera, matrices));
    RP_TRY(rp_check_pixels("xy", xy, count));
    for (size_t i = 0; i < count; i++) {
        const size_t column = i % (size_t)camera.width, row = i / (size_t)camera.width;
        rp_ray ray;
        rp_pixel_ray(&camera, xy ? xy[2 * i] : (double)column, xy ? xy[2 * i + 1] : (double)row, &ray);
        rp_store(origins + 3 * i, ray.origin);
        rp_store(directions + 3 * i, ray.direction);
    }
    return RP_OK;
}

rp_status rp_camera_project(const rp_camera *matrices, const double *points, size_t count, double *xy,
                            double *depths) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_camera_project(matrices, points, count, xy, depths));
    rp_camera_frame camera;
    RP_TRY(rp_camera_frame_init(&camera, matrices));
    for (size_t i = 0; i < count; i++) {
        const rp_vec point = rp_apply(&camera.from_world, rp_sub(rp_load(points + 3 * i), camera.eye));
        rp_project_to_pixel(&camera, point, xy + 2 * i);
        const double z = camera.perspective ? camera.z_slope + camera.z_offset / point.z
                                            : camera.z_slope * point.z + camera.z_offset;
        depths[i] = (z + 1) / 2;
    }
    return RP_OK;
}

static rp_vec point_at(const rp_camera_frame *camera, const double xy[2], double depth) {
    const double w = camera->perspective ? depth : 1;
    const rp_vec point = {rp_ndc_x(camera, xy[0]) * w, rp_ndc_y(camera, xy[1]) * w, depth};
    return rp_add(camera->eye, rp_apply(&camera->to_world, point));
}

rp_status rp_camera_unproject(const rp_camera *matrices, const double *xy, const double *depths, size_t count,
                              double *points) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_camera_unproject(matrices, xy, depths, count, points));
    rp_camera_frame camera;
    RP_TRY(rp_camera_frame_init(&camera, matrices));
    RP_TRY(rp_check_pixels("xy", xy, count));
    for (size_t i = 0; i < count; i++) {
        if (!isfinite(depths[i]))
            return RP_FAIL(RP_ERROR_VALUE, "depth row %zu holds %g; it must be finite%s", i, depths[i],
                           isinf(depths[i]) ? ". A depth_map holds distances, which go in as z=" : "");
        const double z = 2 * depths[i] - 1;
        const double depth = camera.perspective ? camera.z_offset / (z - camera.z_slope)
                                                : (z - camera.z_offset) / camera.z_slope;
        rp_store(points + 3 * i, point_at(&camera, xy + 2 * i, depth));
    }
    return RP_OK;
}

rp_status rp_camera_z(const rp_camera *matrices, const double *points, size_t count, double *z) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_camera_z(matrices, points, count, z));
    rp_camera_frame camera;
    RP_TRY(rp_camera_frame_init(&camera, matrices));
    for (size_t i = 0; i < count; i++)
        z[i] = rp_dot(camera.from_world.row[2], rp_sub(rp_load(points + 3 * i), camera.eye));
    return RP_OK;
}

rp_status rp_camera_unproject_z(const rp_camera *matrices, const double *xy, const double *z, size_t count,
                                double *points) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_camera_unproject_z(matrices, xy, z, count, points));
    rp_camera_frame camera;
    RP_TRY(rp_camera_frame_init(&camera, matrices));
    RP_TRY(rp_check_pixels("xy", xy, count));
    for (size_t i = 0; i < count; i++)
        rp_store(points + 3 * i, isfinite(z[i]) ? point_at(&camera, xy + 2 * i, z[i]) : rp_splat(NAN));
    return RP_OK;
}
