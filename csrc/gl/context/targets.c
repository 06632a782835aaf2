#include "gl/context/targets.h"

#include "gl/context/objects.h"

static void delete_target(rp_context *context, rp_target *target) {
    rp_gl_delete(context, RP_GL_FRAMEBUFFER, &target->framebuffer);
    for (int i = 0; i < 3; i++)
        rp_gl_delete(context, RP_GL_RENDERBUFFER, &target->attachments[i]);
    target->width = target->height = 0;
}

void rp_delete_targets(rp_context *context) {
    for (int kind = 0; kind < RP_TARGET_COUNT; kind++)
        delete_target(context, &context->targets[kind]);
}

/* GL may store a format that it lacks in a wider one. A method that measures that format must not go on. */
static rp_status check_bits(const GladGLContext *gl, GLenum format) {
    static const struct {
        GLenum format, size;
        GLint bits;
    } NORMALISED[] = {{GL_RGBA8, GL_RENDERBUFFER_RED_SIZE, 8},
                      {GL_RGBA16, GL_RENDERBUFFER_RED_SIZE, 16},
                      {GL_DEPTH_COMPONENT16, GL_RENDERBUFFER_DEPTH_SIZE, 16},
                      {GL_DEPTH_COMPONENT24, GL_RENDERBUFFER_DEPTH_SIZE, 24}};
    for (size_t i = 0; i < sizeof NORMALISED / sizeof *NORMALISED; i++) {
        if (NORMALISED[i].format != format)
            continue;
        GLint bits = 0;
        gl->GetRenderbufferParameteriv(GL_RENDERBUFFER, NORMALISED[i].size, &bits);
        if (bits != NORMALISED[i].bits)
            return RP_FAIL(RP_ERROR_CONTEXT, "the driver has no %d-bit %s target, and would use %d bits",
                           NORMALISED[i].bits,
                           NORMALISED[i].size == GL_RENDERBUFFER_RED_SIZE ? "colour" : "depth", bits);
    }
    return RP_OK;
}

static rp_status make_target(rp_context *context, rp_target *target, rp_formats chosen, int32_t width,
                             int32_t height) {
    const GladGLContext *gl = &context->gl;
    const GLenum formats[3] = {GL_RGBA32UI, chosen.second_colour, chosen.depth};
    const GLenum places[3] = {GL_COLOR_ATTACHMENT0, GL_COLOR_ATTACHMENT1, GL_DEPTH_ATTACHMENT};
    delete_target(context, target);
    gl->BindFramebuffer(GL_FRAMEBUFFER, rp_gl_make(context, RP_GL_FRAMEBUFFER, &target->framebuffer));
    for (int i = 0; i < 3; i++) {
        if (formats[i] == GL_NONE)
            continue;
        gl->BindRenderbuffer(GL_RENDERBUFFER,
                             rp_gl_make(context, RP_GL_RENDERBUFFER, &target->attachments[i]));
        gl->RenderbufferStorage(GL_RENDERBUFFER, formats[i], width, height);
        RP_TRY(rp_gl_check(context));
        RP_TRY(check_bits(gl, formats[i]));
        gl->FramebufferRenderbuffer(GL_FRAMEBUFFER, places[i], GL_RENDERBUFFER, target->attachments[i]);
    }
    gl->DrawBuffers(chosen.second_colour == GL_NONE ? 1 : 2, places);
    RP_TRY(rp_gl_check(context));
    const GLenum state = gl->CheckFramebufferStatus(GL_FRAMEBUFFER);
    if (state != GL_FRAMEBUFFER_COMPLETE)
        return RP_FAIL(RP_ERROR_CONTEXT, "the driver cannot draw to a %d x %d target (0x%04x)", width, height,
                       state);
    target->formats = chosen;
    target->width = width;
    target->height = height;
    return RP_OK;
}

static rp_status use(rp_context *context, rp_target_kind kind, rp_formats formats, int32_t width,
                     int32_t height) {
    const GladGLContext *gl = &context->gl;
    rp_target *target = &context->targets[kind];
    const bool too_large = (int64_t)target->width * target->height > 2 * (int64_t)width * height;
    const bool other_formats =
        formats.second_colour != target->formats.second_colour || formats.depth != target->formats.depth;
    if (width > target->width || height > target->height || too_large || other_formats)
        RP_TRY(make_target(context, target, formats, width, height));
    gl->BindFramebuffer(GL_FRAMEBUFFER, target->framebuffer);
    gl->Viewport(0, 0, width, height);
    gl->Scissor(0, 0, width, height);
    return RP_OK;
}

rp_status rp_use_target(rp_context *context, rp_target_kind kind, int32_t width, int32_t height) {
    const rp_formats two_colours = {GL_RGBA32UI, GL_NONE}, with_depth = {GL_NONE, GL_DEPTH_COMPONENT32F};
    return use(context, kind, kind == RP_TARGET_RAYS ? two_colours : with_depth, width, height);
}

rp_status rp_use_target_of(rp_context *context, rp_formats formats, int32_t width, int32_t height) {
    return use(context, RP_TARGET_FORMATS, formats, width, height);
}
