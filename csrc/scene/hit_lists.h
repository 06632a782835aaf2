/* Lists of rp_raw_hit, for the queries that want more than one hit for each ray. */
#ifndef RP_HIT_LISTS_H
#define RP_HIT_LISTS_H

#include "scene/records.h"

rp_status rp_append_raw_hit(rp_list *raw_hits, const rp_raw_hit *raw);

/* Sorts by ray, then instance, and then along the ray. A hit that was found through several pieces of its
 * triangle is kept once. */
void rp_sort_hits_by_instance(rp_list *raw_hits);
/* In a list that is so sorted, where the hits of one ray on one instance end, given where they start. */
size_t rp_end_of_instance(const rp_list *raw_hits, size_t start);

/* Sorts by ray and then t. Hits of equal t go by the top bit of their rank, then by instance, by the rest of
 * the rank, and by triangle. Ranks are 0 unless the caller has set them. */
void rp_sort_hits_by_distance(rp_list *raw_hits);

/* Keeps each ray's nearest hit on each instance, sorts by distance, and keeps each ray's first `limit`,
 * unless that is 0. */
void rp_keep_nearest_per_object(rp_list *raw_hits, size_t limit);

#endif
