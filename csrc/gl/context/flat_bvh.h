/* The scene's trees, written out depth first for a shader that keeps no stack (traverse.frag). Addresses
 * count uvec4 texels.
 *
 *   a box        (low, the address after all that is in it) (high, 0 if boxes follow, else 1)
 *   a triangle   (v0, row) (v1, s0) (v2, t0), and with holes (s1 - s0, t1 - t0, s2 - s0, t2 - t0)
 *   an object    (centre's high half, start of its mesh) (low half, end of its mesh) (row x, index)
 *                (row y, texels for each triangle) (row z, 0) (alpha width, height, first word, 0)
 *
 * The rows take an offset from the centre, in the scene's frame, into the mesh's. */
#ifndef RP_FLAT_BVH_H
#define RP_FLAT_BVH_H

#include "gl/context/context.h"

/* A tape longer than the driver's largest buffer is cut into pages. Each also holds the first texels of the
 * next, so that a box and what it holds can be read wherever the box starts. */
typedef struct rp_flat_bvh {
    rp_texels *pages;
    size_t page_count, page_texels, length;
} rp_flat_bvh;

typedef struct rp_flat_scene {
    uint64_t scene_serial, version, meshes_version;
    rp_weak_ref *weak_ref;
    rp_flat_bvh top_level, bottom_level;
    struct rp_mesh_range *mesh_ranges; /* one for each holding */
    GLuint alpha_mask;
} rp_flat_scene;

/* Brings the tapes of a scene, whose trees are built, up to date. Moving objects rewrites only the first. */
rp_status rp_use_flat_scene(rp_context *context, const rp_scene *scene, rp_flat_scene **flat_scene);
/* Frees the tapes of scenes that are gone, or all. */
void rp_sweep_flat_scenes(rp_context *context, bool everything);

#endif
