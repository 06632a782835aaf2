/* Which side of the surface a point is on, by the angle-weighted pseudonormal at its closest point
 * (Baerentzen and Aanaes, 2005).
 *
 * The triangles that meet at that point are those that tie for the closest. So they are found with no table
 * of neighbours, and it does not matter how the surface is cut into objects, or whether it is welded. */
#ifndef RP_SIDE_H
#define RP_SIDE_H

#include "scene/records.h"

/* `ties` has an rp_raw_hit for each triangle that is as near as the closest, to within rounding. The list is
 * used as working space. */
bool rp_is_behind_surface(const rp_scene *scene, rp_vec point, rp_list *ties);

#endif
