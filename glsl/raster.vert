#version 410 core
// Each triangle has three vertices of its own, so they can carry barycentrics for the rasteriser to interpolate, after
// Lander. Each instance has the rows that take its mesh to x, y and depth, which the host has composed in float64.

layout(location = 0) in vec3 position;
layout(location = 1) in vec2 texcoord;
layout(location = 2) in uvec4 row_x;
layout(location = 3) in uvec4 row_y;
layout(location = 4) in uvec4 row_depth;
layout(location = 5) in uvec4 ids; // the instance, and whether its front faces come out clockwise

#define DIRECTION out
#include "fragment.glsl"

uniform uint first_triangle; // the sorted index of the first one in the draw
uniform float clip_depth;    // half that of the near plane

float apply(uvec4 bits) {
    vec4 row = uintBitsToFloat(bits);
    precise float value = row.x * position.x + row.y * position.y + row.z * position.z + row.w;
    return value;
}

#ifdef CLIP_PLANES
uniform vec4 clip_planes[6]; // those that are not in use are zero

// The sum of the magnitudes of the terms in `apply`.
float magnitude(uvec4 bits) {
    return dot(abs(uintBitsToFloat(bits)), vec4(abs(position), 1.0));
}

// A face that lies in the plane is kept. So the height is raised by 16 float32 roundings of its terms, which covers the 2
// of the inputs and the 4 of `apply`, and the 5 here.
float height_over(vec4 plane, vec3 point) {
    vec4 terms = vec4(magnitude(row_x), magnitude(row_y), magnitude(row_depth), 1.0);
    return dot(plane, vec4(point, 1.0)) + 9.6e-7 * dot(abs(plane), terms);
}
#endif

#ifdef SNAPPING
uniform vec2 grid_steps; // in half the viewport

// Moves a corner to the nearest point of the rasteriser's grid, so that values are interpolated from there, as on a GPU.
// One that is behind the eye has no place on the screen. Beyond 2^23 steps, every float is on the grid already.
vec2 snapped(vec4 corner) {
    precise vec2 steps = (corner.xy / corner.w + 1.0) * grid_steps;
    precise vec2 moved = corner.xy + (roundEven(steps) - steps) / grid_steps * corner.w;
    return corner.w > 0.0 ? mix(corner.xy, moved, lessThan(abs(steps), vec2(8388608.0))) : corner.xy;
}
#endif

void main() {
    vec3 point = vec3(apply(row_x), apply(row_y), apply(row_depth));
    // GL clips where w = -z, which keeps w positive. The fragment shader applies the true near and far planes.
    gl_Position = perspective ? vec4(point.xy, -clip_depth, point.z + base_depth) : vec4(point.xy, 0.0, 1.0);
#ifdef SNAPPING
    gl_Position.xy = snapped(gl_Position);
#endif
    fragment.uv = vec2(gl_VertexID % 3 == 1, gl_VertexID % 3 == 2);
#ifdef SCREEN_SPACE
    // GL divides by w before it interpolates, so this is what `noperspective` computes. The qualifier itself goes
    // wrong in Mesa on triangles that are clipped.
    fragment.uv *= gl_Position.w;
#endif
    fragment.depth = point.z;
    fragment.ids = uvec3(ids.xy, first_triangle + uint(gl_VertexID / 3));
#ifdef ALPHA_TEST
    fragment.texcoord = texcoord;
#endif
#ifdef CLIP_PLANES
    for (int i = 0; i < 2; i++)
        fragment.heights[i] = vec3(height_over(clip_planes[3 * i], point), height_over(clip_planes[3 * i + 1], point),
                                   height_over(clip_planes[3 * i + 2], point));
#endif
}
