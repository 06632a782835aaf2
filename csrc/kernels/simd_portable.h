/* The vector operations that a kernel needs, for any processor. An f8 is eight floats. With GCC and Clang it
 * is two vectors of four, which SSE and NEON both have. With other compilers it is a plain array. */
#ifndef RP_SIMD_PORTABLE_H
#define RP_SIMD_PORTABLE_H

#include "kernels/batch.h"

#if defined(__GNUC__) || defined(__clang__)
typedef float f4 __attribute__((vector_size(16)));
typedef int32_t i4 __attribute__((vector_size(16)));

typedef struct f8 {
    f4 low, high;
} f8;

RP_INLINE f4 f4_choose(i4 mask, f4 a, f4 b) {
    return (f4)((mask & (i4)a) | (~mask & (i4)b));
}
RP_INLINE float f8_at(f8 a, uint32_t lane) {
    return lane < 4 ? a.low[lane] : a.high[lane - 4];
}
RP_INLINE f8 f8_splat(float value) {
    return (f8){{value, value, value, value}, {value, value, value, value}};
}
RP_INLINE f8 f8_add(f8 a, f8 b) {
    return (f8){a.low + b.low, a.high + b.high};
}
RP_INLINE f8 f8_sub(f8 a, f8 b) {
    return (f8){a.low - b.low, a.high - b.high};
}
RP_INLINE f8 f8_mul(f8 a, f8 b) {
    return (f8){a.low * b.low, a.high * b.high};
}
RP_INLINE f8 f8_div(f8 a, f8 b) {
    return (f8){a.low / b.low, a.high / b.high};
}
RP_INLINE f8 f8_min(f8 a, f8 b) {
    return (f8){f4_choose(a.low < b.low, a.low, b.low), f4_choose(a.high < b.high, a.high, b.high)};
}
RP_INLINE f8 f8_max(f8 a, f8 b) {
    return (f8){f4_choose(a.low > b.low, a.low, b.low), f4_choose(a.high > b.high, a.high, b.high)};
}

/* `a` in the elements whose bit is set, and `b` in the others. */
RP_INLINE f8 f8_select(uint32_t bits, f8 a, f8 b) {
    const int32_t byte = (int32_t)(bits & 255);
    return (f8){f4_choose((byte & (i4){1, 2, 4, 8}) != 0, a.low, b.low),
                f4_choose((byte & (i4){16, 32, 64, 128}) != 0, a.high, b.high)};
}

/* `then` in the elements in which a <= b, and `otherwise` in the others. */
RP_INLINE f8 f8_where_at_most(f8 a, f8 b, f8 then, f8 otherwise) {
    return (f8){f4_choose(a.low <= b.low, then.low, otherwise.low),
                f4_choose(a.high <= b.high, then.high, otherwise.high)};
}

/* A bit for each element in which a <= b. */
RP_INLINE uint32_t f8_at_most(f8 a, f8 b) {
    const i4 bits = ((a.low <= b.low) & (i4){1, 2, 4, 8}) | ((a.high <= b.high) & (i4){16, 32, 64, 128});
    return (uint32_t)(bits[0] | bits[1] | bits[2] | bits[3]);
}
#else
typedef struct f8 {
    float at[8];
} f8;

#define LANEWISE(value)                                                                                      \
    f8 result;                                                                                               \
    for (int i = 0; i < 8; i++)                                                                              \
        result.at[i] = (value);                                                                              \
    return result

RP_INLINE float f8_at(f8 a, uint32_t lane) {
    return a.at[lane];
}
RP_INLINE f8 f8_splat(float value) {
    LANEWISE(value);
}
RP_INLINE f8 f8_add(f8 a, f8 b) {
    LANEWISE(a.at[i] + b.at[i]);
}
RP_INLINE f8 f8_sub(f8 a, f8 b) {
    LANEWISE(a.at[i] - b.at[i]);
}
RP_INLINE f8 f8_mul(f8 a, f8 b) {
    LANEWISE(a.at[i] * b.at[i]);
}
RP_INLINE f8 f8_div(f8 a, f8 b) {
    LANEWISE(a.at[i] / b.at[i]);
}
RP_INLINE f8 f8_min(f8 a, f8 b) {
    LANEWISE(rp_minf(a.at[i], b.at[i]));
}
RP_INLINE f8 f8_max(f8 a, f8 b) {
    LANEWISE(rp_maxf(a.at[i], b.at[i]));
}
RP_INLINE f8 f8_select(uint32_t bits, f8 a, f8 b) {
    LANEWISE(bits >> i & 1 ? a.at[i] : b.at[i]);
}
RP_INLINE f8 f8_where_at_most(f8 a, f8 b, f8 then, f8 otherwise) {
    LANEWISE(a.at[i] <= b.at[i] ? then.at[i] : otherwise.at[i]);
}

RP_INLINE uint32_t f8_at_most(f8 a, f8 b) {
    uint32_t bits = 0;
    for (int i = 0; i < 8; i++)
        bits |= (uint32_t)(a.at[i] <= b.at[i]) << i;
    return bits;
}
#endif

RP_INLINE f8 f8_load(const float *from) {
    f8 result;
    memcpy(&result, from, sizeof result);
    return result;
}

RP_INLINE void f8_store(float *to, f8 a) {
    memcpy(to, &a, sizeof a);
}

RP_INLINE f8 f8_sqrt(f8 a) {
    float lanes[8];
    f8_store(lanes, a);
    RP_NO_UNROLL
    for (int lane = 0; lane < 8; lane++)
        lanes[lane] = sqrtf(lanes[lane]);
    return f8_load(lanes);
}

RP_INLINE f8 f8_mul_add(f8 a, f8 b, f8 c) {
    return f8_add(f8_mul(a, b), c);
}
RP_INLINE f8 f8_mul_sub(f8 a, f8 b, f8 c) {
    return f8_sub(f8_mul(a, b), c);
}
RP_INLINE f8 f8_abs(f8 a) {
    return f8_max(a, f8_sub(f8_splat(0), a));
}

static inline float f8_least(f8 a) {
    float least = INFINITY;
    for (uint32_t lane = 0; lane < 8; lane++)
        least = rp_minf(least, f8_at(a, lane));
    return least;
}

/* The highest bit of each of eight words. */
static inline uint32_t top_bits(const uint32_t *words) {
    uint32_t bits = 0;
    for (int i = 0; i < 8; i++)
        bits |= words[i] >> 31 << i;
    return bits;
}

/* Writes the children with enter <= leave to `sorted`, furthest first, and returns how many they are. It may
 * overwrite all eight entries.
 *
 * Each gets a key, which sorts as an integer because the bits of a non-negative float do. It is the bits of
 * `enter`, with the slot in place of the last three, plus 8 so that 0 is free to mean a miss. */
static inline uint32_t sort_hit_children(f8 enter, f8 leave, const uint32_t *children, uint32_t *keys,
                                         uint32_t *sorted) {
    const uint32_t distance_bits = INT32_MAX & ~(RP_BVH_WIDTH - 1); /* all but the sign and the slot */
    uint32_t count = 0;
    for (uint32_t hits = f8_at_most(enter, leave); hits; hits &= hits - 1) {
        const uint32_t slot = (uint32_t)rp_lowest_bit(hits);
        const uint32_t key = (rp_float_bits(f8_at(enter, slot)) & distance_bits) + RP_BVH_WIDTH + slot;
        uint32_t at = count++;
        for (; at > 0 && keys[at - 1] < key; at--) {
            keys[at] = keys[at - 1];
            sorted[at] = sorted[at - 1];
        }
        keys[at] = key;
        sorted[at] = children[slot];
    }
    return count;
}

/* A bit for each of eight words that is RP_NONE. */
RP_INLINE uint32_t none_bits(const uint32_t *words) {
    uint32_t bits = 0;
    for (int i = 0; i < 8; i++)
        bits |= (uint32_t)(words[i] == RP_NONE) << i;
    return bits;
}

RP_INLINE int count_bits(uint32_t bits) {
    int count = 0;
    for (; bits; bits &= bits - 1)
        count++;
    return count;
}

#endif
