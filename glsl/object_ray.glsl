// A ray in the frame of one object's mesh: rp_object_ray in csrc/gl/methods/frmp_passes.h.

struct ObjectRay {
    Line line;
    uint target_pixel;
    float start, rate; // t is start + rate * z
    float t_min, t_max;
};

uniform usamplerBuffer object_rays;

// No blur of `intersect_triangle` is greater: a mesh lies within 1 of its frame's centre, and a ray that comes near starts within 2.
const float MAX_ROUNDING = 1e-6;

ObjectRay object_ray_at(int index) {
    uvec4 a = texelFetch(object_rays, 3 * index), b = texelFetch(object_rays, 3 * index + 1), c = texelFetch(object_rays, 3 * index + 2);
    return ObjectRay(Line(uintBitsToFloat(a.xyz), b.w & 3u, uintBitsToFloat(b.xy)), b.w >> 2, uintBitsToFloat(a.w),
                 uintBitsToFloat(b.z), uintBitsToFloat(c.x), uintBitsToFloat(c.y));
}
