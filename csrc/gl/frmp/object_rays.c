#include "gl/frmp/object_rays.h"

void rp_scaled_pixel_ray(const rp_camera_frame *camera, const double xy[2], double unit,
                         rp_scaled_ray *scaled) {
    rp_ray *ray = &scaled->ray;
    scaled->t_per_depth = rp_pixel_ray(camera, xy[0], xy[1], ray) / unit;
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
    /* Of two that are as near, the one ahead is taken, so that the order of the boxes makes no difference. */
    const bool is_nearer = fabs(nearest) < fabs(scaled->base) || nearest == fabs(scaled->base);
    if (enter <= leave && is_nearer)
        scaled->base = nearest;
}

double rp_near_depth(const rp_camera_frame *camera, const rp_instance *instance) {
    const rp_box box = instance->mesh_ref->snapshot->tight;
    const rp_vec axis = camera->from_world.row[2];
    const rp_vec in_object = rp_apply_transposed(&instance->transform.linear, axis);
    const double middle = rp_dot(in_object, rp_box_centre(box)) +
                          rp_dot(axis, rp_sub(instance->transform.translation, camera->eye));
    const double half = rp_dot(rp_abs(in_object), rp_box_half(box));
    /* The pad is a margin, which keeps ordinary rounding from moving a hit that lies on the box. */
    const double size = rp_sum_abs(rp_box_half(instance->box));
    const double of_float64 = 0x1p-48 * rp_dot(rp_abs(in_object), rp_box_magnitude(box));
    return middle - half - 4 * RP_CULLING_PAD * (size + fabs(middle)) - of_float64;
}

/* Let m be the normal in object space, and x a point of the plane, measured from the frame's centre. Rounding
 * x moves its height by 2^-24 of the sum of |m[i] x[i]|, and the shader's arithmetic does so several times
 * more. 16 times is a margin, not a derived bound. The largest of those three terms is at most the other two
 * plus the centre's height. So a plane that is square to an axis cuts even a vast floor sharply. */
void rp_find_clip_pads(const rp_clipping *clipping, const rp_instance *instance,
                       double pads[RP_MAX_CLIP_PLANES]) {
    const rp_snapshot *snapshot = instance->mesh_ref->snapshot;
    const rp_vec centre = rp_transform_point(&instance->transform, snapshot->frame.centre);
    const rp_vec extent = rp_box_magnitude((rp_box){rp_sub(snapshot->tight.lo, snapshot->frame.centre),
                                                    rp_sub(snapshot->tight.hi, snapshot->frame.centre)});
    for (int i = 0; i < clipping->count; i++) {
        const rp_plane *plane = &clipping->planes[i];
        const rp_vec m = rp_apply_transposed(&instance->transform.linear, plane->normal);
        const rp_vec terms = {m.x * extent.x, m.y * extent.y, m.z * extent.z};
        const double of_centre = fabs(rp_dot(plane->normal, rp_sub(centre, plane->point)));
        const double sum = 2 * (rp_sum_abs(terms) - rp_max_abs(terms)) + of_centre;
        const double of_float64 = 0x1p-48 * rp_dot(rp_abs(plane->normal), rp_box_magnitude(instance->box));
        pads[i] = 0x1p-20 * sum + of_float64;
    }
}

void rp_clip_scaled_ray(const rp_clipping *clipping, const double *pads, rp_scaled_ray *scaled) {
    rp_ray *ray = &scaled->ray;
    for (int i = 0; i < clipping->count; i++)
        rp_clip_ray(&clipping->planes[i], pads[i], ray);
    if (ray->t_min > ray->t_max) { /* no t reaches 1 in the distance unit */
        ray->t_min = 2;
        ray->t_max = -2;
    }
}

/* A limit of the ray's range, measured from its base. A point on the near or the far plane is in view, so the
 * limit moves outwards by 8 float32 roundings. Those are of the terms of the shader's t, which are at most
 * `terms` in size, or of the limit itself if that is less. */
static float widened(double limit, double base, double terms, double outwards) {
    return (float)(limit - base +
                   outwards * 0x1p-21 * rp_max(rp_min(fabs(limit), terms), fabs(limit - base)));
}

void rp_make_object_ray(const rp_scaled_ray *scaled, const rp_instance *instance, double near_depth,
                        rp_object_ray *out) {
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
    out->t_floor = (float)rp_clamp(near_depth * scaled->t_per_depth - base, -2, 2);
}

void rp_make_plain_ray(const rp_query *query, const rp_scaled_ray *scaled, const rp_instance *instance,
                       rp_plain_ray *out) {
    const rp_ray *ray = &scaled->ray;
    const rp_local_frame *frame = &instance->mesh_ref->snapshot->frame;
    const bool in_view = query->method_options.space == RP_SPACE_VIEW;
    const rp_vec along = in_view ? rp_apply(&query->camera->view, ray->direction)
                                 : rp_scale(rp_direction_to_object(instance, ray->direction), frame->scale);
    const rp_vec eye = in_view ? rp_world_to_view(query->camera, ray->origin)
                               : rp_to_local(frame, rp_origin_to_object(instance, ray->origin));
    const double rate = 1 / rp_length(along);

    /* In the local frame a far origin moves up to the mesh, but stops short of it. Many tests take a hit
     * behind the origin for a miss. */
    const double before_mesh = -rp_dot(eye, along) / rp_dot(along, along) - RP_NEAR_ORIGIN * rate;
    const double start = in_view ? 0 : rp_max(before_mesh, rp_min(ray->t_min, 0));
    const rp_vec origin = rp_add(eye, rp_scale(along, start));
    const double base = rp_base_of(scaled),
                 terms = in_view ? 1 : fabs(start - base) + 2 * RP_NEAR_ORIGIN * rate;
    *out = (rp_plain_ray){.start = (float)(start - base),
                          .rate = (float)rp_clamp(rate, 0x1p-126, 0x1p126),
                          .t_min = widened(ray->t_min, base, terms, -1),
                          .t_max = widened(ray->t_max, base, terms, 1)};
    rp_store_floats(out->origin, rp_lower(rp_upper(origin, rp_splat(-1e38)), rp_splat(1e38)));
    rp_store_floats(out->direction, rp_scale(along, rate));
}
