/* The rays of a camera's pixels, with or without a lens. */
#ifndef RP_CAMERA_RAYS_H
#define RP_CAMERA_RAYS_H

#include "camera/camera.h"
#include "camera/lens_rays.h"

/* The ray of one lane of rp_lens_directions, as rp_pixel_ray gives a pinhole's. A pixel with no ray gets one
 * whose range is empty, and NaN is returned. There is no branch, so that the kernels can vectorise this. */
RP_INLINE double rp_lens_ray(const rp_camera_frame *camera, const rp_lens_lanes *directions, int lane,
                             rp_ray *ray) {
    const rp_vec step =
        rp_apply(&camera->to_world, (rp_vec){directions->x[lane], directions->y[lane], directions->z[lane]});
    const double length = rp_length(step);
    const rp_vec unit = rp_scale(step, 1 / length);
    const double per_depth = rp_is_wide(&camera->lens) ? 1 : length;
    const bool exists = length > 0;
    *ray = (rp_ray){camera->eye,
                    {exists ? unit.x : 0, exists ? unit.y : 0, exists ? unit.z : 1},
                    1,
                    exists ? camera->padded_near * per_depth : 1,
                    exists ? camera->padded_far * per_depth : 0};
    return exists ? per_depth : NAN;
}

/* A few pixels and their rays. */
typedef struct rp_pixel_rays {
    double x[RP_LENS_LANES], y[RP_LENS_LANES];
    rp_ray rays[RP_LENS_LANES];
    double per_depth[RP_LENS_LANES]; /* the t for each unit of depth; NaN if the pixel has no ray */
} rp_pixel_rays;

/* Fills in the rays of the first `count` pixels. With a lens, that is faster than taking them one by one. */
void rp_find_pixel_rays(const rp_camera_frame *camera, int count, rp_pixel_rays *pixels);
/* The case of rp_camera_ray that has a lens. */
double rp_ray_through_lens(const rp_camera_frame *camera, double x, double y, rp_ray *ray);

/* The ray of any camera's pixel. Returns its t for each unit of depth, or NaN if there is no ray. */
RP_INLINE double rp_camera_ray(const rp_camera_frame *camera, double x, double y, rp_ray *ray) {
    return rp_has_lens(camera) ? rp_ray_through_lens(camera, x, y, ray) : rp_pixel_ray(camera, x, y, ray);
}

#endif
