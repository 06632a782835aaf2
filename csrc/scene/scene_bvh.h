/* The top-level BVH: over the instances of a scene. Each leaf is one instance, and has its index. */
#ifndef RP_SCENE_BVH_H
#define RP_SCENE_BVH_H

#include "scene/mesh_bvh.h"
#include "scene/scene.h"

/* Builds or refits scene->bvh, and the bottom-level BVH of each of its meshes. The scene must be entered. */
rp_status rp_scene_update_bvhs(rp_scene *scene);

#endif
