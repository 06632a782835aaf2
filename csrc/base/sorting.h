/* Sorting 64-bit keys, many times faster than qsort does. */
#ifndef RP_SORTING_H
#define RP_SORTING_H

#include "base/status.h"

/* Sorts by the bits from `lowest_bit` up, and keeps keys that are equal in those in their order. `spare` has
 * room for as many keys. Returns whichever of the two arrays has the result. */
uint64_t *rp_sort_keys(uint64_t *keys, uint64_t *spare, size_t count, int lowest_bit);
/* Sorts a list of keys in place, and keeps one of each. */
rp_status rp_sort_distinct_keys(rp_list *keys);

#endif
