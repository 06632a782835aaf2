/* Signed solid angles, from which winding numbers are made.
 *
 * The solid angle of a spherical triangle with unit corners a, b and c is twice the argument of the complex
 * number 1 + a.b + b.c + c.a + i a.(b x c) (Van Oosterom and Strackee, 1983). So angles here are half solid
 * angles, and one whole turn of 2 pi is a winding number of 1. */
#ifndef RP_SOLID_ANGLE_H
#define RP_SOLID_ANGLE_H

#include "math/affine.h"
#include "math/triangle.h"

#define RP_TURN (2 * RP_PI)

/* A complex number whose argument is an angle. */
typedef struct rp_phasor {
    double re, im;
} rp_phasor;

/* Each part of a phasor made from vectors is off by a few 2^-53 of the product of their lengths, `size`. This
 * is true unless its angle is then good to about 2^-24, and is on a sure side of the cut at pi. It returns a
 * number, which loops can gather in vector registers. */
RP_INLINE int64_t rp_is_doubtful(rp_phasor z, double size) {
    return rp_max(z.re, fabs(z.im)) <= 0x1p-26 * size + 0x1p-800;
}

/* A sum of angles, as the product of their phasors and the number of times that it has passed pi. Adding to
 * it takes no arctangent, and no branch. It starts as {{1, 0}, 0}. */
typedef struct rp_angle_sum {
    rp_phasor product;
    double turns;
} rp_angle_sum;

RP_INLINE rp_angle_sum rp_add_angle(rp_angle_sum sum, rp_phasor z) {
    const rp_phasor old = sum.product, next = {old.re * z.re - old.im * z.im, old.re * z.im + old.im * z.re};
    /* Turning left out of the upper half plane passes pi, and so does turning right into it. */
    const double left = (old.im >= 0 ? 1.0 : 0.0) - (next.im >= 0 ? 1.0 : 0.0);
    const double passed = left * z.im > 0 ? left : 0;
    /* Negating the exponent gives the power of two that brings the product back to a length near 1. */
    const uint64_t exponent = rp_double_bits(fabs(next.re) + fabs(next.im)) & 0x7ff0000000000000U;
    const double scale = rp_bits_double(0x7fe0000000000000U - exponent);
    return (rp_angle_sum){{next.re * scale, next.im * scale}, sum.turns + passed};
}

RP_INLINE double rp_total_turns(rp_angle_sum sum) {
    return sum.turns + atan2(sum.product.im + 0.0, sum.product.re) / RP_TURN; /* -0.0 counted as upper */
}

/* An instance's linear map as far as angles depend on it: scaled so that it stretches nothing, and negated
 * if it mirrors, since a mirrored instance is not inside out. */
rp_linear rp_angle_map(const rp_linear *linear);

/* The two functions below take object space, and measure angles after `map`, an rp_angle_map. They are
 * accurate however near the point is to an edge. */

/* Adds the turns of the spherical triangle (-direction, a, b), seen from `point`, to *turns. An edge that
 * holds the point adds nothing. False if the ray from the point along `direction` meets the edge, or all but
 * meets an end of it. */
bool rp_add_edge_turns(const rp_linear *map, rp_vec point, rp_vec direction, rp_vec a, rp_vec b,
                       double *turns);

/* The turns of a triangle, which are positive from behind it, and 0 from within its plane. *touches is set if
 * the point is on the triangle, and is otherwise left alone. */
double rp_triangle_turns(const rp_linear *map, rp_vec point, const rp_triangle *triangle, bool *touches);

#endif
