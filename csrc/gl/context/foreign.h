/* Foreign contexts: those of other libraries in the process. A thread has only one current context, whichever
 * API made it. So a foreign one is suspended while ours is current, and resumed afterwards. */
#ifndef RP_FOREIGN_H
#define RP_FOREIGN_H

/* What was current; `context` is NULL if nothing was. */
typedef struct rp_foreign_context {
    void *context, *display, *draw, *read;
    unsigned api;
} rp_foreign_context;

void rp_suspend_egl(rp_foreign_context *foreign);
void rp_resume_egl(const rp_foreign_context *foreign);
/* The same for the window system's own API: GLX, WGL or CGL. */
void rp_suspend_native(rp_foreign_context *foreign);
void rp_resume_native(const rp_foreign_context *foreign);

#endif
