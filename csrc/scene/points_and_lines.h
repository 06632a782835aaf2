/* The BVHs over points and line segments.
 *
 * To the queries on triangles, a mesh of those is empty, and so is the box of its instances. They have a top
 * and a bottom level of their own, so rays never pay for them. A bottom-level leaf is an rp_bvh_slots of
 * rows: ten million points leave no room for a copy of each. */
#ifndef RP_POINTS_AND_LINES_H
#define RP_POINTS_AND_LINES_H

#include "scene/scene.h"

/* Builds or refits scene->owner->point_line_bvh, and that of each mesh of points or segments. If the scene
 * has no such mesh it does nothing. The scene must be entered. */
rp_status rp_scene_update_points_and_lines(rp_scene *scene);

#endif
