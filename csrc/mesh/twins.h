/* Faces that are stored once for each side, as SketchUp writes them. A triangle's twin has the same corners,
 * matched by their coordinates, in the opposite winding. */
#ifndef RP_TWINS_H
#define RP_TWINS_H

#include "mesh/mesh.h"

/* Finds the lowest row of a twin of a triangle that has an area, or RP_NONE. `ray_count` is that of the query
 * that asks, or 0 for one that makes its rays as it goes. It changes only the speed.
 *
 * A snapshot's first few rays scan its triangles. After those, snapshot->twins is made, which has the answer
 * for each triangle. It stays NULL if no triangle has a twin. */
rp_status rp_find_twin(rp_snapshot *snapshot, uint32_t row, size_t ray_count, uint32_t *twin);

#endif
