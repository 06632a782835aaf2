/* Three-component vectors in float64, and small helpers on numbers. */
#ifndef RP_VECTOR_H
#define RP_VECTOR_H

#include "base/status.h"

#include <math.h>
#include <string.h>

#define RP_PI 3.14159265358979323846

typedef struct rp_vec {
    double x, y, z;
} rp_vec;

/* A point of a plane, such as an image or a texture. */
typedef struct rp_point {
    double x, y;
} rp_point;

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
    p[0] = a.x;
    p[1] = a.y;
    p[2] = a.z;
}
RP_INLINE void rp_store_floats(float *p, rp_vec a) {
    p[0] = (float)a.x;
    p[1] = (float)a.y;
    p[2] = (float)a.z;
}
/* The nearest floats, as doubles. They pass through volatile memory because GCC 12, when it vectorises a
 * conversion to float and back, leaves both out. */
RP_INLINE rp_vec rp_round_to_floats(rp_vec a) {
    const volatile float x = (float)a.x, y = (float)a.y, z = (float)a.z;
    return (rp_vec){x, y, z};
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
/* Exactly `a` at 0, and exactly `b` at 1. */
RP_INLINE rp_vec rp_lerp(rp_vec a, rp_vec b, double fraction) {
    return fraction == 1 ? b : rp_add(a, rp_scale(rp_sub(b, a), fraction));
}
RP_INLINE rp_vec rp_abs(rp_vec a) {
    return (rp_vec){fabs(a.x), fabs(a.y), fabs(a.z)};
}
/* The component-wise minimum and maximum. */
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
/* The 1-norm. */
RP_INLINE double rp_sum_abs(rp_vec a) {
    return fabs(a.x) + fabs(a.y) + fabs(a.z);
}
/* The maximum norm. */
RP_INLINE double rp_max_abs(rp_vec a) {
    return rp_max(rp_max(fabs(a.x), fabs(a.y)), fabs(a.z));
}
RP_INLINE bool rp_equal(rp_vec a, rp_vec b) {
    return a.x == b.x && a.y == b.y && a.z == b.z;
}

/* A fixed order of points: by x, then y, then z. */
RP_INLINE bool rp_precedes(rp_vec a, rp_vec b) {
    return a.x != b.x ? a.x < b.x : a.y != b.y ? a.y < b.y : a.z < b.z;
}

/* The axis of the component that is largest in magnitude; the last, if several are. */
RP_INLINE int rp_major_axis(rp_vec a) {
    a = rp_abs(a);
    const int z_wins = (a.z >= a.x) & (a.z >= a.y);
    return 2 * z_wins + (!z_wins & (a.y >= a.x));
}

RP_INLINE bool rp_is_finite(rp_vec a) {
    return isfinite(a.x) && isfinite(a.y) && isfinite(a.z);
}

/* True if no component is larger in magnitude than RP_MAX_COORDINATE, and none is NaN. */
RP_INLINE bool rp_in_range(rp_vec a) {
    return (fabs(a.x) <= RP_MAX_COORDINATE) & (fabs(a.y) <= RP_MAX_COORDINATE) &
           (fabs(a.z) <= RP_MAX_COORDINATE);
}

/* The doubles of an rp_hit are aligned only as floats are. */
RP_INLINE double rp_load_unaligned(const char *at) {
    double value;
    memcpy(&value, at, sizeof value);
    return value;
}

RP_INLINE rp_vec rp_load_row(const char *at) {
    return (rp_vec){rp_load_unaligned(at), rp_load_unaligned(at + sizeof(double)),
                    rp_load_unaligned(at + 2 * sizeof(double))};
}

RP_INLINE rp_vec rp_array_row(rp_array array, size_t row) {
    const void *start = (const char *)array.data + (ptrdiff_t)row * array.stride;
    const float *floats = start;
    return array.is_float ? (rp_vec){floats[0], floats[1], floats[2]} : rp_load_row(start);
}

RP_INLINE double rp_array_value(rp_array array, size_t row) {
    const void *start = (const char *)array.data + (ptrdiff_t)row * array.stride;
    return array.is_float ? *(const float *)start : rp_load_unaligned(start);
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

RP_INLINE uint64_t rp_double_bits(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

RP_INLINE double rp_bits_double(uint64_t bits) {
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* The least power of two above `value`; 1 for zero. */
static inline double rp_next_power_of_two(double value) {
    int exponent;
    (void)frexp(value, &exponent);
    return ldexp(1, exponent);
}

#endif
