#include "contact/neighbours.h"

#include "contact/meeting.h"
#include "contact/predicates.h"

/* ---- A shared corner. Both triangles have it first ---- */

/* Seen along an axis: whether the ray from the triangle's first corner through a point enters the triangle,
 * whose own turn is `turn`. That includes a point which is seen on that corner. */
RP_INLINE bool is_in_wedge(rp_vec point, const rp_triangle *triangle, int turn, int axis) {
    return turn * rp_turn_along(axis, triangle->a, triangle->b, point) >= 0 &&
           turn * rp_turn_along(axis, triangle->a, point, triangle->c) >= 0;
}

/* On a smooth surface, neighbours lie side by side when seen along the normal. This shows that with two-
 * dimensional signs alone, which are rarely in doubt however flat the surface is. */
static bool are_side_by_side(const rp_triangle *a, const rp_triangle *b, int axis) {
    const rp_point apex = rp_flatten(a->a, axis);
    const rp_point a1 = rp_flatten(a->b, axis), a2 = rp_flatten(a->c, axis);
    const rp_point b1 = rp_flatten(b->b, axis), b2 = rp_flatten(b->c, axis);
    const int turn_a = rp_turn(apex, a1, a2), turn_b = rp_turn(apex, b1, b2);
    const int a1_b1 = rp_turn(apex, a1, b1), a1_b2 = rp_turn(apex, a1, b2);
    const int a2_b1 = rp_turn(apex, a2, b1), a2_b2 = rp_turn(apex, a2, b2);
    /* These four are is_in_wedge, with the signs that they share worked out once. A turn of 0 passes it. */
    const int b1_in_a = (turn_a * a1_b1 >= 0) & (turn_a * a2_b1 <= 0);
    const int b2_in_a = (turn_a * a1_b2 >= 0) & (turn_a * a2_b2 <= 0);
    const int a1_in_b = (turn_b * a1_b1 <= 0) & (turn_b * a1_b2 >= 0);
    const int a2_in_b = (turn_b * a2_b1 <= 0) & (turn_b * a2_b2 >= 0);
    return !(b1_in_a | b2_in_a | a1_in_b | a2_in_b);
}

/* Whether p and q lie in the same direction from an apex, and neither on it. */
static bool are_on_one_ray(rp_vec apex, rp_vec p, rp_vec q) {
    return !rp_equal(p, apex) && !rp_equal(q, apex) && rp_precedes(apex, p) == rp_precedes(apex, q) &&
           rp_in_line(apex, p, q);
}

/* Whether the ray from the triangle's first corner through a point runs some way within the triangle. */
static bool ray_enters(rp_vec point, const rp_triangle *triangle) {
    const int axis = rp_facing_axis(triangle);
    if (axis < 0)
        return are_on_one_ray(triangle->a, point, triangle->b) ||
               are_on_one_ray(triangle->a, point, triangle->c);
    const int turn = rp_turn_along(axis, triangle->a, triangle->b, triangle->c);
    return !rp_equal(point, triangle->a) && rp_side(point, triangle) == 0 &&
           is_in_wedge(point, triangle, turn, axis);
}

/* What they have in common is convex. If it is more than the corner, it reaches the far edge of one. */
static bool meet_beyond_corner(const rp_triangle *a, const rp_triangle *b) {
    const int axis = rp_facing_axis(a);
    if (axis < 0)
        return ray_enters(a->b, b) || ray_enters(a->c, b);
    if (are_side_by_side(a, b, axis))
        return false;
    if (rp_is_degenerate(b))
        return ray_enters(b->b, a) || ray_enters(b->c, a);
    return rp_segment_meets_triangle(a->b, a->c, b) || rp_segment_meets_triangle(b->b, b->c, a);
}

/* ---- A shared edge, from p to q. The third corners are `a` and `b` ---- */

/* Whether a point in line with the edge lies beyond its end `to`. */
static bool is_beyond(rp_vec point, rp_vec from, rp_vec to) {
    return rp_precedes(from, to) ? rp_precedes(to, point) : rp_precedes(point, to);
}

static bool meet_beyond_edge(rp_vec p, rp_vec q, rp_vec a, rp_vec b) {
    const rp_triangle first = {p, q, a};
    const int axis = rp_facing_axis(&first);
    if (axis >= 0) /* only if one is folded flat onto the other */
        return rp_turn_along(axis, p, q, a) == rp_turn_along(axis, p, q, b) && rp_side(b, &first) == 0;
    return rp_in_line(p, q, b) &&
           ((is_beyond(a, p, q) && is_beyond(b, p, q)) || (is_beyond(a, q, p) && is_beyond(b, q, p)));
}

/* ---- What is shared ---- */

static void swap(rp_vec *a, rp_vec *b) {
    const rp_vec kept = *a;
    *a = *b;
    *b = kept;
}

/* Pairs off equal corners, and moves them to the front of both arrays. Returns how many pairs there are. */
static int match_corners(rp_vec a[3], rp_vec b[3]) {
    int matched = 0;
    for (int i = 0; i < 3; i++)
        for (int j = matched; j < 3; j++)
            if (rp_equal(a[i], b[j])) {
                swap(&a[matched], &a[i]);
                swap(&b[matched], &b[j]);
                matched++;
                break;
            }
    return matched;
}

bool rp_intersect_within_mesh(const rp_triangle *a, const rp_triangle *b) {
    rp_vec p[3] = {a->a, a->b, a->c}, q[3] = {b->a, b->b, b->c};
    const int matched = match_corners(p, q);
    if (matched == 0)
        return rp_triangles_meet(a, b);
    if (matched == 3)
        return true;
    if (matched == 2 && !rp_equal(p[0], p[1]))
        return meet_beyond_edge(p[0], p[1], p[2], q[2]);
    return meet_beyond_corner(&(rp_triangle){p[0], p[1], p[2]}, &(rp_triangle){q[0], q[1], q[2]});
}
