/* Compiles and links the shaders of glsl/, which the build embeds in shaders.h. */
#ifndef RP_PROGRAMS_H
#define RP_PROGRAMS_H

#include "gl/context/context.h"
#include "scene/scene.h"

/* The variant with all that a scene may need. A program leaves out what it has no use for. */
unsigned rp_variant_for(const rp_scene *scene);

/* Makes a program the one in use, and links it first if it is new.
 * The shaders report only hits on the given `faces`. */
rp_status rp_use_program(rp_context *context, rp_program program, unsigned variant, rp_faces faces);

#endif
