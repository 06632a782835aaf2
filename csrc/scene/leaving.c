/* The point's height above the plane is compared with how far rounding can have moved it along the normal.
 * All bounds are for each axis on its own. So a floor at map coordinates is as sharp in z as one at the
 * origin, and a wall that stands 1e-10 behind z = 0 is told apart from it. */
#include "scene/leaving.h"

/* One for storing the point in its type, and three more for the little arithmetic that made it, such as the
 * mean of three corners. */
enum { POINT_ROUNDINGS = 4 };

/* A hit's position takes 7 roundings of 2^-53 to interpolate, and 4 to transform to the world. Taking it back
 * to object space takes 4, and measuring the inverse's error 6. All are relative to |transform| |corner|. */
static const double FLOAT64_ERROR = 24 * 0x1p-53;

bool rp_plane_holds(const rp_instance *instance, const rp_triangle *triangle, rp_vec point, double rounding) {
    const rp_affine *transform = &instance->transform;
    const rp_vec origin = rp_origin_to_object(instance, point), normal = rp_normal(triangle);

    const rp_vec world_normal = rp_apply_transposed(&instance->inverse, normal);
    const double of_point = POINT_ROUNDINGS * rounding * rp_dot(rp_abs(world_normal), rp_abs(point));

    const rp_vec magnitude = rp_upper(rp_box_magnitude(rp_triangle_box(triangle)), rp_abs(origin));
    const rp_vec in_world =
        rp_add(rp_apply_abs(&transform->linear, magnitude), rp_abs(transform->translation));
    const double of_float64 =
        FLOAT64_ERROR * rp_dot(rp_abs(normal), rp_apply_abs(&instance->inverse, in_world));

    /* The stored inverse is off by an amount that grows with the transform's condition number. A round trip
     * through both matrices measures that. */
    const rp_vec round_trip = rp_apply(&instance->inverse, rp_apply(&transform->linear, origin));
    const double of_inverse = fabs(rp_dot(normal, rp_sub(round_trip, origin)));

    const double tolerance = of_point + of_float64 + of_inverse;
    const rp_estimate estimate = rp_estimate_intersection(origin, rp_splat(0), triangle);
    return fabs(estimate.height) <= tolerance + estimate.height_error &&
           fabs(rp_exact_height(origin, triangle)) <= tolerance;
}
