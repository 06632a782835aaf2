/* Opening, describing and closing contexts. */
#include "base/float_mode.h"
#include "base/memory.h"
#include "gl/context/cache.h"
#include "gl/context/current.h"
#include "gl/context/given_tests.h"

#include <stdio.h>
#include <string.h>

enum {
    MIN_BUFFER_BYTES = 1 << 16,
    MIN_TARGET_SIDE = 32,
    MAX_BUFFER_BYTES = 1 << 30,
    MAX_TARGET_SIDE = 4096,
    MIN_STEP_BUDGET = 4,
    STEP_BUDGET = 2048
};

static rp_lock platform_lock;

rp_status rp_devices(rp_list *devices) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_devices(devices));
    RP_TRY(rp_check_not_forked());
    RP_TRY(rp_lock_acquire(&platform_lock));
    const rp_status status = rp_egl_devices(devices);
    rp_lock_release(&platform_lock);
    return status;
}

static void GLAD_API_PTR keep_debug_message(GLenum source, GLenum type, GLuint id, GLenum severity,
                                            GLsizei length, const GLchar *message, const void *data) {
    rp_context *context = (rp_context *)data;
    (void)source;
    (void)id;
    (void)severity;
    (void)length;
    if (!context->debug_message[0] &&
        (type == GL_DEBUG_TYPE_ERROR || type == GL_DEBUG_TYPE_UNDEFINED_BEHAVIOR ||
         type == GL_DEBUG_TYPE_DEPRECATED_BEHAVIOR || type == GL_DEBUG_TYPE_PORTABILITY))
        (void)snprintf(context->debug_message, sizeof context->debug_message, "%s", message);
}

static void copy_string(const rp_context *context, GLenum name, char text[128]) {
    const GLubyte *value = context->gl.GetString(name);
    (void)snprintf(text, 128, "%s", value ? (const char *)value : "");
}

/* An integer limit of the driver. Of one that has two values, such as a width and a height, the lesser. */
static size_t limit_of(const rp_context *context, GLenum name) {
    GLint values[2] = {0, INT32_MAX};
    context->gl.GetIntegerv(name, values);
    return rp_min_size((size_t)values[0], (size_t)values[1]);
}

/* Loads GL's functions, reads the driver's limits, and sets the state that no method changes. */
static rp_status prepare(rp_context *context, const rp_context_options *options) {
    const GladGLContext *gl = &context->gl;
    rp_context_info *info = &context->info;
    if (!gladLoadGLContext(&context->gl, context->platform->function) || !gl->VERSION_4_1)
        return RP_FAIL(RP_ERROR_CONTEXT, "the driver's context is older than OpenGL 4.1");
    if (options->debug && !gl->KHR_debug)
        return RP_FAIL(RP_ERROR_CONTEXT, "debug output was asked for, and the driver has none");
    if (options->debug) {
        gl->Enable(GL_DEBUG_OUTPUT);
        gl->Enable(GL_DEBUG_OUTPUT_SYNCHRONOUS);
        gl->DebugMessageCallback(keep_debug_message, context);
        gl->DebugMessageControl(GL_DONT_CARE, GL_DONT_CARE, GL_DONT_CARE, 0, NULL, GL_TRUE);
    }
    copy_string(context, GL_VENDOR, info->vendor);
    copy_string(context, GL_RENDERER, info->renderer);
    copy_string(context, GL_VERSION, info->version);
    static const char *const SOFTWARE[] = {"llvmpipe", "softpipe", "SwiftShader", "Software", "Basic Render"};
    info->hardware = true;
    for (size_t i = 0; i < sizeof SOFTWARE / sizeof *SOFTWARE; i++)
        info->hardware &= !strstr(info->renderer, SOFTWARE[i]);
    info->device = context->native.device;
    context->step_budget = options->step_budget ? options->step_budget : STEP_BUDGET;

    info->max_buffer_bytes =
        rp_min_size(options->max_buffer_bytes ? options->max_buffer_bytes : SIZE_MAX, MAX_BUFFER_BYTES);
    context->max_texels =
        rp_min_size(limit_of(context, GL_MAX_TEXTURE_BUFFER_SIZE), info->max_buffer_bytes / 16);
    context->max_texture_side = (int32_t)limit_of(context, GL_MAX_TEXTURE_SIZE);
    const size_t side =
        rp_min_size(limit_of(context, GL_MAX_RENDERBUFFER_SIZE), limit_of(context, GL_MAX_VIEWPORT_DIMS));
    const size_t wanted = options->max_target_side ? (size_t)options->max_target_side : SIZE_MAX;
    for (info->max_target_side = MAX_TARGET_SIDE; (size_t)info->max_target_side > rp_min_size(side, wanted);)
        info->max_target_side /= 2;

    context->signature = (GLint)(0x52000000 | (rp_next_serial() & 0xffffff)); /* an 'R', and a serial */
    gl->PrimitiveRestartIndex((GLuint)context->signature);
    gl->Enable(GL_SCISSOR_TEST);
    gl->Disable(GL_DITHER);
    info->usable = true;
    return rp_gl_check(context);
}

static rp_status open_on(rp_context *context, rp_backend backend, const rp_context_options *options) {
    const rp_platform *platform = backend == RP_BACKEND_EGL ? &rp_egl : &rp_glfw;
    context->native = (rp_platform_context){0};
    RP_TRY(platform->open(options, &context->native));
    context->platform = platform;
    context->info.backend = backend;
    const rp_status status = platform->enter(&context->native)
                                 ? prepare(context, options)
                                 : RP_FAIL(RP_ERROR_CONTEXT, "the new context could not be made current");
    platform->leave(&context->native);
    if (status != RP_OK)
        platform->close(&context->native);
    return status;
}

static rp_status open_first(rp_context *context, const rp_context_options *options) {
    char tried[RP_MESSAGE_SIZE / 2] = "";
    for (rp_backend backend = RP_BACKEND_EGL; backend <= RP_BACKEND_GLFW; backend++) {
        if ((options->backend && options->backend != backend) ||
            (options->device && backend == RP_BACKEND_GLFW))
            continue;
        if (open_on(context, backend, options) == RP_OK)
            return RP_OK;
        const size_t used = strlen(tried);
        (void)snprintf(tried + used, sizeof tried - used, "%s. ", rp_last_error());
    }
    return RP_FAIL(
        RP_ERROR_CONTEXT,
        "no OpenGL 4.1 context could be opened. Tried %sOn Debian or Ubuntu, install libegl1 libegl-mesa0 "
        "libgl1-mesa-dri, which need no GPU or display; on Fedora, mesa-libEGL mesa-dri-drivers; on macOS or "
        "Windows, pip install glfw. The methods 'cpu_bvh', 'reference' and 'auto' need no GL",
        tried);
}

rp_status rp_context_create(const rp_context_options *options, rp_context **context) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_context_create(options, context));
    static const rp_context_options DEFAULTS = {0};
    options = options ? options : &DEFAULTS;
    *context = NULL;
    if ((unsigned)options->backend > RP_BACKEND_GLFW || options->device < 0)
        return RP_FAIL(RP_ERROR_VALUE, "backend or device is out of range");
    if (options->device && options->backend == RP_BACKEND_GLFW)
        return RP_FAIL(RP_ERROR_VALUE, "device needs the backend 'egl'; GLFW takes the display's own GPU");
    if ((options->max_buffer_bytes && options->max_buffer_bytes < MIN_BUFFER_BYTES) ||
        (options->max_target_side && options->max_target_side < MIN_TARGET_SIDE))
        return RP_FAIL(RP_ERROR_VALUE,
                       "max_buffer_bytes must be at least %d, and max_target_side at least %d",
                       MIN_BUFFER_BYTES, MIN_TARGET_SIDE);
    if (options->step_budget && options->step_budget < MIN_STEP_BUDGET)
        return RP_FAIL(RP_ERROR_VALUE, "step_budget must be at least %d", MIN_STEP_BUDGET);
    RP_TRY(rp_check_not_forked());
    rp_context *made = rp_alloc_zeroed(1, sizeof *made);
    if (!made)
        return RP_ERROR_MEMORY;
    made->generation = rp_generation();
    rp_status status = rp_lock_acquire(&platform_lock);
    if (status == RP_OK) {
        /* This comes before the driver starts, since another thread may fork in the middle of that. */
        const unsigned before = rp_swap_gl_generation(made->generation);
        status = open_first(made, options);
        if (status != RP_OK)
            (void)rp_swap_gl_generation(before);
        rp_lock_release(&platform_lock);
    }
    if (status == RP_OK)
        *context = made;
    else
        rp_free(made);
    return status;
}

rp_status rp_context_describe(rp_context *context, rp_context_info *info) {
    RP_TRY(rp_lock_acquire(&context->lock));
    *info = context->info;
    info->usable &= context->generation == rp_generation();
    rp_lock_release(&context->lock);
    return RP_OK;
}

/* In a forked child even destroying the context would hang, so it is left as it is. */
void rp_context_close(rp_context *context) {
    if (context->generation != rp_generation())
        return;
    rp_lock_acquire_always(&context->lock);
    if (context->platform) {
        /* GL's objects go with the context. Once it is not usable, the sweep frees only host memory. */
        context->info.usable = false;
        rp_sweep_cache(context, true);
        rp_list_clear(&context->cache);
        rp_list_clear(&context->occlusion_queries);
        rp_forget_given_tests(context);
        const bool ours = rp_make_current(context);
        context->platform->leave(&context->native);
        rp_lock_acquire_always(&platform_lock);
        if (ours)
            context->platform->close(&context->native);
        rp_lock_release(&platform_lock);
        context->platform = NULL;
        context->info.gl_objects = 0;
    }
    rp_lock_release(&context->lock);
}

void rp_context_destroy(rp_context *context) {
    if (context)
        rp_context_close(context);
    rp_free(context);
}
