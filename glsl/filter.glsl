// Which instances a subset keeps, as csrc/gl/methods/filter_bits.c sends them.

#ifdef FILTER
uniform usamplerBuffer filter_bits; // a bit for each of a range of instances, which is 1 if the subset names it
uniform uvec3 filter_layout;        // the first of that range, its length, and 1 if only the named instances are kept

bool is_kept(uint instance) {
    uint place = instance - filter_layout.x; // one before the range wraps around, and comes after it
    bool in_range = place < filter_layout.y;
    uvec4 texel = texelFetch(filter_bits, in_range ? int(place >> 7) : 0);
    uint named = in_range ? texel[place >> 5 & 3u] >> (place & 31u) & 1u : 0u;
    return named == filter_layout.z;
}
#else
bool is_kept(uint instance) {
    return true;
}
#endif
