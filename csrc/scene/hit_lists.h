/* Lists of rp_raw_hit, for the queries that want more than one hit for each ray. */
#ifndef RP_HIT_LISTS_H
#define RP_HIT_LISTS_H

#include "scene/records.h"

rp_status rp_append_raw_hit(rp_list *raw_hits, const rp_raw_hit *raw);

/* Sorts by ray, then instance, and then along the ray. */
void rp_sort_hits_by_instance(rp_list *raw_hits);
/* In a list that is so sorted, where the hits of one ray on one instance end, given where they start. */
size_t rp_end_of_instance(const rp_list *raw_hits, size_t start);

/* Drops the hits that the query's kind does not want, and sorts the rest by ray and then along the ray.
 * RP_QUERY_ALL_HITS drops the repeats of a hit on a shared edge or corner. RP_QUERY_NEAREST_PER_OBJECT keeps
 * each instance's nearest hit, and then each ray's first options.limit. */
void rp_sort_and_merge_hits(const rp_query *query, rp_list *raw_hits);

#endif
