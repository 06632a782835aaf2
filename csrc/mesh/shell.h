/* What the inside tests keep with a snapshot: which triangles count, and where its boundary is.
 * solid.c and distance/multipoles.c work these out, and the kernels read them. */
#ifndef RP_SHELL_H
#define RP_SHELL_H

#include "base/lazy.h"
#include "bvh/bvh.h"
#include "math/surface_measures.h"

/* A longer boundary is not listed, since multipoles are then faster than a pass over it. */
enum { RP_MAX_SHORT_BOUNDARY = 4096 };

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

/* A patch is a set of triangles that edges connect. Its kind says what becomes of it if the mesh's open
 * patches, taken together, turn out to be a sheet. */
typedef enum rp_patch_kind {
    RP_CLOSED_PATCH, /* has no boundary, so it keeps its inside */
    RP_HOLLOW_PATCH, /* has a boundary, but encloses a volume by itself, so it keeps its inside too */
    RP_SHEET_PATCH
} rp_patch_kind;

/* The patches of a mesh that have a boundary. Whether they are a sheet depends on the objects around them:
 * see distance/grouping.h. */
typedef struct rp_open_part {
    rp_surface_measures measures;
    uint8_t *kinds; /* the rp_patch_kind of each of the mesh's triangles; NULL if all are RP_SHEET_PATCH */
    rp_list boundary_vertices; /* uint32_t */
} rp_open_part;

typedef struct rp_solid {
    /* Each of the others is empty unless it is needed. `once` drops copies, and makes neighbours agree.
     * `turned` also turns over the patches that are inside out: see cavities.h. */
    rp_shell as_stored, once, turned;
    /* The one that each rule uses. The mesh is closed if parity->closed, and that word has no other meaning.
     */
    rp_shell *parity, *winding;
    /* Whether, by `winding`, some patch that encloses a volume faces outwards, and whether one faces inwards.
     */
    bool faces_out, faces_in;
    bool is_inside_out; /* the volumes of those patches add up to less than zero */

    /* For a mesh that is not closed: */
    rp_open_part open;
    rp_shell without_sheets; /* what still counts if `open` is a sheet. Without weights, nothing does */
} rp_solid;

void rp_solid_free(rp_solid *solid);

RP_INLINE int rp_weight_of(const rp_shell *shell, size_t row) {
    return shell->weights ? shell->weights[row] : 1;
}

RP_INLINE rp_patch_kind rp_patch_kind_of(const rp_open_part *open, size_t row) {
    return open->kinds ? (rp_patch_kind)open->kinds[row] : RP_SHEET_PATCH;
}

#endif
