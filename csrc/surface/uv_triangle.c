#include "surface/uv_triangle.h"

#include "math/exact.h"

/* Twice the signed area of a, b and c. Its sign is exact, and its error is below 2^-44 of it. The estimate
 * takes three roundings of 2^-53 in each product, and one in their difference. */
static double area_of(rp_point a, rp_point b, rp_point c) {
    const double left = (a.x - c.x) * (b.y - c.y), right = (a.y - c.y) * (b.x - c.x);
    if (0x1p-7 * (fabs(left) + fabs(right)) <= fabs(left - right))
        return left - right;
    return rp_exact_flat_area(c, a, b);
}

bool rp_uv_triangle_holds_exactly(const rp_uv_triangle *triangle, rp_point point, rp_point *weights) {
    const rp_point *corners = triangle->corners;
    const rp_vec areas = {area_of(corners[1], corners[2], point), area_of(corners[2], corners[0], point),
                          area_of(corners[0], corners[1], point)};
    const bool has_positive = areas.x > 0 || areas.y > 0 || areas.z > 0;
    const bool has_negative = areas.x < 0 || areas.y < 0 || areas.z < 0;
    if (has_positive == has_negative)
        return false;
    const double sum = rp_sum_abs(areas), u = fabs(areas.y) / sum;
    *weights = (rp_point){u, rp_min(fabs(areas.z) / sum, 1 - u)};
    return true;
}
