/* A context's copies of meshes, for the methods that draw triangles. They are in float32, and sorted by
 * cluster. `first` and `end` below are sorted indices. */
#ifndef RP_UPLOAD_H
#define RP_UPLOAD_H

#include "gl/context/cache.h"
#include "scene/scene.h"

typedef enum rp_upload_kind {
    RP_UPLOAD_FOR_RAYS,       /* in the snapshot's local frame */
    RP_UPLOAD_FOR_RASTERISER, /* the same, but each triangle has corners of its own, to carry barycentrics */
    RP_UPLOAD_AS_GIVEN        /* in object space, as the paper has it */
} rp_upload_kind;

/* As much of a mesh as fits in the driver's largest buffer. */
typedef struct rp_page {
    GLuint positions, texcoords, indices;
} rp_page;

/* A copy is indexed if it fits in one page, unless it is the rasteriser's. */
typedef struct rp_upload {
    rp_cache_entry entry;
    rp_upload_kind kind;
    uint64_t snapshot_serial; /* of the snapshot that it is a copy of, or 0 */
    uint64_t clusters_serial;
    bool indexed, has_degenerate;
    GLuint alpha_mask;
    size_t page_triangles, page_count;
    rp_page pages[];
} rp_upload;

/* Brings the mesh's copy up to date, and gives its alpha mask to the program in use. */
rp_status rp_use_mesh(rp_context *context, const rp_mesh_ref *mesh_ref, rp_upload_kind kind,
                      const rp_upload **upload);
/* Binds the vertex array for meshes. With `instances`, each instance reads four uvec4 of context->instances.
 */
void rp_use_vertices(rp_context *context, bool instances);

/* How many of the triangles from `first` to `end` are in the first one's page, so that one draw can take
 * them. */
static inline size_t rp_triangles_in_page(const rp_upload *upload, size_t first, size_t end) {
    const size_t page_end = (first / upload->page_triangles + 1) * upload->page_triangles;
    return (end < page_end ? end : page_end) - first;
}

void rp_draw_triangles(rp_context *context, const rp_upload *upload, size_t first, size_t count,
                       size_t instances);
/* The vertex, within its page, of a corner of the triangle that has this sorted index and row. */
static inline uint32_t rp_vertex_in_page(const rp_upload *upload, const rp_mesh *mesh, size_t sorted,
                                         size_t row, size_t corner) {
    return upload->indexed ? mesh->indices[3 * row + corner]
                           : (uint32_t)(3 * (sorted % upload->page_triangles) + corner);
}

/* Draws `count` triangles of one page, each given by three such vertices. */
void rp_draw_listed(rp_context *context, const rp_page *page, const uint32_t *corners, size_t count);

#endif
