/* Draws are queued, not run. Waiting one fence behind keeps the GPU fed and the queue short. */
#include "gl/context/context.h"

void rp_gl_forget_pace(rp_context *context) {
    if (context->fence)
        context->gl.DeleteSync(context->fence);
    context->fence = NULL;
    context->unfenced = 0;
}

rp_status rp_gl_pace(rp_context *context, double work) {
    const GladGLContext *gl = &context->gl;
    const GLuint64 patience = 20000000; /* nanoseconds */
    context->unfenced += work;
    if (2 * context->unfenced >= RP_WORK_BUDGET) {
        while (context->fence && gl->ClientWaitSync(context->fence, 0, patience) == GL_TIMEOUT_EXPIRED)
            RP_TRY(rp_poll());
        rp_gl_forget_pace(context);
        context->fence = gl->FenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
        gl->Flush();
    }
    return rp_poll();
}
