/* A GL context and all that it owns. Everything here but rp_with_context needs the context entered. */
#ifndef RP_CONTEXT_H
#define RP_CONTEXT_H

#include "gl/context/platform.h"
#include "scene/query.h"

#include <glad/gl.h>

typedef enum rp_program {
    RP_PROGRAM_FRMP_BOXES,
    RP_PROGRAM_FRMP_ONE_RAY,
    RP_PROGRAM_FRMP_RAYS,
    RP_PROGRAM_IDS,
    RP_PROGRAM_SCREEN_SPACE,
    RP_PROGRAM_SHADED,
    RP_PROGRAM_TRAVERSE,
    RP_PROGRAM_COUNT
} rp_program;

/* Every uniform of every program. A program that lacks one ignores it. */
#define RP_UNIFORMS(X)                                                                                       \
    X(faces)                                                                                                 \
    X(side)                                                                                                  \
    X(alpha_layout)                                                                                          \
    X(depth_range)                                                                                           \
    X(perspective)                                                                                           \
    X(first_triangle)                                                                                        \
    X(to_view)                                                                                               \
    X(style)                                                                                                 \
    X(top_page)                                                                                              \
    X(bottom_page) X(ray_count) X(top_end) X(budget) X(any_hit) X(first_ray) X(object)

typedef struct rp_uniforms {
#define RP_DECLARE(name) GLint name;
    RP_UNIFORMS(RP_DECLARE)
#undef RP_DECLARE
} rp_uniforms;

typedef struct rp_linked {
    GLuint name;
    rp_uniforms uniforms;
} rp_linked;

/* Texture units. */
typedef enum rp_unit { RP_UNIT_ALPHA_MASK, RP_UNIT_RAYS, RP_UNIT_TOP_LEVEL, RP_UNIT_BOTTOM_LEVEL } rp_unit;

/* Software renderers do work for each tile of a target, so small jobs keep small targets of their own. */
typedef enum rp_target_kind {
    RP_TARGET_PIXEL,
    RP_TARGET_PAIRS,
    RP_TARGET_ATLAS,
    RP_TARGET_WINDOW,
    RP_TARGET_PICTURE,
    RP_TARGET_RAYS,
    RP_TARGET_COUNT
} rp_target_kind;

typedef struct rp_target {
    GLuint framebuffer, attachments[2];
    int32_t width, height;
} rp_target;

/* A buffer that shaders read as uvec4 texels. */
typedef struct rp_texels {
    GLuint buffer, texture;
} rp_texels;

struct rp_context {
    rp_lock lock;
    const rp_platform *platform; /* NULL once closed */
    rp_native native;
    unsigned generation;
    GLint signature;
    rp_context_info info;
    size_t max_texels; /* in one rp_texels */
    int32_t max_texture_side, step_budget;
    char debug_message[256]; /* the first from GL's debug output */
    GladGLContext gl;
    double work_since_fence; /* work since `fence` */
    GLsync fence;

    rp_linked programs[RP_PROGRAM_COUNT][2]; /* without holes, and with */
    const rp_uniforms *uniforms;             /* of the program in use */
    rp_target targets[RP_TARGET_COUNT];
    GLuint empty_array, mesh_array;
    GLuint empty_alpha_mask;    /* a texture for the sampler when there is none to bind */
    GLuint instances;           /* a streamed vertex buffer */
    rp_texels rays;             /* streamed too */
    rp_list queries;            /* GLuint */
    rp_list uploads;            /* rp_upload *, by key */
    rp_list flat_scene;         /* rp_flat_scene */
    uint64_t expired_weak_refs; /* when the last two were last swept */
};

/* Runs work(data) with the context current, then reports any GL error, and puts back what was current before.
 */
rp_status rp_with_context(rp_context *context, rp_status (*work)(const void *data), const void *data);
/* Fails if GL has reported anything since the last check. Results count only after it. */
rp_status rp_gl_check(rp_context *context);

/* Work is counted in pixels drawn. One draw stays within the budget, which is short enough for a GPU's
 * watchdog. */
enum { RP_TRIANGLE_WORK = 16, RP_WORK_BUDGET = 1 << 23 };
/* Follows each draw. It keeps the driver's backlog short, so that an interrupt takes effect soon. */
rp_status rp_gl_throttle(rp_context *context, double work);
void rp_gl_reset_throttle(rp_context *context);

typedef enum rp_gl_kind {
    RP_GL_BUFFER,
    RP_GL_TEXTURE,
    RP_GL_RENDERBUFFER,
    RP_GL_FRAMEBUFFER,
    RP_GL_VERTEX_ARRAY
} rp_gl_kind;

/* Makes *name if it is 0, and returns it. */
GLuint rp_gl_make(rp_context *context, rp_gl_kind kind, GLuint *name);
void rp_gl_delete(rp_context *context, rp_gl_kind kind, GLuint *name);
/* Gives a buffer new storage, so that draws under way keep the old. It stays bound to `target`. */
void rp_gl_fill(rp_context *context, GLenum target, GLuint *buffer, const void *data, size_t bytes,
                GLenum usage);
void rp_texels_bind(rp_context *context, rp_texels *texels, rp_unit unit);
void rp_texels_stream(rp_context *context, rp_texels *texels, rp_unit unit, const void *data, size_t bytes);
void rp_texels_delete(rp_context *context, rp_texels *texels);
/* At least `count` query objects. */
rp_status rp_occlusion_queries(rp_context *context, size_t count, const GLuint **queries);

/* Links at first use, with the alpha test only if the scene has holes. */
rp_status rp_use_program(rp_context *context, rp_program program, const rp_scene *scene);

/* Binds a target of at least this size, and sets the viewport and scissor to that much of it. */
rp_status rp_use_target(rp_context *context, rp_target_kind kind, int32_t width, int32_t height);
void rp_delete_targets(rp_context *context);

#endif
