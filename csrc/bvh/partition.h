/* Moving the primitives on the near side of a plane before those on its far side. */
#ifndef RP_PARTITION_H
#define RP_PARTITION_H

#include "bvh/binning.h"

/* Returns how many are near. */
uint32_t rp_partition(rp_bvh_primitive *items, uint32_t count, const rp_split_plane *plane);
/* The same on all threads. The order that it leaves does not depend on their number. */
rp_status rp_partition_in_parallel(rp_bvh_primitive *items, uint32_t count, const rp_split_plane *plane,
                                   uint32_t *near_count);

#endif
