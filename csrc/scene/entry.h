/* The one way in which a query comes to a scene. */
#ifndef RP_ENTRY_H
#define RP_ENTRY_H

#include "scene/scene.h"

/* Enters a scene or a subset, runs work(scene, data) in the default floating-point mode, and leaves. An
 * entered scene is locked against edits, and has the latest snapshot of each mesh. Any number of queries may
 * have it entered at once. */
rp_status rp_with_scene(rp_scene *scene, rp_status (*work)(rp_scene *scene, void *data), void *data);
/* The same for two scenes or subsets, which may be parts of one scene. It runs work(data). */
rp_status rp_with_scenes(rp_scene *a, rp_scene *b, rp_status (*work)(void *data), void *data);

#endif
