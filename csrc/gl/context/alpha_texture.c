#include "gl/context/alpha_texture.h"

#include "base/memory.h"
#include "gl/context/objects.h"
#include "gl/context/shader_constants.h"

rp_status rp_make_alpha_texture(rp_context *context, GLuint *texture, size_t words) {
    const GladGLContext *gl = &context->gl;
    const size_t rows = rp_divide_up(words, RP_ALPHA_ROW_WORDS);
    if (rows > (size_t)context->max_texture_side)
        return RP_FAIL(
            RP_ERROR_VALUE,
            "the scene's alpha images have more texels than the driver's largest texture has bits");
    gl->ActiveTexture(GL_TEXTURE0 + RP_UNIT_ALPHA_MASK);
    gl->BindTexture(GL_TEXTURE_2D, rp_gl_make(context, RP_GL_TEXTURE, texture));
    /* With any other filter, GL takes an integer texture for incomplete. */
    gl->TexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    gl->TexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
    gl->TexImage2D(GL_TEXTURE_2D, 0, GL_R32UI, (GLsizei)rp_min_size(words, RP_ALPHA_ROW_WORDS), (GLsizei)rows,
                   0, GL_RED_INTEGER, GL_UNSIGNED_INT, NULL);
    return RP_OK;
}

void rp_fill_alpha_texture(rp_context *context, size_t first_word, const rp_mesh *mesh) {
    for (size_t done = 0, count; done < rp_alpha_mask_words(mesh); done += count) {
        const size_t column = (first_word + done) % RP_ALPHA_ROW_WORDS,
                     row = (first_word + done) / RP_ALPHA_ROW_WORDS;
        count = rp_min_size(rp_alpha_mask_words(mesh) - done, RP_ALPHA_ROW_WORDS - column);
        context->gl.TexSubImage2D(GL_TEXTURE_2D, 0, (GLint)column, (GLint)row, (GLsizei)count, 1,
                                  GL_RED_INTEGER, GL_UNSIGNED_INT, mesh->alpha_mask + done);
    }
}

void rp_bind_alpha_texture(rp_context *context, GLuint texture) {
    if (!texture && !context->empty_alpha_mask)
        (void)rp_make_alpha_texture(context, &context->empty_alpha_mask, 1);
    context->gl.ActiveTexture(GL_TEXTURE0 + RP_UNIT_ALPHA_MASK);
    context->gl.BindTexture(GL_TEXTURE_2D, texture ? texture : context->empty_alpha_mask);
}
