// What picking shaders write: one integer texel and a depth. csrc/gl/methods/readback.c reads them back. frmp has a
// texel of its own, which holds the depth too.

#include "gl/context/shader_constants.h"

// A depth that keeps every bit of a signed distance below 1, and sorts as the distance does. With the usual projected
// z, the wrong triangle wins when far / near is large.
//
// Positive floats sort as their bits do. So the distance's bits are added to those of a value in the middle of the
// range, or subtracted if it is negative, which leaves 62 powers of two on each side. The result stays below the clear
// value, 1. `steps_back` makes the depth that many float32 steps greater.
float ordered_depth(float distance, int steps_back) {
    int magnitude = max(floatBitsToInt(min(abs(distance), 0.99999994)) - RP_MIN_DISTANCE_BITS, 0);
    return intBitsToFloat(RP_ZERO_DEPTH_BITS + (distance < 0.0 ? -magnitude : magnitude) + steps_back);
}

// Ids stay integers: a float would be wrong above 2^24.
uvec4 pack_raw_hit(uint instance, uint triangle, bool front, vec2 uv) {
    return uvec4(instance << 1 | uint(front), triangle, floatBitsToUint(uv));
}

// For the alpha test of a grazing hit. Outside its triangle it could land in another part of the image.
vec2 clamp_weights(vec2 uv) {
    uv = max(uv, 0.0);
    return uv / max(uv.x + uv.y, 1.0);
}

uniform int culled_face; // 1 for the front, 0 for the back, and -1 for neither

bool face_allowed(bool front) {
    return int(front) != culled_face;
}
