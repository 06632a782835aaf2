/* The ways to get a GL context, behind one table. Their libraries are opened at run time and never shut down:
 * eglTerminate and glfwTerminate would take other libraries' contexts with them. */
#ifndef RP_PLATFORM_H
#define RP_PLATFORM_H

#include "base/status.h"
#include "base/system.h"

#define RP_FORKED_MESSAGE                                                                                    \
    "OpenGL cannot be used in a process forked after its parent used it. Start workers with the 'spawn' "    \
    "start method, or use method 'cpu_bvh', 'reference' or 'auto'"

/* Somebody else's context, put aside while ours is current. */
typedef struct rp_foreign_context {
    void *context, *display, *draw, *read;
    unsigned api;
} rp_foreign_context;

void rp_suspend_egl(rp_foreign_context *foreign);
void rp_resume_egl(const rp_foreign_context *foreign);
/* GLX, WGL or CGL. */
void rp_suspend_native(rp_foreign_context *foreign);
void rp_resume_native(const rp_foreign_context *foreign);

typedef struct rp_native {
    void *display, *handle;
    int32_t device;
    rp_foreign_context egl, native;
    void *window; /* the GLFW window that was current */
} rp_native;

typedef struct rp_platform {
    /* On failure the message says what was tried. */
    rp_status (*open)(const rp_context_options *options, rp_native *native);
    /* Makes it current. `leave` follows, whether or not this worked. */
    bool (*enter)(rp_native *native);
    void (*leave)(rp_native *native);
    void (*close)(rp_native *native);
    rp_function (*function)(const char *name);
} rp_platform;

/* `open` and `close`, and these, are called under one lock. */
extern const rp_platform rp_egl, rp_glfw;
rp_status rp_egl_devices(rp_list *devices);

/* Sets table->member to a library's function, and is false if it has none. */
#define RP_BIND(library, member, type, name) (((member) = (type)rp_library_function(library, name)) != NULL)

#endif
