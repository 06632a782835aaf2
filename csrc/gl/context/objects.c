/* Making, filling and counting a context's GL objects. */
#include "base/memory.h"
#include "gl/context/context.h"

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
    gl->TexBuffer(GL_TEXTURE_BUFFER, GL_RGBA32UI, texels->buffer); /* each time: the storage may be new */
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
    if (count > context->queries.count) {
        const size_t extra = count - context->queries.count;
        GLuint *added = rp_list_append(&context->queries, extra, sizeof *added);
        if (!added)
            return RP_ERROR_MEMORY;
        context->gl.GenQueries((GLsizei)extra, added);
        context->info.gl_objects += extra;
    }
    *queries = context->queries.items;
    return RP_OK;
}

static void delete_target(rp_context *context, rp_target *target) {
    rp_gl_delete(context, RP_GL_FRAMEBUFFER, &target->framebuffer);
    for (int i = 0; i < 2; i++)
        rp_gl_delete(context, RP_GL_RENDERBUFFER, &target->attachments[i]);
    target->width = target->height = 0;
}

void rp_delete_targets(rp_context *context) {
    for (int kind = 0; kind < RP_TARGET_COUNT; kind++)
        delete_target(context, &context->targets[kind]);
}

static rp_status make_target(rp_context *context, rp_target_kind kind, int32_t width, int32_t height) {
    const GladGLContext *gl = &context->gl;
    rp_target *target = &context->targets[kind];
    const bool two_colours = kind == RP_TARGET_RAYS;
    const GLenum formats[2] = {kind == RP_TARGET_PICTURE ? GL_RGBA8 : GL_RGBA32UI,
                               two_colours ? GL_RGBA32UI : GL_DEPTH_COMPONENT32F};
    const GLenum places[2] = {GL_COLOR_ATTACHMENT0, two_colours ? GL_COLOR_ATTACHMENT1 : GL_DEPTH_ATTACHMENT};
    delete_target(context, target);
    gl->BindFramebuffer(GL_FRAMEBUFFER, rp_gl_make(context, RP_GL_FRAMEBUFFER, &target->framebuffer));
    for (int i = 0; i < 2; i++) {
        gl->BindRenderbuffer(GL_RENDERBUFFER,
                             rp_gl_make(context, RP_GL_RENDERBUFFER, &target->attachments[i]));
        gl->RenderbufferStorage(GL_RENDERBUFFER, formats[i], width, height);
        gl->FramebufferRenderbuffer(GL_FRAMEBUFFER, places[i], GL_RENDERBUFFER, target->attachments[i]);
    }
    gl->DrawBuffers(two_colours ? 2 : 1, places);
    RP_TRY(rp_gl_check(context));
    const GLenum state = gl->CheckFramebufferStatus(GL_FRAMEBUFFER);
    if (state != GL_FRAMEBUFFER_COMPLETE)
        return RP_FAIL(RP_ERROR_CONTEXT, "the driver cannot draw to a %d x %d target (0x%04x)", width, height,
                       state);
    target->width = width;
    target->height = height;
    return RP_OK;
}

rp_status rp_use_target(rp_context *context, rp_target_kind kind, int32_t width, int32_t height) {
    const GladGLContext *gl = &context->gl;
    const rp_target *target = &context->targets[kind];
    const bool too_large = (int64_t)target->width * target->height > 2 * (int64_t)width * height;
    if (width > target->width || height > target->height || too_large)
        RP_TRY(make_target(context, kind, width, height));
    gl->BindFramebuffer(GL_FRAMEBUFFER, target->framebuffer);
    gl->Viewport(0, 0, width, height);
    gl->Scissor(0, 0, width, height);
    return RP_OK;
}
