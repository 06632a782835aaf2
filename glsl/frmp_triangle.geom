#version 410 core
// Algorithm 1 of Zhao et al.: a triangle goes in, and a point with the hit comes out for each ray that meets it.

#include "raw_hit.glsl"
#include "watertight.glsl"
#include "object_ray.glsl"

#ifdef ONE_RAY
#define RUN 1
#else
#define RUN 32 // RP_RUN
#endif

layout(triangles) in;
layout(points, max_vertices = RUN) out;

uniform int first_probe, probe_count;
uniform uint first_triangle;
uniform int side; // of the square target; each ray has a pixel of it

flat out uvec4 hit; // the triangle, with grazing and front as its top two bits; u; v; the depth
#ifdef HOLES
in vec2 corner_texcoord[];
flat out vec2 texcoord;
#endif

void intersect(mat3 triangle, Probe ray) {
    Meeting meeting;
    bool met = meet(triangle, ray.line, meeting);
    precise float t = ray.start + ray.rate * meeting.z;
    bool front = meeting.counter_clockwise == (ray.rate < 0.0);
    if (met && t >= ray.t_min && t <= ray.t_max && face_allowed(front)) {
        vec2 uv = meeting.weights.yz;
        hit = uvec4((first_triangle + uint(gl_PrimitiveIDIn)) | uint(meeting.grazing) << 31 | uint(front) << 30,
                    floatBitsToUint(vec3(uv, ordered_depth(t, meeting.grazing ? GRAZING_STEPS : 0))));
#ifdef HOLES
        precise vec2 at = corner_texcoord[0] + uv.x * (corner_texcoord[1] - corner_texcoord[0]) +
                          uv.y * (corner_texcoord[2] - corner_texcoord[0]);
        texcoord = at;
#endif
        vec2 pixel = vec2(ray.slot & uint(side - 1), ray.slot >> findLSB(side));
        gl_Position = vec4((2.0 * pixel + 1.0) / float(side) - 1.0, 0.0, 1.0);
        EmitVertex();
    }
}

void main() {
    mat3 triangle = mat3(gl_in[0].gl_Position.xyz, gl_in[1].gl_Position.xyz, gl_in[2].gl_Position.xyz);
#ifdef ONE_RAY
    intersect(triangle, probe_at(first_probe));
#else
    // Most rays pass far from most triangles, which their bounds show at a fraction of the cost.
    int first = first_probe + RUN * int(gl_in[0].gl_Position.w), count = min(first_probe + probe_count - first, RUN);
    uint near = 0u;
    int i = 0;
    do {
        near |= uint(surrounds(shear(triangle, probe_at(first + i).line), MOST_BLUR)) << i;
    } while (++i < count);
    while (near != 0u) {
        intersect(triangle, probe_at(first + findLSB(near)));
        near &= near - 1u;
    }
#endif
}
