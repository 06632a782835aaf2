/* Whether the points of clouds hide something, when each is a disc of some size in the image. */
#ifndef RP_COVERING_H
#define RP_COVERING_H

#include "scene/scene.h"

/* Sets *covered if discs that are well in front of a world point cover the point itself, or most of its own
 * disc. `radius` is in pixels. The point must be between the near and far planes, and the scene's BVHs of
 * points and lines up to date. */
rp_status rp_is_covered(rp_scene *scene, const rp_camera_frame *camera, double radius, rp_vec point,
                        bool *covered);

#endif
