/* The state of a GL context. The other headers in this folder have the functions on it. Unless they say
 * otherwise, those must be called within rp_with_context. */
#ifndef RP_CONTEXT_H
#define RP_CONTEXT_H

#include "base/threads.h"
#include "gl/context/platform.h"

#include <glad/gl.h>
#include <stdatomic.h>

typedef enum rp_program {
    RP_PROGRAM_FRMP_BOXES,
    RP_PROGRAM_FRMP_ONE_RAY,
    RP_PROGRAM_FRMP_RAYS,
    RP_PROGRAM_FRMP_CHOSEN, /* the triangles of frmp with options */
    RP_PROGRAM_IDS,
    RP_PROGRAM_SCREEN_SPACE,
    RP_PROGRAM_TRAVERSE,
    RP_PROGRAM_COUNT
} rp_program;

/* What is compiled into a program only where a query needs it. A variant is a sum of these. */
enum {
    RP_WITH_ALPHA_TEST = 1,
    RP_WITH_CLIP_PLANES = 2, /* for the rasteriser */
    RP_WITH_FILTER = 4,      /* for gl_bvh: a subset leaves objects out */
    RP_WITH_VIEW_SPACE = 8,  /* this and the rest are for rp_method_options */
    RP_WITH_GIVEN_TEST = 16, /* an intersection test in a shader of its own */
    RP_WITH_SNAPPING = 32,
    RP_WITH_PROJECTED_DEPTH = 64,
    RP_WITH_WEIGHTS_TARGET = 128,
    RP_VARIANTS = 256
};

/* Every uniform of every program. Where a program lacks one its location is -1, which GL ignores. */
#define RP_UNIFORMS(X)                                                                                       \
    X(culled_face)                                                                                           \
    X(side)                                                                                                  \
    X(alpha_layout)                                                                                          \
    X(depth_range)                                                                                           \
    X(base_depth)                                                                                            \
    X(clip_depth)                                                                                            \
    X(perspective)                                                                                           \
    X(first_triangle)                                                                                        \
    X(top_page)                                                                                              \
    X(model_view)                                                                                            \
    X(mirrored)                                                                                              \
    X(box)                                                                                                   \
    X(has_box)                                                                                               \
    X(grid_steps)                                                                                            \
    X(depth_projection)                                                                                      \
    X(bottom_page) X(ray_count) X(top_end) X(budget) X(any_hit) X(first_ray) X(clip_planes) X(filter_layout)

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
typedef enum rp_unit {
    RP_UNIT_ALPHA_MASK,
    RP_UNIT_RAYS,
    RP_UNIT_RUNS,
    RP_UNIT_TOP_LEVEL,
    RP_UNIT_BOTTOM_LEVEL,
    RP_UNIT_FILTER,
    RP_UNIT_PLAIN_RAYS
} rp_unit;

/* How many waves frmp works on side by side. */
enum { RP_WAVES_AT_ONCE = 4 };

/* A software renderer does work for every tile of a target, however little is drawn. So each use has a render
 * target of its own size. */
typedef enum rp_target_kind {
    RP_TARGET_PIXEL, /* frmp: the paper's 1x1 target */
    RP_TARGET_PAIRS, /* frmp: a pixel for each pair of a ray and an instance; one for each wave */
    RP_TARGET_LAST_PAIRS = RP_TARGET_PAIRS + RP_WAVES_AT_ONCE - 1,
    RP_TARGET_ATLAS,   /* depth: a patch for each instance */
    RP_TARGET_WINDOW,  /* id_buffer and screen_space */
    RP_TARGET_RAYS,    /* gl_bvh: a pixel for each ray */
    RP_TARGET_FORMATS, /* a raster method whose options choose its formats */
    RP_TARGET_COUNT
} rp_target_kind;

/* A target's first colour attachment is always RGBA32UI. These are the others, or GL_NONE. */
typedef struct rp_formats {
    GLenum second_colour, depth;
} rp_formats;

typedef struct rp_target {
    GLuint framebuffer, attachments[3];
    rp_formats formats;
    int32_t width, height;
} rp_target;

/* A buffer texture of uvec4 texels. In GL 4.1 that is the only way for a shader to read a large array. */
typedef struct rp_texels {
    GLuint buffer, texture;
} rp_texels;

struct rp_context {
    rp_lock lock;
    const rp_platform *platform; /* NULL once closed */
    rp_platform_context native;
    unsigned generation; /* the rp_generation of the process that opened it */
    GLint signature;     /* see rp_make_current */
    rp_context_info info;
    size_t max_texels; /* in one rp_texels */
    int32_t max_texture_side, step_budget;
    char debug_message[256]; /* the first from GL's debug output since the last rp_gl_check */
    GladGLContext gl;
    atomic_bool proven[RP_METHOD_COUNT][RP_VARIANTS][2]; /* see query/known_answer.h */

    GLsync fence; /* see throttle.h */
    double work_since_fence;

    rp_linked programs[RP_PROGRAM_COUNT][RP_VARIANTS];
    rp_list given_tests;         /* see given_tests.c */
    const rp_uniforms *uniforms; /* of the program in use */
    rp_target targets[RP_TARGET_COUNT];
    GLuint empty_array;                    /* the vertex array for draws that have no attributes */
    GLuint mesh_array;                     /* the one for meshes */
    GLuint empty_alpha_mask;               /* a texture for the sampler when there is no mask to bind */
    GLuint instances;                      /* the attributes of an instanced draw, sent anew for each */
    GLuint indices;                        /* the same for rp_draw_listed */
    rp_texels runs;                        /* and for frmp's triangles */
    rp_texels rays;                        /* gl_bvh's rays, sent anew for each pass */
    rp_texels wave_rays[RP_WAVES_AT_ONCE]; /* frmp's, sent anew for each wave */
    rp_texels plain_rays;                  /* the same rays again, for frmp with options */
    rp_texels filter;                      /* a subset's objects, sent anew for each query */
    rp_list occlusion_queries;             /* GLuint */
    rp_list cache;                         /* rp_cache_entry *, by rising key */
    uint64_t expired_count;                /* rp_expired_count, when the cache was last swept */
};

/* Fails if GL has reported an error since the last check. Nothing read back may be trusted before this. */
rp_status rp_gl_check(rp_context *context);
/* Marks the context as lost for good, and returns the error that says so. */
rp_status rp_lose_context(rp_context *context);

/* Fails in a child that was forked after its parent had used GL, where any GL call may hang. Needs no
 * context. */
rp_status rp_check_not_forked(void);
/* Records which rp_generation has used GL, or 0 for none, and returns the previous one. */
unsigned rp_swap_gl_generation(unsigned generation);

#endif
