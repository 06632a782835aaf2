/* The segments in which one plane cuts the triangles of one instance.
 *
 * A vertex in the plane counts as below it. So a triangle is cut if it has vertices on both sides, and then
 * exactly two of its edges are. Triangles count and face as they do under the winding rule: see rp_solid. */
#ifndef RP_SEGMENTS_H
#define RP_SEGMENTS_H

#include "scene/scene.h"
#include "section/planes.h"

/* Where the plane cuts an edge of a triangle. */
typedef struct rp_cut {
    rp_vec position; /* in the world. All triangles at the edge get the same bits */
    double u, v;
    uint32_t below, above; /* the edge's vertices */
} rp_cut;

/* Seen from above, the solid is on the left of the way from cuts[0] to cuts[1]. */
typedef struct rp_segment {
    rp_cut cuts[2];
    uint32_t row;
    float normal[3]; /* as in an rp_hit */
    bool is_turned;  /* that normal points into the solid */
} rp_segment;

/* Appends the rp_segment, by rising row. The mesh's BVH and solid must be up to date. */
rp_status rp_cut_instance(const rp_instance *instance, const rp_planes *planes, double level,
                          rp_list *segments);

/* Whether two cuts are of one edge, by its vertices' coordinates. */
RP_INLINE bool rp_are_on_one_edge(const rp_snapshot *snapshot, const rp_cut *a, const rp_cut *b) {
    if (a->below == b->below && a->above == b->above)
        return true;
    return rp_equal(rp_vertex_at(snapshot, a->below), rp_vertex_at(snapshot, b->below)) &&
           rp_equal(rp_vertex_at(snapshot, a->above), rp_vertex_at(snapshot, b->above));
}

#endif
