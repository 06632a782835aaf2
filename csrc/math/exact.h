/* Determinants whose sign is never wrong, after Shewchuk, "Adaptive Precision Floating-Point Arithmetic and
 * Fast Robust Geometric Predicates" (1997). Needs every product rounded on its own: -ffp-contract=off. As
 * there, the products must not underflow, which takes differences below about 1e-90. */
#ifndef RP_EXACT_H
#define RP_EXACT_H

#include "math/vector.h"

/* The vector to - from. Keeping both ends lets the subtraction be exact. Leave `from` zero for a plain
 * vector. */
typedef struct rp_difference {
    rp_vec to, from;
} rp_difference;

/* a . (b x c), to a relative error of about 2^-48 however much cancels. Its sign is exact, and so is a result
 * of zero. */
double rp_exact_triple(rp_difference a, rp_difference b, rp_difference c);
/* a x b, with each component as accurate as rp_exact_triple. */
rp_vec rp_exact_cross(rp_difference a, rp_difference b);
/* a . b - c, as accurate as rp_exact_triple. */
double rp_exact_dot_minus(rp_difference a, rp_vec b, double c);

/* Twice the signed area of a flat triangle, as accurate as rp_exact_triple. */
static inline double rp_exact_flat_area(rp_point a, rp_point b, rp_point c) {
    const rp_vec from = {a.x, a.y, 0};
    return rp_exact_triple((rp_difference){.to = {0, 0, 1}}, (rp_difference){{b.x, b.y, 0}, from},
                           (rp_difference){{c.x, c.y, 0}, from});
}

#endif
