/* The connected pieces of a mesh. Triangles are connected if they share a corner, by its coordinates. */
#ifndef RP_COMPONENTS_H
#define RP_COMPONENTS_H

#include "mesh/mesh.h"

/* A vertex is named here by one corner that uses it: 3 * the triangle's row + the corner's place in it. */
typedef struct rp_component {
    uint32_t extremes[6]; /* its lowest and highest vertices along x, then y, then z */
    uint32_t first, end;  /* all its vertices, in `corners` */
} rp_component;

typedef struct rp_components {
    size_t count;
    rp_component *items; /* in the order of their first rows */
    uint32_t *corners;
} rp_components;

/* Makes snapshot->components, unless they are there already. */
rp_status rp_update_components(rp_snapshot *snapshot);

RP_INLINE rp_vec rp_vertex_of_corner(const rp_snapshot *snapshot, uint32_t corner) {
    return rp_vertex_at(snapshot, snapshot->indices[corner]);
}

#endif
