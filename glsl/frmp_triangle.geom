#version 410 core
// Step 7 and Algorithm 1 of Zhao et al.: a triangle goes in, and for each ray that hits it a point comes out. The point
// carries the hit to that ray's pixel of the target, where the depth test keeps the nearest.

#include "raw_hit.glsl"
#include "watertight.glsl"
#include "object_ray.glsl"

#ifdef ONE_RAY
#define MAX_POINTS 1
uniform int first_ray;
uniform uint first_triangle;
#else
#define MAX_POINTS RP_RAYS_PER_TRIANGLE_RUN
uniform usamplerBuffer runs; // for each triangle of the draw, an rp_triangle_run
#endif

layout(triangles) in;
layout(points, max_vertices = MAX_POINTS) out;

uniform int side; // of the square target: a power of two. A ray's pixel is its index, which wraps around

// The triangle's number, with `grazing` and `front` as its top two bits; u; v; and the depth. It is packed into one
// output because each further one slows a software renderer down.
flat out uvec4 hit;
#ifdef ALPHA_TEST
in vec2 corner_texcoord[];
flat out vec2 texcoord;
#endif

void intersect(mat3 triangle, uint number, int index) {
    ObjectRay ray = object_ray_at(index);
    Intersection intersection;
    bool is_hit = intersect_triangle(triangle, ray.line, intersection);
    precise float t = ray.start + ray.rate * intersection.z;
    bool front = intersection.counter_clockwise == (ray.rate < 0.0);
    if (is_hit && t >= ray.t_min && t <= ray.t_max && face_allowed(front)) {
        vec2 uv = intersection.weights.yz;
        uint flags = (intersection.grazing ? RP_GRAZING_BIT : 0u) | (front ? RP_FRONT_BIT : 0u);
        hit = uvec4(number | flags,
                    floatBitsToUint(vec3(uv, ordered_depth(t, intersection.grazing ? RP_GRAZING_STEPS : 0))));
#ifdef ALPHA_TEST
        precise vec2 at = corner_texcoord[0] + uv.x * (corner_texcoord[1] - corner_texcoord[0]) +
                          uv.y * (corner_texcoord[2] - corner_texcoord[0]);
        texcoord = at;
#endif
        vec2 pixel = vec2(ivec2(index, index >> findLSB(side)) & (side - 1));
        gl_Position = vec4((2.0 * pixel + 1.0) / float(side) - 1.0, 0.0, 1.0);
        EmitVertex();
    }
}

void main() {
    mat3 triangle = mat3(gl_in[0].gl_Position.xyz, gl_in[1].gl_Position.xyz, gl_in[2].gl_Position.xyz);
#ifdef ONE_RAY
    intersect(triangle, first_triangle + uint(gl_PrimitiveIDIn), first_ray);
#else
    uvec4 run = texelFetch(runs, gl_PrimitiveIDIn);
    int index = int(run.y);
    do {
        intersect(triangle, run.x, index);
    } while (++index < int(run.z));
#endif
}
