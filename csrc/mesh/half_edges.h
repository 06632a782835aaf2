/* How a snapshot's triangles join. Vertices are matched by their coordinates, so a seam is no gap. */
#ifndef RP_HALF_EDGES_H
#define RP_HALF_EDGES_H

#include "mesh/snapshot.h"

/* One triangle's side of an edge. Vertices are named by the first row that has their coordinates. */
typedef struct rp_half_edge {
    uint32_t high;  /* the greater of its two ends */
    uint32_t apex;  /* the triangle's third vertex */
    uint32_t start; /* 3 * row + the corner that it starts at, going round the triangle */
} rp_half_edge;

/* The half-edges of all triangles, grouped by their lesser end. A triangle with two corners in one place has
 * no half-edges, since its edges cancel. */
typedef struct rp_half_edges {
    uint32_t *names;     /* of each vertex */
    uint32_t *offsets;   /* the group of vertex v runs from offsets[v] up to offsets[v + 1] */
    rp_half_edge *items; /* each group is sorted by `high`, then `apex`, then `start` */
    size_t count;
} rp_half_edges;

/* Names each vertex by the first row that has its coordinates. `names` has room for one more, which is for
 * the vertex of skipped triangles. */
rp_status rp_name_vertices(const rp_snapshot *snapshot, uint32_t *names);

/* The caller frees `edges`, also on failure. */
rp_status rp_list_half_edges(const rp_snapshot *snapshot, rp_half_edges *edges);
void rp_half_edges_free(rp_half_edges *edges);

/* 1 if the half-edge runs from its lesser end to its greater, and otherwise -1. */
static inline int rp_way_of(const rp_snapshot *snapshot, const rp_half_edges *edges,
                            const rp_half_edge *edge) {
    return edges->names[snapshot->indices[edge->start]] == edge->high ? -1 : 1;
}

/* The half-edges of one edge are adjacent in `items`. Given the edge's lesser end and the index of the first,
 * this returns the index after the last. */
static inline size_t rp_end_of_edge(const rp_half_edges *edges, size_t low, size_t first) {
    size_t end = first + 1;
    while (end < edges->offsets[low + 1] && edges->items[end].high == edges->items[first].high)
        end++;
    return end;
}

#endif
