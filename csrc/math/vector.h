/* Vectors, boxes and affine maps in float64. */
#ifndef RP_VECTOR_H
#define RP_VECTOR_H

#include "base/status.h"

#include <math.h>
#include <string.h>

typedef struct rp_vec {
    double x, y, z;
} rp_vec;

typedef struct rp_box {
    rp_vec lo, hi;
} rp_box;

typedef struct rp_linear {
    rp_vec row[3];
} rp_linear;

typedef struct rp_affine {
    rp_linear linear;
    rp_vec shift;
} rp_affine;

/* Unlike fmin and fmax these compile to one instruction. With a NaN they give `b`. */
RP_INLINE double rp_min(double a, double b) {
    return a < b ? a : b;
}
RP_INLINE double rp_max(double a, double b) {
    return a > b ? a : b;
}
RP_INLINE float rp_minf(float a, float b) {
    return a < b ? a : b;
}
RP_INLINE float rp_maxf(float a, float b) {
    return a > b ? a : b;
}
RP_INLINE double rp_clamp(double value, double low, double high) {
    return rp_min(rp_max(value, low), high);
}

RP_INLINE rp_vec rp_load(const double *p) {
    return (rp_vec){p[0], p[1], p[2]};
}
RP_INLINE void rp_store(double *p, rp_vec a) {
    p[0] = a.x, p[1] = a.y, p[2] = a.z;
}
RP_INLINE void rp_store_floats(float *p, rp_vec a) {
    p[0] = (float)a.x, p[1] = (float)a.y, p[2] = (float)a.z;
}
RP_INLINE rp_vec rp_splat(double a) {
    return (rp_vec){a, a, a};
}
RP_INLINE double rp_axis(rp_vec a, int axis) {
    return axis == 0 ? a.x : axis == 1 ? a.y : a.z;
}
RP_INLINE rp_vec rp_add(rp_vec a, rp_vec b) {
    return (rp_vec){a.x + b.x, a.y + b.y, a.z + b.z};
}
RP_INLINE rp_vec rp_sub(rp_vec a, rp_vec b) {
    return (rp_vec){a.x - b.x, a.y - b.y, a.z - b.z};
}
RP_INLINE rp_vec rp_scale(rp_vec a, double k) {
    return (rp_vec){a.x * k, a.y * k, a.z * k};
}
RP_INLINE rp_vec rp_abs(rp_vec a) {
    return (rp_vec){fabs(a.x), fabs(a.y), fabs(a.z)};
}
RP_INLINE rp_vec rp_lower(rp_vec a, rp_vec b) {
    return (rp_vec){rp_min(a.x, b.x), rp_min(a.y, b.y), rp_min(a.z, b.z)};
}
RP_INLINE rp_vec rp_upper(rp_vec a, rp_vec b) {
    return (rp_vec){rp_max(a.x, b.x), rp_max(a.y, b.y), rp_max(a.z, b.z)};
}
RP_INLINE double rp_dot(rp_vec a, rp_vec b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}
RP_INLINE rp_vec rp_cross(rp_vec a, rp_vec b) {
    return (rp_vec){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
RP_INLINE double rp_length(rp_vec a) {
    return sqrt(rp_dot(a, a));
}
RP_INLINE double rp_sum_abs(rp_vec a) {
    return fabs(a.x) + fabs(a.y) + fabs(a.z);
}
RP_INLINE double rp_max_abs(rp_vec a) {
    return rp_max(rp_max(fabs(a.x), fabs(a.y)), fabs(a.z));
}
RP_INLINE bool rp_equal(rp_vec a, rp_vec b) {
    return a.x == b.x && a.y == b.y && a.z == b.z;
}

RP_INLINE int rp_major_axis(rp_vec a) {
    a = rp_abs(a);
    const int z_wins = (a.z >= a.x) & (a.z >= a.y);
    return 2 * z_wins + (!z_wins & (a.y >= a.x));
}

/* False for NaN too. */
RP_INLINE bool rp_in_range(rp_vec a) {
    return (fabs(a.x) <= RP_MAX_COORDINATE) & (fabs(a.y) <= RP_MAX_COORDINATE) &
           (fabs(a.z) <= RP_MAX_COORDINATE);
}

RP_INLINE rp_vec rp_array_row(rp_array array, size_t row) {
    const void *start = (const char *)array.data + (ptrdiff_t)row * array.stride;
    const float *floats = start;
    return array.is_float ? (rp_vec){floats[0], floats[1], floats[2]} : rp_load(start);
}

RP_INLINE double rp_array_value(rp_array array, size_t row) {
    const void *start = (const char *)array.data + (ptrdiff_t)row * array.stride;
    return array.is_float ? *(const float *)start : *(const double *)start;
}

RP_INLINE uint32_t rp_float_bits(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

RP_INLINE float rp_bits_float(uint32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* The least power of two above `value`; 1 for zero. */
static inline double rp_power_above(double value) {
    int exponent;
    (void)frexp(value, &exponent);
    return ldexp(1, exponent);
}

RP_INLINE rp_box rp_empty_box(void) {
    return (rp_box){rp_splat(INFINITY), rp_splat(-INFINITY)};
}
RP_INLINE bool rp_box_is_empty(rp_box box) {
    return box.lo.x > box.hi.x;
}
RP_INLINE rp_box rp_box_load(const double *p) {
    return (rp_box){rp_load(p), rp_load(p + 3)};
}
RP_INLINE rp_box rp_box_join(rp_box a, rp_box b) {
    return (rp_box){rp_lower(a.lo, b.lo), rp_upper(a.hi, b.hi)};
}
RP_INLINE rp_box rp_box_grow(rp_box box, rp_vec point) {
    return rp_box_join(box, (rp_box){point, point});
}
RP_INLINE rp_box rp_box_pad(rp_box box, rp_vec pad) {
    return (rp_box){rp_sub(box.lo, pad), rp_add(box.hi, pad)};
}
RP_INLINE rp_vec rp_box_centre(rp_box box) {
    return rp_scale(rp_add(box.lo, box.hi), 0.5);
}
RP_INLINE rp_vec rp_box_half(rp_box box) {
    return rp_scale(rp_sub(box.hi, box.lo), 0.5);
}
/* The largest magnitude along each axis. */
RP_INLINE rp_vec rp_box_magnitude(rp_box box) {
    return rp_upper(rp_abs(box.lo), rp_abs(box.hi));
}

/* An empty box is written as zeros. */
RP_INLINE void rp_box_store(double *p, rp_box box) {
    rp_store(p, rp_box_is_empty(box) ? rp_splat(0) : box.lo);
    rp_store(p + 3, rp_box_is_empty(box) ? rp_splat(0) : box.hi);
}

RP_INLINE bool rp_box_contains(rp_box outer, rp_box inner) {
    return outer.lo.x <= inner.lo.x && outer.lo.y <= inner.lo.y && outer.lo.z <= inner.lo.z &&
           outer.hi.x >= inner.hi.x && outer.hi.y >= inner.hi.y && outer.hi.z >= inner.hi.z;
}

RP_INLINE rp_vec rp_apply(const rp_linear *m, rp_vec a) {
    return (rp_vec){rp_dot(m->row[0], a), rp_dot(m->row[1], a), rp_dot(m->row[2], a)};
}

RP_INLINE rp_vec rp_apply_transposed(const rp_linear *m, rp_vec a) {
    return rp_add(rp_add(rp_scale(m->row[0], a.x), rp_scale(m->row[1], a.y)), rp_scale(m->row[2], a.z));
}

RP_INLINE rp_vec rp_apply_abs(const rp_linear *m, rp_vec a) {
    return (rp_vec){rp_dot(rp_abs(m->row[0]), a), rp_dot(rp_abs(m->row[1]), a), rp_dot(rp_abs(m->row[2]), a)};
}

RP_INLINE rp_vec rp_transform_point(const rp_affine *m, rp_vec point) {
    return rp_add(rp_apply(&m->linear, point), m->shift);
}

RP_INLINE rp_linear rp_compose(const rp_linear *outer, const rp_linear *inner) {
    return (rp_linear){{rp_apply_transposed(inner, outer->row[0]), rp_apply_transposed(inner, outer->row[1]),
                        rp_apply_transposed(inner, outer->row[2])}};
}

RP_INLINE double rp_det(const rp_linear *m) {
    return rp_dot(m->row[0], rp_cross(m->row[1], m->row[2]));
}

/* A box that holds the image of a box that is not empty, whatever the rounding. */
RP_INLINE rp_box rp_transform_box(const rp_affine *m, rp_box box) {
    const rp_vec centre = rp_transform_point(m, rp_box_centre(box));
    const rp_vec half = rp_add(rp_box_half(box), rp_scale(rp_box_magnitude(box), 0x1p-48));
    return rp_box_pad((rp_box){centre, centre},
                      rp_add(rp_apply_abs(&m->linear, half), rp_scale(rp_abs(m->shift), 0x1p-48)));
}

/* Whether `m` flattens space, judged in a way that no scaling of its rows or columns changes. */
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

/* NULL for a 4x4 matrix that can place an object; else what is wrong with it, worded to follow its name. */
const char *rp_affine_fault(const double matrix[16]);

/* The coordinates in which float32 copies are made: (point - centre) * scale lies within [-1, 1]. */
typedef struct rp_local_frame {
    rp_vec centre;
    double scale;
} rp_local_frame;

/* Float32 is finest near the centre, so that goes where the `quartiles` is, however far a few strays stretch
 * the box. */
rp_local_frame rp_local_frame_around(rp_box box, rp_box quartiles);

enum { RP_QUARTILE_SAMPLES = 16 };
/* The box between the quartiles of some boxes. */
rp_box rp_quartile_box(const rp_box samples[RP_QUARTILE_SAMPLES], size_t count);

RP_INLINE rp_vec rp_to_local(const rp_local_frame *frame, rp_vec point) {
    return rp_scale(rp_sub(point, frame->centre), frame->scale);
}

/* A float32 box in the frame that holds `box`. What lies far outside the frame is cut off. */
RP_INLINE void rp_box_to_local(const rp_local_frame *frame, rp_box box, float lo[3], float hi[3]) {
    const rp_vec low = rp_upper(rp_to_local(frame, box.lo), rp_splat(-0x1p20));
    const rp_vec high = rp_lower(rp_to_local(frame, box.hi), rp_splat(0x1p20));
    rp_store_floats(lo, rp_sub(low, rp_scale(rp_abs(low), 0x1p-23)));
    rp_store_floats(hi, rp_add(high, rp_scale(rp_abs(high), 0x1p-23)));
}

#endif
