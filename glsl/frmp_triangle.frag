#version 410 core
// Writes the hit that frmp_triangle.geom found, unless it is in a hole.

#include "alpha_mask.glsl"

flat in uvec4 hit;
#ifdef ALPHA_TEST
flat in vec2 texcoord;
uniform uvec3 alpha_layout;
#endif

layout(location = 0) out uvec4 result;

void main() {
#ifdef ALPHA_TEST
    if (is_hole(texcoord, alpha_layout))
        discard;
#endif
    result = hit;
    gl_FragDepth = uintBitsToFloat(hit.w);
}
