#include "gl/methods/object_rays.h"

void rp_scaled_pixel_ray(const rp_camera_frame *camera, const double xy[2], double unit, rp_ray *ray) {
    rp_pixel_ray(camera, xy[0], xy[1], ray);
    const double t_min = rp_clamp(ray->t_min / unit, -2, 2), t_max = rp_clamp(ray->t_max / unit, -2, 2);
    ray->direction = rp_scale(ray->direction, unit);
    /* A point on the near or the far plane is in view. So the range is widened by 8 float32 roundings. */
    ray->t_min = t_min - 0x1p-21 * fabs(t_min);
    ray->t_max = t_max + 0x1p-21 * fabs(t_max);
}

void rp_make_object_ray(const rp_ray *ray, const rp_instance *instance, uint32_t index, uint32_t pixel,
                        rp_object_ray *out) {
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
    out->start = (float)start;
    out->slope[0] = (float)(steps[axis + 1] * rate);
    out->slope[1] = (float)(steps[axis + 2] * rate);
    out->rate = (float)copysign(rp_max(fabs(rate), 0x1p-100), rate);
    out->axis_and_pixel = (uint32_t)axis | pixel << 2;
    out->t_min = (float)ray->t_min;
    out->t_max = (float)ray->t_max;
    out->instance = index;
    out->padding = 0;
}

bool rp_ray_may_hit_box(const rp_object_ray *ray, const rp_box_test *box) {
    static const int AFTER[] = {1, 2, 0, 1};
    const uint32_t z = ray->axis_and_pixel & 3;
    const int x = AFTER[z], y = AFTER[z + 1];
    float centre[3], half[3], size = 0;
    for (int axis = 0; axis < 3; axis++) {
        centre[axis] = 0.5F * (box->lo[axis] + box->hi[axis]) - ray->origin[axis];
        half[axis] = 0.5F * (box->hi[axis] - box->lo[axis]);
        size += fabsf(ray->origin[axis]) + fabsf(box->lo[axis]) + fabsf(box->hi[axis]);
    }
    /* `size` is at least the shader's S. The extra half of RP_BOX_PAD is over 16 roundings, which covers the
     * 8 that the shader's test may be off by one way, and the 8 that this one may be off by the other. */
    const float pad = 1.5F * RP_BOX_PAD * size, abs_slope_x = fabsf(ray->slope[0]),
                abs_slope_y = fabsf(ray->slope[1]);
    const float half_x = half[x] + pad, half_y = half[y] + pad, half_z = half[z] + pad;
    return fabsf(centre[x] - ray->slope[0] * centre[z]) <= half_x + abs_slope_x * half_z &&
           fabsf(centre[y] - ray->slope[1] * centre[z]) <= half_y + abs_slope_y * half_z &&
           fabsf(ray->slope[1] * centre[x] - ray->slope[0] * centre[y]) <=
               abs_slope_y * half_x + abs_slope_x * half_y;
}
