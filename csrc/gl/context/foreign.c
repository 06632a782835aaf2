#include "gl/context/foreign.h"

#include "base/system.h"

#include <glad/egl.h>
#include <stdatomic.h>
#include <stddef.h>

static struct {
    atomic_bool ready;
    PFNEGLQUERYAPIPROC query_api;
    PFNEGLBINDAPIPROC bind_api;
    PFNEGLGETCURRENTCONTEXTPROC context;
    PFNEGLGETCURRENTDISPLAYPROC display;
    PFNEGLGETCURRENTSURFACEPROC surface;
    PFNEGLMAKECURRENTPROC make_current;
} egl;

/* EGL is used only if the process has loaded it already. Otherwise no EGL context can be current. */
static bool find_egl(void) {
    void *library = egl.ready ? NULL : rp_library_find(RP_EGL_LIBRARY);
    if (library) {
        rp_monitor_enter();
        egl.ready = egl.ready ||
                    (RP_BIND(library, egl.query_api, PFNEGLQUERYAPIPROC, "eglQueryAPI") &&
                     RP_BIND(library, egl.bind_api, PFNEGLBINDAPIPROC, "eglBindAPI") &&
                     RP_BIND(library, egl.context, PFNEGLGETCURRENTCONTEXTPROC, "eglGetCurrentContext") &&
                     RP_BIND(library, egl.display, PFNEGLGETCURRENTDISPLAYPROC, "eglGetCurrentDisplay") &&
                     RP_BIND(library, egl.surface, PFNEGLGETCURRENTSURFACEPROC, "eglGetCurrentSurface") &&
                     RP_BIND(library, egl.make_current, PFNEGLMAKECURRENTPROC, "eglMakeCurrent"));
        rp_monitor_leave();
    }
    return egl.ready;
}

void rp_suspend_egl(rp_foreign_context *foreign) {
    *foreign = (rp_foreign_context){.api = EGL_NONE};
    if (!find_egl())
        return;
    foreign->api = egl.query_api();
    egl.bind_api(EGL_OPENGL_API); /* the bound API is per thread; GL and GL ES share one current context */
    foreign->context = egl.context();
    if (!foreign->context)
        return;
    foreign->display = egl.display();
    foreign->draw = egl.surface(EGL_DRAW);
    foreign->read = egl.surface(EGL_READ);
    egl.make_current(foreign->display, EGL_NO_SURFACE, EGL_NO_SURFACE, EGL_NO_CONTEXT);
}

void rp_resume_egl(const rp_foreign_context *foreign) {
    if (foreign->context)
        egl.make_current(foreign->display, foreign->draw, foreign->read, foreign->context);
    if (foreign->api != EGL_NONE)
        egl.bind_api(foreign->api);
}

typedef void *(KHRONOS_APIENTRY *getter)(void);

static void *ask(void *library, const char *name) {
    const getter get = library ? (getter)rp_library_function(library, name) : NULL;
    return get ? get() : NULL;
}

#ifdef _WIN32
static void make_native_current(const rp_foreign_context *foreign, void *context) {
    typedef int(KHRONOS_APIENTRY * setter)(void *, void *);
    ((setter)rp_library_function(rp_library_find("opengl32.dll"), "wglMakeCurrent"))(foreign->display,
                                                                                     context);
}

static rp_foreign_context current_native(void) {
    void *library = rp_library_find("opengl32.dll");
    return (rp_foreign_context){.context = ask(library, "wglGetCurrentContext"),
                                .display = ask(library, "wglGetCurrentDC")};
}
#elif defined(__APPLE__)
static const char FRAMEWORK[] = "/System/Library/Frameworks/OpenGL.framework/OpenGL";

static void make_native_current(const rp_foreign_context *foreign, void *context) {
    (void)foreign;
    ((int (*)(void *))rp_library_function(rp_library_find(FRAMEWORK), "CGLSetCurrentContext"))(context);
}

static rp_foreign_context current_native(void) {
    return (rp_foreign_context){.context = ask(rp_library_find(FRAMEWORK), "CGLGetCurrentContext")};
}
#else
static void *find_glx(void) {
    static void *_Atomic library;
    if (!library)
        library = rp_library_find("libGLX.so.0");
    if (!library)
        library = rp_library_find("libGL.so.1");
    return library;
}

/* Drawables are XIDs, which are as wide as pointers. */
static void make_native_current(const rp_foreign_context *foreign, void *context) {
    typedef int (*setter)(void *, void *, void *, void *);
    ((setter)rp_library_function(find_glx(), "glXMakeContextCurrent"))(
        foreign->display, context ? foreign->draw : NULL, context ? foreign->read : NULL, context);
}

static rp_foreign_context current_native(void) {
    void *library = find_glx();
    return (rp_foreign_context){.context = ask(library, "glXGetCurrentContext"),
                                .display = ask(library, "glXGetCurrentDisplay"),
                                .draw = ask(library, "glXGetCurrentDrawable"),
                                .read = ask(library, "glXGetCurrentReadDrawable")};
}
#endif

void rp_suspend_native(rp_foreign_context *foreign) {
    *foreign = current_native();
    if (foreign->context)
        make_native_current(foreign, NULL);
}

void rp_resume_native(const rp_foreign_context *foreign) {
    if (foreign->context)
        make_native_current(foreign, foreign->context);
}
