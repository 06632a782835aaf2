/* Four floats, for the builder's inner loops. They are an SSE register where there is one, and otherwise a
 * plain array. Both give the same bits. */
#ifndef RP_FLOAT4_H
#define RP_FLOAT4_H

#include "math/vector.h"

#if defined(__SSE2__) && !defined(_MSC_VER)
#include <emmintrin.h>

typedef __m128 rp_float4;

RP_INLINE rp_float4 rp_load4(const float values[4]) {
    return _mm_loadu_ps(values);
}
RP_INLINE void rp_store4(float values[4], rp_float4 a) {
    _mm_storeu_ps(values, a);
}
/* Rounds towards zero. The values must fit. */
RP_INLINE void rp_store4_whole(int32_t values[4], rp_float4 a) {
    _mm_storeu_si128((__m128i *)values, _mm_cvttps_epi32(a));
}
RP_INLINE rp_float4 rp_splat4(float value) {
    return _mm_set1_ps(value);
}
RP_INLINE rp_float4 rp_add4(rp_float4 a, rp_float4 b) {
    return _mm_add_ps(a, b);
}
RP_INLINE rp_float4 rp_sub4(rp_float4 a, rp_float4 b) {
    return _mm_sub_ps(a, b);
}
RP_INLINE rp_float4 rp_mul4(rp_float4 a, rp_float4 b) {
    return _mm_mul_ps(a, b);
}
RP_INLINE rp_float4 rp_min4(rp_float4 a, rp_float4 b) {
    return _mm_min_ps(a, b);
}
RP_INLINE rp_float4 rp_max4(rp_float4 a, rp_float4 b) {
    return _mm_max_ps(a, b);
}
/* Transposes a 3 x 3 matrix. The fourth floats come out as zeros. */
RP_INLINE void rp_transpose3(rp_float4 rows[3]) {
    rp_float4 zeros = _mm_setzero_ps();
    _MM_TRANSPOSE4_PS(rows[0], rows[1], rows[2], zeros);
}

#else

typedef struct rp_float4 {
    float at[4];
} rp_float4;

RP_INLINE rp_float4 rp_load4(const float values[4]) {
    rp_float4 a;
    memcpy(a.at, values, sizeof a.at);
    return a;
}
RP_INLINE void rp_store4(float values[4], rp_float4 a) {
    memcpy(values, a.at, sizeof a.at);
}
RP_INLINE void rp_store4_whole(int32_t values[4], rp_float4 a) {
    RP_NO_UNROLL
    for (int i = 0; i < 4; i++)
        values[i] = (int32_t)a.at[i];
}
RP_INLINE rp_float4 rp_splat4(float value) {
    return (rp_float4){{value, value, value, value}};
}
RP_INLINE rp_float4 rp_add4(rp_float4 a, rp_float4 b) {
    RP_NO_UNROLL
    for (int i = 0; i < 4; i++)
        a.at[i] += b.at[i];
    return a;
}
RP_INLINE rp_float4 rp_sub4(rp_float4 a, rp_float4 b) {
    RP_NO_UNROLL
    for (int i = 0; i < 4; i++)
        a.at[i] -= b.at[i];
    return a;
}
RP_INLINE rp_float4 rp_mul4(rp_float4 a, rp_float4 b) {
    RP_NO_UNROLL
    for (int i = 0; i < 4; i++)
        a.at[i] *= b.at[i];
    return a;
}
RP_INLINE rp_float4 rp_min4(rp_float4 a, rp_float4 b) {
    RP_NO_UNROLL
    for (int i = 0; i < 4; i++)
        a.at[i] = rp_minf(a.at[i], b.at[i]);
    return a;
}
RP_INLINE rp_float4 rp_max4(rp_float4 a, rp_float4 b) {
    RP_NO_UNROLL
    for (int i = 0; i < 4; i++)
        a.at[i] = rp_maxf(a.at[i], b.at[i]);
    return a;
}
RP_INLINE void rp_transpose3(rp_float4 rows[3]) {
    const rp_float4 a = rows[0], b = rows[1], c = rows[2];
    for (int i = 0; i < 3; i++)
        rows[i] = (rp_float4){{a.at[i], b.at[i], c.at[i], 0}};
}

#endif

#endif
