#version 410 core
// Step 7 of Zhao et al.: a triangle goes in, and for each ray that hits it a point comes out.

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

#include "frmp_point.glsl"

void intersect(mat3 triangle, uint number, int index) {
    ObjectRay ray = object_ray_at(index);
    Intersection intersection;
    bool is_hit = intersect_triangle(triangle, ray.line, intersection);
    precise float t = ray.start + ray.rate * intersection.z;
    bool front = intersection.counter_clockwise == (ray.rate < 0.0);
    if (is_hit && t >= ray.t_min && t <= ray.t_max && face_allowed(front))
        emit_hit(index, number, max(t, ray.t_floor), intersection.weights.yz, front, intersection.grazing);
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
