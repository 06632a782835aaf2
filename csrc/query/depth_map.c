#include "query/depth_map.h"

#include "base/threads.h"
#include "camera/camera_rays.h"

enum { PIXELS_PER_THREAD = 1 << 15 };

typedef struct depth_map {
    rp_camera_frame camera;
    double *z;
} depth_map;

/* Gathers the pixels that hit, and undistorts them a few at a time. */
static void convert_through_lens(const rp_camera_frame *camera, double y, double *row) {
    rp_pixel_rays pixels;
    for (int32_t x = 0; x < camera->width;) {
        int count = 0;
        for (; x < camera->width && count < RP_LENS_LANES; x++) {
            pixels.x[count] = x;
            pixels.y[count] = y;
            count += row[x] < INFINITY;
        }
        rp_find_pixel_rays(camera, count, &pixels);
        for (int lane = 0; lane < count; lane++)
            row[(size_t)pixels.x[lane]] *= rp_z_of_offset(camera, pixels.rays[lane].direction);
    }
}

static rp_status convert_row(void *data, size_t y) {
    const depth_map *work = data;
    double *row = work->z + y * (size_t)work->camera.width;
    if (rp_has_lens(&work->camera)) {
        if (work->camera.lens.model != RP_LENS_PANORAMA) /* its z is t */
            convert_through_lens(&work->camera, (double)y, row);
        return RP_OK;
    }
    rp_ray ray;
    for (int32_t x = 0; x < work->camera.width; x++)
        if (row[x] < INFINITY)
            row[x] /= rp_pixel_ray(&work->camera, x, (double)y, &ray);
    return RP_OK;
}

rp_status rp_distances_to_depths(const rp_camera_frame *camera, double *z) {
    depth_map work = {*camera, z};
    return rp_parallel((size_t)camera->height, 1 + PIXELS_PER_THREAD / (size_t)camera->width, convert_row,
                       &work);
}
