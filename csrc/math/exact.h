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

#endif
