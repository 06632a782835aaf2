// Algorithm 1 of Zhao, Jin, Shen and Lu, "Fast and Reliable Mouse Picking Using Graphics Hardware" (2009): the test of
// Moller and Trumbore, in float32 and with no epsilon. This is what Frmp("moller_trumbore") runs. To try a test of your
// own, copy this file, change it, and give its text or its path to Frmp.
//
// origin + t * direction is the point that is hit, and so is (1 - u - v) * v0 + u * v1 + v * v2. The direction has a
// length of 1. The caller applies the near and far planes, and tells front faces from back ones.

bool intersect(vec3 origin, vec3 direction, vec3 v0, vec3 v1, vec3 v2, out float t, out float u, out float v) {
    vec3 edge0 = v1 - v0;
    vec3 edge1 = v2 - v0;

    // Cramer's rule. The divisions by w wait until the ray is known to hit.
    float w = determinant(mat3(-direction, edge0, edge1));
    if (w == 0.0)
        return false;
    vec3 edge2 = w < 0.0 ? v0 - origin : origin - v0;
    w = abs(w);

    // As printed, this line runs only where w was positive.
    float x = determinant(mat3(-direction, edge2, edge1));
    if (x < 0.0 || x > w)
        return false;
    float y = determinant(mat3(-direction, edge0, edge2));
    if (y < 0.0 || x + y > w)
        return false;

    t = determinant(mat3(edge2, edge0, edge1)) / w;
    u = x / w;
    v = y / w;
    return true;
}
