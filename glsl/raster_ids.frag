#version 410 core
// Writes a rasterised fragment as a raw hit, for id_buffer, screen_space and depth.

#include "coverage.glsl"
#include "raw_hit.glsl"

layout(location = 0) out uvec4 result;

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
    gl_FragDepth = ordered_depth(fragment.depth, 0);
}
