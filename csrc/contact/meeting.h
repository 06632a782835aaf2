/* Whether two triangles meet, decided exactly, and where. Their edges and corners count, and a triangle with
 * no area is the segment or the point that it covers. */
#ifndef RP_MEETING_H
#define RP_MEETING_H

#include "math/triangle.h"

/* What two triangles have in common. It is convex: a point, a segment, or in one plane a polygon. */
typedef struct rp_overlap {
    bool found;
    bool coplanar;  /* all six corners lie in one plane */
    rp_vec ends[2]; /* of the segment, in the order of rp_precedes; or two corners of the polygon */
} rp_overlap;

bool rp_triangles_meet(const rp_triangle *a, const rp_triangle *b);
rp_overlap rp_overlap_of(const rp_triangle *a, const rp_triangle *b);

/* The triangle must have an area. */
bool rp_segment_meets_triangle(rp_vec p, rp_vec q, const rp_triangle *triangle);

#endif
