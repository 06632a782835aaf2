#version 410 core
// Step 7 and Algorithm 1 of Zhao et al.: a triangle goes in, and for each ray that hits it a point comes out. The point
// carries the hit to that ray's pixel of the target, where the depth test keeps the nearest.

#include "raw_hit.glsl"
#include "watertight.glsl"
#include "object_ray.glsl"

#ifdef ONE_RAY
#define RAYS_PER_INVOCATION 1
#else
#define RAYS_PER_INVOCATION RP_RAYS_PER_INVOCATION
#endif

layout(triangles) in;
layout(points, max_vertices = RAYS_PER_INVOCATION) out;

uniform int first_ray, ray_count;
uniform uint first_triangle;
uniform int side; // of the square target: a power of two

// The triangle, with `grazing` and `front` as its top two bits; u; v; and the depth. It is packed into one output
// because each further one slows a software renderer down.
flat out uvec4 hit;
#ifdef ALPHA_TEST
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
        uint flags = (intersection.grazing ? RP_GRAZING_BIT : 0u) | (front ? RP_FRONT_BIT : 0u);
        hit = uvec4((first_triangle + uint(gl_PrimitiveIDIn)) | flags,
                    floatBitsToUint(vec3(uv, ordered_depth(t, intersection.grazing ? RP_GRAZING_STEPS : 0))));
#ifdef ALPHA_TEST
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
    // Most rays pass far from most triangles. A first loop rejects those by the sheared corners' bounds, which is cheap.
    int first = first_ray + RAYS_PER_INVOCATION * int(gl_in[0].gl_Position.w);
    int count = min(first_ray + ray_count - first, RAYS_PER_INVOCATION);
    uint near = 0u;
    int i = 0;
    do {
        near |= uint(bounds_contain_ray(shear(triangle, object_ray_at(first + i).line), MAX_ROUNDING)) << i;
    } while (++i < count);
    while (near != 0u) {
        intersect(triangle, object_ray_at(first + findLSB(near)));
        near &= near - 1u;
    }
#endif
}
