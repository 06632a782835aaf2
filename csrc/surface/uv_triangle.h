/* A triangle in texture space: exactly which points it holds, and their weights. */
#ifndef RP_UV_TRIANGLE_H
#define RP_UV_TRIANGLE_H

#include "math/vector.h"

/* Estimated weights may be off by this much. Those of a thinner triangle are all worked out exactly. */
#define RP_MAX_WEIGHT_ERROR 0x1p-40

typedef struct rp_uv_triangle {
    rp_point corners[3];
    rp_point low, high; /* its bounds */
    /* How fast the weights of the second and third corners rise across the texture, and down it. */
    rp_point across, down;
    double doubt; /* an estimated weight that is further than this from zero has the right sign */
} rp_uv_triangle;

/* Given the corners, sets the bounds. */
RP_INLINE void rp_bound_uv_triangle(rp_uv_triangle *triangle) {
    const rp_point a = triangle->corners[0], b = triangle->corners[1], c = triangle->corners[2];
    triangle->low = (rp_point){rp_min(rp_min(a.x, b.x), c.x), rp_min(rp_min(a.y, b.y), c.y)};
    triangle->high = (rp_point){rp_max(rp_max(a.x, b.x), c.x), rp_max(rp_max(a.y, b.y), c.y)};
}

/* Given the bounds, sets the rest.
 *
 * A weight is a quotient of two areas. Within the bounds, each area is a difference of two products that are
 * at most the bounds' area, and takes under 8 roundings of 2^-53 in each. The first corner's weight has the
 * errors of both others. That makes 64 roundings, relative to the bounds' area over the triangle's. */
RP_INLINE void rp_prepare_uv_triangle(rp_uv_triangle *triangle) {
    const rp_point a = triangle->corners[0], b = triangle->corners[1], c = triangle->corners[2];
    const double scale = 1 / ((b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x));
    const double error =
        0x1p-47 * (triangle->high.x - triangle->low.x) * (triangle->high.y - triangle->low.y) * fabs(scale);
    triangle->across = (rp_point){(c.y - a.y) * scale, (a.y - b.y) * scale};
    triangle->down = (rp_point){(a.x - c.x) * scale, (b.x - a.x) * scale};
    triangle->doubt = error <= RP_MAX_WEIGHT_ERROR ? error : INFINITY;
}

/* The rare path of rp_uv_triangle_holds. */
bool rp_uv_triangle_holds_exactly(const rp_uv_triangle *triangle, rp_point point, rp_point *weights);

/* Whether a triangle holds a point of its bounds. If so, it sets the weights of the second and third corners.
 * Edges and corners count, so there is no crack between two triangles. One with no area holds nothing. */
RP_INLINE bool rp_uv_triangle_holds(const rp_uv_triangle *triangle, rp_point point, rp_point *weights) {
    const double x = point.x - triangle->corners[0].x, y = point.y - triangle->corners[0].y;
    const double u = x * triangle->across.x + y * triangle->down.x;
    const double v = x * triangle->across.y + y * triangle->down.y;
    const double least = rp_min(rp_min(u, v), 1 - u - v);
    if (!(fabs(least) > triangle->doubt))
        return rp_uv_triangle_holds_exactly(triangle, point, weights);
    *weights = (rp_point){u, v};
    return least > 0;
}

#endif
