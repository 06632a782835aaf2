#version 410 core
// Steps 4 and 5 of Zhao et al.: emits a point, for the occlusion query to count, if any ray of a run hits a box.

#include "box_test.glsl"

layout(points) in;
layout(points, max_vertices = 1) out;

// The runs come after the rays in the same texture, because each further texture slows every draw down.
uniform int ray_count;

void main() {
    // Each point is one rp_box_run.
    int run = RP_OBJECT_RAY_TEXELS * ray_count + RP_BOX_RUN_TEXELS * int(gl_in[0].gl_Position.x);
    uvec4 low = texelFetch(object_rays, run), high = texelFetch(object_rays, run + 1);
    int at = int(low.w), end = at + int(high.w);
    int hits = 0; // added to, never assigned: see the note on loops in traverse.frag
    do {
        hits += int(hits_box(object_ray_at(at), uintBitsToFloat(low.xyz), uintBitsToFloat(high.xyz)));
    } while (++at < end && hits == 0);
    if (hits != 0) {
        gl_Position = vec4(0.0, 0.0, 0.0, 1.0);
        EmitVertex();
    }
}
