/* The ways to get a GL context, behind one table. Their libraries are opened at run time and never shut down:
 * eglTerminate and glfwTerminate would take other libraries' contexts with them. */
#ifndef RP_PLATFORM_H
#define RP_PLATFORM_H

#include "base/status.h"
#include "base/system.h"
#include "gl/context/foreign.h"

#define RP_FORKED_MESSAGE                                                                                    \
    "OpenGL cannot be used in a process forked after its parent used it. Start workers with the 'spawn' "    \
    "start method, or use method 'cpu_bvh', 'reference' or 'auto'"

/* A platform's handles for one of our contexts, and the foreign contexts that it has displaced for now. */
typedef struct rp_platform_context {
    void *display, *handle;
    int32_t device;
    rp_foreign_context foreign_egl, foreign_native;
    void *window; /* the GLFW window that was current */
} rp_platform_context;

typedef struct rp_platform {
    /* On failure the message says what was tried. */
    rp_status (*open)(const rp_context_options *options, rp_platform_context *native);
    /* Makes the context current. `leave` must follow, whether or not this worked. */
    bool (*enter)(rp_platform_context *native);
    void (*leave)(rp_platform_context *native);
    void (*close)(rp_platform_context *native);
    rp_function (*function)(const char *name);
} rp_platform;

/* The caller holds one process-wide lock around `open`, `close` and rp_egl_devices. */
extern const rp_platform rp_egl, rp_glfw;
rp_status rp_egl_devices(rp_list *devices);

#endif
