#include "math/triangle.h"

#include "math/exact.h"

rp_vec rp_exact_normal(rp_triangle triangle) {
    return rp_exact_cross((rp_difference){triangle.b, triangle.a}, (rp_difference){triangle.c, triangle.a});
}

/* The weight of the corner opposite the edge from p to q, before it is divided by the sum of the three. */
static double edge_weight(const rp_ray *ray, rp_vec p, rp_vec q) {
    return rp_exact_triple((rp_difference){p, q}, (rp_difference){ray->origin, p},
                           (rp_difference){.to = ray->direction});
}

double rp_exact_height(rp_vec point, const rp_triangle *triangle) {
    return rp_exact_triple((rp_difference){point, triangle->a}, (rp_difference){triangle->b, triangle->a},
                           (rp_difference){triangle->c, triangle->a});
}

double rp_plane_t(const rp_ray *ray, const rp_triangle *triangle) {
    const rp_estimate estimate = rp_estimate_intersection(ray->origin, ray->direction, triangle);
    if (rp_t_is_accurate(&estimate) && estimate.det_error <= RP_DETERMINANT_ERROR * fabs(estimate.det))
        return rp_estimated_t(&estimate, ray->length);
    const double det =
        rp_exact_triple((rp_difference){.to = ray->direction}, (rp_difference){triangle->c, triangle->a},
                        (rp_difference){triangle->b, triangle->a});
    return det == 0 ? NAN : rp_exact_height(ray->origin, triangle) * ray->length / det + 0.0;
}

/* The t of a ray that passes exactly through an edge. It is computed from the edge alone, with its ends in a
 * fixed order, so that both triangles that share it get the same bits. */
static double distance_to_edge(const rp_ray *ray, rp_vec p, rp_vec q) {
    const rp_difference edge = rp_precedes(p, q) ? (rp_difference){q, p} : (rp_difference){p, q};
    const rp_vec step = rp_exact_cross((rp_difference){.to = ray->direction}, edge);
    const int axis = rp_major_axis(step);
    const rp_difference unit = {.to = {axis == 0, axis == 1, axis == 2}};
    return rp_exact_triple(unit, (rp_difference){edge.from, ray->origin}, edge) * ray->length /
           rp_axis(step, axis);
}

bool rp_intersect_exactly(const rp_ray *ray, const rp_triangle *triangle, rp_intersection *intersection) {
    const rp_vec corners[3] = {triangle->a, triangle->b, triangle->c};
    const bool through[3] = {rp_plainly_through(ray, triangle->a), rp_plainly_through(ray, triangle->b),
                             rp_plainly_through(ray, triangle->c)};
    double weights[3];
    int positive = 0, negative = 0, zero_at = 0, nonzero_at = 0;
    for (int i = 0; i < 3; i++) {
        weights[i] = through[(i + 1) % 3] || through[(i + 2) % 3]
                         ? 0
                         : edge_weight(ray, corners[(i + 1) % 3], corners[(i + 2) % 3]);
        positive += weights[i] > 0;
        negative += weights[i] < 0;
        if (positive && negative)
            return false;
        *(weights[i] == 0 ? &zero_at : &nonzero_at) = i;
    }
    const int nonzero = positive + negative;
    if (nonzero == 0) /* the triangle is degenerate, or the ray lies in its plane */
        return false;

    const double det = weights[0] + weights[1] + weights[2];
    double t;
    /* One weight that is not zero is a hit on that corner, and two are a hit on the edge between them. */
    if (nonzero == 1)
        t = rp_distance_to_corner(ray, corners[nonzero_at]);
    else if (nonzero == 2)
        t = distance_to_edge(ray, corners[(zero_at + 1) % 3], corners[(zero_at + 2) % 3]);
    else
        t = rp_exact_height(ray->origin, triangle) * ray->length / det;
    /* Adding zero turns -0.0 into 0.0. */
    *intersection = (rp_intersection){
        .t = t + 0.0,
        .u = weights[1] / det + 0.0,
        .v = weights[2] / det + 0.0,
        .front = det > 0,
        .on_edges = (uint8_t)((weights[0] == 0) | (weights[1] == 0) << 1 | (weights[2] == 0) << 2)};
    return intersection->t >= ray->t_min && intersection->t <= ray->t_max;
}
