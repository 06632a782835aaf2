#include "math/nearest_point.h"

#include "math/exact.h"

/* A dot or triple product that is below this, relative to its factors, may have either sign. */
#define DOUBT 0x1p-47
/* A distance below this, relative to the offset that it cancels from, is worked out again exactly. */
#define CANCELLED 0x1p-30

/* Whether a point is behind a corner along an edge that leaves it, or level with it to within rounding. Such
 * a point takes the corner, so that it ties with every other triangle there. */
RP_INLINE bool is_behind(rp_vec from_corner, rp_vec edge) {
    return rp_dot(from_corner, edge) <= DOUBT * rp_sum_abs(edge) * rp_sum_abs(from_corner);
}

RP_INLINE rp_on_segment nearest_on_ordered_edge(rp_vec point, rp_vec start, rp_vec end) {
    const rp_vec edge = rp_sub(end, start), from_start = rp_sub(point, start), from_end = rp_sub(point, end);
    const double along = rp_dot(from_start, edge), square = rp_dot(edge, edge);
    if (is_behind(from_start, edge) || square == 0)
        return (rp_on_segment){rp_length(from_start), 0};
    if (is_behind(from_end, rp_sub(start, end)))
        return (rp_on_segment){rp_length(from_end), 1};
    const double fraction = rp_min(along / square, 1);
    const double distance = rp_length(rp_sub(from_start, rp_scale(edge, fraction)));
    if (distance > CANCELLED * rp_sum_abs(from_start))
        return (rp_on_segment){distance, fraction};
    const rp_vec area = rp_exact_cross((rp_difference){point, start}, (rp_difference){end, start});
    return (rp_on_segment){rp_length(area) / sqrt(square), fraction};
}

RP_INLINE rp_on_segment nearest_on_edge(rp_vec point, rp_vec start, rp_vec end) {
    const bool ordered = rp_precedes(start, end);
    const rp_on_segment found = nearest_on_ordered_edge(point, ordered ? start : end, ordered ? end : start);
    return (rp_on_segment){found.distance, ordered ? found.fraction : 1 - found.fraction};
}

rp_on_segment rp_nearest_on_segment(rp_vec point, rp_vec start, rp_vec end) {
    return nearest_on_edge(point, start, end);
}

/* The plain cross product is off by 2^-51 |e1| |e2|, so it will do unless the triangle is a sliver. */
RP_INLINE rp_vec accurate_normal(const rp_triangle *triangle) {
    const rp_vec e1 = rp_sub(triangle->b, triangle->a), e2 = rp_sub(triangle->c, triangle->a);
    const rp_vec normal = rp_cross(e1, e2);
    return rp_sum_abs(normal) > 0x1p-10 * rp_sum_abs(e1) * rp_sum_abs(e2) ? normal
                                                                          : rp_exact_normal(*triangle);
}

/* The signed distance from the triangle's plane. Dividing the normal first makes it exact along an axis. */
RP_INLINE double height_above(rp_vec point, const rp_triangle *triangle, rp_vec normal) {
    const double length = rp_length(normal);
    const rp_vec offset = rp_sub(point, triangle->a);
    const double height = rp_dot(offset, (rp_vec){normal.x / length, normal.y / length, normal.z / length});
    return fabs(height) > CANCELLED * rp_sum_abs(offset) ? height : rp_exact_height(point, triangle) / length;
}

/* Whether the line through the point along the normal passes inside the triangle's edges, decided exactly. */
static bool is_exactly_over(rp_vec point, const rp_triangle *triangle, rp_vec normal,
                            rp_intersection *nearest) {
    const rp_ray ray = {point, rp_scale(normal, 1 / rp_length(normal)), 1, -INFINITY, INFINITY};
    rp_intersection at;
    if (!rp_intersect_exactly(&ray, triangle, &at) || at.on_edges)
        return false;
    nearest->u = at.u;
    nearest->v = at.v;
    return true;
}

/* Of the point's projection into the plane: its weight for the corner opposite an edge, and that weight's
 * error. */
typedef struct weight {
    double value, doubt;
} weight;

RP_INLINE weight weight_for(rp_vec point, rp_vec start, rp_vec end, rp_vec normal) {
    const rp_vec edge = rp_sub(end, start), offset = rp_sub(point, start);
    return (weight){rp_dot(rp_cross(edge, offset), normal),
                    DOUBT * rp_sum_abs(edge) * rp_sum_abs(offset) * rp_sum_abs(normal) + 0x1p-1000};
}

/* The nearest point is on one of the edges that the point may be outside, or else it is in the face. */
static void nearest_off_corners(const rp_vec *at, const rp_triangle *triangle, rp_intersection *nearest) {
    const rp_vec point = *at, a = triangle->a, b = triangle->b, c = triangle->c,
                 normal = accurate_normal(triangle);
    const weight wa = weight_for(point, b, c, normal), wb = weight_for(point, c, a, normal),
                 wc = weight_for(point, a, b, normal);
    if (rp_min(rp_min(wa.value - wa.doubt, wb.value - wb.doubt), wc.value - wc.doubt) > 0) {
        const double sum = wa.value + wb.value + wc.value;
        nearest->t = fabs(height_above(point, triangle, normal));
        nearest->u = wb.value / sum;
        nearest->v = wc.value / sum;
        return;
    }
    const rp_on_segment none = {INFINITY, 0};
    const rp_on_segment bc = wa.value <= wa.doubt ? nearest_on_edge(point, b, c) : none;
    const rp_on_segment ac = wb.value <= wb.doubt ? nearest_on_edge(point, a, c) : none;
    const rp_on_segment ab = wc.value <= wc.doubt ? nearest_on_edge(point, a, b) : none;
    nearest->t = rp_min(rp_min(bc.distance, ac.distance), ab.distance);
    nearest->u = nearest->t == ab.distance ? ab.fraction : nearest->t == ac.distance ? 0 : 1 - bc.fraction;
    nearest->v = nearest->t == ab.distance ? 0 : nearest->t == ac.distance ? ac.fraction : bc.fraction;

    /* A point that is within rounding of an edge may yet be exactly on the face. */
    const double size = rp_sum_abs(rp_sub(b, a)) + rp_sum_abs(rp_sub(c, a));
    if (nearest->t < CANCELLED * size && rp_dot(normal, normal) > 0x1p-1000 &&
        is_exactly_over(point, triangle, normal, nearest))
        nearest->t = fabs(height_above(point, triangle, normal));
}

void rp_nearest_point(const rp_vec *point, const rp_triangle *triangle, rp_intersection *nearest) {
    const rp_vec a = triangle->a, b = triangle->b, c = triangle->c;
    const rp_vec from_a = rp_sub(*point, a), from_b = rp_sub(*point, b), from_c = rp_sub(*point, c);
    if (is_behind(from_a, rp_sub(b, a)) && is_behind(from_a, rp_sub(c, a))) {
        nearest->t = rp_length(from_a);
        nearest->u = nearest->v = 0;
    } else if (is_behind(from_b, rp_sub(a, b)) && is_behind(from_b, rp_sub(c, b))) {
        nearest->t = rp_length(from_b);
        nearest->u = 1;
        nearest->v = 0;
    } else if (is_behind(from_c, rp_sub(a, c)) && is_behind(from_c, rp_sub(b, c))) {
        nearest->t = rp_length(from_c);
        nearest->u = 0;
        nearest->v = 1;
    } else
        nearest_off_corners(point, triangle, nearest);
}
