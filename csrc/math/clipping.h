/* Clip planes, and what they keep of points, segments, triangles, boxes and rays.
 *
 * A plane keeps the side that its normal points to, and itself. A point's height over a plane is
 * dot(normal, point - plane's point). A height that is within rounding of zero counts as zero, so a face that
 * lies in the plane is kept whole, however the face was transformed. */
#ifndef RP_CLIPPING_H
#define RP_CLIPPING_H

#include "math/affine.h"
#include "math/polygon.h"

/* The normal's largest component has a magnitude from 1 to 2. */
typedef struct rp_plane {
    rp_vec point, normal;
} rp_plane;

typedef struct rp_clipping {
    int count;
    rp_plane planes[RP_MAX_CLIP_PLANES];
} rp_clipping;

/* Checks a plane that the user gave, and adds it. */
rp_status rp_add_clip_plane(rp_clipping *clipping, rp_vec point, rp_vec normal);

/* These four take points in object space, and the transform from there to the world. */

bool rp_keeps_point(const rp_clipping *clipping, const rp_affine *transform, rp_vec point);
/* Narrows `range`, the fractions of the way from a to b that are kept. Returns whether anything is left. */
bool rp_keeps_segment(const rp_clipping *clipping, const rp_affine *transform, rp_vec a, rp_vec b,
                      double range[2]);
/* What is left of a triangle, in object space. It may have no corners. */
void rp_clip_triangle(const rp_clipping *clipping, const rp_affine *transform, const rp_triangle *triangle,
                      rp_polygon *kept);
/* The first plane that cuts away the hit at `t` of a world ray on a triangle, or NULL if the hit is kept. */
const rp_plane *rp_plane_that_cuts(const rp_clipping *clipping, const rp_affine *transform,
                                   const rp_triangle *triangle, const rp_ray *ray, double t);

/* For a world point that may be off by `error` along each axis. */
bool rp_keeps_world_point(const rp_clipping *clipping, rp_vec point, rp_vec error);
/* False only if some plane cuts all of a world box away. The box must not be empty. */
bool rp_may_keep_box(const rp_clipping *clipping, rp_box box);

/* Narrows a ray's range of t to where its height over a plane is at least -pad. */
void rp_clip_ray(const rp_plane *plane, double pad, rp_ray *ray);
/* Does so for every plane, and keeps in range every hit within the world box `box` that rp_plane_that_cuts
 * would keep. The planes are also moved out by the world distance `slack`. */
void rp_clip_ray_loosely(const rp_clipping *clipping, rp_box box, double slack, rp_ray *ray);

#endif
