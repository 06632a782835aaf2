// The tests that every rasterised fragment must pass: the alpha test, a subset's clip planes, and the near and far planes.

#define DIRECTION in
#include "fragment.glsl"
#include "alpha_mask.glsl"

uniform uvec3 alpha_layout;

bool is_covered() {
#ifdef ALPHA_TEST
    if (is_hole(fragment.texcoord, alpha_layout))
        return false;
#endif
#ifdef CLIP_PLANES
    if (any(lessThan(min(fragment.heights[0], fragment.heights[1]), vec3(0.0))))
        return false;
#endif
    return fragment.depth >= depth_range.x && fragment.depth <= depth_range.y;
}
