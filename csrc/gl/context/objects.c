#include "gl/context/objects.h"

#include "base/memory.h"

GLuint rp_gl_make(rp_context *context, rp_gl_kind kind, GLuint *name) {
    const GladGLContext *gl = &context->gl;
    const PFNGLGENBUFFERSPROC makers[] = {gl->GenBuffers, gl->GenTextures, gl->GenRenderbuffers,
                                          gl->GenFramebuffers, gl->GenVertexArrays};
    if (!*name) {
        makers[kind](1, name);
        context->info.gl_objects++;
    }
    return *name;
}

void rp_gl_delete(rp_context *context, rp_gl_kind kind, GLuint *name) {
    const GladGLContext *gl = &context->gl;
    const PFNGLDELETEBUFFERSPROC deleters[] = {gl->DeleteBuffers, gl->DeleteTextures, gl->DeleteRenderbuffers,
                                               gl->DeleteFramebuffers, gl->DeleteVertexArrays};
    if (*name && context->info.usable) {
        deleters[kind](1, name);
        context->info.gl_objects--;
    }
    *name = 0;
}

void rp_gl_fill(rp_context *context, GLenum target, GLuint *buffer, const void *data, size_t bytes,
                GLenum usage) {
    context->gl.BindBuffer(target, rp_gl_make(context, RP_GL_BUFFER, buffer));
    context->gl.BufferData(target, (GLsizeiptr)bytes, data, usage);
}

void rp_texels_bind(rp_context *context, rp_texels *texels, rp_unit unit) {
    const GladGLContext *gl = &context->gl;
    gl->ActiveTexture(GL_TEXTURE0 + unit);
    gl->BindTexture(GL_TEXTURE_BUFFER, rp_gl_make(context, RP_GL_TEXTURE, &texels->texture));
    gl->TexBuffer(GL_TEXTURE_BUFFER, GL_RGBA32UI,
                  texels->buffer); /* every time, since the buffer's storage may be new */
}

void rp_texels_stream(rp_context *context, rp_texels *texels, rp_unit unit, const void *data, size_t bytes) {
    rp_gl_fill(context, GL_TEXTURE_BUFFER, &texels->buffer, data, bytes, GL_STREAM_DRAW);
    rp_texels_bind(context, texels, unit);
}

void rp_texels_delete(rp_context *context, rp_texels *texels) {
    rp_gl_delete(context, RP_GL_TEXTURE, &texels->texture);
    rp_gl_delete(context, RP_GL_BUFFER, &texels->buffer);
}

rp_status rp_occlusion_queries(rp_context *context, size_t count, const GLuint **queries) {
    if (count > context->occlusion_queries.count) {
        const size_t extra = count - context->occlusion_queries.count;
        GLuint *added = rp_list_append(&context->occlusion_queries, extra, sizeof *added);
        if (!added)
            return RP_ERROR_MEMORY;
        context->gl.GenQueries((GLsizei)extra, added);
        context->info.gl_objects += extra;
    }
    *queries = context->occlusion_queries.items;
    return RP_OK;
}

bool rp_any_samples_passed(rp_context *context, GLuint query) {
    GLuint passed = 0;
    context->gl.GetQueryObjectuiv(query, GL_QUERY_RESULT, &passed);
    return passed != 0;
}
