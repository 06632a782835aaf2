// What every picking shader writes: one integer texel and a depth. csrc/gl/methods/readback.h reads them back.

// A depth that keeps every bit of a signed distance below 1, in order: 62 binades on each side of a middle value.
// Projected z would let the wrong triangle win when far / near is large. It never reaches the clear value, 1.
float ordered_depth(float distance, int steps_back) {
    int magnitude = max(floatBitsToInt(min(abs(distance), 0.99999994)) - (65 << 23), 0);
    return intBitsToFloat((64 << 23) + (distance < 0.0 ? -magnitude : magnitude) + steps_back);
}

// Ids stay integers: a float would be wrong above 2^24.
uvec4 pack_raw_hit(uint object, uint triangle, bool front, vec2 uv) {
    return uvec4(object << 1 | uint(front), triangle, floatBitsToUint(uv));
}

uniform int faces; // an rp_faces

bool face_allowed(bool front) {
    return faces != (front ? 2 : 1);
}
