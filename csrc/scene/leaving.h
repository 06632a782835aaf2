/* Leaving a surface: which triangles a ray that starts on one must skip, with no epsilon from the user. */
#ifndef RP_LEAVING_H
#define RP_LEAVING_H

#include "scene/scene.h"

/* Whether the plane of one of an instance's triangles holds a world point, to within rounding. `rounding` is
 * the relative error of the point's own number type. */
bool rp_plane_holds(const rp_instance *instance, const rp_triangle *triangle, rp_vec point, double rounding);

#endif
