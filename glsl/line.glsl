// A ray in the form that the watertight test and the box test take.

// Cycles the components so that `axis` becomes z. That is a rotation, so it keeps a triangle's winding.
vec3 permute(vec3 v, uint axis) {
    return axis == 0u ? v.yzx : axis == 1u ? v.zxy : v;
}

struct Line {
    vec3 origin;
    uint axis;  // that of the direction's largest component
    vec2 slope; // its other two components over that one
};

float largest(vec3 v) {
    v = abs(v);
    return max(max(v.x, v.y), v.z);
}

// `rate` is how much t grows for each unit of the line's z.
Line line_along(vec3 origin, vec3 direction, out float rate) {
    vec3 size = abs(direction);
    uint axis = size.z >= size.x && size.z >= size.y ? 2u : uint(size.y >= size.x);
    vec3 permuted = permute(direction, axis);
    rate = 1.0 / permuted.z;
    return Line(origin, axis, permuted.xy / permuted.z);
}
