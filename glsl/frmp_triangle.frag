#version 410 core

#include "raw_hit.glsl"
#include "alpha_mask.glsl"

flat in uvec4 hit;
uniform uint object;
#ifdef HOLES
flat in vec2 texcoord;
uniform uvec3 alpha_layout;
#endif

layout(location = 0) out uvec4 result;

void main() {
#ifdef HOLES
    if (is_hole(texcoord, alpha_layout))
        discard;
#endif
    const uint FRONT = 1u << 30;
    result = pack_raw_hit(object, hit.x & ~FRONT, (hit.x & FRONT) != 0u, uintBitsToFloat(hit.yz));
    gl_FragDepth = uintBitsToFloat(hit.w);
}
