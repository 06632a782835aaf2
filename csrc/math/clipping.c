#include "math/clipping.h"

/* A height takes 3 roundings of 2^-53 in the transform, 2 in the translation and 3 in the dot product. Each
 * is relative to the magnitudes of the terms. As many again allow for how the user worked the plane out. */
#define HEIGHT_ERROR 0x1p-49
/* A normal that came out of a rotation is off by a few roundings of its largest component, in every
 * component. */
#define NORMAL_ERROR 0x1p-52
/* What only culls is padded by this much of the distances involved. It is a margin, far above the errors of a
 * height and of t. */
#define LOOSE 0x1p-24

rp_status rp_add_clip_plane(rp_clipping *clipping, rp_vec point, rp_vec normal) {
    if (clipping->count == RP_MAX_CLIP_PLANES)
        return RP_FAIL(RP_ERROR_VALUE, "a subset may have at most %d clip planes", RP_MAX_CLIP_PLANES);
    if (!rp_in_range(point))
        return RP_FAIL(RP_ERROR_VALUE,
                       "point is (%g, %g, %g); coordinates must be finite and no larger than 1e30", point.x,
                       point.y, point.z);
    if (!rp_is_finite(normal) || rp_max_abs(normal) == 0)
        return RP_FAIL(RP_ERROR_VALUE, "normal is (%g, %g, %g); it must be finite and not zero", normal.x,
                       normal.y, normal.z);
    const int exponent = -ilogb(rp_max_abs(normal)); /* scaling by a power of two rounds nothing */
    clipping->planes[clipping->count++] = (rp_plane){
        point, {scalbn(normal.x, exponent), scalbn(normal.y, exponent), scalbn(normal.z, exponent)}};
    return RP_OK;
}

/* The rounding error of the height of a point at `offset` from the plane's. `terms` has the magnitudes that
 * the point was summed from. */
static double height_error(const rp_plane *plane, rp_vec offset, rp_vec terms) {
    return HEIGHT_ERROR * rp_dot(rp_abs(plane->normal), rp_add(terms, rp_abs(plane->point))) +
           NORMAL_ERROR * rp_sum_abs(plane->normal) * rp_sum_abs(offset);
}

static double height_of(const rp_plane *plane, const rp_affine *transform, rp_vec point) {
    const rp_vec offset =
        rp_add(rp_apply(&transform->linear, point), rp_sub(transform->translation, plane->point));
    const rp_vec terms =
        rp_add(rp_apply_abs(&transform->linear, rp_abs(point)), rp_abs(transform->translation));
    const double height = rp_dot(plane->normal, offset);
    return fabs(height) <= height_error(plane, offset, terms) ? 0 : height;
}

bool rp_keeps_point(const rp_clipping *clipping, const rp_affine *transform, rp_vec point) {
    for (int i = 0; i < clipping->count; i++)
        if (height_of(&clipping->planes[i], transform, point) < 0)
            return false;
    return true;
}

bool rp_keeps_segment(const rp_clipping *clipping, const rp_affine *transform, rp_vec a, rp_vec b,
                      double range[2]) {
    for (int i = 0; i < clipping->count; i++) {
        const rp_plane *plane = &clipping->planes[i];
        if (!rp_clip_segment(height_of(plane, transform, a), height_of(plane, transform, b), range))
            return false;
    }
    return true;
}

void rp_clip_triangle(const rp_clipping *clipping, const rp_affine *transform, const rp_triangle *triangle,
                      rp_polygon *kept) {
    rp_set_polygon(kept, triangle);
    for (int i = 0; i < clipping->count; i++) {
        double heights[RP_MAX_CORNERS];
        for (int corner = 0; corner < kept->count; corner++)
            heights[corner] = height_of(&clipping->planes[i], transform, kept->corners[corner]);
        rp_clip_polygon(kept, heights);
    }
}

/* The hit's height is that of the origin, plus what the ray has risen by at t. */
static bool keeps_point_of_ray(const rp_plane *plane, const rp_ray *ray, double t) {
    const rp_vec way = rp_scale(ray->direction, t / ray->length),
                 offset = rp_add(rp_sub(ray->origin, plane->point), way);
    const double error = height_error(plane, offset, rp_add(rp_abs(ray->origin), rp_abs(way))) +
                         RP_T_ERROR * fabs(rp_dot(plane->normal, way));
    return rp_dot(plane->normal, offset) >= -error;
}

/* The corners decide if they agree, since their heights do not have the error of t. */
const rp_plane *rp_plane_that_cuts(const rp_clipping *clipping, const rp_affine *transform,
                                   const rp_triangle *triangle, const rp_ray *ray, double t) {
    for (int i = 0; i < clipping->count; i++) {
        const rp_plane *plane = &clipping->planes[i];
        const int kept_corners = (height_of(plane, transform, triangle->a) >= 0) +
                                 (height_of(plane, transform, triangle->b) >= 0) +
                                 (height_of(plane, transform, triangle->c) >= 0);
        if (kept_corners == 0 || (kept_corners < 3 && !keeps_point_of_ray(plane, ray, t)))
            return plane;
    }
    return NULL;
}

bool rp_keeps_world_point(const rp_clipping *clipping, rp_vec point, rp_vec error) {
    for (int i = 0; i < clipping->count; i++) {
        const rp_plane *plane = &clipping->planes[i];
        const rp_vec offset = rp_sub(point, plane->point);
        const double allowed =
            height_error(plane, offset, rp_abs(point)) + rp_dot(rp_abs(plane->normal), error);
        if (rp_dot(plane->normal, offset) < -allowed)
            return false;
    }
    return true;
}

bool rp_may_keep_box(const rp_clipping *clipping, rp_box box) {
    const rp_vec half = rp_box_half(box);
    const double margin = LOOSE * rp_sum_abs(half) + HEIGHT_ERROR * rp_sum_abs(rp_box_magnitude(box));
    return rp_keeps_world_point(clipping, rp_box_centre(box), rp_add(half, rp_splat(margin)));
}

void rp_clip_ray(const rp_plane *plane, double pad, rp_ray *ray) {
    const double height = rp_dot(plane->normal, rp_sub(ray->origin, plane->point)) + pad;
    const double rise = rp_dot(plane->normal, ray->direction) / ray->length;
    if (rise > 0) {
        ray->t_min = rp_max(ray->t_min, -height / rise);
    } else if (rise < 0) {
        ray->t_max = rp_min(ray->t_max, -height / rise);
    } else if (height < 0) {
        ray->t_min = INFINITY;
        ray->t_max = -INFINITY;
    }
}

void rp_clip_ray_loosely(const rp_clipping *clipping, rp_box box, double slack, rp_ray *ray) {
    if (rp_box_is_empty(box))
        return;
    const double reach = rp_sum_abs(rp_sub(rp_box_centre(box), ray->origin)) + rp_sum_abs(rp_box_half(box));
    for (int i = 0; i < clipping->count; i++) {
        const rp_plane *plane = &clipping->planes[i];
        const double margin =
            LOOSE * reach + 4 * HEIGHT_ERROR * (rp_sum_abs(ray->origin) + rp_sum_abs(plane->point));
        rp_clip_ray(plane, (margin + slack) * rp_sum_abs(plane->normal), ray);
    }
}
