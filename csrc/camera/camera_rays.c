#include "camera/camera_rays.h"

void rp_find_pixel_rays(const rp_camera_frame *camera, int count, rp_pixel_rays *pixels) {
    RP_ASSERT(count <= RP_LENS_LANES);
    if (!rp_has_lens(camera)) {
        for (int lane = 0; lane < count; lane++)
            pixels->per_depth[lane] =
                rp_pixel_ray(camera, pixels->x[lane], pixels->y[lane], &pixels->rays[lane]);
        return;
    }
    rp_lens_lanes directions;
    rp_lens_directions(&camera->lens, count, pixels->x, pixels->y, &directions);
    for (int lane = 0; lane < count; lane++)
        pixels->per_depth[lane] = rp_lens_ray(camera, &directions, lane, &pixels->rays[lane]);
}

double rp_ray_through_lens(const rp_camera_frame *camera, double x, double y, rp_ray *ray) {
    rp_lens_lanes directions;
    rp_lens_directions(&camera->lens, 1, &x, &y, &directions);
    return rp_lens_ray(camera, &directions, 0, ray);
}
