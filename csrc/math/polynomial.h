/* Polynomials in one variable, and their real roots. */
#ifndef RP_POLYNOMIAL_H
#define RP_POLYNOMIAL_H

enum { RP_POLYNOMIAL_TERMS = 16 };

typedef struct rp_polynomial {
    double terms[RP_POLYNOMIAL_TERMS]; /* the constant first */
} rp_polynomial;

/* The product's degree must be below RP_POLYNOMIAL_TERMS. */
rp_polynomial rp_polynomial_product(rp_polynomial a, rp_polynomial b);
rp_polynomial rp_polynomial_difference(rp_polynomial a, rp_polynomial b);
rp_polynomial rp_polynomial_derivative(rp_polynomial a);
/* How far from 0 a polynomial that is positive there stays so, up to `end`. No dip is too narrow to find. */
double rp_positive_until(rp_polynomial a, double end);

#endif
