#version 410 core
// Step 7 of Zhao et al. with a chosen test, or in view space. Each instance of a draw takes the triangles of one box
// through one run of that box's rays.

#include "gl/context/shader_constants.h"

layout(triangles) in;
layout(points, max_vertices = RP_RAYS_PER_BOX_RUN) out;

#include "frmp_point.glsl"

flat in int corner_run[];
flat out int ray_index;

uniform usamplerBuffer runs;       // rp_box_run
uniform usamplerBuffer plain_rays; // rp_plain_ray
uniform uint first_triangle;
uniform bool mirrored; // whether the way to view space has reversed the triangles' winding

struct Verdict {
    bool is_hit, counter_clockwise, grazing;
    float t, u, v;
};

#ifdef GIVEN_TEST
// Another shader defines this. The two are linked, so each name that is declared here is one that a user cannot define.
bool intersect(vec3 origin, vec3 direction, vec3 v0, vec3 v1, vec3 v2, out float t, out float u, out float v);

Verdict verdict_on(mat3 triangle, vec3 origin, vec3 direction) {
    float t, u, v;
    bool is_hit = intersect(origin, direction, triangle[0], triangle[1], triangle[2], t, u, v);
    // A NaN or an infinity is a miss. It is told by its bits, since GLSL leaves comparisons with a NaN undefined.
    bool is_finite = all(lessThan(floatBitsToUint(vec3(t, u, v)) & 0x7fffffffu, uvec3(0x7f800000u)));
    float facing = dot(cross(triangle[1] - triangle[0], triangle[2] - triangle[0]), direction);
    return Verdict(is_hit && is_finite, facing < 0.0, false, t, u, v);
}
#else
#include "watertight.glsl"

Verdict verdict_on(mat3 triangle, vec3 origin, vec3 direction) {
    float rate;
    Line line = line_along(origin, direction, rate);
    Intersection at;
    bool is_hit = intersect_triangle(triangle, line, at);
    return Verdict(is_hit, at.counter_clockwise == (rate < 0.0), at.grazing, rate * at.z, at.weights.y, at.weights.z);
}
#endif

void test_plain_ray(mat3 triangle, int index) {
    int first = RP_PLAIN_RAY_TEXELS * index;
    vec4 origin_and_start = uintBitsToFloat(texelFetch(plain_rays, first));
    vec4 direction_and_rate = uintBitsToFloat(texelFetch(plain_rays, first + 1));
    Verdict verdict = verdict_on(triangle, origin_and_start.xyz, direction_and_rate.xyz);
    if (!verdict.is_hit)
        return;
    vec2 range = uintBitsToFloat(texelFetch(plain_rays, first + 2).xy);
    precise float t = origin_and_start.w + direction_and_rate.w * verdict.t;
    bool front = verdict.counter_clockwise != mirrored;
    // A t of 1 lies far outside the scene, and no depth can hold it.
    if (t >= range.x && t <= range.y && abs(t) < 1.0 && face_allowed(front)) {
        ray_index = index;
        emit_hit(index, first_triangle + uint(gl_PrimitiveIDIn), t, vec2(verdict.u, verdict.v), front, verdict.grazing);
    }
}

void main() {
    mat3 triangle = mat3(gl_in[0].gl_Position.xyz, gl_in[1].gl_Position.xyz, gl_in[2].gl_Position.xyz);
    int run = RP_BOX_RUN_TEXELS * corner_run[0];
    int index = int(texelFetch(runs, run).w);
    int end = index + int(texelFetch(runs, run + 1).w);
    do {
        test_plain_ray(triangle, index);
    } while (++index < end);
}
