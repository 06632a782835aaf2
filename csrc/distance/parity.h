/* The inside test by parity: a point is inside a closed mesh if a ray from it hits the mesh an odd number of
 * times. */
#ifndef RP_PARITY_H
#define RP_PARITY_H

#include "scene/query.h"

/* The scene's BVHs and solids must be up to date. */
rp_status rp_run_parity(rp_scene *scene, const rp_rays_ex *points, bool *inside);

#endif
