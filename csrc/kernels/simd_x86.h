/* The operations of simd_portable.h, which describes them, in AVX2; or in AVX-512 if RP_AVX512 is defined. */
#ifndef RP_SIMD_X86_H
#define RP_SIMD_X86_H

#include "bvh/bvh.h"

#include <immintrin.h>

typedef __m256 f8;

RP_INLINE f8 f8_load(const float *from) {
    return _mm256_loadu_ps(from);
}

RP_INLINE void f8_store(float *to, f8 a) {
    _mm256_storeu_ps(to, a);
}
RP_INLINE f8 f8_where_at_most(f8 a, f8 b, f8 then, f8 otherwise) {
    return _mm256_blendv_ps(otherwise, then, _mm256_cmp_ps(a, b, _CMP_LE_OQ));
}
RP_INLINE f8 f8_splat(float value) {
    return _mm256_set1_ps(value);
}
RP_INLINE f8 f8_add(f8 a, f8 b) {
    return _mm256_add_ps(a, b);
}
RP_INLINE f8 f8_sub(f8 a, f8 b) {
    return _mm256_sub_ps(a, b);
}
RP_INLINE f8 f8_mul(f8 a, f8 b) {
    return _mm256_mul_ps(a, b);
}
RP_INLINE f8 f8_div(f8 a, f8 b) {
    return _mm256_div_ps(a, b);
}
RP_INLINE f8 f8_sqrt(f8 a) {
    return _mm256_sqrt_ps(a);
}
RP_INLINE f8 f8_mul_add(f8 a, f8 b, f8 c) {
    return _mm256_fmadd_ps(a, b, c);
}
RP_INLINE f8 f8_mul_sub(f8 a, f8 b, f8 c) {
    return _mm256_fmsub_ps(a, b, c);
}
RP_INLINE f8 f8_min(f8 a, f8 b) {
    return _mm256_min_ps(a, b);
}
RP_INLINE f8 f8_max(f8 a, f8 b) {
    return _mm256_max_ps(a, b);
}
RP_INLINE f8 f8_abs(f8 a) {
    return _mm256_andnot_ps(f8_splat(-0.0F), a);
}
RP_INLINE uint32_t top_bits(const uint32_t *words) {
    return (uint32_t)_mm256_movemask_ps(_mm256_castsi256_ps(_mm256_loadu_si256((const __m256i *)words)));
}
RP_INLINE uint32_t none_bits(const uint32_t *words) {
    const __m256i equal =
        _mm256_cmpeq_epi32(_mm256_loadu_si256((const __m256i *)words), _mm256_set1_epi32(-1));
    return (uint32_t)_mm256_movemask_ps(_mm256_castsi256_ps(equal));
}
RP_INLINE int count_bits(uint32_t bits) {
    return __builtin_popcount(bits);
}

RP_INLINE float f8_least(f8 a) {
    __m128 least = _mm_min_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1));
    least = _mm_min_ps(least, _mm_movehl_ps(least, least));
    return _mm_cvtss_f32(_mm_min_ss(least, _mm_movehdup_ps(least)));
}

/* One layer of a sorting network: each key meets its partner, and the lanes in `lesser` keep the smaller. */
#ifdef RP_AVX512
#define KEEP(a, b, lesser) _mm256_mask_min_epi32(_mm256_max_epi32(a, b), lesser, a, b)
#else
#define KEEP(a, b, lesser) _mm256_blend_epi32(_mm256_max_epi32(a, b), _mm256_min_epi32(a, b), lesser)
#endif
#define EXCHANGE(keys, partners, lesser)                                                                     \
    do {                                                                                                     \
        const __m256i other = (partners);                                                                    \
        (keys) = KEEP(keys, other, lesser);                                                                  \
    } while (0)

/* Partners within each four lanes, as shuffles, and the lanes that keep the smaller key, as masks. */
enum {
    SWAP_NEIGHBOURS = _MM_SHUFFLE(2, 3, 0, 1),
    SWAP_PAIRS = _MM_SHUFFLE(1, 0, 3, 2),
    REVERSE_FOURS = _MM_SHUFFLE(0, 1, 2, 3),
    ODD_LANES = 0xaa,
    UPPER_PAIRS = 0xcc,
    UPPER_FOUR = 0xf0
};

RP_INLINE uint32_t sort_hit_children(f8 enter, f8 leave, const uint32_t *children, uint32_t *keys,
                                     uint32_t *sorted) {
    const int32_t distance_bits = INT32_MAX & ~(RP_BVH_WIDTH - 1); /* all but the sign and the slot */
    const __m256 hits = _mm256_cmp_ps(enter, leave, _CMP_LE_OQ);
    const __m256i bits = _mm256_and_si256(_mm256_castps_si256(enter), _mm256_set1_epi32(distance_bits));
    __m256i k = _mm256_and_si256(_mm256_add_epi32(bits, _mm256_setr_epi32(8, 9, 10, 11, 12, 13, 14, 15)),
                                 _mm256_castps_si256(hits));
    /* Batcher's bitonic sort, into falling order. */
    EXCHANGE(k, _mm256_shuffle_epi32(k, SWAP_NEIGHBOURS), ODD_LANES);
    EXCHANGE(k, _mm256_shuffle_epi32(k, REVERSE_FOURS), UPPER_PAIRS);
    EXCHANGE(k, _mm256_shuffle_epi32(k, SWAP_NEIGHBOURS), ODD_LANES);
    EXCHANGE(k, _mm256_permutevar8x32_epi32(k, _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0)), UPPER_FOUR);
    EXCHANGE(k, _mm256_shuffle_epi32(k, SWAP_PAIRS), UPPER_PAIRS);
    EXCHANGE(k, _mm256_shuffle_epi32(k, SWAP_NEIGHBOURS), ODD_LANES);
    _mm256_storeu_si256((__m256i *)keys, k);
    _mm256_storeu_si256((__m256i *)sorted,
                        _mm256_permutevar8x32_epi32(_mm256_loadu_si256((const __m256i *)children), k));
    return (uint32_t)count_bits((uint32_t)_mm256_movemask_ps(hits));
}

#ifdef RP_AVX512
RP_INLINE f8 f8_select(uint32_t bits, f8 a, f8 b) {
    return _mm256_mask_blend_ps((__mmask8)bits, b, a);
}
RP_INLINE uint32_t f8_at_most(f8 a, f8 b) {
    return _mm256_cmp_ps_mask(a, b, _CMP_LE_OQ);
}

/* See keep_at_most in single_ray.h. */
#define RP_HAS_KEEP_AT_MOST 1
RP_INLINE uint32_t keep_at_most(const uint32_t *keys, const uint32_t *children, uint32_t count,
                                uint32_t limit, uint32_t *kept_keys, uint32_t *kept_children) {
    const __m256i k = _mm256_loadu_si256((const __m256i *)keys),
                  c = _mm256_loadu_si256((const __m256i *)children);
    const __mmask8 present = (__mmask8)(count < 8 ? (1U << count) - 1 : 255);
    const __mmask8 kept = _mm256_mask_cmple_epu32_mask(present, k, _mm256_set1_epi32((int)limit));
    _mm256_storeu_si256((__m256i *)kept_keys, _mm256_maskz_compress_epi32(kept, k));
    _mm256_storeu_si256((__m256i *)kept_children, _mm256_maskz_compress_epi32(kept, c));
    return (uint32_t)count_bits(kept);
}

#define RP_WIDE_LANES 16
typedef __m512 wide;

RP_INLINE wide wide_load(const float *from) {
    return _mm512_loadu_ps(from);
}
RP_INLINE void wide_store(float *to, wide a) {
    _mm512_storeu_ps(to, a);
}
RP_INLINE wide wide_add(wide a, wide b) {
    return _mm512_add_ps(a, b);
}
RP_INLINE wide wide_where_at_most(wide a, wide b, wide then, wide otherwise) {
    return _mm512_mask_blend_ps(_mm512_cmp_ps_mask(a, b, _CMP_LE_OQ), otherwise, then);
}
RP_INLINE wide wide_splat(float value) {
    return _mm512_set1_ps(value);
}
RP_INLINE wide wide_mul_add(wide a, wide b, wide c) {
    return _mm512_fmadd_ps(a, b, c);
}
RP_INLINE wide wide_min(wide a, wide b) {
    return _mm512_min_ps(a, b);
}
RP_INLINE wide wide_max(wide a, wide b) {
    return _mm512_max_ps(a, b);
}
RP_INLINE uint32_t wide_at_most(wide a, wide b) {
    return _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ);
}
#else
RP_INLINE f8 f8_select(uint32_t bits, f8 a, f8 b) {
    const __m256i signs =
        _mm256_sllv_epi32(_mm256_set1_epi32((int)bits), _mm256_setr_epi32(31, 30, 29, 28, 27, 26, 25, 24));
    return _mm256_blendv_ps(b, a, _mm256_castsi256_ps(signs));
}

RP_INLINE uint32_t f8_at_most(f8 a, f8 b) {
    return (uint32_t)_mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LE_OQ));
}
#endif

#endif
