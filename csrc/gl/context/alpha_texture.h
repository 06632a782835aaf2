/* Alpha masks as alpha_mask.glsl reads them: the mesh's words of 32 bits, in a texture RP_ALPHA_ROW_WORDS
 * wide. One texture may hold the masks of several meshes, one after another. */
#ifndef RP_ALPHA_TEXTURE_H
#define RP_ALPHA_TEXTURE_H

#include "gl/context/context.h"
#include "mesh/mesh.h"

/* Gives *texture room for `words` words, and leaves it bound. */
rp_status rp_make_alpha_texture(rp_context *context, GLuint *texture, size_t words);
/* Copies a mesh's mask, if it has one, into the bound texture. */
void rp_fill_alpha_texture(rp_context *context, size_t first_word, const rp_mesh *mesh);
/* For a `texture` of 0 this binds a placeholder, since a sampler must not be left without one. */
void rp_bind_alpha_texture(rp_context *context, GLuint texture);

#endif
