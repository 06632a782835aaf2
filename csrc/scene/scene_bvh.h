/* The top-level BVH: over the instances of a scene. Each leaf is one instance, and has its index. */
#ifndef RP_SCENE_BVH_H
#define RP_SCENE_BVH_H

#include "mesh/mesh_bvh.h"
#include "scene/scene.h"

/* Builds or refits a top level over the boxes that `box_of` gives the instances, all within `box`. It takes
 * the place of `*bvh`. The scene's build lock must be held. */
rp_status rp_replace_top_level(rp_scene *scene, rp_box box, rp_box (*box_of)(const void *scene, size_t index),
                               rp_bvh_topology **topology, rp_bvh **bvh);

/* Builds or refits the bottom-level BVH of each of the scene's meshes. The scene must be entered. */
rp_status rp_scene_update_bottom_levels(rp_scene *scene);

/* Builds or refits scene->owner->bvh, and the bottom-level BVH of each of its meshes. The scene must be
 * entered. */
rp_status rp_scene_update_bvhs(rp_scene *scene);

#endif
