#version 410 core
// Emits a point, for the occlusion query to count, if any ray of the run meets the box.

#include "watertight.glsl"
#include "object_ray.glsl"

layout(points) in;
layout(points, max_vertices = 1) out;

uniform int ray_count; // the boxes follow the probes: each further texture slows every query

const int RAYS_PER_INVOCATION = 32; // rays for each point, and points for each box: RP_RAYS_PER_INVOCATION

// By separating axes, which needs no division, so a zero component is no special case. Mirrored by
// rp_ray_may_hit_box on the host.
bool hits_box(ObjectRay object_ray, vec3 lo, vec3 hi) {
    Line ray = object_ray.line;
    vec3 centre = permute(0.5 * (lo + hi) - ray.origin, ray.axis);
    vec3 half_size = permute(0.5 * (hi - lo), ray.axis) + 2e-6 * (largest(ray.origin) + largest(lo) + largest(hi));
    vec2 abs_slope = abs(ray.slope);
    float t = object_ray.start + object_ray.rate * centre.z, spread = abs(object_ray.rate) * half_size.z + 1e-6 * abs(object_ray.start);
    return all(lessThanEqual(abs(centre.xy - ray.slope * centre.z), half_size.xy + abs_slope * half_size.z)) &&
           abs(ray.slope.y * centre.x - ray.slope.x * centre.y) <= abs_slope.y * half_size.x + abs_slope.x * half_size.y &&
           t + spread >= object_ray.t_min && t - spread <= object_ray.t_max;
}

void main() {
    int point = int(gl_in[0].gl_Position.x);
    int box = 3 * ray_count + 2 * (point / RAYS_PER_INVOCATION);
    uvec4 low = texelFetch(object_rays, box), high = texelFetch(object_rays, box + 1);
    int at = int(low.w) + point % RAYS_PER_INVOCATION * RAYS_PER_INVOCATION, end = min(at + RAYS_PER_INVOCATION, int(low.w + high.w));
    int is_hit = 0; // counted, not assigned: see the note on loops in traverse.frag
    do {
        is_hit += int(hits_box(object_ray_at(at), uintBitsToFloat(low.xyz), uintBitsToFloat(high.xyz)));
    } while (++at < end && is_hit == 0);
    if (is_hit != 0) {
        gl_Position = vec4(0.0, 0.0, 0.0, 1.0);
        EmitVertex();
    }
}
