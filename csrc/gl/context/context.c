#include "gl/context/context.h"

#include <stdatomic.h>

enum { CONTEXT_LOST = 0x0507 }; /* GL_CONTEXT_LOST, which is later than GL 4.1 */

static atomic_uint gl_generation;

rp_status rp_check_not_forked(void) {
    const unsigned first = gl_generation;
    if (first && first != rp_generation())
        return RP_FAIL(RP_ERROR_CONTEXT, RP_FORKED_MESSAGE);
    return RP_OK;
}

unsigned rp_swap_gl_generation(unsigned generation) {
    return atomic_exchange(&gl_generation, generation);
}

rp_status rp_lose_context(rp_context *context) {
    context->info.usable = false;
    return RP_FAIL(
        RP_ERROR_CONTEXT,
        "the GL context was lost: the GPU was reset, or another library shut GL down. Open a new one");
}

rp_status rp_gl_check(rp_context *context) {
    const GladGLContext *gl = &context->gl;
    const GLenum error = gl->GetError();
    for (int i = 0; error && i < 16 && gl->GetError();
         i++) { /* GL keeps a flag for each kind of error; clear them all */
    }
    if (error == CONTEXT_LOST || (gl->ARB_robustness && gl->GetGraphicsResetStatusARB()))
        return rp_lose_context(context);
    if (!error && !context->debug_message[0])
        return RP_OK;
    rp_set_error(error == GL_OUT_OF_MEMORY ? "out of GL memory (0x%04x) %s"
                                           : "OpenGL reported error 0x%04x %s",
                 error, context->debug_message);
    context->debug_message[0] = '\0';
    return error == GL_OUT_OF_MEMORY ? RP_ERROR_MEMORY : RP_ERROR_CONTEXT;
}
