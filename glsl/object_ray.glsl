// A ray in the local frame of one instance's mesh: rp_object_ray in csrc/gl/methods/object_rays.h.

#include "gl/context/shader_constants.h"

struct ObjectRay {
    Line line;
    uint target_pixel;
    float start, rate; // t is start + rate * z
    float t_min, t_max;
};

uniform usamplerBuffer object_rays;

// A bound on `rounding` in intersect_triangle. A ray that comes near the mesh starts within RP_NEAR_ORIGIN of its centre.
// So a corner is within 1 + RP_NEAR_ORIGIN of the origin, and shearing at most doubles that.
const float MAX_ROUNDING = (RP_NEAR_ORIGIN + 2.0 * (1.0 + RP_NEAR_ORIGIN)) * RP_GRAZING_ROUNDING;

ObjectRay object_ray_at(int index) {
    int first = RP_OBJECT_RAY_TEXELS * index;
    uvec4 a = texelFetch(object_rays, first), b = texelFetch(object_rays, first + 1), c = texelFetch(object_rays, first + 2);
    Line line = Line(uintBitsToFloat(a.xyz), b.w & 3u, uintBitsToFloat(b.xy));
    return ObjectRay(line, b.w >> 2, uintBitsToFloat(a.w), uintBitsToFloat(b.z), uintBitsToFloat(c.x), uintBitsToFloat(c.y));
}
