#version 410 core
// Writes a rasterised fragment as a raw hit, for id_buffer, screen_space and depth.

#include "coverage.glsl"
#include "raw_hit.glsl"

layout(location = 0) out uvec4 result;
#ifdef WEIGHTS_TARGET
layout(location = 1) out vec4 weights; // a normalised target rounds them
#endif

#ifdef PROJECTED_DEPTH
uniform vec3 depth_projection; // see csrc/gl/methods/formats.c

// OpenGL 4.1 has no glClipControl, so a reversed depth that went through gl_Position would be rounded near 1/2, which
// undoes its point. Hence the fragment shader computes the depth, and does so for every format alike.
float projected_depth() {
    float linear = perspective ? 1.0 / (fragment.depth + base_depth) : fragment.depth;
    precise float depth = depth_projection.x + (depth_projection.y + depth_projection.z * linear);
    return clamp(depth, 0.0, 1.0);
}
#endif

void main() {
    // On Mesa's softpipe gl_FrontFacing is not a proper bool: only choosing between two variables by it works.
    uint clockwise = fragment.ids.y;
    bool front = (gl_FrontFacing ? 1u - clockwise : clockwise) == 1u;
    if (!is_covered() || !face_allowed(front))
        discard;
    vec2 uv = fragment.uv;
#ifdef SCREEN_SPACE
    uv /= perspective ? fragment.depth + base_depth : 1.0;
#endif
    result = pack_raw_hit(fragment.ids.x, fragment.ids.z, front, uv);
#ifdef WEIGHTS_TARGET
    weights = vec4(uv, 1.0 - uv.x - uv.y, 1.0);
#endif
#ifdef PROJECTED_DEPTH
    gl_FragDepth = projected_depth();
#else
    gl_FragDepth = ordered_depth(fragment.depth, 0);
#endif
}
