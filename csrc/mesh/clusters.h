/* Making a snapshot's clusters, and their boxes. */
#ifndef RP_CLUSTERS_H
#define RP_CLUSTERS_H

#include "mesh/snapshot.h"

/* Groups the snapshot's triangles, and bounds the groups. That replaces any clusters that it has, so no other
 * thread may be reading those. */
rp_status rp_make_clusters(rp_snapshot *snapshot);
/* Sets cluster_boxes from the snapshot's clusters, and notes on the way whether it has a degenerate triangle.
 * `looseness` is the mean, over the clusters, of the area of the box over that of its triangles' boxes. It is
 * near 1 for a compact patch of surface, whatever its size. */
rp_status rp_bound_clusters(rp_snapshot *snapshot, double *looseness);

RP_INLINE uint32_t rp_sorted_row(const rp_clusters *clusters, size_t sorted) {
    return clusters->order ? clusters->order[sorted] : (uint32_t)sorted;
}

#endif
