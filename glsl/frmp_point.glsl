// How frmp's geometry shaders report a hit: as a point that goes to the ray's pixel of the target, where the depth test
// keeps the nearest.

#include "raw_hit.glsl"

uniform int side; // of the square target: a power of two. A ray's pixel is its index, which wraps around

// The triangle's number, with `grazing` and `front` as its top two bits; u; v; and the depth. It is packed into one
// output because each further one slows a software renderer down.
flat out uvec4 hit;
#ifdef ALPHA_TEST
in vec2 corner_texcoord[];
flat out vec2 texcoord;
#endif

void emit_hit(int ray, uint number, float t, vec2 uv, bool front, bool grazing) {
    uint flags = (grazing ? RP_GRAZING_BIT : 0u) | (front ? RP_FRONT_BIT : 0u);
    hit = uvec4(number | flags, floatBitsToUint(vec3(uv, ordered_depth(t, grazing ? RP_GRAZING_STEPS : 0))));
#ifdef ALPHA_TEST
    vec2 inside = grazing ? clamp_weights(uv) : uv;
    precise vec2 at = corner_texcoord[0] + inside.x * (corner_texcoord[1] - corner_texcoord[0]) +
                      inside.y * (corner_texcoord[2] - corner_texcoord[0]);
    texcoord = at;
#endif
    vec2 pixel = vec2(ivec2(ray, ray >> findLSB(side)) & (side - 1));
    gl_Position = vec4((2.0 * pixel + 1.0) / float(side) - 1.0, 0.0, 1.0);
    EmitVertex();
}
