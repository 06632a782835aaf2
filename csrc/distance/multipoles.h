/* A tree for the winding number of a mesh with a long boundary, after Barill et al., "Fast Winding Numbers
 * for Soups and Clouds" (2018). From far enough away, a group of triangles is replaced by three terms of the
 * Taylor series of its solid angle. They need only moments of the triangles' area vectors about the group's
 * centre. */
#ifndef RP_MULTIPOLES_H
#define RP_MULTIPOLES_H

#include "mesh/mesh.h"

/* Makes shell->multipoles, whose root is first, unless it is there already. */
rp_status rp_update_multipoles(const rp_snapshot *snapshot, rp_shell *shell);

#endif
