/* A mesh's patches: the sets of triangles that edges connect. */
#ifndef RP_PATCHES_H
#define RP_PATCHES_H

#include "mesh/half_edges.h"

typedef struct rp_patch {
    rp_surface_measures measures; /* its volume is taken about the centre of its box */
    bool bounded;                 /* some of the shell's boundary is in it */
} rp_patch;

typedef struct rp_patches {
    uint32_t *of_row; /* each triangle's index in `items`; RP_NONE if it has no edges */
    rp_patch *items;  /* in the order of their lowest rows */
    size_t count;
} rp_patches;

/* Finds the patches, and measures them by a shell's weights. The caller frees them, also on failure. */
rp_status rp_find_patches(const rp_snapshot *snapshot, const rp_half_edges *edges, const rp_shell *shell,
                          rp_patches *patches);
void rp_patches_free(rp_patches *patches);

#endif
