/* Compiles and links the shaders of glsl/, which the build embeds in shaders.h. */
#ifndef RP_PROGRAMS_H
#define RP_PROGRAMS_H

#include "gl/context/context.h"

/* Makes a program the one in use, and links it first if it is new. `alpha_test` compiles the alpha test in.
 * The shaders report only hits on the given `faces`. */
rp_status rp_use_program(rp_context *context, rp_program program, bool alpha_test, rp_faces faces);

#endif
