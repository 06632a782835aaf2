#version 410 core
// Writes the hit that frmp_triangle.geom found, unless it is in a hole.

#include "raw_hit.glsl"
#include "alpha_mask.glsl"

flat in uvec4 hit;
uniform uint instance;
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
    result = pack_raw_hit(instance, hit.x & ~RP_FRONT_BIT, (hit.x & RP_FRONT_BIT) != 0u, uintBitsToFloat(hit.yz));
    gl_FragDepth = uintBitsToFloat(hit.w);
}
