/* The float64 ray-triangle test that decides for every CPU method.
 *
 * It solves Moller and Trumbore's equations with a bound on their rounding error. Where the bound leaves a
 * sign in doubt, exact arithmetic settles it. So whether a ray meets a closed triangle is decided exactly:
 * nothing leaks between neighbours, and nothing flat or edge-on is hit. */
#ifndef RP_TRIANGLE_H
#define RP_TRIANGLE_H

#include "math/vector.h"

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
    bool on_edge; /* exactly on an edge or corner; all triangles that share it get the same t */
} rp_intersection;

/* A reported t is within this factor of the true one. */
#define RP_T_ERROR 0x1p-34

bool rp_intersect_exactly(const rp_ray *ray, const rp_triangle *triangle, rp_intersection *intersection);
rp_vec rp_exact_normal(rp_triangle triangle);

/* Through copies, so that the caller's own values can stay in registers. */
RP_INLINE bool rp_intersect_copies_exactly(rp_ray ray, rp_triangle triangle, rp_intersection *intersection) {
    rp_intersection found = {0};
    const bool hit = rp_intersect_exactly(&ray, &triangle, &found);
    *intersection = found;
    return hit;
}

/* The test in plain float64, and how far off it may be. These pieces have no branches, so they vectorise. */
typedef struct rp_estimate {
    double det, u, v, height; /* u, v and t are these over det */
    double least, most;       /* of the three weights */
    double error, det_error, height_error;
} rp_estimate;

RP_INLINE rp_estimate rp_estimate_intersection(rp_vec origin, rp_vec direction, const rp_triangle *triangle) {
    const rp_vec e1 = rp_sub(triangle->b, triangle->a), e2 = rp_sub(triangle->c, triangle->a);
    const rp_vec s = rp_sub(origin, triangle->a), q = rp_cross(s, direction), n = rp_cross(e1, e2);
    const double det = -rp_dot(direction, n), u = rp_dot(e2, q), v = -rp_dot(e1, q), w = det - u - v;
    /* A determinant of rounded differences is off by less than 2^-49 times the product of its rows' 1-norms.
     */
    const double size1 = rp_sum_abs(e1), size2 = rp_sum_abs(e2), size = size1 + size2;
    const double distance = rp_sum_abs(s), stride = rp_sum_abs(direction),
                 normal_error = 0x1p-49 * size1 * size2;
    return (rp_estimate){det,
                         u,
                         v,
                         rp_dot(s, n),
                         rp_min(rp_min(u, v), w),
                         rp_max(rp_max(u, v), w),
                         0x1p-49 * stride * size * (distance + size),
                         normal_error * stride,
                         normal_error * distance};
}

RP_INLINE bool rp_surely_outside(const rp_estimate *estimate) {
    return rp_min(-estimate->least, estimate->most) > estimate->error;
}

/* And with good barycentrics. */
RP_INLINE bool rp_surely_inside(const rp_estimate *estimate) {
    const bool inside = rp_max(estimate->least, -estimate->most) > estimate->error;
    const bool sharp = rp_max(estimate->error, 0x1p6 * estimate->det_error) <= 0x1p-30 * fabs(estimate->det);
    return inside & sharp;
}

/* False if the ray starts almost on the plane. */
RP_INLINE bool rp_t_is_accurate(const rp_estimate *estimate) {
    return estimate->height_error <= 0x1p-36 * fabs(estimate->height);
}

RP_INLINE double rp_estimated_t(const rp_estimate *estimate, double length) {
    return estimate->height * length / estimate->det +
           0.0; /* dividing last keeps a whole-number answer whole */
}

RP_INLINE bool rp_intersect(const rp_ray *ray, const rp_triangle *triangle, rp_intersection *intersection) {
    const rp_estimate estimate = rp_estimate_intersection(ray->origin, ray->direction, triangle);
    if (rp_surely_outside(&estimate))
        return false;
    if (!rp_surely_inside(&estimate))
        return rp_intersect_copies_exactly(*ray, *triangle, intersection);
    const double t = rp_estimated_t(&estimate, ray->length);
    if (!rp_t_is_accurate(&estimate)) {
        const double doubt =
            2 * estimate.height_error / fabs(estimate.det) * ray->length + RP_T_ERROR * fabs(t);
        return t + doubt >= ray->t_min && t - doubt <= ray->t_max &&
               rp_intersect_copies_exactly(*ray, *triangle, intersection);
    }
    *intersection = (rp_intersection){
        .t = t, .u = estimate.u / estimate.det, .v = estimate.v / estimate.det, .front = estimate.det > 0};
    return t >= ray->t_min && t <= ray->t_max;
}

/* False if too much cancels for *normal to be good to float32. */
RP_INLINE bool rp_estimate_normal(const rp_triangle *triangle, rp_vec *normal) {
    const rp_vec e1 = rp_sub(triangle->b, triangle->a), e2 = rp_sub(triangle->c, triangle->a);
    *normal = rp_cross(e1, e2);
    return rp_sum_abs(*normal) > 0x1p-24 * rp_sum_abs(e1) * rp_sum_abs(e2);
}

/* Along the front face's normal. Zero only if the triangle has no area. */
RP_INLINE rp_vec rp_normal(const rp_triangle *triangle) {
    rp_vec normal;
    return rp_estimate_normal(triangle, &normal) ? normal : rp_exact_normal(*triangle);
}

RP_INLINE bool rp_is_degenerate(const rp_triangle *triangle) {
    const rp_vec e1 = rp_sub(triangle->b, triangle->a), e2 = rp_sub(triangle->c, triangle->a);
    const double p = e1.x * e2.y, q = e1.y * e2.x; /* one component of the normal mostly settles it */
    return fabs(p - q) <= 0x1p-49 * fabs(p) && rp_sum_abs(rp_normal(triangle)) == 0;
}

RP_INLINE rp_box rp_triangle_box(const rp_triangle *triangle) {
    return rp_box_grow(rp_box_grow((rp_box){triangle->a, triangle->a}, triangle->b), triangle->c);
}

#endif
