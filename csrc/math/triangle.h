/* The float64 ray-triangle test that decides every hit of the CPU methods.
 *
 * It solves Moller and Trumbore's equations (1997) with a bound on their rounding error. Where the bound
 * leaves a sign in doubt, exact arithmetic settles it. So whether a ray hits a triangle, edges and corners
 * included, is decided exactly: no ray leaks between neighbours, and no degenerate or edge-on triangle is
 * hit. exact.h has the one condition.
 *
 * In the error bounds below, eps = 2^-53 is the relative error of one rounding, and |x| is the 1-norm. */
#ifndef RP_TRIANGLE_H
#define RP_TRIANGLE_H

#include "math/box.h"

typedef struct rp_triangle {
    rp_vec a, b, c;
} rp_triangle;

typedef struct rp_ray {
    rp_vec origin, direction;
    double length;       /* the world distance that `direction` spans */
    double t_min, t_max; /* world distances, inclusive */
} rp_ray;

typedef struct rp_intersection {
    double t, u, v;
    bool front;
    /* Bit i is set if the hit is exactly on the edge opposite corner i, so a hit on a corner has two. All the
     * triangles that share that edge or corner get the same t. */
    uint8_t on_edges;
} rp_intersection;

/* The relative error of a reported t. It is a quotient of two determinants, which rp_surely_inside and
 * rp_t_is_accurate each hold to RP_DETERMINANT_ERROR. Twice their sum leaves room for the last roundings. */
#define RP_DETERMINANT_ERROR 0x1p-36
#define RP_T_ERROR (4 * RP_DETERMINANT_ERROR)

/* rp_intersect and rp_normal in exact arithmetic. They take microseconds. */
bool rp_intersect_exactly(const rp_ray *ray, const rp_triangle *triangle, rp_intersection *intersection);
rp_vec rp_exact_normal(rp_triangle triangle);
/* How far a point is in front of the triangle's plane, times the length of rp_normal. Its sign is exact. */
double rp_exact_height(rp_vec point, const rp_triangle *triangle);
/* The t, to within RP_T_ERROR, at which the ray's line crosses the triangle's plane. NaN if it is parallel.
 */
double rp_plane_t(const rp_ray *ray, const rp_triangle *triangle);

/* Passes copies to rp_intersect_exactly. Passing the caller's own variables by address would force them out
 * of registers on the fast path too. */
RP_INLINE bool rp_intersect_copies_exactly(rp_ray ray, rp_triangle triangle, rp_intersection *intersection) {
    rp_intersection copy = {0};
    const bool hit = rp_intersect_exactly(&ray, &triangle, &copy);
    *intersection = copy;
    return hit;
}

/* The test in plain float64, with bounds on its absolute errors. The functions on it have no branches, so
 * that the kernels can run them for many rays in vector registers. */
typedef struct rp_estimate {
    double det, u, v, height; /* the barycentrics are u / det and v / det, and t is height / det */
    double least, most;       /* of the three undivided weights: u, v and det - u - v */
    double error;             /* of each of those weights */
    double det_error, height_error;
} rp_estimate;

/* Each of det, u, v and height is a triple product a . (b x c). Its six terms take at most 8 roundings each:
 * 3 in the differences that make a, b and c, 2 in the cross product and 3 in the dot product. The terms'
 * magnitudes sum to at most |a| |b| |c|, so it is off by at most 8 eps |a| |b| |c|.
 *
 * The third weight has the errors of det, u and v, and 2 more roundings. With size = |e1| + |e2|, that is at
 * most 10 eps |direction| size (|s| + size). One constant, 16 eps, covers all these and its own rounding. */
#define RP_TRIPLE_PRODUCT_ERROR 0x1p-49

RP_INLINE rp_estimate rp_estimate_intersection(rp_vec origin, rp_vec direction, const rp_triangle *triangle) {
    const rp_vec e1 = rp_sub(triangle->b, triangle->a), e2 = rp_sub(triangle->c, triangle->a);
    const rp_vec s = rp_sub(origin, triangle->a), q = rp_cross(s, direction), n = rp_cross(e1, e2);
    const double det = -rp_dot(direction, n), u = rp_dot(e2, q), v = -rp_dot(e1, q), w = det - u - v;
    const double size1 = rp_sum_abs(e1), size2 = rp_sum_abs(e2), size = size1 + size2;
    const double distance = rp_sum_abs(s), direction_norm = rp_sum_abs(direction);
    const double normal_error = RP_TRIPLE_PRODUCT_ERROR * size1 * size2;
    return (rp_estimate){.det = det,
                         .u = u,
                         .v = v,
                         .height = rp_dot(s, n),
                         .least = rp_min(rp_min(u, v), w),
                         .most = rp_max(rp_max(u, v), w),
                         .error = RP_TRIPLE_PRODUCT_ERROR * direction_norm * size * (distance + size),
                         .det_error = normal_error * direction_norm,
                         .height_error = normal_error * distance};
}

/* rp_exact_height, to within RP_DETERMINANT_ERROR of itself. */
RP_INLINE double rp_height(rp_vec point, const rp_triangle *triangle) {
    const rp_estimate estimate = rp_estimate_intersection(point, rp_splat(0), triangle);
    const bool accurate = estimate.height_error < RP_DETERMINANT_ERROR * fabs(estimate.height);
    return accurate ? estimate.height : rp_exact_height(point, triangle);
}

/* True if one weight is certainly negative and another certainly positive, so that the ray's line misses. */
RP_INLINE bool rp_surely_outside(const rp_estimate *estimate) {
    return rp_min(-estimate->least, estimate->most) > estimate->error;
}

/* True if all three weights certainly have one sign, and u and v are also within 1e-9. They are quotients of
 * a weight that is good to 2^-30 of det, and of det, which is good to 2^-36: 9.5e-10 together. */
RP_INLINE bool rp_surely_inside(const rp_estimate *estimate) {
    const bool inside = rp_max(estimate->least, -estimate->most) > estimate->error;
    const bool accurate = rp_max(estimate->error, 0x1p-30 / RP_DETERMINANT_ERROR * estimate->det_error) <=
                          0x1p-30 * fabs(estimate->det);
    return inside & accurate;
}

/* False if the ray starts so near to the triangle's plane that too much of its height above it cancels. */
RP_INLINE bool rp_t_is_accurate(const rp_estimate *estimate) {
    return estimate->height_error <= RP_DETERMINANT_ERROR * fabs(estimate->height);
}

/* True if the ray certainly crosses the triangle's plane before t_min, as one that starts on a corner does.
 */
RP_INLINE bool rp_surely_before(const rp_estimate *estimate, const rp_ray *ray) {
    const double least_det = fabs(estimate->det) - estimate->det_error;
    const bool behind =
        (estimate->height > 0) != (estimate->det > 0) && fabs(estimate->height) > estimate->height_error;
    return least_det > 0 && ray->t_min >= 0 &&
           (behind ||
            2 * (fabs(estimate->height) + estimate->height_error) * ray->length < ray->t_min * least_det);
}

RP_INLINE bool rp_is_corner(rp_vec point, const rp_triangle *triangle) {
    return (int)rp_equal(point, triangle->a) | (int)rp_equal(point, triangle->b) |
           (int)rp_equal(point, triangle->c);
}

/* True if the ray plainly passes through a point: it starts there, or runs to it along an axis. */
RP_INLINE bool rp_plainly_through(const rp_ray *ray, rp_vec point) {
    const rp_vec o = ray->origin, d = ray->direction;
    return ((point.x == o.x) | ((d.y == 0) & (d.z == 0))) & ((point.y == o.y) | ((d.z == 0) & (d.x == 0))) &
           ((point.z == o.z) | ((d.x == 0) & (d.y == 0)));
}

/* The t of a ray that passes exactly through a corner. */
RP_INLINE double rp_distance_to_corner(const rp_ray *ray, rp_vec corner) {
    const int axis = rp_major_axis(ray->direction);
    return rp_axis(rp_sub(corner, ray->origin), axis) * ray->length / rp_axis(ray->direction, axis);
}

/* Dividing last keeps a whole-number answer whole, and adding zero turns -0.0 into 0.0. */
RP_INLINE double rp_estimated_t(const rp_estimate *estimate, double length) {
    return estimate->height * length / estimate->det + 0.0;
}

/* Whether the ray hits the triangle within its range of t, and if so where. */
RP_INLINE bool rp_intersect(const rp_ray *ray, const rp_triangle *triangle, rp_intersection *intersection) {
    const rp_estimate estimate = rp_estimate_intersection(ray->origin, ray->direction, triangle);
    if (rp_surely_outside(&estimate))
        return false;
    if (!rp_surely_inside(&estimate))
        return !rp_surely_before(&estimate, ray) &&
               rp_intersect_copies_exactly(*ray, *triangle, intersection);
    const double t = rp_estimated_t(&estimate, ray->length);
    if (!rp_t_is_accurate(&estimate)) {
        /* Exact arithmetic is spared if t is out of range whatever its error. */
        const double t_error =
            2 * estimate.height_error / fabs(estimate.det) * ray->length + RP_T_ERROR * fabs(t);
        return t + t_error >= ray->t_min && t - t_error <= ray->t_max &&
               rp_intersect_copies_exactly(*ray, *triangle, intersection);
    }
    *intersection = (rp_intersection){
        .t = t, .u = estimate.u / estimate.det, .v = estimate.v / estimate.det, .front = estimate.det > 0};
    return t >= ray->t_min && t <= ray->t_max;
}

/* Sets *normal to e1 x e2 in plain float64, and says whether that is as accurate as a float32. Its error is
 * at most 4 eps |e1| |e2|, which is 2^-27 of a normal that is above 2^-24 |e1| |e2|. */
RP_INLINE bool rp_estimate_normal(const rp_triangle *triangle, rp_vec *normal) {
    const rp_vec e1 = rp_sub(triangle->b, triangle->a), e2 = rp_sub(triangle->c, triangle->a);
    *normal = rp_cross(e1, e2);
    return rp_sum_abs(*normal) > 0x1p-24 * rp_sum_abs(e1) * rp_sum_abs(e2);
}

/* The front face's normal, not normalised. It is zero only if the triangle is degenerate. */
RP_INLINE rp_vec rp_normal(const rp_triangle *triangle) {
    rp_vec normal;
    return rp_estimate_normal(triangle, &normal) ? normal : rp_exact_normal(*triangle);
}

/* Whether the triangle has exactly no area. The normal's z, p - q, rules that out for most triangles: if it
 * were truly zero, p and q would differ only by their 3 roundings each. */
RP_INLINE bool rp_is_degenerate(const rp_triangle *triangle) {
    const rp_vec e1 = rp_sub(triangle->b, triangle->a), e2 = rp_sub(triangle->c, triangle->a);
    const double p = e1.x * e2.y, q = e1.y * e2.x;
    return fabs(p - q) <= 0x1p-49 * fabs(p) && rp_sum_abs(rp_normal(triangle)) == 0;
}

/* The point whose weights for b and c are u and v. */
RP_INLINE rp_vec rp_point_on(const rp_triangle *triangle, double u, double v) {
    const rp_vec along =
        rp_add(rp_scale(rp_sub(triangle->b, triangle->a), u), rp_scale(rp_sub(triangle->c, triangle->a), v));
    return rp_add(triangle->a, along);
}

RP_INLINE rp_vec rp_centroid(const rp_triangle *triangle) {
    return rp_add(
        triangle->a,
        rp_scale(rp_add(rp_sub(triangle->b, triangle->a), rp_sub(triangle->c, triangle->a)), 1 / 3.0));
}

RP_INLINE rp_box rp_triangle_box(const rp_triangle *triangle) {
    return rp_box_grow(rp_box_grow((rp_box){triangle->a, triangle->a}, triangle->b), triangle->c);
}

#endif
