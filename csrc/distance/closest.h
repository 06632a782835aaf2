/* The closest point of a scene. Boxes and float32 only choose which triangles are tried, and rp_nearest_point
 * decides, so the answer is that of trying them all. */
#ifndef RP_CLOSEST_H
#define RP_CLOSEST_H

#include "distance/point_blocks.h"
#include "scene/records.h"

/* Sets raw_hits[i] for run[i]. The scene's BVHs must be up to date, and with `to_all` those of its points and
 * lines too. */
rp_status rp_find_closest(const rp_scene *scene, bool to_all, const rp_query_point *run, size_t count,
                          rp_raw_hit *raw_hits);
/* The same for triangles, with no max_distance. It also sets behind[i], as side.h decides that. */
rp_status rp_find_closest_and_side(const rp_scene *scene, const rp_query_point *run, size_t count,
                                   rp_raw_hit *raw_hits, bool *behind);
/* Writes the query's record for what rp_find_closest found for a point, after setting its `front`. */
void rp_record_closest(const rp_query *query, rp_vec point, rp_raw_hit *raw);

#endif
