#version 410 core
// Emits a point, for the occlusion query to count, if any ray of the run meets the box.

#include "watertight.glsl"
#include "object_ray.glsl"

layout(points) in;
layout(points, max_vertices = 1) out;

uniform int probe_count; // the boxes follow the probes: each further texture slows every query

const int RUN = 32; // rays for each point, and points for each box: RP_RUN

// By separating axes, which needs no division, so a zero component is no special case. Mirrored by
// rp_probe_reaches on the host.
bool meets_box(Probe probe, vec3 lo, vec3 hi) {
    Line ray = probe.line;
    vec3 centre = turn(0.5 * (lo + hi) - ray.origin, ray.axis);
    vec3 reach = turn(0.5 * (hi - lo), ray.axis) + 2e-6 * (largest(ray.origin) + largest(lo) + largest(hi));
    vec2 lean = abs(ray.slope);
    float t = probe.start + probe.rate * centre.z, spread = abs(probe.rate) * reach.z + 1e-6 * abs(probe.start);
    return all(lessThanEqual(abs(centre.xy - ray.slope * centre.z), reach.xy + lean * reach.z)) &&
           abs(ray.slope.y * centre.x - ray.slope.x * centre.y) <= lean.y * reach.x + lean.x * reach.y &&
           t + spread >= probe.t_min && t - spread <= probe.t_max;
}

void main() {
    int point = int(gl_in[0].gl_Position.x);
    int box = 3 * probe_count + 2 * (point / RUN);
    uvec4 low = texelFetch(probes, box), high = texelFetch(probes, box + 1);
    int at = int(low.w) + point % RUN * RUN, end = min(at + RUN, int(low.w + high.w));
    int met = 0; // counted, not assigned: see the note on loops in traverse.frag
    do {
        met += int(meets_box(probe_at(at), uintBitsToFloat(low.xyz), uintBitsToFloat(high.xyz)));
    } while (++at < end && met == 0);
    if (met != 0) {
        gl_Position = vec4(0.0, 0.0, 0.0, 1.0);
        EmitVertex();
    }
}
