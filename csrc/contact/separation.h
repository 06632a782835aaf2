/* The float64 distance between two triangles that do not meet, which decides every clearance.
 *
 * It is off by at most RP_DISTANCE_ERROR of itself plus the triangles' sizes, and is never zero. It has the
 * same bits whichever triangle comes first. */
#ifndef RP_SEPARATION_H
#define RP_SEPARATION_H

#include "math/nearest_point.h"

typedef struct rp_separation {
    double distance;
    rp_vec points[2]; /* the nearest, on each triangle */
} rp_separation;

rp_separation rp_separation_of(const rp_triangle *a, const rp_triangle *b);

#endif
