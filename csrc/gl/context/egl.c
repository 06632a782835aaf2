/* Contexts with no display: EGL devices, hardware first, then Mesa's surfaceless platform. */
#include "base/memory.h"
#include "gl/context/platform.h"

#include <glad/egl.h>
#include <stdio.h>
#include <string.h>

enum { MAX_DEVICES = 64, DRM_DEVICE_FILE = 0x3233, RENDERER = 0x335F };

/* glad gives the types. Its EGL loader is not used, because it opens the default display, which is X11's. */
static struct {
    bool ready, started;
    PFNEGLGETPROCADDRESSPROC get_proc_address;
    PFNEGLGETERRORPROC get_error;
    PFNEGLQUERYSTRINGPROC query_string;
    PFNEGLINITIALIZEPROC initialize;
    PFNEGLCHOOSECONFIGPROC choose_config;
    PFNEGLCREATECONTEXTPROC create_context;
    PFNEGLDESTROYCONTEXTPROC destroy_context;
    PFNEGLMAKECURRENTPROC make_current;
    PFNEGLGETPLATFORMDISPLAYEXTPROC get_platform_display;
    PFNEGLQUERYDEVICESEXTPROC query_devices;
    PFNEGLQUERYDEVICESTRINGEXTPROC query_device_string;
} egl;

static bool lists(const char *extensions, const char *name) {
    const size_t length = strlen(name);
    for (const char *at = extensions; at && (at = strstr(at, name)); at += length)
        if (at[length] == ' ' || at[length] == '\0')
            return true;
    return false;
}

static bool client_has(const char *name) {
    return lists(egl.query_string(EGL_NO_DISPLAY, EGL_EXTENSIONS), name);
}

static rp_function get_function(const char *name) {
    return egl.get_proc_address(name);
}

static bool load(void) {
    void *library = egl.ready ? NULL : rp_library_open(RP_EGL_LIBRARY);
    if (library && RP_BIND(library, egl.get_proc_address, PFNEGLGETPROCADDRESSPROC, "eglGetProcAddress") &&
        RP_BIND(library, egl.get_error, PFNEGLGETERRORPROC, "eglGetError") &&
        RP_BIND(library, egl.query_string, PFNEGLQUERYSTRINGPROC, "eglQueryString") &&
        RP_BIND(library, egl.initialize, PFNEGLINITIALIZEPROC, "eglInitialize") &&
        RP_BIND(library, egl.choose_config, PFNEGLCHOOSECONFIGPROC, "eglChooseConfig") &&
        RP_BIND(library, egl.create_context, PFNEGLCREATECONTEXTPROC, "eglCreateContext") &&
        RP_BIND(library, egl.destroy_context, PFNEGLDESTROYCONTEXTPROC, "eglDestroyContext") &&
        RP_BIND(library, egl.make_current, PFNEGLMAKECURRENTPROC, "eglMakeCurrent")) {
        /* eglGetProcAddress may return a pointer for an extension that is missing, so the list is checked
         * first. */
        if (client_has("EGL_EXT_platform_base"))
            egl.get_platform_display =
                (PFNEGLGETPLATFORMDISPLAYEXTPROC)get_function("eglGetPlatformDisplayEXT");
        if (client_has("EGL_EXT_platform_device")) {
            egl.query_devices = (PFNEGLQUERYDEVICESEXTPROC)get_function("eglQueryDevicesEXT");
            egl.query_device_string = (PFNEGLQUERYDEVICESTRINGEXTPROC)get_function("eglQueryDeviceStringEXT");
        }
        egl.ready = true;
    }
    return egl.ready;
}

static bool device_has(EGLDeviceEXT device, const char *name) {
    return lists(egl.query_device_string(device, EGL_EXTENSIONS), name);
}

static bool is_hardware(EGLDeviceEXT device) {
    return !device_has(device, "EGL_MESA_device_software");
}

static int find_devices(EGLDeviceEXT sorted[MAX_DEVICES]) {
    EGLDeviceEXT found[MAX_DEVICES];
    EGLint total = 0;
    int count = 0;
    if (!egl.query_devices || !egl.query_device_string || !egl.query_devices(MAX_DEVICES, found, &total))
        return 0;
    for (int hardware = 1; hardware >= 0; hardware--)
        for (int i = 0; i < total; i++)
            if (is_hardware(found[i]) == hardware)
                sorted[count++] = found[i];
    return count;
}

rp_status rp_egl_devices(rp_list *devices) {
    EGLDeviceEXT found[MAX_DEVICES];
    const int count = load() ? find_devices(found) : 0;
    rp_device *device = rp_list_append(devices, (size_t)count, sizeof *device);
    if (!device)
        return RP_ERROR_MEMORY;
    for (int i = 0; i < count; i++) {
        const char *name = device_has(found[i], "EGL_EXT_device_query_name")
                               ? egl.query_device_string(found[i], RENDERER)
                               : NULL;
        if (!name && device_has(found[i], "EGL_EXT_device_drm"))
            name = egl.query_device_string(found[i], DRM_DEVICE_FILE);
        device[i].hardware = is_hardware(found[i]);
        (void)snprintf(device[i].name, sizeof device[i].name, "%s",
                       name                 ? name
                       : device[i].hardware ? "GPU"
                                            : "Mesa software renderer");
    }
    return RP_OK;
}

/* Returns NULL, or the step that failed. */
static const char *create(EGLenum platform, void *device, bool debug, rp_platform_context *native) {
    native->display = egl.get_platform_display(platform, device, NULL);
    if (native->display && !egl.started && rp_inherited_egl() &&
        egl.query_string(native->display, EGL_VERSION))
        return RP_FORKED_MESSAGE; /* another library started it in the parent, and its threads are gone */
    if (!native->display || !egl.initialize(native->display, NULL, NULL))
        return "the driver would not start";
    egl.started = true;
    const char *extensions = egl.query_string(native->display, EGL_EXTENSIONS);
    if (!lists(extensions, "EGL_KHR_create_context") || !lists(extensions, "EGL_KHR_surfaceless_context"))
        return "it cannot make a core context with no surface";
    const EGLint wanted[] = {EGL_RENDERABLE_TYPE, EGL_OPENGL_BIT, EGL_SURFACE_TYPE, 0, EGL_NONE};
    EGLConfig config = NULL;
    EGLint configs = 0;
    if (!egl.choose_config(native->display, wanted, &config, 1, &configs) || configs == 0)
        return "it has no desktop OpenGL";

    /* The last pair asks to be told of a GPU reset, and is dropped if the driver cannot. */
    EGLint attributes[] = {EGL_CONTEXT_MAJOR_VERSION_KHR,
                           4,
                           EGL_CONTEXT_MINOR_VERSION_KHR,
                           1,
                           EGL_CONTEXT_OPENGL_PROFILE_MASK_KHR,
                           EGL_CONTEXT_OPENGL_CORE_PROFILE_BIT_KHR,
                           EGL_CONTEXT_FLAGS_KHR,
                           debug ? EGL_CONTEXT_OPENGL_DEBUG_BIT_KHR : 0,
                           EGL_CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY_KHR,
                           EGL_LOSE_CONTEXT_ON_RESET_KHR,
                           EGL_NONE};
    native->handle = egl.create_context(native->display, config, EGL_NO_CONTEXT, attributes);
    attributes[sizeof attributes / sizeof *attributes - 3] = EGL_NONE;
    if (!native->handle)
        native->handle = egl.create_context(native->display, config, EGL_NO_CONTEXT, attributes);
    return native->handle ? NULL : "it has no OpenGL 4.1 core";
}

static rp_status try_all(const rp_context_options *options, rp_platform_context *native) {
    EGLDeviceEXT devices[MAX_DEVICES];
    const int count = find_devices(devices);
    if (options->device > count)
        return RP_FAIL(RP_ERROR_CONTEXT, "EGL: there is no device %d among its %d", options->device - 1,
                       count);
    rp_set_error("EGL: %d device%s", count, count == 1 ? "" : "s");
    for (native->device = 0; native->device < count; native->device++) {
        if (options->device && native->device != options->device - 1)
            continue;
        const char *fault = create(EGL_PLATFORM_DEVICE_EXT, devices[native->device], options->debug, native);
        if (!fault)
            return RP_OK;
        if (strcmp(fault, RP_FORKED_MESSAGE) == 0)
            return RP_FAIL(RP_ERROR_CONTEXT, "EGL: %s", fault);
        rp_set_error("%s; device %d: %s (0x%x)", rp_last_error(), native->device, fault,
                     (unsigned)egl.get_error());
    }
    native->device = -1;
    if (options->device)
        return RP_ERROR_CONTEXT;
    const char *fault = client_has("EGL_MESA_platform_surfaceless")
                            ? create(EGL_PLATFORM_SURFACELESS_MESA, NULL, options->debug, native)
                            : "not offered";
    return fault ? RP_FAIL(RP_ERROR_CONTEXT, "%s; surfaceless: %s", rp_last_error(), fault) : RP_OK;
}

static rp_status open_context(const rp_context_options *options, rp_platform_context *native) {
    if (!load())
        return RP_FAIL(RP_ERROR_CONTEXT, "EGL: " RP_EGL_LIBRARY " was not found");
    if (!egl.get_platform_display)
        return RP_FAIL(RP_ERROR_CONTEXT, "EGL: no driver is installed");
    rp_suspend_egl(&native->foreign_egl); /* this binds the desktop GL API too */
    const rp_status status = try_all(options, native);
    rp_resume_egl(&native->foreign_egl);
    return status;
}

static bool enter(rp_platform_context *native) {
    rp_suspend_egl(&native->foreign_egl);
    native->foreign_native = (rp_foreign_context){0};
    if (egl.make_current(native->display, EGL_NO_SURFACE, EGL_NO_SURFACE, native->handle))
        return true;
    /* libglvnd refuses while a GLX context is current. Looking for one costs more than trying first. */
    rp_suspend_native(&native->foreign_native);
    return egl.make_current(native->display, EGL_NO_SURFACE, EGL_NO_SURFACE, native->handle);
}

static void leave(rp_platform_context *native) {
    egl.make_current(native->display, EGL_NO_SURFACE, EGL_NO_SURFACE, EGL_NO_CONTEXT);
    rp_resume_egl(&native->foreign_egl);
    rp_resume_native(&native->foreign_native);
}

/* A driver may make the context current in order to free it, so foreign contexts are suspended for this too.
 */
static void close_context(rp_platform_context *native) {
    rp_suspend_egl(&native->foreign_egl);
    rp_suspend_native(&native->foreign_native);
    egl.destroy_context(native->display, native->handle);
    rp_resume_egl(&native->foreign_egl);
    rp_resume_native(&native->foreign_native);
}

const rp_platform rp_egl = {open_context, enter, leave, close_context, get_function};
