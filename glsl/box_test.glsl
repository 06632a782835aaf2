// Whether one of frmp's rays may hit something inside a box.

#include "line.glsl"
#include "object_ray.glsl"

// The separating axis test of a line and a box, and then the range of t. It has no division, so a direction with a zero
// component is no special case. RP_BOX_PAD derives the padding.
bool hits_box(ObjectRay ray, vec3 lo, vec3 hi) {
    Line line = ray.line;
    vec3 centre = permute(0.5 * (lo + hi) - line.origin, line.axis);
    float pad = RP_BOX_PAD * (largest(line.origin) + largest(lo) + largest(hi));
    vec3 half_size = permute(0.5 * (hi - lo), line.axis) + pad;
    vec2 steepness = abs(line.slope);
    bool on_line = all(lessThanEqual(abs(centre.xy - line.slope * centre.z), half_size.xy + steepness * half_size.z)) &&
                   abs(line.slope.y * centre.x - line.slope.x * centre.y) <=
                       steepness.y * half_size.x + steepness.x * half_size.y;

    // Adding `start` rounds t to that number's size, here and in the triangle test. 1e-6 of it is 16 roundings.
    float t = ray.start + ray.rate * centre.z, t_half_size = abs(ray.rate) * half_size.z + 1e-6 * abs(ray.start);
    return on_line && t + t_half_size >= ray.t_min && t - t_half_size <= ray.t_max;
}
