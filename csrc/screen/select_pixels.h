/* Selecting what shows at the pixel centres of a region. */
#ifndef RP_SELECT_PIXELS_H
#define RP_SELECT_PIXELS_H

#include "scene/scene.h"
#include "screen/stencil.h"

/* Appends the rp_triangle_id at each pixel centre that is in `area`, and in the stencil. They
 * come in no order, and may repeat. With `objects_only` their triangle is -1. The scene must be entered. */
rp_status rp_select_pixels(rp_scene *scene, const rp_camera_frame *camera, rp_area area,
                           const rp_stencil *stencil, bool objects_only, rp_list *ids);

#endif
