/* Disjoint sets of the numbers below a count, also known as union-find. `parents` has an entry for each
 * number. A set is named by its least member, so the names do not depend on the order of the merges. */
#ifndef RP_DISJOINT_SETS_H
#define RP_DISJOINT_SETS_H

#include <stddef.h>
#include <stdint.h>

/* Puts each number in a set of its own. */
static inline void rp_sets_init(uint32_t *parents, size_t count) {
    for (size_t i = 0; i < count; i++)
        parents[i] = (uint32_t)i;
}

/* The name of a member's set. It halves the path on the way, which keeps later searches short. */
static inline uint32_t rp_set_of(uint32_t *parents, uint32_t member) {
    while (parents[member] != member) {
        parents[member] = parents[parents[member]];
        member = parents[member];
    }
    return member;
}

static inline void rp_merge_sets(uint32_t *parents, uint32_t a, uint32_t b) {
    const uint32_t set_a = rp_set_of(parents, a), set_b = rp_set_of(parents, b);
    if (set_a < set_b)
        parents[set_b] = set_a;
    else
        parents[set_a] = set_b;
}

#endif
