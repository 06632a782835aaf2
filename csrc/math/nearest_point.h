/* The float64 point-triangle distance that decides every answer of the closest-point query.
 *
 * The distance is off by at most RP_DISTANCE_ERROR of itself plus the triangle's size, and is zero only for
 * a point that is exactly on the triangle. A distance to an edge or a corner is computed from that edge or
 * corner alone, so all the triangles that share it get the same bits, and tie. */
#ifndef RP_NEAREST_POINT_H
#define RP_NEAREST_POINT_H

#include "math/triangle.h"

/* A normal is good to 2^-41, which moves a height by that much of the offset from a corner. The rest is a few
 * roundings of 2^-53. */
#define RP_DISTANCE_ERROR 0x1p-39

/* The point of a triangle that is nearest to `point`: sets `u`, `v`, and `t` to its distance. A degenerate
 * triangle is the segment or the point that it covers. */
void rp_nearest_point(const rp_vec *point, const rp_triangle *triangle, rp_intersection *nearest);

typedef struct rp_on_segment {
    double distance, fraction; /* of the way from the segment's start to its end */
} rp_on_segment;

/* The same for a segment, with the bits that a triangle with that edge would get. */
rp_on_segment rp_nearest_on_segment(rp_vec point, rp_vec start, rp_vec end);

#endif
