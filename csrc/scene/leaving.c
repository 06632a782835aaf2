/* The point's height above the plane is compared with how far rounding can have moved it along the normal.
 * The bound for its own number type is taken axis by axis, so that float32 points at map coordinates are
 * still sharp in z. */
#include "scene/leaving.h"

/* One for storing the point in its type, and three more for the little arithmetic that made it, such as the
 * mean of three corners. */
enum { POINT_ROUNDINGS = 4 };

/* A hit's position takes 7 roundings of 2^-53 to interpolate, and 4 to transform to the world. Taking it back
 * to object space takes 4, and measuring the inverse's error 6. All are relative to |transform| |corner|. */
static const double FLOAT64_ERROR = 24 * 0x1p-53;

/* A point that was computed, by a rotation or along a ray, has errors of the size of the terms, also in a
 * coordinate that comes out near zero. We cannot know those terms. So this allows 256 float64 roundings of
 * the instance's size and two of the point's, in every direction. That is a margin, not a derived bound. */
static double margin_of(const rp_instance *instance, rp_vec point) {
    return 0x1p-53 * (256 * rp_max_abs(rp_box_half(instance->box)) + 2 * rp_max_abs(point));
}

/* Meshes and clouds mostly come through float32, though they may be float64 by now. This is what their
 * rounding adds to the tolerance, in the units of rp_exact_height.
 *
 * At map coordinates, float32 would be off by decimetres, so numbers there cannot have come through it. Hence
 * each allowance is capped by the scale: half the object's size, or four times the distance that it is seen
 * from if that is less. The caps are thresholds, not derived bounds. */
static double float32_margin(const rp_instance *instance, const rp_triangle *triangle, rp_vec point,
                             rp_vec normal, rp_vec world_normal, const rp_sight_margin *sight) {
    const rp_vec half =
        rp_apply_abs(&instance->transform.linear, rp_box_half(instance->mesh_ref->snapshot->tight));
    const double seen_from = rp_length(rp_sub(point, sight->eye)) + sight->view_size;
    const double scale = rp_min(rp_max_abs(half), 4 * seen_from) * rp_length(world_normal);

    /* Four roundings of the scale, in any direction, for a part that was placed against this one. */
    const double of_placing = 0x1p-22 * scale;
    /* One rounding of the corners, and one of a point that was stored beside them. */
    const double of_corners = 0x1p-23 * rp_dot(rp_abs(normal), rp_box_magnitude(rp_triangle_box(triangle)));
    /* A point that float32 holds exactly has most likely been stored in it. */
    const bool is_float32 = rp_equal(point, rp_round_to_floats(point));
    const double of_point =
        is_float32 ? POINT_ROUNDINGS * 0x1p-24 * rp_dot(rp_abs(world_normal), rp_abs(point)) : 0;
    return rp_max(of_placing, rp_max(rp_min(of_corners, 0x1p-18 * scale), rp_min(of_point, 0x1p-9 * scale)));
}

bool rp_plane_holds(const rp_instance *instance, const rp_triangle *triangle, rp_vec point,
                    rp_origin_error error) {
    const rp_affine *transform = &instance->transform;
    const rp_vec origin = rp_origin_to_object(instance, point), normal = rp_normal(triangle);

    const rp_vec world_normal = rp_apply_transposed(&instance->inverse, normal);
    const double of_point = POINT_ROUNDINGS * error.rounding * rp_dot(rp_abs(world_normal), rp_abs(point));

    const rp_vec magnitude = rp_upper(rp_box_magnitude(rp_triangle_box(triangle)), rp_abs(origin));
    const rp_vec in_world =
        rp_add(rp_apply_abs(&transform->linear, magnitude), rp_abs(transform->translation));
    const double of_float64 =
        FLOAT64_ERROR * rp_dot(rp_abs(normal), rp_apply_abs(&instance->inverse, in_world));

    /* The stored inverse is off by an amount that grows with the transform's condition number. A round trip
     * through both matrices measures that. */
    const rp_vec round_trip = rp_apply(&instance->inverse, rp_apply(&transform->linear, origin));
    const double of_inverse = fabs(rp_dot(normal, rp_sub(round_trip, origin)));

    const double of_margin = (margin_of(instance, point) + error.distance) * rp_sum_abs(world_normal);
    double tolerance = of_point + of_margin + of_float64 + of_inverse;
    if (error.sight)
        tolerance += error.sight->tolerance * rp_length(world_normal);
    if (error.sight && error.sight->for_float32)
        tolerance += float32_margin(instance, triangle, point, normal, world_normal, error.sight);
    const rp_estimate estimate = rp_estimate_intersection(origin, rp_splat(0), triangle);
    return fabs(estimate.height) <= tolerance + estimate.height_error &&
           (fabs(estimate.height) + estimate.height_error <= tolerance ||
            fabs(rp_exact_height(origin, triangle)) <= tolerance);
}
