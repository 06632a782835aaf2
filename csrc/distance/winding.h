/* Generalised winding numbers (Jacobson, Kavan and Sorkine-Hornung, 2013), and the inside test by them.
 *
 * A mesh's number at a point is the signed solid angle of its triangles, over 4 pi. The antipodal method
 * (arXiv 2605.01536) gets that exactly without visiting them: it is the signed crossings of one ray along d,
 * plus the spherical triangle (-d, a, b) for each edge (a, b) of the boundary. A mesh whose boundary is long
 * uses distance/multipoles.h instead. */
#ifndef RP_WINDING_H
#define RP_WINDING_H

#include "distance/point_blocks.h"

typedef struct rp_winding_query {
    rp_query rays;
    bool by_rule; /* it decides what is inside, so triangles count as the winding rule has it */
    rp_list short_boundaries, long_boundaries; /* the uint32_t indices of the instances that have one */
} rp_winding_query;

/* Brings all that the query reads up to date. The caller ends it, also on failure. */
rp_status rp_winding_begin(rp_scene *scene, const rp_rays_ex *points, bool by_rule, rp_winding_query *query);
void rp_winding_end(rp_winding_query *query);

/* Sets answers[i] for run[i]: to the scene's winding number, or if `by_rule` to 1 inside and 0 outside. */
rp_status rp_wind(const rp_winding_query *query, const rp_query_point *run, size_t count, double *answers);

#endif
