// The alpha test. A mask has a bit for each texel, 32 to a word, which is 0 in the holes.

#include "gl/context/shader_constants.h"

#ifdef ALPHA_TEST
uniform usampler2D alpha_mask;

// `image` is the mask's width, its height, and its first word in the texture. A width of 0 is a mesh with no mask.
bool is_hole(vec2 texcoord, uvec3 image) {
    if (image.x == 0u)
        return false;
    uvec2 texel = min(uvec2(fract(texcoord) * vec2(image.xy)), image.xy - 1u);
    uint bit = texel.y * image.x + texel.x;
    uint word = image.z + (bit >> 5);
    uint bits = texelFetch(alpha_mask, ivec2(word % RP_ALPHA_ROW_WORDS, word / RP_ALPHA_ROW_WORDS), 0).r;
    return (bits >> (bit & 31u) & 1u) == 0u;
}
#endif
