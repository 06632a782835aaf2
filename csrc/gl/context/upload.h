/* A context's float32 copies of meshes, in cluster order, for the methods that draw triangles. */
#ifndef RP_UPLOAD_H
#define RP_UPLOAD_H

#include "gl/context/context.h"

typedef struct rp_page {
    GLuint positions, texcoords, indices;
} rp_page;

/* For frmp, a mesh that fits the driver's buffers is one indexed page. A larger one, and the rasteriser's
 * copy, is pages of separate triangles. */
typedef struct rp_upload {
    uint64_t key; /* twice the mesh's serial, and one more for the rasteriser's copy */
    uint64_t snapshot_serial;
    rp_weak_ref *weak_ref;
    bool indexed, has_degenerate;
    GLuint alpha_mask;
    size_t page_triangles, page_count;
    rp_page pages[];
} rp_upload;

/* Brings the mesh's copy up to date, and sets the alpha test of the program in use for it. */
rp_status rp_use_mesh(rp_context *context, const rp_mesh_ref *mesh_ref, bool to_rasterise,
                      const rp_upload **upload);
/* Binds the vertex array for meshes. With `instances`, four uvec4 for each come from context->instances. */
void rp_use_vertices(rp_context *context, bool instances);

/* How many of the slots from `first` to `end` one draw can take. */
static inline size_t rp_triangles_in_page(const rp_upload *upload, size_t first, size_t end) {
    const size_t page_end = (first / upload->page_triangles + 1) * upload->page_triangles;
    return (end < page_end ? end : page_end) - first;
}

void rp_draw_triangles(rp_context *context, const rp_upload *upload, size_t first, size_t count,
                       size_t instances);
/* Draws some rows of a mesh, streamed from the host. */
rp_status rp_draw_rows(rp_context *context, const rp_mesh_ref *mesh_ref, const uint32_t *rows, size_t count);

/* Bits for alpha_mask.glsl, as a texture of whole rows of words. */
enum { RP_ALPHA_ROW_WORDS = 1 << 13 };
rp_status rp_make_alpha_texture(rp_context *context, GLuint *texture, size_t words);
void rp_fill_alpha_texture(rp_context *context, size_t first_word, const rp_mesh *mesh);
/* 0 binds a stand-in. */
void rp_bind_alpha_texture(rp_context *context, GLuint texture);

/* Frees the copies of meshes that are gone, or all. */
void rp_sweep_uploads(rp_context *context, bool everything);

#endif
