#include "gl/context/current.h"

#include "base/weak_ref.h"
#include "gl/context/cache.h"
#include "gl/context/targets.h"
#include "gl/context/throttle.h"

bool rp_make_current(rp_context *context) {
    GLint signature = 0;
    if (context->platform->enter(&context->native))
        context->gl.GetIntegerv(GL_PRIMITIVE_RESTART_INDEX, &signature);
    return signature == context->signature;
}

typedef struct hook_wrapper {
    rp_context *context;
    rp_hook outer; /* the caller's hook */
} hook_wrapper;

/* The interrupt hook may run any code, including other libraries' GL calls. So their context is made current
 * while it runs. */
static bool ask_outside_context(void *data) {
    const hook_wrapper *self = data;
    self->context->platform->leave(&self->context->native);
    const bool stop = self->outer.ask(self->outer.data);
    self->context->info.usable = rp_make_current(self->context);
    return stop || !self->context->info.usable;
}

static rp_status work_while_current(rp_context *context, rp_status (*work)(const void *), const void *data) {
    hook_wrapper self = {context, rp_swap_hook((rp_hook){0})};
    (void)rp_swap_hook((rp_hook){self.outer.ask ? ask_outside_context : NULL, &self});
    rp_sweep_cache(context, false);
    rp_status status = work ? work(data) : RP_OK;
    (void)rp_swap_hook(self.outer);
    if (!context->info.usable)
        return rp_lose_context(context);
    rp_gl_reset_throttle(context);
    if (status == RP_ERROR_CONTEXT) /* the work's own message is more specific than the driver's */
        context->debug_message[0] = '\0';
    const rp_status checked = rp_gl_check(context);
    status = checked == RP_OK ? status : checked;
    if (status == RP_ERROR_CONTEXT ||
        status == RP_ERROR_MEMORY) { /* what was being uploaded may be incomplete */
        rp_sweep_cache(context, true);
        rp_delete_targets(context);
    }
    return status;
}

static rp_status work_locked(rp_context *context, rp_status (*work)(const void *), const void *data) {
    if (!context->platform)
        return RP_FAIL(RP_ERROR_CONTEXT, "the context is closed");
    if (!context->info.usable)
        return rp_lose_context(context);
    const rp_status status =
        rp_make_current(context) ? work_while_current(context, work, data) : rp_lose_context(context);
    context->platform->leave(&context->native);
    return status;
}

rp_status rp_with_context(rp_context *context, rp_status (*work)(const void *), const void *data) {
    RP_TRY(rp_check_not_forked());
    RP_TRY(rp_lock_acquire(&context->lock));
    const rp_status status = work_locked(context, work, data);
    rp_lock_release(&context->lock);
    return status;
}

void rp_context_tidy(rp_context *context) {
    if (context->generation != rp_generation() || !rp_lock_try(&context->lock))
        return;
    if (context->info.usable && context->expired_count != rp_expired_count())
        (void)work_locked(context, NULL, NULL);
    rp_lock_release(&context->lock);
}
