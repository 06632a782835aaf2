#include "math/exact.h"

#include <float.h>

#if defined(__FAST_MATH__) || defined(_M_FP_FAST) || FLT_EVAL_METHOD == 2
#error "exact arithmetic needs each operation rounded to double: build without fast math, and not for the x87"
#endif

/* The number hi + lo, unrounded: twice the precision of a double. */
typedef struct pair {
    double hi, lo;
} pair;

/* An exact sum of doubles whose bits do not overlap, smallest first. Each addition adds at most one part. A
 * determinant takes 6 terms x 8 choices of hi or lo x the 4 doubles of an exact triple product. */
typedef struct expansion {
    double parts[6 * 8 * 4];
    int count;
} expansion;

/* The columns in each term of a 3x3 determinant. The first three terms are added, and the rest subtracted. */
static const int TERMS[6][3] = {{0, 1, 2}, {1, 2, 0}, {2, 0, 1}, {0, 2, 1}, {1, 0, 2}, {2, 1, 0}};

/* a + b, and below a * b, exactly: as the rounded result and its rounding error. */
static pair two_sum(double a, double b) {
    const double sum = a + b, from_b = sum - a;
    return (pair){sum, (a - (sum - from_b)) + (b - from_b)};
}

/* Two halves of at most 26 bits each, whose products are exact (Dekker, 1971). */
RP_INLINE pair split(double a) {
    const double scaled = (0x1p27 + 1) * a, high = scaled - (scaled - a);
    return (pair){high, a - high};
}

/* fma() would give the error at once, but some C libraries round it twice. */
RP_INLINE pair two_product(double a, double b) {
    const pair x = split(a), y = split(b);
    const double product = a * b;
    return (pair){product, x.lo * y.lo - (((product - x.hi * y.hi) - x.lo * y.hi) - x.hi * y.lo)};
}

RP_INLINE pair pair_product(pair a, pair b) {
    const pair product = two_product(a.hi, b.hi);
    return (pair){product.hi, product.lo + (a.hi * b.lo + a.lo * b.hi)};
}

static void accumulate(expansion *sum, double value) {
    if (value == 0)
        return;
    int kept = 0;
    for (int i = 0; i < sum->count; i++) {
        const pair step = two_sum(value, sum->parts[i]);
        value = step.hi;
        if (step.lo != 0)
            sum->parts[kept++] = step.lo;
    }
    RP_ASSERT(kept < (int)(sizeof sum->parts / sizeof *sum->parts));
    if (value != 0)
        sum->parts[kept++] = value;
    sum->count = kept;
}

static void accumulate_product(expansion *sum, double a, double b, double c) {
    if (a == 0 || b == 0 || c == 0)
        return;
    const pair ab = two_product(a, b), high = two_product(ab.hi, c), low = two_product(ab.lo, c);
    accumulate(sum, low.lo);
    accumulate(sum, low.hi);
    accumulate(sum, high.lo);
    accumulate(sum, high.hi);
}

static double rounded_sum(const expansion *sum) {
    double total = 0;
    for (int i = 0; i < sum->count; i++)
        total += sum->parts[i];
    return total;
}

static double exact_determinant(const pair a[3], const pair b[3], const pair c[3]) {
    expansion sum;
    sum.count = 0;
    for (int term = 0; term < 6; term++) {
        const pair x = a[TERMS[term][0]], y = b[TERMS[term][1]], z = c[TERMS[term][2]];
        const double sign = term < 3 ? 1 : -1;
        for (int low = 0; low < 8; low++)
            accumulate_product(&sum, sign * (low & 1 ? x.lo : x.hi), low & 2 ? y.lo : y.hi,
                               low & 4 ? z.lo : z.hi);
    }
    return rounded_sum(&sum);
}

static void subtract(rp_difference span, pair out[3]) {
    out[0] = two_sum(span.to.x, -span.from.x);
    out[1] = two_sum(span.to.y, -span.from.y);
    out[2] = two_sum(span.to.z, -span.from.z);
}

double rp_exact_triple(rp_difference a, rp_difference b, rp_difference c) {
    pair x[3], y[3], z[3];
    subtract(a, x);
    subtract(b, y);
    subtract(c, z);

    /* First the determinant is summed in pairs. That is off by some tens of 2^-106 times `magnitude`, the sum
     * of the terms' magnitudes. So a value above 2^-52 times it is good to about 2^-48. A smaller one stands
     * too if nothing was rounded at all, as on an integer grid. Only the rest needs the slow expansion. */
    pair sum = {0, 0};
    double magnitude = 0;
    bool rounded = false;
    for (int term = 0; term < 6; term++) {
        const pair p = x[TERMS[term][0]], q = y[TERMS[term][1]], r = z[TERMS[term][2]];
        if (p.hi == 0 || q.hi == 0 || r.hi == 0)
            continue;
        const pair partial = pair_product(p, q), product = pair_product(partial, r);
        const double sign = term < 3 ? 1 : -1;
        const pair step = two_sum(sum.hi, sign * product.hi);
        sum = (pair){step.hi, sum.lo + (step.lo + sign * product.lo)};
        magnitude += fabs(product.hi);
        rounded |=
            (p.lo != 0) | (q.lo != 0) | (r.lo != 0) | (partial.lo != 0) | (product.lo != 0) | (step.lo != 0);
    }
    const double value = sum.hi + sum.lo;
    return !rounded || fabs(value) >= 0x1p-52 * magnitude ? value : exact_determinant(x, y, z);
}

rp_vec rp_exact_cross(rp_difference a, rp_difference b) {
    return (rp_vec){rp_exact_triple((rp_difference){.to = {1, 0, 0}}, a, b),
                    rp_exact_triple((rp_difference){.to = {0, 1, 0}}, a, b),
                    rp_exact_triple((rp_difference){.to = {0, 0, 1}}, a, b)};
}

double rp_exact_dot_minus(rp_difference a, rp_vec b, double c) {
    pair x[3];
    subtract(a, x);
    expansion sum;
    sum.count = 0;
    accumulate(&sum, -c);
    for (int axis = 0; axis < 3; axis++) {
        accumulate_product(&sum, x[axis].hi, rp_axis(b, axis), 1);
        accumulate_product(&sum, x[axis].lo, rp_axis(b, axis), 1);
    }
    return rounded_sum(&sum);
}
