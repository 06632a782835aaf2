#include "gl/context/targets.h"

#include "gl/context/objects.h"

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
    const GLenum formats[2] = {GL_RGBA32UI, two_colours ? GL_RGBA32UI : GL_DEPTH_COMPONENT32F};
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
