/* Finds what a plane may cross, through the BVHs. Float32 only rejects. */
#ifndef RP_CROSSING_H
#define RP_CROSSING_H

#include "scene/scene.h"
#include "section/planes.h"

/* Appends the uint64_t index of each shown instance whose box the plane may cross, in no order. The scene's
 * BVHs must be up to date. */
rp_status rp_list_crossed_instances(const rp_scene *scene, const rp_planes *planes, double level,
                                    rp_list *indices);
/* The same with the rows of an instance's triangles. A row may come more than once. */
rp_status rp_list_crossed_rows(const rp_instance *instance, const rp_planes *planes, double level,
                               rp_list *rows);

#endif
