/* Whether two triangles of one mesh intersect, decided exactly. Neighbours always touch, so they intersect
 * only if they have more in common than the corner or the edge that they share. Copies intersect. */
#ifndef RP_NEIGHBOURS_H
#define RP_NEIGHBOURS_H

#include "math/triangle.h"

bool rp_intersect_within_mesh(const rp_triangle *a, const rp_triangle *b);

#endif
