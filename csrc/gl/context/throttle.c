#include "gl/context/throttle.h"

void rp_gl_reset_throttle(rp_context *context) {
    if (context->fence)
        context->gl.DeleteSync(context->fence);
    context->fence = NULL;
    context->work_since_fence = 0;
}

rp_status rp_gl_throttle(rp_context *context, double work) {
    const GladGLContext *gl = &context->gl;
    const GLuint64 poll_interval = 20000000; /* nanoseconds */
    context->work_since_fence += work;
    if (2 * context->work_since_fence >= RP_WORK_BUDGET) {
        while (context->fence && gl->ClientWaitSync(context->fence, 0, poll_interval) == GL_TIMEOUT_EXPIRED)
            RP_TRY(rp_poll());
        rp_gl_reset_throttle(context);
        context->fence = gl->FenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
        gl->Flush();
    }
    return rp_poll();
}
