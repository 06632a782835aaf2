#include "query/depth_map.h"

#include "base/threads.h"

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

rp_status rp_distances_to_depths(const rp_camera_frame *camera, double *z) {
    depth_map work = {*camera, z};
    return rp_parallel((size_t)camera->height, 1 + PIXELS_PER_THREAD / (size_t)camera->width, convert_row,
                       &work);
}
