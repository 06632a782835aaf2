/* Two triangles meet if and only if an edge of one meets the other. The points where edges do so are the
 * corners of what they have in common.
 *
 * Each function takes an rp_overlap, to which it adds the points that it finds. With NULL in its place, it
 * works out no points, and may return at the first that it knows of. */
#include "contact/meeting.h"

#include "contact/predicates.h"

#include <stdlib.h>

static double square_distance(rp_vec a, rp_vec b) {
    return rp_dot(rp_sub(a, b), rp_sub(a, b));
}

/* Keeps the two of three points that are furthest apart. Returns true. */
static bool add_point(rp_overlap *overlap, rp_vec point) {
    if (!overlap)
        return true;
    rp_vec *ends = overlap->ends;
    if (!overlap->found) {
        overlap->found = true;
        ends[0] = point;
        ends[1] = point;
        return true;
    }
    const double from_first = square_distance(ends[0], point), from_second = square_distance(ends[1], point);
    if (rp_max(from_first, from_second) > square_distance(ends[0], ends[1]))
        ends[from_first >= from_second ? 1 : 0] = point;
    return true;
}

/* The point between p and q at which a linear function is zero. Its values there have opposite signs. */
static rp_vec zero_between(rp_vec p, rp_vec q, double at_p, double at_q) {
    return fabs(at_p) <= fabs(at_q) ? rp_lerp(p, q, at_p / (at_p - at_q))
                                    : rp_lerp(q, p, at_q / (at_q - at_p));
}

/* ---- Within one plane, which is seen along `axis` ---- */

static bool is_on_segment(rp_vec point, rp_vec p, rp_vec q) {
    return rp_box_holds(rp_box_grow((rp_box){p, p}, q), point) && rp_in_line(p, q, point);
}

/* Whether the segments pq and rs cross at a point that is an end of neither. */
static bool segments_cross(rp_vec p, rp_vec q, rp_vec r, rp_vec s, int axis, rp_overlap *overlap) {
    const rp_point flat_p = rp_flatten(p, axis), flat_q = rp_flatten(q, axis);
    const rp_point flat_r = rp_flatten(r, axis), flat_s = rp_flatten(s, axis);
    if (rp_turn(flat_r, flat_s, flat_p) * rp_turn(flat_r, flat_s, flat_q) >= 0 ||
        rp_turn(flat_p, flat_q, flat_r) * rp_turn(flat_p, flat_q, flat_s) >= 0)
        return false;
    return !overlap || add_point(overlap, zero_between(p, q, rp_exact_flat_area(flat_r, flat_s, flat_p),
                                                       rp_exact_flat_area(flat_r, flat_s, flat_q)));
}

static bool have_both_signs(int a, int b, int c) {
    return (a > 0 || b > 0 || c > 0) && (a < 0 || b < 0 || c < 0);
}

static bool is_in_face(rp_vec point, const rp_triangle *face, int axis) {
    const rp_point a = rp_flatten(face->a, axis), b = rp_flatten(face->b, axis),
                   c = rp_flatten(face->c, axis);
    const rp_point flat = rp_flatten(point, axis);
    return !have_both_signs(rp_turn(a, b, flat), rp_turn(b, c, flat), rp_turn(c, a, flat));
}

/* Whether a segment in the face's plane crosses one of its edges, or passes through one of its corners. */
static bool meets_outline(rp_vec p, rp_vec q, const rp_triangle *face, int axis, rp_overlap *overlap) {
    bool meets = false;
    for (int i = 0; i < 3 && (overlap || !meets); i++) {
        const rp_vec corner = rp_corner(face, i);
        if (is_on_segment(corner, p, q))
            meets = add_point(overlap, corner);
        else
            meets |= segments_cross(p, q, corner, rp_corner(face, i + 1), axis, overlap);
    }
    return meets;
}

/* ---- A segment and a face, which is a triangle with an area ---- */

/* In these two, p and q are on opposite sides of the face's plane. */
static void add_crossing(rp_vec p, rp_vec q, const rp_triangle *face, rp_overlap *overlap) {
    (void)add_point(overlap, zero_between(p, q, rp_height(p, face), rp_height(q, face)));
}

static bool pierces(rp_vec p, rp_vec q, const rp_triangle *face, rp_overlap *overlap) {
    int sides[3]; /* on which the segment passes the edge opposite each corner */
    for (int i = 0; i < 3; i++)
        sides[i] = rp_side(rp_corner(face, i + 2), &(rp_triangle){p, q, rp_corner(face, i + 1)});
    if (have_both_signs(sides[0], sides[1], sides[2]))
        return false;
    if (!overlap)
        return true;
    for (int i = 0; i < 3; i++)
        if (sides[(i + 1) % 3] == 0 && sides[(i + 2) % 3] == 0)
            return add_point(overlap, rp_corner(face, i));
    add_crossing(p, q, face, overlap);
    return true;
}

/* Whether the segment meets the face, given the sides of its ends. It may leave out a point at q, which the
 * next edge starts at. */
static bool edge_meets_face(rp_vec p, rp_vec q, int side_p, int side_q, const rp_triangle *face,
                            rp_overlap *overlap) {
    if (side_p != 0)
        return side_q == -side_p && pierces(p, q, face, overlap);
    const int axis = rp_facing_axis(face);
    bool meets = is_in_face(p, face, axis) && add_point(overlap, p);
    if (side_q == 0 && (overlap || !meets))
        meets |= meets_outline(p, q, face, axis, overlap);
    return meets;
}

bool rp_segment_meets_triangle(rp_vec p, rp_vec q, const rp_triangle *triangle) {
    const int side_p = rp_side(p, triangle), side_q = rp_side(q, triangle);
    if (side_q == 0 && is_in_face(q, triangle, rp_facing_axis(triangle)))
        return true;
    return edge_meets_face(p, q, side_p, side_q, triangle, NULL);
}

/* ---- Two triangles ---- */

static bool edges_meet_face(const rp_triangle *triangle, const int sides[3], const rp_triangle *face,
                            rp_overlap *overlap) {
    bool meets = false;
    for (int i = 0; i < 3 && (overlap || !meets); i++)
        meets |= edge_meets_face(rp_corner(triangle, i), rp_corner(triangle, i + 1), sides[i],
                                 sides[(i + 1) % 3], face, overlap);
    return meets;
}

/* The ends of the segment that a triangle with no area covers. */
static void find_ends(const rp_triangle *triangle, rp_vec ends[2]) {
    ends[0] = triangle->a;
    ends[1] = triangle->a;
    for (int i = 1; i < 3; i++) {
        const rp_vec corner = rp_corner(triangle, i);
        if (rp_precedes(corner, ends[0]))
            ends[0] = corner;
        if (rp_precedes(ends[1], corner))
            ends[1] = corner;
    }
}

/* Neither has an area. Along an axis that lies in their plane no segments cross, so all three can be tried.
 */
static bool segments_meet(const rp_triangle *a, const rp_triangle *b, rp_overlap *overlap) {
    rp_vec p[2], q[2];
    find_ends(a, p);
    find_ends(b, q);
    if (rp_side(q[1], &(rp_triangle){p[0], p[1], q[0]}) != 0)
        return false;
    bool meets = false;
    for (int end = 0; end < 2; end++) {
        if (is_on_segment(p[end], q[0], q[1]))
            meets = add_point(overlap, p[end]);
        if (is_on_segment(q[end], p[0], p[1]))
            meets = add_point(overlap, q[end]);
    }
    for (int axis = 0; axis < 3 && !meets; axis++)
        meets = segments_cross(p[0], p[1], q[0], q[1], axis, overlap);
    return meets;
}

/* A triangle that has corners on both sides of a plane, and none in it. The one that is alone comes first. */
RP_INLINE rp_triangle lone_corner_first(const rp_triangle *triangle, const int sides[3]) {
    if (sides[1] == sides[2])
        return *triangle;
    if (sides[0] == sides[2])
        return (rp_triangle){triangle->b, triangle->c, triangle->a};
    return (rp_triangle){triangle->c, triangle->a, triangle->b};
}

/* The usual case, in which no corner is in the other triangle's plane. Two edges of each then cross the line
 * that the planes share, and the triangles meet if those two ranges of the line overlap. How an edge of one
 * passes an edge of the other tells which crossing comes first (Guigue and Devillers, 2003). */
static bool ranges_overlap(const rp_triangle *a, const rp_triangle *b, rp_overlap *overlap) {
    const rp_vec ends_a[2] = {a->b, a->c}, ends_b[2] = {b->b, b->c};
    int order[2][2];
    for (int i = 0; i < 2; i++)
        for (int j = 0; j < 2; j++)
            order[i][j] = rp_side(ends_b[j], &(rp_triangle){a->a, ends_a[i], b->a});
    if (abs(order[0][0] + order[0][1] + order[1][0] + order[1][1]) == 4)
        return false;
    for (int i = 0; overlap && i < 2; i++) {
        if (order[i][0] * order[i][1] <= 0)
            add_crossing(a->a, ends_a[i], b, overlap);
        if (order[0][i] * order[1][i] < 0)
            add_crossing(b->a, ends_b[i], a, overlap);
    }
    return true;
}

/* Returns false if the triangle lies wholly on one side of the other's plane. */
RP_INLINE bool reaches_plane(const rp_triangle *triangle, const rp_triangle *other, int sides[3]) {
    sides[0] = rp_side(triangle->a, other);
    sides[1] = rp_side(triangle->b, other);
    sides[2] = rp_side(triangle->c, other);
    return sides[0] == 0 || sides[0] != sides[1] || sides[0] != sides[2];
}

static bool are_all_zero(const int sides[3]) {
    return sides[0] == 0 && sides[1] == 0 && sides[2] == 0;
}

static bool has_zero(const int sides[3]) {
    return sides[0] * sides[1] * sides[2] == 0;
}

static bool meet(const rp_triangle *a, const rp_triangle *b, rp_overlap *overlap) {
    int sides_of_a[3], sides_of_b[3];
    if (!reaches_plane(a, b, sides_of_a) || !reaches_plane(b, a, sides_of_b))
        return false;
    if (!has_zero(sides_of_a) && !has_zero(sides_of_b)) {
        const rp_triangle first = lone_corner_first(a, sides_of_a), second = lone_corner_first(b, sides_of_b);
        return ranges_overlap(&first, &second, overlap);
    }
    const bool a_has_area = !are_all_zero(sides_of_b) || !rp_is_degenerate(a);
    const bool b_has_area = !are_all_zero(sides_of_a) || !rp_is_degenerate(b);
    if (overlap)
        overlap->coplanar = are_all_zero(sides_of_a) && are_all_zero(sides_of_b);
    if (!a_has_area && !b_has_area)
        return segments_meet(a, b, overlap);
    bool meets = b_has_area && edges_meet_face(a, sides_of_a, b, overlap);
    if (a_has_area && (overlap || !meets))
        meets |= edges_meet_face(b, sides_of_b, a, overlap);
    return meets;
}

bool rp_triangles_meet(const rp_triangle *a, const rp_triangle *b) {
    return meet(a, b, NULL);
}

rp_overlap rp_overlap_of(const rp_triangle *a, const rp_triangle *b) {
    rp_overlap overlap = {0};
    (void)meet(a, b, &overlap);
    if (rp_precedes(overlap.ends[1], overlap.ends[0]))
        return (rp_overlap){overlap.found, overlap.coplanar, {overlap.ends[1], overlap.ends[0]}};
    return overlap;
}
