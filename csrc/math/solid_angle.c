#include "math/solid_angle.h"

#include "math/exact.h"
#include "math/nearest_point.h"

rp_linear rp_angle_map(const rp_linear *linear) {
    return rp_scale_linear(linear, (rp_det(linear) < 0 ? -1 : 1) / rp_stretch_of(linear).most);
}

/* Safe from underflow. A zero vector stays zero. */
static rp_vec unit(rp_vec a) {
    const double largest = rp_max_abs(a);
    if (largest == 0)
        return a;
    const rp_vec scaled = {a.x / largest, a.y / largest, a.z / largest};
    return rp_scale(scaled, 1 / rp_length(scaled));
}

/* Takes a x b to (map a) x (map b). */
static rp_vec map_cross(const rp_linear *map, rp_vec cross) {
    const rp_vec *row = map->row;
    return rp_apply(
        &(rp_linear){{rp_cross(row[1], row[2]), rp_cross(row[2], row[0]), rp_cross(row[0], row[1])}}, cross);
}

/* With unit vectors p and q to the edge's ends, and their sum s, the phasor is |s|^2 / 2 + pole . s +
 * i pole . (p x q). Near the edge p and q are nearly opposite, and s cancels. It is then taken from their
 * cross product, which can be had exactly: s = (q - p) x (p x q) / (1 - p . q). */
bool rp_add_edge_turns(const rp_linear *map, rp_vec point, rp_vec direction, rp_vec a, rp_vec b,
                       double *turns) {
    const rp_vec to_a = rp_apply(map, rp_sub(a, point)), to_b = rp_apply(map, rp_sub(b, point));
    const rp_vec ahead = rp_apply(map, direction), pole = rp_scale(unit(ahead), -1);
    const rp_vec p = unit(to_a), q = unit(to_b);
    if (rp_equal(a, point) || rp_equal(b, point))
        return true;
    rp_vec sum = rp_add(p, q);
    rp_phasor z = {rp_dot(sum, sum) / 2 + rp_dot(pole, sum), rp_dot(pole, rp_cross(p, q))};
    if (rp_is_doubtful(z, 1)) {
        const rp_difference exact_a = {a, point}, exact_b = {b, point};
        const double length_a = rp_dot(p, to_a), length_b = rp_dot(q, to_b), cosine = rp_dot(p, q);
        if (cosine < 0) {
            const rp_vec cross = map_cross(map, rp_exact_cross(exact_a, exact_b));
            if (rp_sum_abs(cross) == 0)
                return true;
            sum =
                rp_scale(rp_cross(rp_sub(q, p), rp_scale(cross, 1 / length_a)), 1 / length_b / (1 - cosine));
            z.re = rp_dot(sum, sum) / 2 + rp_dot(pole, sum);
        }
        /* The ray-triangle test goes by the sign of this same determinant, so the two always agree. */
        z.im = rp_exact_triple((rp_difference){.to = direction}, exact_b, exact_a) * rp_det(map) /
               rp_length(ahead) / length_a / length_b;
        if (fabs(z.re) + fabs(z.im) <= 0x1p-26 * rp_sum_abs(sum) || (z.im == 0 && z.re < 0))
            return false;
    }
    *turns += atan2(z.im, z.re) / RP_TURN;
    return true;
}

/* A ray that runs straight away from the plane crosses nothing, so the edges' turns are the whole. */
double rp_triangle_turns(const rp_linear *map, rp_vec point, const rp_triangle *triangle, bool *touches) {
    const double height = rp_exact_height(point, triangle);
    if (height == 0) {
        rp_intersection nearest;
        rp_nearest_point(&point, triangle, &nearest);
        *touches |= nearest.t == 0 && !rp_is_degenerate(triangle);
        return 0;
    }
    const rp_linear inverse = rp_inverse(map);
    const rp_vec normal = unit(map_cross(map, unit(rp_exact_normal(*triangle))));
    const rp_vec away = rp_apply(&inverse, rp_scale(normal, height > 0 ? 1 : -1));
    double turns = 0;
    (void)rp_add_edge_turns(map, point, away, triangle->a, triangle->b, &turns);
    (void)rp_add_edge_turns(map, point, away, triangle->b, triangle->c, &turns);
    (void)rp_add_edge_turns(map, point, away, triangle->c, triangle->a, &turns);
    return turns;
}
