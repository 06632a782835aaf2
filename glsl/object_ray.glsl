// A ray in the local frame of one instance's mesh: rp_object_ray in csrc/gl/frmp/object_rays.h.

#include "gl/context/shader_constants.h"

struct ObjectRay {
    Line line;
    float start, rate; // t is start + rate * z
    float t_min, t_max;
    float t_floor; // the least t to report: see rp_near_depth
};

uniform usamplerBuffer object_rays;

ObjectRay object_ray_at(int index) {
    int first = RP_OBJECT_RAY_TEXELS * index;
    uvec4 a = texelFetch(object_rays, first), b = texelFetch(object_rays, first + 1), c = texelFetch(object_rays, first + 2);
    Line line = Line(uintBitsToFloat(a.xyz), b.w, uintBitsToFloat(b.xy));
    vec3 limits = uintBitsToFloat(c.xyz);
    return ObjectRay(line, uintBitsToFloat(a.w), uintBitsToFloat(b.z), limits.x, limits.y, limits.z);
}
