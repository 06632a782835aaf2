/* What the inside tests keep with a snapshot: which triangles count, and where its boundary is.
 * distance/solid.c and distance/multipoles.c work these out, and the kernels read them. */
#ifndef RP_SHELL_H
#define RP_SHELL_H

#include "base/lazy.h"
#include "bvh/bvh.h"

/* Eight groups, each in units of its reach: the distance beyond which its series is accurate enough. With n
 * the area vector and d the offset from the centre, the moments are the integrals of n[i], of n[i] d[j], and
 * of n[i] times xx, yy, zz, xy, yz and zx of d. */
typedef struct rp_multipole_node {
    double centre[3][RP_BVH_WIDTH], inverse_reach[RP_BVH_WIDTH];
    float zeroth[3][RP_BVH_WIDTH], first[3][3][RP_BVH_WIDTH], second[3][6][RP_BVH_WIDTH];
    uint32_t children[RP_BVH_WIDTH];           /* as in rp_bvh_node */
    uint32_t rows[RP_BVH_WIDTH][RP_BVH_WIDTH]; /* the triangles of each child that is a leaf, then RP_NONE */
} rp_multipole_node;

/* One way of counting a mesh's triangles, and the boundary that they then have. */
typedef struct rp_shell {
    int8_t *weights; /* of each row: 1, 0 if it is left out, or -1 if it is turned over. NULL is all 1 */
    bool closed;     /* every edge lies in an even number of the counted triangles */
    /* The boundary is what is left of the triangles' edges when those that run both ways cancel. If it is
     * short, `boundary` has each edge's two vertices, with one edge leading on to the next. Otherwise that is
     * NULL. */
    size_t boundary_count;
    uint32_t *boundary;
    rp_multipole_node *multipoles; /* for a long boundary; see rp_update_multipoles */
    rp_stamp has_multipoles;
} rp_shell;

/* If no triangle is stored twice or has to be turned over, `once` is empty, and both rules use `as_stored`.
 */
typedef struct rp_solid {
    rp_shell as_stored, once;
    rp_shell *parity, *winding; /* the one that each rule uses */
} rp_solid;

void rp_solid_free(rp_solid *solid);

RP_INLINE int rp_weight_of(const rp_shell *shell, size_t row) {
    return shell->weights ? shell->weights[row] : 1;
}

#endif
