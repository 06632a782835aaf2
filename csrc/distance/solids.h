/* Sorts a scene's instances by what mesh/solid.h finds of their meshes. */
#ifndef RP_SOLIDS_H
#define RP_SOLIDS_H

#include "scene/scene.h"

/* Makes snapshot->solid for the mesh of every visible instance. The scene must be entered. */
rp_status rp_scene_update_solids(rp_scene *scene);

/* These two need the solids up to date. The first says whether the parity rule sees any instance. The second
 * gives the id of the first one that it does not see, being open, or -1. */
bool rp_has_closed_instance(const rp_scene *scene);
int32_t rp_first_open_object(const rp_scene *scene);

RP_INLINE rp_solid *rp_solid_of(const rp_instance *instance) {
    RP_ASSERT(instance->mesh_ref->snapshot->solid);
    return instance->mesh_ref->snapshot->solid;
}

#endif
