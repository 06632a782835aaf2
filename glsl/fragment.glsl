// What raster.vert hands to a fragment shader. The includer defines DIRECTION as `in` or `out`.

DIRECTION Fragment {
    smooth vec2 uv; // times w if SCREEN_SPACE is defined
    smooth float depth; // from base_depth
    flat uvec3 ids; // the instance, whether its front faces come out clockwise, and the triangle
#ifdef ALPHA_TEST
    smooth vec2 texcoord;
#endif
#ifdef CLIP_PLANES
    smooth vec3 heights[2]; // over each of a subset's clip planes
#endif
} fragment;

uniform float base_depth;
uniform vec2 depth_range; // the near and far planes, from base_depth
uniform bool perspective;
