/* Mixing the bits of a number, for hashes and for random numbers. */
#ifndef RP_HASH_H
#define RP_HASH_H

#include <stdint.h>

/* The finaliser of SplitMix64. It is one to one, and each bit of the result depends on all of x's. */
static inline uint64_t rp_scramble(uint64_t x) {
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9U;
    x = (x ^ x >> 27) * 0x94d049bb133111ebU;
    return x ^ x >> 31;
}

#endif
