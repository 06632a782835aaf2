/* The two exact signs that decide whether triangles meet. Each tries plain float64 with an error bound first,
 * and turns to math/exact.h only if that leaves the sign in doubt. */
#ifndef RP_PREDICATES_H
#define RP_PREDICATES_H

#include "base/memory.h"
#include "math/exact.h"
#include "math/triangle.h"

RP_INLINE rp_vec rp_corner(const rp_triangle *triangle, int index) {
    return index % 3 == 0 ? triangle->a : index % 3 == 1 ? triangle->b : triangle->c;
}

/* 1 if a point is in front of the triangle's plane, and -1 if it is behind. It is 0 in the plane, and for a
 * triangle with no area. */
RP_INLINE int rp_side(rp_vec point, const rp_triangle *triangle) {
    const rp_vec e1 = rp_sub(triangle->b, triangle->a), e2 = rp_sub(triangle->c, triangle->a);
    const rp_vec offset = rp_sub(point, triangle->a);
    const double height = rp_dot(rp_cross(e1, e2), offset);
    const rp_vec u = rp_abs(e1), v = rp_abs(e2);
    const rp_vec products = {u.y * v.z + u.z * v.y, u.z * v.x + u.x * v.z, u.x * v.y + u.y * v.x};
    const double terms = rp_dot(products, rp_abs(offset));
    if (fabs(height) > RP_TRIPLE_PRODUCT_ERROR * terms)
        return height > 0 ? 1 : -1;
    if (terms == 0 || rp_is_corner(point, triangle))
        return 0;
    const double exact = rp_exact_height(point, triangle);
    return RP_COMPARE(exact, 0);
}

/* A point as it is seen along an axis, which is left out. */
RP_INLINE rp_point rp_flatten(rp_vec point, int axis) {
    return axis == 0   ? (rp_point){point.y, point.z}
           : axis == 1 ? (rp_point){point.z, point.x}
                       : (rp_point){point.x, point.y};
}

/* 1 if a, b and c turn left, -1 if they turn right, and 0 if they lie in a line. Each product takes 3
 * roundings of 2^-53, which 2^-51 covers. */
RP_INLINE int rp_turn(rp_point a, rp_point b, rp_point c) {
    const double left = (b.x - a.x) * (c.y - a.y), right = (b.y - a.y) * (c.x - a.x);
    const double terms = fabs(left) + fabs(right);
    if (fabs(left - right) > 0x1p-51 * terms)
        return left > right ? 1 : -1;
    if (terms == 0 || (b.x == c.x && b.y == c.y))
        return 0;
    const double exact = rp_exact_flat_area(a, b, c);
    return RP_COMPARE(exact, 0);
}

/* The same for points in space, seen along an axis. */
RP_INLINE int rp_turn_along(int axis, rp_vec a, rp_vec b, rp_vec c) {
    return rp_turn(rp_flatten(a, axis), rp_flatten(b, axis), rp_flatten(c, axis));
}

static inline bool rp_in_line(rp_vec a, rp_vec b, rp_vec c) {
    for (int axis = 0; axis < 3; axis++)
        if (rp_turn_along(axis, a, b, c) != 0)
            return false;
    return true;
}

/* An axis along which a triangle is seen with an area, or -1 if it has none. */
RP_INLINE int rp_facing_axis(const rp_triangle *triangle) {
    const rp_vec normal = rp_normal(triangle);
    return rp_max_abs(normal) > 0 ? rp_major_axis(normal) : -1;
}

#endif
