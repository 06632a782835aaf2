// The ray-triangle test of Woop, Benthin and Wald, "Watertight Ray/Triangle Intersection" (2013). The corners are
// sheared so that the ray is the z axis, and the ray hits if the three 2D edge functions have one sign. `precise` makes
// a shared edge's function the same bits in both its triangles, so no ray passes between them.

#include "gl/context/shader_constants.h"
#include "line.glsl"

// A triangle is a mat3 with a corner in each column.
mat3 permute_about_origin(mat3 triangle, Line ray) {
    precise mat3 permuted = mat3(permute(triangle[0] - ray.origin, ray.axis),
                                 permute(triangle[1] - ray.origin, ray.axis),
                                 permute(triangle[2] - ray.origin, ray.axis));
    return permuted;
}

mat3 shear(mat3 triangle, Line ray) {
    mat3 p = permute_about_origin(triangle, ray);
    precise mat3 sheared = mat3(p[0].xy - ray.slope * p[0].z, p[0].z, p[1].xy - ray.slope * p[1].z, p[1].z,
                                p[2].xy - ray.slope * p[2].z, p[2].z);
    return sheared;
}

// The rounding errors of the products a * b, by Dekker's splitting. The paper falls back to doubles where an edge
// function is exactly zero, but shaders are promised neither doubles nor a fused fma. We add these errors to every edge
// function, since on a sliver the products cancel, and the weights would lead to a point far along it.
vec3 product_error(vec3 a, vec3 b) {
    vec3 a_high = uintBitsToFloat(floatBitsToUint(a) & 0xfffff000u);
    vec3 b_high = uintBitsToFloat(floatBitsToUint(b) & 0xfffff000u);
    precise vec3 a_low = a - a_high, b_low = b - b_high;
    precise vec3 error = (((a_high * b_high - a * b) + a_high * b_low) + a_low * b_high) + a_low * b_low;
    return error;
}

// Whether the 2D bounds of sheared corners come within `rounding` of the ray.
bool bounds_contain_ray(mat3 p, float rounding) {
    vec2 gap = max(min(min(p[0].xy, p[1].xy), p[2].xy), -max(max(p[0].xy, p[1].xy), p[2].xy));
    return max(gap.x, gap.y) <= rounding;
}

struct Intersection {
    vec3 weights; // a grazing hit has a negative one: see csrc/gl/methods/grazing.h
    float z;
    bool counter_clockwise;
    bool grazing; // outside the triangle, by no more than rounding
};

// The z at which the ray crosses the triangle's plane. Interpolating the corners' z would have an error in proportion to
// the triangle's size, which for a floor is far more than the distance to it. `edge_on` is true if `facing` is under
// 2.5 roundings of the sum of its terms' magnitudes. That is a threshold, not a bound on its error.
float plane_depth(mat3 triangle, Line ray, float otherwise, out bool edge_on) {
    precise vec3 e1 = permute(triangle[1] - triangle[0], ray.axis), e2 = permute(triangle[2] - triangle[0], ray.axis);
    precise vec3 n = e1.yzx * e2.zxy - e1.zxy * e2.yzx, a = permute_about_origin(triangle, ray)[0];
    precise float facing = n.x * ray.slope.x + n.y * ray.slope.y + n.z;
    precise float depth = (n.x * a.x + n.y * a.y + n.z * a.z) / facing;
    edge_on = abs(facing) < 1.5e-7 * dot(abs(n), vec3(abs(ray.slope), 1.0));
    return abs(facing) > 1e-35 ? depth : otherwise; // a smaller one is about to underflow
}

// A triangle includes its edges, but rounding to float32 moves them. So a ray that misses by no more than `rounding`
// also hits, as a grazing hit. `slack` is that distance as a value of each edge function. A sliver has no grazing hits,
// since moving its edges out would make it much longer: the slack may grow a triangle by an eighth at most.
bool intersect_triangle(mat3 triangle, Line ray, out Intersection intersection) {
    mat3 sheared = shear(triangle, ray), by_axis = transpose(sheared);
    vec3 x = by_axis[0], y = by_axis[1], z = by_axis[2];
    precise vec3 left = x.yzx * y.zxy, right = y.yzx * x.zxy;
    precise vec3 residual = product_error(x.yzx, y.zxy) - product_error(y.yzx, x.zxy);
    precise vec3 edges = (left - right) + residual;

    precise float area = edges.x + edges.y + edges.z;
    edges = area < 0.0 ? -edges : edges;
    float rounding = (largest(ray.origin) + largest(max(max(abs(x), abs(y)), abs(z)))) * RP_GRAZING_ROUNDING;
    vec3 slack = (abs(x.yzx - x.zxy) + abs(y.yzx - y.zxy)) * rounding;
    bool inside = all(greaterThanEqual(edges, vec3(0.0)));
    bool close = all(greaterThanEqual(edges, -slack)) && abs(area) > 8.0 * (slack.x + slack.y + slack.z) &&
                 bounds_contain_ray(sheared, rounding);

    precise vec3 weights = edges / abs(area);
    intersection.weights = weights;
    bool edge_on;
    intersection.z = clamp(plane_depth(triangle, ray, z.x, edge_on), min(min(z.x, z.y), z.z), max(max(z.x, z.y), z.z));
    intersection.counter_clockwise = area > 0.0;
    intersection.grazing = !inside;
    return area != 0.0 && !edge_on && (inside || close);
}
