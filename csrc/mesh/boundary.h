/* The boundary of a shell: what is left of its triangles' edges when those that run both ways cancel. */
#ifndef RP_BOUNDARY_H
#define RP_BOUNDARY_H

#include "mesh/half_edges.h"

/* Sets a shell's `closed` and its boundary, from its weights. */
rp_status rp_bound_shell(const rp_snapshot *snapshot, const rp_half_edges *edges, rp_shell *shell);
/* Appends the uint32_t index of each vertex on a shell's boundary, once. */
rp_status rp_list_boundary_vertices(const rp_snapshot *snapshot, const rp_half_edges *edges,
                                    const rp_shell *shell, rp_list *vertices);

/* How many more of an edge's counted half-edges run from its lesser end than towards it. They are
 * edges->items[first] up to edges->items[end]. */
static inline int64_t rp_net_half_edges(const rp_snapshot *snapshot, const rp_half_edges *edges,
                                        const rp_shell *shell, size_t first, size_t end) {
    int64_t net = 0;
    for (const rp_half_edge *edge = edges->items + first; edge < edges->items + end; edge++)
        net += (int64_t)rp_weight_of(shell, edge->start / 3) * rp_way_of(snapshot, edges, edge);
    return net;
}

#endif
