/* A scene's BVHs, flattened for traverse.frag, which keeps no stack.
 *
 * Nodes are written depth first, each child as its box followed by its contents. A ray that hits a box goes
 * on to the next address. One that misses it jumps to the box's skip address, which is just past its
 * contents. Addresses count uvec4 texels, and each pair of brackets below is one texel.
 *
 *   box        (low corner, skip address)  (high corner, 1 for a leaf or 0 for a node)
 *   triangle   (v0, row)  (v1, s0)  (v2, t0)
 *              with an alpha mask, also (s1 - s0, t1 - t0, s2 - s0, t2 - t0), where (s, t) are the texcoords
 *   instance   (centre's high part, first address of its mesh)  (centre's low part, end address of its mesh)
 *              (row x, index)  (row y, texels in each triangle)  (row z, 0)
 *              (the alpha mask's width, height and first word, 0)
 *
 * An instance's centre is that of its mesh's local frame, placed in the scene's local frame. It is the sum of
 * two floats. The rows take an offset from it into the mesh's local frame. */
#ifndef RP_FLAT_BVH_H
#define RP_FLAT_BVH_H

#include "gl/context/cache.h"
#include "scene/scene.h"

/* Flattened nodes, cut into pages that fit the driver's largest buffer. Each page also repeats the start of
 * the next, so that a whole leaf can be read from the page in which its box starts. */
typedef struct rp_flat_bvh {
    rp_texels *pages;
    size_t page_count, page_texels, length;
} rp_flat_bvh;

typedef struct rp_flat_scene {
    rp_cache_entry entry;
    uint64_t version, meshes_version; /* of the scene, when each level was written; 0 if it is incomplete */
    rp_flat_bvh top_level;
    rp_flat_bvh bottom_level;          /* the BVHs of all meshes, one after another */
    struct rp_mesh_range *mesh_ranges; /* where each of the scene's mesh_refs is in that */
    size_t mesh_count;                 /* of those; SIZE_MAX while they are being laid out */
    GLuint alpha_mask;                 /* the masks of all meshes */
} rp_flat_scene;

/* Updates the GL copy of a scene. Call rp_scene_update_bvhs first. If only
 * transforms have changed, only the top level is rewritten, and of the meshes only those that were deformed.
 */
rp_status rp_use_flat_scene(rp_context *context, const rp_scene *scene, rp_flat_scene **flat_scene);

#endif
