/* A triangle in texture space, and exactly which points it holds. */
#ifndef RP_UV_TRIANGLE_H
#define RP_UV_TRIANGLE_H

#include "math/exact.h"

typedef struct rp_uv_triangle {
    rp_point corners[3];
    double area; /* twice the signed area. Its sign is exact */
} rp_uv_triangle;

/* Twice the signed area of a, b and c. Its sign is exact, and its error is at most `allowed`, or 2^-48 of it.
 * The estimate takes three roundings of 2^-53 in each product, and one in their difference. */
RP_INLINE double rp_uv_area(rp_point a, rp_point b, rp_point c, double allowed) {
    const double left = (a.x - c.x) * (b.y - c.y), right = (a.y - c.y) * (b.x - c.x);
    const double error = 0x1p-50 * (fabs(left) + fabs(right));
    if (error == 0 || (error < fabs(left - right) && error <= allowed))
        return left - right;
    const rp_vec from = {c.x, c.y, 0};
    return rp_exact_cross((rp_difference){{a.x, a.y, 0}, from}, (rp_difference){{b.x, b.y, 0}, from}).z;
}

RP_INLINE rp_uv_triangle rp_make_uv_triangle(const rp_point corners[3]) {
    return (rp_uv_triangle){{corners[0], corners[1], corners[2]},
                            rp_uv_area(corners[0], corners[1], corners[2], INFINITY)};
}

/* Edges and corners count. So of two triangles that share an edge, one at least holds each point near it. */
RP_INLINE bool rp_uv_triangle_holds(const rp_uv_triangle *triangle, rp_point point) {
    const rp_point *corners = triangle->corners;
    const double side = triangle->area > 0 ? 1 : -1;
    return side * rp_uv_area(corners[0], corners[1], point, INFINITY) >= 0 &&
           side * rp_uv_area(corners[1], corners[2], point, INFINITY) >= 0 &&
           side * rp_uv_area(corners[2], corners[0], point, INFINITY) >= 0;
}

/* The weights of the second and third corners at a point that the triangle holds, to within about 2^-42. */
RP_INLINE rp_point rp_uv_weights(const rp_uv_triangle *triangle, rp_point point) {
    const rp_point *corners = triangle->corners;
    const double allowed = 0x1p-44 * fabs(triangle->area);
    const double first = fabs(rp_uv_area(corners[1], corners[2], point, allowed));
    const double second = fabs(rp_uv_area(corners[2], corners[0], point, allowed));
    const double third = fabs(rp_uv_area(corners[0], corners[1], point, allowed));
    const double scale = 1 / (first + second + third), u = second * scale;
    return (rp_point){u, rp_min(third * scale, 1 - u)};
}

#endif
