/* Subsets: some of a scene's objects, and clip planes.
 *
 * A subset is an rp_scene that queries read as they read any other. It has no lock of its own against edits,
 * since entering it enters its whole scene. It takes one of two forms, and either costs in proportion to the
 * ids that it names:
 *
 *   - If it leaves out few objects, it shares the whole scene's instances and all that is built on them.
 *     rp_is_shown is then false for the ones that are left out.
 *   - Otherwise it has copies of its instances, under a top-level BVH of its own unless they are very few.
 *
 * Meshes, their BVHs and their copies in GL are always the whole scene's. */
#ifndef RP_SUBSET_H
#define RP_SUBSET_H

#include "scene/scene.h"

/* Brings a subset up to date with its whole scene, which must be entered. */
rp_status rp_update_subset(rp_scene *subset);

/* Fails if the scene has clip planes. `queries` names what cannot take them. */
rp_status rp_refuse_clipped(const rp_scene *scene, const char *queries);

#endif
