/* A tree for the winding number of a mesh with a long boundary, after Barill et al., "Fast Winding Numbers
 * for Soups and Clouds" (2018). From far enough away, a group of triangles is replaced by three terms of the
 * Taylor series of its solid angle. They need only moments of the triangles' area vectors about the group's
 * centre. */
#ifndef RP_MULTIPOLES_H
#define RP_MULTIPOLES_H

#include "mesh/mesh.h"

/* Eight groups, each in units of its reach: the distance beyond which its series is accurate enough. With n
 * the area vector and d the offset from the centre, the moments are the integrals of n[i], of n[i] d[j], and
 * of n[i] times xx, yy, zz, xy, yz and zx of d. */
typedef struct rp_multipole_node {
    double centre[3][RP_BVH_WIDTH], inverse_reach[RP_BVH_WIDTH];
    float zeroth[3][RP_BVH_WIDTH], first[3][3][RP_BVH_WIDTH], second[3][6][RP_BVH_WIDTH];
    uint32_t children[RP_BVH_WIDTH];           /* as in rp_bvh_node */
    uint32_t rows[RP_BVH_WIDTH][RP_BVH_WIDTH]; /* the triangles of each child that is a leaf, then RP_NONE */
} rp_multipole_node;

/* Makes shell->multipoles, whose root is first, unless it is there already. */
rp_status rp_update_multipoles(rp_mesh *mesh, const rp_snapshot *snapshot, rp_shell *shell);

#endif
