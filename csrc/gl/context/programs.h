/* Compiles and links the shaders of glsl/, which the build embeds in shaders.h. */
#ifndef RP_PROGRAMS_H
#define RP_PROGRAMS_H

#include "gl/context/context.h"
#include "scene/scene.h"

/* The variant with all that a scene may need. A program leaves out what it has no use for. */
unsigned rp_variant_for(const rp_scene *scene);

/* What a method's options add to that. */
unsigned rp_variant_with(const rp_method_options *options);

/* Makes a program the one in use, and links it first if it is new.
 * The shaders report only hits on the given `faces`. */
rp_status rp_use_program(rp_context *context, rp_program program, unsigned variant, rp_faces faces);

/* ---- The parts of that, for programs that are kept elsewhere ---- */

#define RP_GLSL_VERSION "#version 410 core\n"
enum { RP_LOG_SIZE = 1024 };

/* Compiles the concatenation of some strings. Returns the shader, or 0 with the driver's message in `log`. */
GLuint rp_compile_shader(const rp_context *context, GLenum stage, const char *const *pieces, int count,
                         char log[RP_LOG_SIZE]);
/* `extra` is a further shader to link in, or 0. It fails with the driver's message in `log` too. That is
 * empty unless the linker has refused the program. */
rp_status rp_link_program(rp_context *context, rp_program program, unsigned variant, GLuint extra,
                          rp_linked *linked, char log[RP_LOG_SIZE]);
void rp_use_linked(rp_context *context, const rp_linked *linked, rp_faces faces);

#endif
