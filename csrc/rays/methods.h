/* What the CPU layer offers to query/. Each of these needs its scene entered. */
#ifndef RP_RAY_METHODS_H
#define RP_RAY_METHODS_H

#include "kernels/kernels.h"
#include "math/lasso.h"

rp_status rp_run_reference(const rp_query *query);
rp_status rp_run_cpu_bvh(const rp_query *query);
/* The kernel in use. It needs the scene's BVHs up to date. */
const rp_cpu_kernel *rp_chosen_kernel(void);

/* Appends the rp_triangle_id of each triangle that overlaps an area of the image, or the lasso whose bounds
 * that area is. The scene's clusters must be up to date. */
rp_status rp_select_through(const rp_scene *scene, const rp_camera_frame *camera, rp_area area,
                            const rp_lasso *lasso, bool objects_only, rp_list *ids);

#endif
