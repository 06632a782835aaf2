#version 410 core
// Algorithm 1 of Zhao et al.: a triangle goes in, and a point with the hit comes out for each ray that meets it.

#include "raw_hit.glsl"
#include "watertight.glsl"
#include "object_ray.glsl"

#ifdef ONE_RAY
#define RAYS_PER_INVOCATION 1
#else
#define RAYS_PER_INVOCATION 32 // RP_RAYS_PER_INVOCATION
#endif

layout(triangles) in;
layout(points, max_vertices = RAYS_PER_INVOCATION) out;

uniform int first_ray, ray_count;
uniform uint first_triangle;
uniform int side; // of the square target; each ray has a pixel of it

flat out uvec4 hit; // the triangle, with grazing and front as its top two bits; u; v; the depth
#ifdef HOLES
in vec2 corner_texcoord[];
flat out vec2 texcoord;
#endif

void intersect(mat3 triangle, ObjectRay ray) {
    Intersection intersection;
    bool is_hit = intersect_triangle(triangle, ray.line, intersection);
    precise float t = ray.start + ray.rate * intersection.z;
    bool front = intersection.counter_clockwise == (ray.rate < 0.0);
    if (is_hit && t >= ray.t_min && t <= ray.t_max && face_allowed(front)) {
        vec2 uv = intersection.weights.yz;
        hit = uvec4((first_triangle + uint(gl_PrimitiveIDIn)) | uint(intersection.grazing) << 31 | uint(front) << 30,
                    floatBitsToUint(vec3(uv, ordered_depth(t, intersection.grazing ? GRAZING_STEPS : 0))));
#ifdef HOLES
        precise vec2 at = corner_texcoord[0] + uv.x * (corner_texcoord[1] - corner_texcoord[0]) +
                          uv.y * (corner_texcoord[2] - corner_texcoord[0]);
        texcoord = at;
#endif
        vec2 pixel = vec2(ray.target_pixel & uint(side - 1), ray.target_pixel >> findLSB(side));
        gl_Position = vec4((2.0 * pixel + 1.0) / float(side) - 1.0, 0.0, 1.0);
        EmitVertex();
    }
}

void main() {
    mat3 triangle = mat3(gl_in[0].gl_Position.xyz, gl_in[1].gl_Position.xyz, gl_in[2].gl_Position.xyz);
#ifdef ONE_RAY
    intersect(triangle, object_ray_at(first_ray));
#else
    // Most rays pass far from most triangles, which their bounds show at a fraction of the cost.
    int first = first_ray + RAYS_PER_INVOCATION * int(gl_in[0].gl_Position.w), count = min(first_ray + ray_count - first, RAYS_PER_INVOCATION);
    uint near = 0u;
    int i = 0;
    do {
        near |= uint(surrounds(shear(triangle, object_ray_at(first + i).line), MAX_ROUNDING)) << i;
    } while (++i < count);
    while (near != 0u) {
        intersect(triangle, object_ray_at(first + findLSB(near)));
        near &= near - 1u;
    }
#endif
}
