// The alpha test: a bit for each texel, packed 32 to a word in rows of 2^13 words.

#ifdef HOLES
uniform usampler2D alpha_mask;

// `image` is the width, the height and the first word. A width of 0 is a mesh with no holes.
bool is_hole(vec2 texcoord, uvec3 image) {
    if (image.x == 0u)
        return false;
    uvec2 texel = min(uvec2(fract(texcoord) * vec2(image.xy)), image.xy - 1u);
    uint bit = texel.y * image.x + texel.x;
    uint word = image.z + (bit >> 5);
    return (texelFetch(alpha_mask, ivec2(word & 8191u, word >> 13), 0).r >> (bit & 31u) & 1u) == 0u;
}
#endif
