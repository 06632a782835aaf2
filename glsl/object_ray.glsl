// A ray in the local frame of one instance's mesh: rp_object_ray in csrc/gl/methods/object_rays.h.

#include "gl/context/shader_constants.h"

struct ObjectRay {
    Line line;
    uint target_pixel;
    float start, rate; // t is start + rate * z
    float t_min, t_max;
};

uniform usamplerBuffer object_rays;

// A bound on `rounding` in intersect_triangle. A mesh lies within 1 of its frame's centre, and a ray that comes near it
// starts within 2. So a sheared coordinate is at most 3 + 3, and `rounding` at most (2 + 6) * 1.2e-7.
const float MAX_ROUNDING = 1e-6;

ObjectRay object_ray_at(int index) {
    int first = RP_OBJECT_RAY_TEXELS * index;
    uvec4 a = texelFetch(object_rays, first), b = texelFetch(object_rays, first + 1), c = texelFetch(object_rays, first + 2);
    Line line = Line(uintBitsToFloat(a.xyz), b.w & 3u, uintBitsToFloat(b.xy));
    return ObjectRay(line, b.w >> 2, uintBitsToFloat(a.w), uintBitsToFloat(b.z), uintBitsToFloat(c.x), uintBitsToFloat(c.y));
}
