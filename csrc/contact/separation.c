/* The nearest points of two triangles that do not meet are a corner and the other triangle's nearest point to
 * it, or else they lie inside an edge of each. */
#include "contact/separation.h"

#include "contact/predicates.h"

#include <float.h>

/* A distance below this, relative to the offset that it cancels from, is worked out again exactly. */
#define CANCELLED 0x1p-30

/* Exactly a corner where u and v name one. */
static rp_vec point_at(const rp_triangle *triangle, double u, double v) {
    if (u == 1 || v == 1)
        return u == 1 ? triangle->b : triangle->c;
    const rp_vec along =
        rp_add(rp_scale(rp_sub(triangle->b, triangle->a), u), rp_scale(rp_sub(triangle->c, triangle->a), v));
    return rp_add(triangle->a, along);
}

/* `side` is that of the triangle whose corners are tried. */
static void try_corners(const rp_triangle *triangle, int side, const rp_triangle *other,
                        rp_separation *best) {
    for (int i = 0; i < 3; i++) {
        const rp_vec corner = rp_corner(triangle, i);
        rp_intersection nearest;
        rp_nearest_point(&corner, other, &nearest);
        if (nearest.t >= best->distance)
            continue;
        best->distance = nearest.t;
        best->points[side] = corner;
        best->points[!side] = point_at(other, nearest.u, nearest.v);
    }
}

/* An edge with its ends in a fixed order, so that both triangles that share it get the same bits. */
static rp_difference ordered_edge(const rp_triangle *triangle, int index) {
    const rp_vec p = rp_corner(triangle, index), q = rp_corner(triangle, index + 1);
    return rp_precedes(p, q) ? (rp_difference){q, p} : (rp_difference){p, q};
}

/* Whether the nearest points of two lines lie inside both edges. If so it sets those, and their distance.
 *
 * Between nearly parallel lines, rounding may move the first point far along its line. The second is the
 * nearest to it, so the two are still the distance apart. If either then falls outside its edge, an end of an
 * edge is as near, to within rounding. */
static bool find_common_normal(rp_difference p, rp_difference q, rp_separation *found) {
    const rp_vec step_p = rp_sub(p.to, p.from), step_q = rp_sub(q.to, q.from),
                 offset = rp_sub(q.from, p.from);
    rp_vec normal = rp_cross(step_p, step_q);
    if (rp_sum_abs(normal) <= 0x1p-10 * rp_sum_abs(step_p) * rp_sum_abs(step_q))
        normal = rp_exact_cross(p, q);
    const double square = rp_dot(normal, normal), along_p = rp_dot(rp_cross(offset, step_q), normal);
    if (!(along_p > 0 && along_p < square) || square < 0x1p-1000)
        return false;
    const rp_vec to_p = rp_scale(step_p, along_p / square);
    const double fraction_q = rp_dot(rp_sub(to_p, offset), step_q) / rp_dot(step_q, step_q);
    if (!(fraction_q > 0 && fraction_q < 1))
        return false;
    /* Dividing the normal first makes the distance exact along an axis. */
    const double length = sqrt(square);
    double distance = fabs(rp_dot(offset, (rp_vec){normal.x / length, normal.y / length, normal.z / length}));
    if (distance <= CANCELLED * rp_sum_abs(offset))
        distance = fabs(rp_exact_triple((rp_difference){q.from, p.from}, p, q)) / length;
    *found = (rp_separation){distance, {rp_add(p.from, to_p), rp_add(q.from, rp_scale(step_q, fraction_q))}};
    return distance > 0; /* edges in one plane that do not meet are nearest at an end */
}

static void try_edges(rp_difference p, rp_difference q, rp_separation *best) {
    const bool swapped = rp_precedes(q.from, p.from);
    rp_separation found;
    if (!find_common_normal(swapped ? q : p, swapped ? p : q, &found) || found.distance >= best->distance)
        return;
    best->distance = found.distance;
    best->points[0] = found.points[swapped];
    best->points[1] = found.points[!swapped];
}

rp_separation rp_separation_of(const rp_triangle *a, const rp_triangle *b) {
    rp_separation best = {.distance = INFINITY};
    try_corners(a, 0, b, &best);
    try_corners(b, 1, a, &best);
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            try_edges(ordered_edge(a, i), ordered_edge(b, j), &best);
    best.distance = rp_max(best.distance, DBL_MIN); /* if its square underflowed */
    return best;
}
