/* Faces that are stored once for each side, as SketchUp writes them. A triangle's twin has the same corners,
 * matched by their coordinates, in the opposite winding. */
#ifndef RP_TWINS_H
#define RP_TWINS_H

#include "mesh/mesh.h"

/* Makes snapshot->twins, unless that has been done. It has the lowest row of a twin for each triangle, or
 * RP_NONE. It stays NULL if no triangle has a twin. */
rp_status rp_update_twins(rp_snapshot *snapshot);

#endif
