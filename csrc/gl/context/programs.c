#include "gl/context/programs.h"

#include "shaders.h"

#include <string.h>

enum {
    RASTER_VARIANTS = RP_WITH_ALPHA_TEST | RP_WITH_CLIP_PLANES | RP_WITH_SNAPPING | RP_WITH_PROJECTED_DEPTH |
                      RP_WITH_WEIGHTS_TARGET
};

static const struct {
    const char *stages[3]; /* vertex, geometry, fragment */
    const char *define;
    unsigned variants; /* those that make a difference to it */
} SOURCES[RP_PROGRAM_COUNT] = {
    [RP_PROGRAM_FRMP_BOXES] = {{frmp_box_vert, frmp_box_geom, frmp_box_frag}, "", 0},
    [RP_PROGRAM_FRMP_ONE_RAY] = {{frmp_triangle_vert, frmp_triangle_geom, frmp_triangle_frag},
                                 "#define ONE_RAY\n",
                                 RP_WITH_ALPHA_TEST},
    [RP_PROGRAM_FRMP_RAYS] = {{frmp_triangle_vert, frmp_triangle_geom, frmp_triangle_frag},
                              "",
                              RP_WITH_ALPHA_TEST},
    [RP_PROGRAM_FRMP_CHOSEN] = {{frmp_triangle_vert, frmp_chosen_geom, frmp_triangle_frag},
                                "#define CHOSEN\n",
                                RP_WITH_ALPHA_TEST | RP_WITH_VIEW_SPACE | RP_WITH_GIVEN_TEST},
    [RP_PROGRAM_IDS] = {{raster_vert, NULL, raster_ids_frag}, "", RASTER_VARIANTS},
    [RP_PROGRAM_SCREEN_SPACE] = {{raster_vert, NULL, raster_ids_frag},
                                 "#define SCREEN_SPACE\n",
                                 RASTER_VARIANTS},
    [RP_PROGRAM_TRAVERSE] = {{traverse_vert, NULL, traverse_frag}, "", RP_WITH_ALPHA_TEST | RP_WITH_FILTER},
};

static const struct {
    unsigned bit;
    const char *text;
} DEFINES[] = {{RP_WITH_ALPHA_TEST, "#define ALPHA_TEST\n"},
               {RP_WITH_CLIP_PLANES, "#define CLIP_PLANES\n"},
               {RP_WITH_FILTER, "#define FILTER\n"},
               {RP_WITH_VIEW_SPACE, "#define VIEW_SPACE\n"},
               {RP_WITH_GIVEN_TEST, "#define GIVEN_TEST\n"},
               {RP_WITH_SNAPPING, "#define SNAPPING\n"},
               {RP_WITH_PROJECTED_DEPTH, "#define PROJECTED_DEPTH\n"},
               {RP_WITH_WEIGHTS_TARGET, "#define WEIGHTS_TARGET\n"}};
enum { DEFINE_COUNT = sizeof DEFINES / sizeof *DEFINES };

static const struct {
    const char *name;
    rp_unit unit;
} SAMPLERS[] = {
    {"alpha_mask", RP_UNIT_ALPHA_MASK},     {"object_rays", RP_UNIT_RAYS},  {"rays", RP_UNIT_RAYS},
    {"plain_rays", RP_UNIT_PLAIN_RAYS},     {"runs", RP_UNIT_RUNS},         {"top_level", RP_UNIT_TOP_LEVEL},
    {"bottom_level", RP_UNIT_BOTTOM_LEVEL}, {"filter_bits", RP_UNIT_FILTER}};

unsigned rp_variant_for(const rp_scene *scene) {
    return (scene->alpha_tested_meshes ? RP_WITH_ALPHA_TEST : 0) |
           (scene->clipping.count ? RP_WITH_CLIP_PLANES : 0) |
           (scene->filter.only || scene->filter.count ? RP_WITH_FILTER : 0);
}

unsigned rp_variant_with(const rp_method_options *options) {
    return (options->space == RP_SPACE_VIEW ? RP_WITH_VIEW_SPACE : 0) |
           (options->intersect != RP_INTERSECT_WATERTIGHT ? RP_WITH_GIVEN_TEST : 0) |
           (options->snap_corners ? RP_WITH_SNAPPING : 0) |
           (options->depth_format != RP_DEPTH_LOSSLESS ? RP_WITH_PROJECTED_DEPTH : 0) |
           (options->barycentric_bits ? RP_WITH_WEIGHTS_TARGET : 0);
}

GLuint rp_compile_shader(const rp_context *context, GLenum stage, const char *const *pieces, int count,
                         char log[RP_LOG_SIZE]) {
    const GladGLContext *gl = &context->gl;
    const GLuint shader = gl->CreateShader(stage);
    GLint compiled = 0;
    gl->ShaderSource(shader, count, pieces, NULL);
    gl->CompileShader(shader);
    gl->GetShaderiv(shader, GL_COMPILE_STATUS, &compiled);
    if (compiled)
        return shader;
    gl->GetShaderInfoLog(shader, RP_LOG_SIZE, NULL, log);
    gl->DeleteShader(shader);
    return 0;
}

static rp_status attach(const rp_context *context, GLuint program, GLenum stage, const char *source,
                        const char *define, unsigned variant) {
    /* Definitions go after the #version line, which is the first of every shader. */
    const char *pieces[DEFINE_COUNT + 3] = {RP_GLSL_VERSION, define};
    int count = 2;
    for (int i = 0; i < DEFINE_COUNT; i++)
        if (variant & DEFINES[i].bit)
            pieces[count++] = DEFINES[i].text;
    pieces[count++] = strchr(source, '\n') + 1;
    char log[RP_LOG_SIZE] = "";
    const GLuint shader = rp_compile_shader(context, stage, pieces, count, log);
    if (!shader)
        return RP_FAIL(RP_ERROR_CONTEXT, "the driver could not compile a shader: %s", log);
    context->gl.AttachShader(program, shader);
    context->gl.DeleteShader(shader);
    return RP_OK;
}

static rp_status build(const rp_context *context, GLuint name, rp_program program, unsigned variant,
                       char log[RP_LOG_SIZE]) {
    static const GLenum STAGES[3] = {GL_VERTEX_SHADER, GL_GEOMETRY_SHADER, GL_FRAGMENT_SHADER};
    const GladGLContext *gl = &context->gl;
    for (int i = 0; i < 3; i++)
        if (SOURCES[program].stages[i])
            RP_TRY(attach(context, name, STAGES[i], SOURCES[program].stages[i], SOURCES[program].define,
                          variant));
    GLint linked = 0;
    gl->LinkProgram(name);
    gl->GetProgramiv(name, GL_LINK_STATUS, &linked);
    if (linked)
        return RP_OK;
    gl->GetProgramInfoLog(name, RP_LOG_SIZE, NULL, log);
    return RP_FAIL(RP_ERROR_CONTEXT, "the driver could not link a program: %s", log);
}

rp_status rp_link_program(rp_context *context, rp_program program, unsigned variant, GLuint extra,
                          rp_linked *linked, char log[RP_LOG_SIZE]) {
    const GladGLContext *gl = &context->gl;
    const GLuint name = gl->CreateProgram();
    log[0] = '\0';
    if (extra)
        gl->AttachShader(name, extra);
    const rp_status status = build(context, name, program, variant & SOURCES[program].variants, log);
    if (status != RP_OK) {
        gl->DeleteProgram(name);
        return status;
    }
    linked->name = name;
    context->info.gl_objects++;
#define LOCATE(uniform) linked->uniforms.uniform = gl->GetUniformLocation(name, #uniform);
    RP_UNIFORMS(LOCATE)
#undef LOCATE
    gl->UseProgram(name);
    for (size_t i = 0; i < sizeof SAMPLERS / sizeof *SAMPLERS; i++)
        gl->Uniform1i(gl->GetUniformLocation(name, SAMPLERS[i].name), (GLint)SAMPLERS[i].unit);
    return RP_OK;
}

void rp_use_linked(rp_context *context, const rp_linked *linked, rp_faces faces) {
    context->gl.UseProgram(linked->name);
    context->uniforms = &linked->uniforms;
    /* The value of `front`, as 0 or 1, that is rejected. */
    context->gl.Uniform1i(linked->uniforms.culled_face, faces == RP_FACES_BOTH ? -1 : faces == RP_FACES_BACK);
}

rp_status rp_use_program(rp_context *context, rp_program program, unsigned variant, rp_faces faces) {
    rp_linked *linked = &context->programs[program][variant & SOURCES[program].variants];
    char log[RP_LOG_SIZE];
    if (!linked->name)
        RP_TRY(rp_link_program(context, program, variant, 0, linked, log));
    rp_use_linked(context, linked, faces);
    return RP_OK;
}
