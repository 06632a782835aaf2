/* What the CPU layer offers. */
#ifndef RP_CPU_H
#define RP_CPU_H

#include "scene/query.h"

rp_status rp_run_reference(const rp_query *query);
rp_status rp_run_cpu_bvh(const rp_query *query);

/* Appends the rp_triangle_id, by object id, of all that reaches into an area of the image. With a lasso, the
 * area is its bounds. The scene is entered, and has its clusters. */
struct rp_lasso;
rp_status rp_select_through(const rp_scene *scene, const rp_camera_frame *camera, rp_area area,
                            const struct rp_lasso *lasso, bool objects_only, rp_list *ids);

#endif
