/* Draws are queued, not run. Waiting one fence behind keeps the GPU fed and the queue short. */
#include "gl/context/context.h"

void rp_gl_reset_throttle(rp_context *context) {
    if (context->fence)
        context->gl.DeleteSync(context->fence);
    context->fence = NULL;
    context->work_since_fence = 0;
}

rp_status rp_gl_throttle(rp_context *context, double work) {
    const GladGLContext *gl = &context->gl;
    const GLuint64 patience = 20000000; /* nanoseconds */
    context->work_since_fence += work;
    if (2 * context->work_since_fence >= RP_WORK_BUDGET) {
        while (context->fence && gl->ClientWaitSync(context->fence, 0, patience) == GL_TIMEOUT_EXPIRED)
            RP_TRY(rp_poll());
        rp_gl_reset_throttle(context);
        context->fence = gl->FenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
        gl->Flush();
    }
    return rp_poll();
}
