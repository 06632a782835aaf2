/* Depth maps: each pixel's t, turned into its distance along the view axis. */
#include "base/float_mode.h"
#include "base/threads.h"
#include "math/camera.h"

enum { PIXELS_PER_THREAD = 1 << 15 };

typedef struct depth_map {
    rp_camera_frame camera;
    double *z;
} depth_map;

static rp_status convert_row(void *data, size_t y) {
    const depth_map *work = data;
    double *row = work->z + y * (size_t)work->camera.width;
    rp_ray ray;
    for (int32_t x = 0; x < work->camera.width; x++)
        if (row[x] < INFINITY)
            row[x] /= rp_pixel_ray(&work->camera, x, (double)y, &ray);
    return RP_OK;
}

rp_status rp_depth_map(rp_scene *scene, rp_context *context, const rp_camera *matrices,
                       const rp_options *options, double *z) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_depth_map(scene, context, matrices, options, z));
    depth_map work = {.z = z};
    RP_TRY(rp_camera_frame_init(&work.camera, matrices));
    RP_TRY(rp_hit_map(scene, context, matrices, options, &(rp_fields){.t = z, .stride = sizeof *z}));
    return rp_parallel((size_t)matrices->height, 1 + PIXELS_PER_THREAD / (size_t)matrices->width, convert_row,
                       &work);
}
