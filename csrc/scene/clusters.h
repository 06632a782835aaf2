/* Clusters: compact groups of a mesh's triangles, each with a box. Zhao et al. call them sub-objects. */
#ifndef RP_CLUSTERS_H
#define RP_CLUSTERS_H

#include "scene/snapshot.h"

/* Triangles are sorted by cluster, so that each cluster is one range, which GL can draw in one call. A
 * triangle's place in that order is its sorted index. */
typedef struct rp_clusters {
    uint32_t *order; /* the row at each sorted index; NULL if they are the same, as for the user's clusters */
    uint32_t *offsets; /* each cluster's first sorted index, and then the end; NULL if there are none yet */
    size_t count;
} rp_clusters;

/* Groups the snapshot's triangles. The caller frees the two arrays. */
rp_status rp_make_clusters(const rp_snapshot *snapshot, rp_clusters *clusters);
/* Sets the snapshot's cluster_boxes and has_degenerate. */
rp_status rp_bound_clusters(const rp_clusters *clusters, rp_snapshot *snapshot);

RP_INLINE uint32_t rp_sorted_row(const rp_clusters *clusters, size_t sorted) {
    return clusters->order ? clusters->order[sorted] : (uint32_t)sorted;
}

#endif
