/* What the inside tests share: a ray from each point, with all its hits. A ray that meets an edge or a corner
 * may only touch the surface there, so its count proves nothing, and it is cast again in another direction.
 */
#ifndef RP_POINT_RAYS_H
#define RP_POINT_RAYS_H

#include "kernels/batch.h"

/* Takes the hits of the batch's active lanes, sorted by rp_sort_hits_by_instance. A hit's `ray` is its lane.
 * It sets a bit of *doubtful for each lane that needs another direction. */
typedef rp_status (*rp_crossing_judge)(void *data, const rp_ray_batch *batch, uint32_t *doubtful);

/* The query that rp_judge_point_rays takes. It sees the instances that `wants` accepts. */
rp_query rp_point_ray_query(rp_scene *scene, const rp_rays_ex *points, bool (*wants)(const rp_instance *));
/* Casts from up to RP_LANES points until none is doubtful. The scene's BVHs must be up to date. `raw_hits` is
 * working space, which the caller clears. */
rp_status rp_judge_point_rays(const rp_query *query, const rp_query_point *points, size_t count,
                              rp_list *raw_hits, rp_crossing_judge judge, void *data);

#endif
