#version 410 core
// Writes the hit that a geometry shader found, unless it is in a hole.

#include "alpha_mask.glsl"

flat in uvec4 hit;
#ifdef ALPHA_TEST
flat in vec2 texcoord;
uniform uvec3 alpha_layout;
#endif

#ifdef CHOSEN
#include "box_test.glsl"

flat in int ray_index;
uniform bool has_box;
uniform vec3 box[2]; // of the triangles that are being drawn
#endif

layout(location = 0) out uvec4 result;

void main() {
#ifdef CHOSEN
    // The box passed for some ray, but a chosen test may hit far outside it. The hit counts only if the box would have
    // passed for this ray alone, so that a pixel's answer does not depend on the others.
    if (has_box && !hits_box(object_ray_at(ray_index), box[0], box[1]))
        discard;
#endif
#ifdef ALPHA_TEST
    if (is_hole(texcoord, alpha_layout))
        discard;
#endif
    result = hit;
    gl_FragDepth = uintBitsToFloat(hit.w);
}
