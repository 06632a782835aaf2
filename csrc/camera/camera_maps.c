/* The public functions between a camera's pixels, rays and points. */
#include "base/float_mode.h"
#include "base/memory.h"
#include "base/threads.h"
#include "camera/camera_rays.h"

enum { PIXELS_PER_TASK = 1 << 13 };

rp_status rp_camera_describe_ex(const rp_camera_ex *given, rp_camera_info *info) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_camera_describe_ex(given, info));
    rp_camera_frame camera;
    RP_TRY(rp_camera_frame_init(&camera, given));
    *info = (rp_camera_info){
        camera.perspective, {camera.eye.x, camera.eye.y, camera.eye.z}, camera.near_plane, camera.far_plane};
    return RP_OK;
}

/* A job that needs the ray of each of many pixels. */
typedef struct pixel_job {
    rp_camera_frame camera;
    const double *xy; /* NULL is row by row */
    size_t count;
    void (*take)(const struct pixel_job *job, size_t index, const rp_ray *ray, double per_depth);
    const double *depths;
    double *points, *directions;
} pixel_job;

static rp_status run_task(void *data, size_t task) {
    const pixel_job *job = data;
    const size_t width = (size_t)job->camera.width,
                 end = rp_min_size((task + 1) * PIXELS_PER_TASK, job->count);
    rp_pixel_rays pixels;
    for (size_t first = task * PIXELS_PER_TASK; first < end; first += RP_LENS_LANES) {
        const size_t count = rp_min_size(RP_LENS_LANES, end - first);
        for (size_t lane = 0; lane < count; lane++) {
            const size_t index = first + lane, row = index / width;
            pixels.x[lane] = job->xy ? job->xy[2 * index] : (double)(index % width);
            pixels.y[lane] = job->xy ? job->xy[2 * index + 1] : (double)row;
        }
        rp_find_pixel_rays(&job->camera, (int)count, &pixels);
        for (size_t lane = 0; lane < count; lane++)
            job->take(job, first + lane, &pixels.rays[lane], pixels.per_depth[lane]);
    }
    return RP_OK;
}

static rp_status run_job(pixel_job *job) {
    return rp_parallel(rp_divide_up(job->count, PIXELS_PER_TASK), 2, run_task, job);
}

static void take_ray(const pixel_job *job, size_t index, const rp_ray *ray, double per_depth) {
    rp_store(job->points + 3 * index, ray->origin);
    rp_store(job->directions + 3 * index, isnan(per_depth) ? rp_splat(NAN) : ray->direction);
}

rp_status rp_camera_rays_ex(const rp_camera_ex *given, const double *xy, size_t count, double *origins,
                            double *directions) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_camera_rays_ex(given, xy, count, origins, directions));
    pixel_job job = {.xy = xy, .count = count, .take = take_ray, .points = origins, .directions = directions};
    RP_TRY(rp_camera_frame_init(&job.camera, given));
    RP_TRY(rp_check_pixels("xy", xy, count));
    return run_job(&job);
}

rp_status rp_camera_project_ex(const rp_camera_ex *given, const double *points, size_t count, double *xy,
                               double *depths) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_camera_project_ex(given, points, count, xy, depths));
    rp_camera_frame camera;
    RP_TRY(rp_camera_frame_init(&camera, given));
    for (size_t i = 0; i < count; i++) {
        const rp_vec point = rp_apply(&camera.from_world, rp_sub(rp_load(points + 3 * i), camera.eye));
        rp_project_to_pixel(&camera, point, xy + 2 * i);
        const double z = camera.perspective ? camera.z_slope + camera.z_offset / rp_depth_of(&camera, point)
                                            : camera.z_slope * point.z + camera.z_offset;
        depths[i] = rp_has_lens(&camera) && isnan(xy[2 * i]) ? NAN : (z + 1) / 2;
    }
    return RP_OK;
}

/* For a pinhole. */
static rp_vec point_at(const rp_camera_frame *camera, const double xy[2], double depth) {
    const double w = camera->perspective ? depth : 1;
    const rp_vec point = {rp_ndc_x(camera, xy[0]) * w, rp_ndc_y(camera, xy[1]) * w, depth};
    return rp_add(camera->eye, rp_apply(&camera->to_world, point));
}

static double depth_of_window_depth(const rp_camera_frame *camera, double window_depth) {
    const double z = 2 * window_depth - 1;
    return camera->perspective ? camera->z_offset / (z - camera->z_slope)
                               : (z - camera->z_offset) / camera->z_slope;
}

/* A lens does not mirror what is behind the eye into its image, as a pinhole does. So t cannot be negative.
 */
static void store_along(const pixel_job *job, size_t index, const rp_ray *ray, double t) {
    const bool is_on_ray = t >= 0 && t < INFINITY;
    rp_store(job->points + 3 * index,
             is_on_ray ? rp_add(ray->origin, rp_scale(ray->direction, t)) : rp_splat(NAN));
}

static void take_window_depth(const pixel_job *job, size_t index, const rp_ray *ray, double per_depth) {
    store_along(job, index, ray, per_depth * depth_of_window_depth(&job->camera, job->depths[index]));
}

static void take_z(const pixel_job *job, size_t index, const rp_ray *ray, double per_depth) {
    store_along(job, index, ray,
                isnan(per_depth) ? NAN : job->depths[index] / rp_z_of_offset(&job->camera, ray->direction));
}

rp_status rp_camera_unproject_ex(const rp_camera_ex *given, const double *xy, const double *depths,
                                 size_t count, double *points) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_camera_unproject_ex(given, xy, depths, count, points));
    pixel_job job = {.xy = xy, .count = count, .take = take_window_depth, .depths = depths, .points = points};
    RP_TRY(rp_camera_frame_init(&job.camera, given));
    RP_TRY(rp_check_pixels("xy", xy, count));
    for (size_t i = 0; i < count; i++)
        if (!isfinite(depths[i]))
            return RP_FAIL(RP_ERROR_VALUE, "depth row %zu holds %g; it must be finite%s", i, depths[i],
                           isinf(depths[i]) ? ". A depth_map holds distances, which go in as z=" : "");
    if (rp_has_lens(&job.camera))
        return run_job(&job);
    for (size_t i = 0; i < count; i++)
        rp_store(points + 3 * i,
                 point_at(&job.camera, xy + 2 * i, depth_of_window_depth(&job.camera, depths[i])));
    return RP_OK;
}

rp_status rp_camera_z_ex(const rp_camera_ex *given, const double *points, size_t count, double *z) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_camera_z_ex(given, points, count, z));
    rp_camera_frame camera;
    RP_TRY(rp_camera_frame_init(&camera, given));
    for (size_t i = 0; i < count; i++)
        z[i] = rp_z_of_offset(&camera, rp_sub(rp_load(points + 3 * i), camera.eye));
    return RP_OK;
}

rp_status rp_camera_unproject_z_ex(const rp_camera_ex *given, const double *xy, const double *z, size_t count,
                                   double *points) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_camera_unproject_z_ex(given, xy, z, count, points));
    pixel_job job = {.xy = xy, .count = count, .take = take_z, .depths = z, .points = points};
    RP_TRY(rp_camera_frame_init(&job.camera, given));
    RP_TRY(rp_check_pixels("xy", xy, count));
    if (rp_has_lens(&job.camera))
        return run_job(&job);
    for (size_t i = 0; i < count; i++)
        rp_store(points + 3 * i, isfinite(z[i]) ? point_at(&job.camera, xy + 2 * i, z[i]) : rp_splat(NAN));
    return RP_OK;
}
