#include "contact/slab.h"

/* How far a body reaches from a point along a unit vector, rounded up. The difference, the product and the
 * vector's own length take about eight roundings of 2^-53, which 2^-48 covers. */
static double reach_along(const rp_body *body, rp_vec from, rp_vec direction) {
    const rp_snapshot *snapshot = body->snapshot;
    double reach = -INFINITY;
    for (size_t row = 0; row < snapshot->triangle_count; row++) {
        if (rp_is_skipped(snapshot, row))
            continue;
        const rp_triangle triangle = rp_world_triangle(body, row);
        const rp_vec offsets[3] = {rp_sub(triangle.a, from), rp_sub(triangle.b, from),
                                   rp_sub(triangle.c, from)};
        for (int i = 0; i < 3; i++)
            reach = rp_max(reach, rp_dot(offsets[i], direction) + 0x1p-48 * rp_sum_abs(offsets[i]));
    }
    return reach;
}

rp_slab rp_find_slab(const rp_body bodies[2], const rp_triangle triangles[2]) {
    const rp_vec from = triangles[0].a, way = rp_sub(triangles[1].a, from);
    rp_slab widest = {.width = 0};
    for (int side = 0; side < 2; side++) {
        const rp_vec cross = rp_normal(&triangles[side]);
        if (rp_max_abs(cross) < 0x1p-1000)
            continue;
        const rp_vec scaled = rp_scale(cross, (rp_dot(cross, way) < 0 ? -1 : 1) / rp_max_abs(cross));
        const rp_vec normal = rp_scale(scaled, 1 / rp_length(scaled));
        const double width =
            -reach_along(&bodies[0], from, normal) - reach_along(&bodies[1], from, rp_scale(normal, -1));
        if (width > widest.width)
            widest = (rp_slab){normal, width};
    }
    return widest;
}
