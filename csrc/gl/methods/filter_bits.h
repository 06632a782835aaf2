/* A subset's objects for gl_bvh, which traverses the whole scene's BVHs and skips the instances that are left
 * out. So a subset needs no copy of its own in GL. */
#ifndef RP_FILTER_BITS_H
#define RP_FILTER_BITS_H

#include "gl/context/context.h"
#include "scene/scene.h"

/* Gives them to the program in use, as filter.glsl reads them. The subset must be entered. */
rp_status rp_send_filter(rp_context *context, const rp_scene *subset);

#endif
