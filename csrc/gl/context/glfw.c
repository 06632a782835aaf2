/* A context in a hidden GLFW window. PyPI's glfw has the library but no header, so the few constants and
 * types that we need are declared here. */
#include "gl/context/platform.h"

#ifdef __APPLE__
#include <pthread.h>
#endif

enum {
    VISIBLE = 0x20004,
    FOCUSED = 0x20001,
    VERSION_MAJOR = 0x22002,
    VERSION_MINOR = 0x22003,
    ROBUSTNESS = 0x22005,
    FORWARD_COMPATIBLE = 0x22006,
    DEBUG_CONTEXT = 0x22007,
    PROFILE = 0x22008,
    LOSE_CONTEXT_ON_RESET = 0x31002,
    CORE_PROFILE = 0x32001,
    COCOA_CHANGE_DIRECTORY = 0x51001,
    COCOA_MENU_BAR = 0x51002
};

#ifdef _WIN32
#define LIBRARY "glfw3.dll"
#elif defined(__APPLE__)
#define LIBRARY "libglfw.3.dylib"
#else
#define LIBRARY "libglfw.so.3"
#endif

typedef int (*init_function)(void);
typedef int (*error_function)(const char **);
typedef void (*hint_function)(int, int);
typedef void *(*create_function)(int, int, const char *, void *, void *);
typedef void (*window_function)(void *);
typedef void *(*current_function)(void);
typedef rp_function (*address_function)(const char *);

static struct {
    bool ready;
    init_function init;
    error_function get_error;
    rp_function default_hints;
    hint_function init_hint, hint;
    create_function create_window;
    window_function destroy_window, make_current;
    current_function get_current;
    address_function get_proc_address;
} glfw;

/* Loads a private copy of GLFW where that is possible, so that the program's own window hints and
 * glfwTerminate do not affect our contexts. */
static bool load(const char *fallback) {
    if (glfw.ready)
        return true;
    void *library = rp_library_open(LIBRARY);
    if (!library && fallback)
        library = rp_library_open(fallback);
    if (!library)
        return false;
    library = rp_library_isolate(library, "glfwInit");
    glfw.ready = RP_BIND(library, glfw.init, init_function, "glfwInit") &&
                 RP_BIND(library, glfw.get_error, error_function, "glfwGetError") &&
                 RP_BIND(library, glfw.default_hints, rp_function, "glfwDefaultWindowHints") &&
                 RP_BIND(library, glfw.init_hint, hint_function, "glfwInitHint") &&
                 RP_BIND(library, glfw.hint, hint_function, "glfwWindowHint") &&
                 RP_BIND(library, glfw.create_window, create_function, "glfwCreateWindow") &&
                 RP_BIND(library, glfw.destroy_window, window_function, "glfwDestroyWindow") &&
                 RP_BIND(library, glfw.make_current, window_function, "glfwMakeContextCurrent") &&
                 RP_BIND(library, glfw.get_current, current_function, "glfwGetCurrentContext") &&
                 RP_BIND(library, glfw.get_proc_address, address_function, "glfwGetProcAddress");
    return glfw.ready;
}

/* GLFW asks for the main thread everywhere. Cocoa enforces it; on X11 taking turns is enough; on Windows a
 * window lasts as long as its thread, and the context is then reported lost. */
static bool may_touch_windows(void) {
#ifdef __APPLE__
    return pthread_main_np();
#else
    return true;
#endif
}

static void suspend(rp_platform_context *native) {
    native->window = glfw.get_current();
    rp_suspend_egl(&native->foreign_egl);
    rp_suspend_native(&native->foreign_native);
}

static void leave(rp_platform_context *native) {
    glfw.make_current(native->window);
    rp_resume_egl(&native->foreign_egl);
    rp_resume_native(&native->foreign_native);
}

static rp_status failure(void) {
    const char *why = NULL;
    glfw.get_error(&why);
    return RP_FAIL(RP_ERROR_CONTEXT, "GLFW: %s", why ? why : "it would not start");
}

static rp_status open_context(const rp_context_options *options, rp_platform_context *native) {
    if (!load(options->glfw_library))
        return RP_FAIL(RP_ERROR_CONTEXT, "GLFW: " LIBRARY " (3.3 or later) was not found%s%.300s%s",
                       options->glfw_library ? ", and " : "",
                       options->glfw_library ? options->glfw_library : "",
                       options->glfw_library ? " could not be loaded" : "");
    if (!may_touch_windows())
        return RP_FAIL(RP_ERROR_CONTEXT, "GLFW: on macOS a context must be opened on the main thread");
    glfw.init_hint(COCOA_CHANGE_DIRECTORY, 0);
    glfw.init_hint(COCOA_MENU_BAR, 0);
    if (!glfw.init())
        return failure();
    const int hints[][2] = {{VISIBLE, 0},
                            {FOCUSED, 0},
                            {VERSION_MAJOR, 4},
                            {VERSION_MINOR, 1},
                            {PROFILE, CORE_PROFILE},
                            {FORWARD_COMPATIBLE, 1},
                            {DEBUG_CONTEXT, options->debug}};
    suspend(native);
    glfw.default_hints();
    for (size_t i = 0; i < sizeof hints / sizeof *hints; i++)
        glfw.hint(hints[i][0], hints[i][1]);
    for (int robust = 1; robust >= 0 && !native->handle; robust--) {
        glfw.hint(ROBUSTNESS, robust ? LOSE_CONTEXT_ON_RESET : 0);
        native->handle = glfw.create_window(1, 1, "raypick", NULL, NULL);
    }
    const rp_status status = native->handle ? RP_OK : failure();
    glfw.default_hints();
    leave(native);
    native->device = -1;
    return status;
}

static bool enter(rp_platform_context *native) {
    suspend(native);
    glfw.make_current(native->handle);
    return glfw.get_current() == native->handle;
}

static void close_context(rp_platform_context *native) {
    if (!may_touch_windows())
        return;
    suspend(native);
    glfw.destroy_window(native->handle);
    leave(native);
}

static rp_function get_function(const char *name) {
    return glfw.get_proc_address(name);
}

const rp_platform rp_glfw = {open_context, enter, leave, close_context, get_function};
