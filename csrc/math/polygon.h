/* Clipping a segment or a convex polygon by a plane, after Sutherland and Hodgman (1974). */
#ifndef RP_POLYGON_H
#define RP_POLYGON_H

#include "math/triangle.h"

/* A plane adds at most one corner to a convex polygon. Rounding can make the polygon slightly concave, and
 * then n corners become at most 1.5 n. A subset's six planes and a frustum's six take a triangle to 4, 6, 9,
 * 13, 19, 28, 42, 63, 94, 141, 211 and 316 corners. */
enum { RP_MAX_CORNERS = 316 };

typedef struct rp_polygon {
    int count;
    rp_vec corners[RP_MAX_CORNERS];
} rp_polygon;

RP_INLINE void rp_set_polygon(rp_polygon *polygon, const rp_triangle *triangle) {
    polygon->count = 3;
    polygon->corners[0] = triangle->a;
    polygon->corners[1] = triangle->b;
    polygon->corners[2] = triangle->c;
}

/* Keeps the part whose height over a plane is 0 or more. `heights` has that of each corner. */
void rp_clip_polygon(rp_polygon *polygon, const double *heights);

/* Narrows `range`, the fractions of a segment that are kept, to where a linear function is not negative. Its
 * values at the ends are `start` and `end`. Returns whether anything is left. */
RP_INLINE bool rp_clip_segment(double start, double end, double range[2]) {
    if (start < 0 && end < 0)
        return false;
    if (start < 0)
        range[0] = rp_max(range[0], start / (start - end));
    if (end < 0)
        range[1] = rp_min(range[1], start / (start - end));
    return range[0] <= range[1];
}

#endif
