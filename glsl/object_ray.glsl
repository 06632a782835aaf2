// A ray in the frame of one object's mesh: rp_probe in csrc/gl/methods/frmp_passes.h.

struct Probe {
    Line line;
    uint slot;
    float start, rate; // t is start + rate * z
    float t_min, t_max;
};

uniform usamplerBuffer probes;

// No blur of `meet` is greater: a mesh lies within 1 of its frame's centre, and a ray that comes near starts within 2.
const float MOST_BLUR = 1e-6;

Probe probe_at(int index) {
    uvec4 a = texelFetch(probes, 3 * index), b = texelFetch(probes, 3 * index + 1), c = texelFetch(probes, 3 * index + 2);
    return Probe(Line(uintBitsToFloat(a.xyz), b.w & 3u, uintBitsToFloat(b.xy)), b.w >> 2, uintBitsToFloat(a.w),
                 uintBitsToFloat(b.z), uintBitsToFloat(c.x), uintBitsToFloat(c.y));
}
