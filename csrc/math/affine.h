/* Linear and affine maps of space, in float64. */
#ifndef RP_AFFINE_H
#define RP_AFFINE_H

#include "math/box.h"

typedef struct rp_linear {
    rp_vec row[3];
} rp_linear;

/* Takes p to linear * p + translation. */
typedef struct rp_affine {
    rp_linear linear;
    rp_vec translation;
} rp_affine;

static const rp_affine RP_IDENTITY = {.linear = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}};

RP_INLINE rp_vec rp_apply(const rp_linear *m, rp_vec a) {
    return (rp_vec){rp_dot(m->row[0], a), rp_dot(m->row[1], a), rp_dot(m->row[2], a)};
}

RP_INLINE rp_vec rp_apply_transposed(const rp_linear *m, rp_vec a) {
    return rp_add(rp_add(rp_scale(m->row[0], a.x), rp_scale(m->row[1], a.y)), rp_scale(m->row[2], a.z));
}

/* Applies the matrix of absolute values. This takes a box's half extents to those of its image. */
RP_INLINE rp_vec rp_apply_abs(const rp_linear *m, rp_vec a) {
    return (rp_vec){rp_dot(rp_abs(m->row[0]), a), rp_dot(rp_abs(m->row[1]), a), rp_dot(rp_abs(m->row[2]), a)};
}

RP_INLINE rp_vec rp_transform_point(const rp_affine *m, rp_vec point) {
    return rp_add(rp_apply(&m->linear, point), m->translation);
}

RP_INLINE rp_linear rp_compose(const rp_linear *outer, const rp_linear *inner) {
    return (rp_linear){{rp_apply_transposed(inner, outer->row[0]), rp_apply_transposed(inner, outer->row[1]),
                        rp_apply_transposed(inner, outer->row[2])}};
}

RP_INLINE double rp_det(const rp_linear *m) {
    return rp_dot(m->row[0], rp_cross(m->row[1], m->row[2]));
}

RP_INLINE rp_linear rp_scale_linear(const rp_linear *m, double k) {
    return (rp_linear){{rp_scale(m->row[0], k), rp_scale(m->row[1], k), rp_scale(m->row[2], k)}};
}

/* The matrix G with which the squared length of m x is x . G x. */
RP_INLINE rp_linear rp_metric(const rp_linear *m) {
    const rp_vec a = m->row[0], b = m->row[1], c = m->row[2];
    return rp_compose(&(rp_linear){{{a.x, b.x, c.x}, {a.y, b.y, c.y}, {a.z, b.z, c.z}}}, m);
}

/* No vector is stretched by less than `least`, or by more than `most`. They agree for a rotation. */
typedef struct rp_stretch {
    double least, most;
} rp_stretch;

/* By Gershgorin's discs around the diagonal of the metric. */
RP_INLINE rp_stretch rp_stretch_of(const rp_linear *m) {
    const rp_linear g = rp_metric(m);
    const rp_vec sums = {rp_sum_abs(g.row[0]), rp_sum_abs(g.row[1]), rp_sum_abs(g.row[2])};
    const rp_vec lows = rp_sub((rp_vec){2 * g.row[0].x, 2 * g.row[1].y, 2 * g.row[2].z}, sums);
    return (rp_stretch){sqrt(rp_max(rp_min(rp_min(lows.x, lows.y), lows.z), 0)), sqrt(rp_max_abs(sums))};
}

/* Whether a map stretches all directions alike, or very nearly. */
RP_INLINE bool rp_is_similarity(rp_stretch stretch) {
    return stretch.most <= stretch.least * (1 + 0x1p-16);
}

/* A box that contains the image of `box`, which must not be empty (Arvo's method). Each coordinate takes
 * about a dozen roundings of 2^-53, relative to the box's magnitude or to the translation. The padding of
 * 2^-48 times each of those covers 32. */
RP_INLINE rp_box rp_transform_box(const rp_affine *m, rp_box box) {
    const rp_vec centre = rp_transform_point(m, rp_box_centre(box));
    const rp_vec half = rp_add(rp_box_half(box), rp_scale(rp_box_magnitude(box), 0x1p-48));
    return rp_box_pad((rp_box){centre, centre},
                      rp_add(rp_apply_abs(&m->linear, half), rp_scale(rp_abs(m->translation), 0x1p-48)));
}

/* Whether `m` flattens space. The determinant is compared with the sum of the magnitudes of its six terms,
 * so scaling a row or a column does not change the verdict. Its own rounding is about 1e-15 of that sum,
 * so at the threshold the inverse still has two good digits. */
RP_INLINE bool rp_is_singular(const rp_linear *m) {
    const rp_vec a = rp_abs(m->row[0]), b = rp_abs(m->row[1]), c = rp_abs(m->row[2]);
    const double permanent =
        a.x * (b.y * c.z + b.z * c.y) + a.y * (b.z * c.x + b.x * c.z) + a.z * (b.x * c.y + b.y * c.x);
    return !(fabs(rp_det(m)) > 1e-13 * permanent);
}

RP_INLINE rp_linear rp_inverse(const rp_linear *m) {
    const rp_vec x = rp_cross(m->row[1], m->row[2]), y = rp_cross(m->row[2], m->row[0]),
                 z = rp_cross(m->row[0], m->row[1]);
    const double k = 1 / rp_dot(m->row[0], x);
    return (rp_linear){
        {{x.x * k, y.x * k, z.x * k}, {x.y * k, y.y * k, z.y * k}, {x.z * k, y.z * k, z.z * k}}};
}

RP_INLINE rp_affine rp_load_affine(const double matrix[16]) {
    return (rp_affine){{{rp_load(matrix), rp_load(matrix + 4), rp_load(matrix + 8)}},
                       {matrix[3], matrix[7], matrix[11]}};
}

RP_INLINE void rp_store_affine(double matrix[16], const rp_affine *m) {
    for (size_t row = 0; row < 3; row++) {
        rp_store(matrix + 4 * row, m->linear.row[row]);
        matrix[4 * row + 3] = rp_axis(m->translation, (int)row);
    }
    rp_store(matrix + 12, rp_splat(0));
    matrix[15] = 1;
}

/* 8 units in float32's last place: what an entry of a user's matrix that should be constant may be off by. */
#define RP_FLOAT32_NOISE 0x1p-20

/* NULL if a 4x4 matrix is a usable affine transform. Otherwise the rest of an error message that starts
 * with the matrix's name. */
const char *rp_affine_fault(const double matrix[16]);

#endif
