#include "gl/methods/object_rays.h"

void rp_scaled_pixel_ray(const rp_camera_frame *camera, const double xy[2], double unit,
                         rp_scaled_ray *scaled) {
    rp_ray *ray = &scaled->ray;
    rp_pixel_ray(camera, xy[0], xy[1], ray);
    ray->direction = rp_scale(ray->direction, unit);
    ray->t_min = rp_clamp(ray->t_min / unit, -2, 2);
    ray->t_max = rp_clamp(ray->t_max / unit, -2, 2);
    scaled->reciprocal = (rp_vec){1 / ray->direction.x, 1 / ray->direction.y, 1 / ray->direction.z};
    scaled->base = INFINITY;
}

void rp_lower_base(rp_scaled_ray *scaled, rp_box box) {
    /* The box is padded by half as much as frustum culling pads it. So it covers the hits that are just
     * outside, and every box that counts here has passed that culling. */
    const rp_vec centre = rp_sub(rp_box_centre(box), scaled->ray.origin), half = rp_box_half(box);
    const double pad = RP_CULLING_PAD / 2 * (rp_sum_abs(half) + rp_sum_abs(centre));
    double enter = scaled->ray.t_min, leave = scaled->ray.t_max;
    for (int axis = 0; axis < 3; axis++) {
        const double size = rp_axis(half, axis) + pad, reciprocal = rp_axis(scaled->reciprocal, axis);
        const double a = (rp_axis(centre, axis) - size) * reciprocal,
                     b = (rp_axis(centre, axis) + size) * reciprocal;
        enter = rp_max(rp_min(a, b), enter);
        leave = rp_min(rp_max(a, b), leave);
    }
    const double nearest = rp_clamp(0, enter, leave); /* t is negative behind an orthographic eye */
    if (enter <= leave && fabs(nearest) < fabs(scaled->base))
        scaled->base = nearest;
}

/* A limit of the ray's range, measured from its base. A point on the near or the far plane is in view, so the
 * limit moves outwards by 8 float32 roundings. Those are of the terms of the shader's t, which are at most
 * `terms` in size, or of the limit itself if that is less. */
static float widened(double limit, double base, double terms, double outwards) {
    return (float)(limit - base +
                   outwards * 0x1p-21 * rp_max(rp_min(fabs(limit), terms), fabs(limit - base)));
}

void rp_make_object_ray(const rp_scaled_ray *scaled, const rp_instance *instance, uint32_t index,
                        uint32_t pixel, rp_object_ray *out) {
    const rp_ray *ray = &scaled->ray;
    const rp_snapshot *snapshot = instance->mesh_ref->snapshot;
    const rp_vec along = rp_scale(rp_direction_to_object(instance, ray->direction), snapshot->frame.scale);
    rp_vec origin = rp_to_local(&snapshot->frame, rp_origin_to_object(instance, ray->origin));

    /* An origin far from the mesh is moved along the ray, to where that comes closest to the frame's centre.
     */
    double start = 0;
    if (rp_max_abs(origin) > RP_NEAR_ORIGIN) {
        start = -rp_dot(origin, along) / rp_dot(along, along);
        origin = rp_add(origin, rp_scale(along, start));
        if (rp_max_abs(origin) > 0x1p30) /* the ray misses by far; this only keeps float32 from overflowing */
            origin = rp_scale(origin, 0x1p30 / rp_max_abs(origin));
    }
    const double steps[5] = {along.x, along.y, along.z, along.x, along.y};
    const int axis = rp_major_axis(along);
    const double rate = 1 / steps[axis];
    rp_store_floats(out->origin, origin);
    const double base = rp_base_of(scaled), terms = fabs(start - base) + (1 + RP_NEAR_ORIGIN) * fabs(rate);
    out->start = (float)(start - base);
    out->slope[0] = (float)(steps[axis + 1] * rate);
    out->slope[1] = (float)(steps[axis + 2] * rate);
    out->rate = (float)copysign(rp_max(fabs(rate), 0x1p-100), rate);
    out->axis = (uint32_t)axis;
    out->t_min = widened(ray->t_min, base, terms, -1);
    out->t_max = widened(ray->t_max, base, terms, 1);
    out->instance = index;
    out->pixel = pixel;
}
