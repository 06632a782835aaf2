/* Selecting all triangles that reach into a region of the image, hidden or not. */
#ifndef RP_SELECT_THROUGH_H
#define RP_SELECT_THROUGH_H

#include "scene/scene.h"
#include "screen/stencil.h"

/* Appends the rp_triangle_id of each triangle that overlaps the stencil within an area of a pinhole's image.
 * They come in no order, and some may come twice. The scene must be entered. */
rp_status rp_select_through(rp_scene *scene, const rp_camera_frame *camera, rp_area area,
                            const rp_stencil *stencil, bool objects_only, rp_list *ids);

#endif
