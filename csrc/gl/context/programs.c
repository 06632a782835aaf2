#include "gl/context/programs.h"

#include "shaders.h"

#include <string.h>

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
    [RP_PROGRAM_IDS] = {{raster_vert, NULL, raster_ids_frag}, "", RP_WITH_ALPHA_TEST | RP_WITH_CLIP_PLANES},
    [RP_PROGRAM_SCREEN_SPACE] = {{raster_vert, NULL, raster_ids_frag},
                                 "#define SCREEN_SPACE\n",
                                 RP_WITH_ALPHA_TEST | RP_WITH_CLIP_PLANES},
    [RP_PROGRAM_TRAVERSE] = {{traverse_vert, NULL, traverse_frag}, "", RP_WITH_ALPHA_TEST | RP_WITH_FILTER},
};

static const struct {
    const char *name;
    rp_unit unit;
} SAMPLERS[] = {{"alpha_mask", RP_UNIT_ALPHA_MASK},
                {"object_rays", RP_UNIT_RAYS},
                {"rays", RP_UNIT_RAYS},
                {"runs", RP_UNIT_RUNS},
                {"top_level", RP_UNIT_TOP_LEVEL},
                {"bottom_level", RP_UNIT_BOTTOM_LEVEL},
                {"filter_bits", RP_UNIT_FILTER}};

unsigned rp_variant_for(const rp_scene *scene) {
    return (scene->alpha_tested_meshes ? RP_WITH_ALPHA_TEST : 0) |
           (scene->clipping.count ? RP_WITH_CLIP_PLANES : 0) |
           (scene->filter.only || scene->filter.count ? RP_WITH_FILTER : 0);
}

static rp_status attach(const GladGLContext *gl, GLuint program, GLenum stage, const char *source,
                        const char *define, unsigned variant) {
    const char *body = strchr(source, '\n') + 1; /* definitions go after the #version line */
    const char *pieces[] = {source,
                            define,
                            variant & RP_WITH_ALPHA_TEST ? "#define ALPHA_TEST\n" : "",
                            variant & RP_WITH_CLIP_PLANES ? "#define CLIP_PLANES\n" : "",
                            variant & RP_WITH_FILTER ? "#define FILTER\n" : "",
                            body};
    const GLint lengths[] = {(GLint)(body - source), -1, -1, -1, -1, -1};
    const GLuint shader = gl->CreateShader(stage);
    GLint compiled = 0;
    char log[1024] = "";
    gl->ShaderSource(shader, sizeof pieces / sizeof *pieces, pieces, lengths);
    gl->CompileShader(shader);
    gl->GetShaderiv(shader, GL_COMPILE_STATUS, &compiled);
    gl->GetShaderInfoLog(shader, sizeof log, NULL, log);
    gl->AttachShader(program, shader);
    gl->DeleteShader(shader);
    return compiled ? RP_OK : RP_FAIL(RP_ERROR_CONTEXT, "the driver could not compile a shader: %s", log);
}

static rp_status build(const GladGLContext *gl, GLuint name, rp_program program, unsigned variant) {
    static const GLenum STAGES[3] = {GL_VERTEX_SHADER, GL_GEOMETRY_SHADER, GL_FRAGMENT_SHADER};
    for (int i = 0; i < 3; i++)
        if (SOURCES[program].stages[i])
            RP_TRY(attach(gl, name, STAGES[i], SOURCES[program].stages[i], SOURCES[program].define, variant));
    GLint linked = 0;
    char log[1024] = "";
    gl->LinkProgram(name);
    gl->GetProgramiv(name, GL_LINK_STATUS, &linked);
    gl->GetProgramInfoLog(name, sizeof log, NULL, log);
    return linked ? RP_OK : RP_FAIL(RP_ERROR_CONTEXT, "the driver could not link a program: %s", log);
}

static rp_status link_program(rp_context *context, rp_linked *linked, rp_program program, unsigned variant) {
    const GladGLContext *gl = &context->gl;
    const GLuint name = gl->CreateProgram();
    const rp_status status = build(gl, name, program, variant);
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

rp_status rp_use_program(rp_context *context, rp_program program, unsigned variant, rp_faces faces) {
    variant &= SOURCES[program].variants;
    rp_linked *linked = &context->programs[program][variant];
    if (!linked->name)
        RP_TRY(link_program(context, linked, program, variant));
    context->gl.UseProgram(linked->name);
    context->uniforms = &linked->uniforms;
    /* The value of `front`, as 0 or 1, that is rejected. */
    context->gl.Uniform1i(linked->uniforms.culled_face, faces == RP_FACES_BOTH ? -1 : faces == RP_FACES_BACK);
    return RP_OK;
}
