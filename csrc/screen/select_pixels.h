/* Selecting what shows at the pixel centres of a region. */
#ifndef RP_SELECT_PIXELS_H
#define RP_SELECT_PIXELS_H

#include "math/lasso.h"
#include "scene/scene.h"

/* Appends the rp_triangle_id at each pixel centre that is in `area`, and in `lasso` if that is not NULL. They
 * come in no order, and may repeat. With `objects_only` their triangle is -1. The scene must be entered. */
rp_status rp_select_pixels(rp_scene *scene, const rp_camera_frame *camera, rp_area area,
                           const rp_lasso *lasso, bool objects_only, rp_list *ids);

#endif
