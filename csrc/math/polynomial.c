#include "math/polynomial.h"

#include "base/status.h"

rp_polynomial rp_polynomial_product(rp_polynomial a, rp_polynomial b) {
    rp_polynomial product = {{0}};
    for (int i = 0; i < RP_POLYNOMIAL_TERMS; i++)
        for (int j = 0; j < RP_POLYNOMIAL_TERMS; j++)
            if (i + j < RP_POLYNOMIAL_TERMS)
                product.terms[i + j] += a.terms[i] * b.terms[j];
            else
                RP_ASSERT(a.terms[i] == 0 || b.terms[j] == 0);
    return product;
}

rp_polynomial rp_polynomial_difference(rp_polynomial a, rp_polynomial b) {
    for (int i = 0; i < RP_POLYNOMIAL_TERMS; i++)
        a.terms[i] -= b.terms[i];
    return a;
}

rp_polynomial rp_polynomial_derivative(rp_polynomial a) {
    rp_polynomial derivative = {{0}};
    for (int i = 1; i < RP_POLYNOMIAL_TERMS; i++)
        derivative.terms[i - 1] = i * a.terms[i];
    return derivative;
}

static int degree_of(const rp_polynomial *a) {
    int degree = RP_POLYNOMIAL_TERMS - 1;
    while (degree > 0 && a->terms[degree] == 0)
        degree--;
    return degree;
}

static bool is_positive(const rp_polynomial *a, int degree, double x) {
    double value = 0;
    for (int i = degree; i >= 0; i--)
        value = value * x + a->terms[i];
    return value > 0;
}

/* The last number from `low` on at which the polynomial has the sign that it has there. */
static double bisect(const rp_polynomial *a, int degree, double low, double high) {
    const bool starts_positive = is_positive(a, degree, low);
    for (;;) {
        const double middle = (low + high) / 2;
        if (middle == low || middle == high)
            return low;
        if (is_positive(a, degree, middle) == starts_positive)
            low = middle;
        else
            high = middle;
    }
}

/* Writes where the sign changes between 0 and `end`, in rising order, and returns how often it does. Between
 * two changes of its derivative's sign a polynomial is monotonic, so its own changes at most once. */
static int find_sign_changes(const rp_polynomial *a, double end, double changes[RP_POLYNOMIAL_TERMS]) {
    const int degree = degree_of(a);
    if (degree == 0)
        return 0;
    const rp_polynomial derivative = rp_polynomial_derivative(*a);
    double turns[RP_POLYNOMIAL_TERMS];
    const int turn_count = find_sign_changes(&derivative, end, turns);
    int count = 0;
    for (int i = 0; i <= turn_count; i++) {
        const double low = i > 0 ? turns[i - 1] : 0, high = i < turn_count ? turns[i] : end;
        if (is_positive(a, degree, low) != is_positive(a, degree, high))
            changes[count++] = bisect(a, degree, low, high);
    }
    return count;
}

double rp_positive_until(rp_polynomial a, double end) {
    RP_ASSERT(a.terms[0] > 0);
    double changes[RP_POLYNOMIAL_TERMS];
    return find_sign_changes(&a, end, changes) > 0 ? changes[0] : end;
}
