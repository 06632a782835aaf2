/* Subsets that a query makes for itself. raypick.h has those that users make. */
#ifndef RP_SUBSET_CREATE_H
#define RP_SUBSET_CREATE_H

#include "scene/scene.h"

/* The subset that has one object of an entered scene. It counts as entered for as long as that scene is. The
 * caller destroys it, also on failure. */
rp_status rp_isolate_object(rp_scene *scene, int32_t id, rp_scene **subset);

#endif
