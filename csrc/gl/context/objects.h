/* Making, filling and deleting GL objects. All go through here, so that info.gl_objects counts them. */
#ifndef RP_OBJECTS_H
#define RP_OBJECTS_H

#include "gl/context/context.h"

typedef enum rp_gl_kind {
    RP_GL_BUFFER,
    RP_GL_TEXTURE,
    RP_GL_RENDERBUFFER,
    RP_GL_FRAMEBUFFER,
    RP_GL_VERTEX_ARRAY
} rp_gl_kind;

/* Makes the object if *name is 0, and returns its name. */
GLuint rp_gl_make(rp_context *context, rp_gl_kind kind, GLuint *name);
/* Sets *name to 0. It calls GL only if the context is still usable. */
void rp_gl_delete(rp_context *context, rp_gl_kind kind, GLuint *name);
/* Gives a buffer new storage, so that the draws under way keep the old one and nothing waits for them. The
 * buffer stays bound to `target`. */
void rp_gl_fill(rp_context *context, GLenum target, GLuint *buffer, const void *data, size_t bytes,
                GLenum usage);

void rp_texels_bind(rp_context *context, rp_texels *texels, rp_unit unit);
/* Fills the texels for one use, and binds them. */
void rp_texels_stream(rp_context *context, rp_texels *texels, rp_unit unit, const void *data, size_t bytes);
void rp_texels_delete(rp_context *context, rp_texels *texels);

/* The names of at least `count` query objects, from a pool that only grows. */
rp_status rp_occlusion_queries(rp_context *context, size_t count, const GLuint **queries);
/* Waits for a query's result. */
bool rp_any_samples_passed(rp_context *context, GLuint query);

#endif
