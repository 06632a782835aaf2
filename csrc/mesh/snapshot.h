/* A mesh's vertices at one time, and all that is derived from them.
 *
 * Deforming a mesh makes a new snapshot. A query keeps a reference to the one that it started with, so it
 * needs no lock on the mesh. The atomic members are filled in when first needed, and never change afterwards.
 */
#ifndef RP_SNAPSHOT_H
#define RP_SNAPSHOT_H

#include "bvh/bvh.h"
#include "math/triangle.h"

#include <stdatomic.h>

/* Compact groups of a mesh's triangles, which clusters.h makes. Zhao et al. call them sub-objects. Triangles
 * are sorted by cluster, so that each cluster is one range, which GL can draw in one call. A triangle's place
 * in that order is its sorted index. Snapshots share their clusters until deformation has spoiled them. */
typedef struct rp_clusters {
    atomic_size_t ref_count;
    uint64_t serial;
    uint32_t *order; /* the row at each sorted index; NULL if they are the same, as for the user's clusters */
    uint32_t *offsets; /* each cluster's first sorted index, and then the end */
    size_t count;      /* the same for every snapshot of a mesh */
    double looseness;  /* as rp_bound_clusters measured it when they were made */
} rp_clusters;

/* Empty clusters with one reference, or NULL. */
rp_clusters *rp_clusters_create(void);
void rp_clusters_release(rp_clusters *clusters);

/* One way of counting a mesh's triangles for the inside tests, and the boundary that they then have. solid.h
 * makes it. */
typedef struct rp_shell {
    int8_t *weights; /* of each row: 1, 0 if it is left out, or -1 if it is turned over. NULL is all 1 */
    bool closed;     /* every edge lies in an even number of the counted triangles */
    /* The boundary is what is left of the triangles' edges when those that run both ways cancel. If it is
     * short, `boundary` has each edge's two vertices, with one edge leading on to the next. Otherwise that is
     * NULL. */
    size_t boundary_count;
    uint32_t *boundary;
    struct rp_multipole_node *_Atomic multipoles; /* for a long boundary; see rp_update_multipoles */
} rp_shell;

/* If no triangle is stored twice or has to be turned over, `once` is empty, and both rules use `as_stored`.
 */
typedef struct rp_solid {
    rp_shell as_stored, once;
    rp_shell *parity, *winding; /* the one that each rule uses */
} rp_solid;

void rp_solid_free(rp_solid *solid);

typedef struct rp_snapshot {
    atomic_size_t ref_count;
    uint64_t serial;
    /* The user's vertices, and one more. A triangle that is skipped, because one of its vertices is not
     * finite, has that last one at every corner. So it is degenerate, and nothing but the boxes needs to know
     * of it. */
    double *vertices;
    const uint32_t *indices; /* the mesh's own, which outlive this; or if any are skipped, `own_indices` */
    uint32_t *own_indices;
    size_t vertex_count, triangle_count;
    rp_box tight;    /* the box of the triangles */
    rp_box box;      /* the box that the user gave, grown to contain `tight`; without one, `tight` itself */
    rp_box cull_box; /* `box`, cut off where it is absurdly loose; instances are bounded by this */
    rp_local_frame frame;
    rp_box point_line_box; /* of the points or segments; see scene/points_and_lines.h */
    bool all_in_range;     /* no vertex is NaN, infinite or too large */

    rp_clusters *clusters;          /* valid once there are cluster_boxes */
    rp_box *_Atomic cluster_boxes;  /* like `box`, for each cluster; see rp_mesh_update_clusters */
    bool has_degenerate;            /* some triangle has no area; valid once there are cluster_boxes */
    atomic_int closedness;          /* 1 if closed, -1 if not, and 0 until rp_is_closed has looked */
    _Atomic double overdraw;        /* 0 until rp_overdraw has looked */
    rp_bvh *_Atomic bvh;            /* the bottom-level BVH; see rp_mesh_update_bvh */
    rp_bvh *_Atomic point_line_bvh; /* see rp_scene_update_points_and_lines */
    rp_solid *_Atomic solid;        /* see rp_scene_update_solids */
    double *_Atomic normals;        /* 3 for each vertex; see rp_mesh_update_normals */
} rp_snapshot;

/* Copies and checks the vertices. The snapshot has no boxes yet. The caller releases it, also on failure. */
rp_status rp_snapshot_create(rp_array vertices, size_t vertex_count, const uint32_t *indices,
                             size_t triangle_count, bool skip_invalid, rp_snapshot **snapshot);
void rp_snapshot_release(rp_snapshot *snapshot);

/* The error for a vertex that is in use, and out of range. `users` names what uses it. */
rp_status rp_refuse_vertex(const rp_snapshot *snapshot, size_t index, const char *users);
/* Fails if a box is too small for a local frame. */
rp_status rp_check_extent(rp_box box);
/* The box of the vertices that some triangle uses. */
rp_status rp_bound_used_vertices(const rp_snapshot *snapshot, rp_box *box);
/* Sets the snapshot's boxes and frame from the box of its triangles. Fails if that is too small. */
rp_status rp_snapshot_set_box(rp_snapshot *snapshot, rp_box tight);

/* A hash of the coordinates, in which -0.0 is 0.0. */
uint64_t rp_hash_point(rp_vec point);
/* Whether every edge, matched by coordinates, lies in an even number of triangles. */
bool rp_is_closed(rp_snapshot *snapshot);
/* Roughly how many triangles a ray through the mesh hits; 1 or more. */
double rp_overdraw(rp_snapshot *snapshot);

RP_INLINE rp_vec rp_vertex_at(const rp_snapshot *snapshot, size_t index) {
    RP_ASSERT(index < snapshot->vertex_count);
    return rp_load(snapshot->vertices + 3 * index);
}

/* `row` is a triangle's row in the user's indices, which is the id that hits report. */
RP_INLINE rp_triangle rp_triangle_at(const rp_snapshot *snapshot, size_t row) {
    RP_ASSERT(row < snapshot->triangle_count);
    const uint32_t *corners = snapshot->indices + 3 * row;
    return (rp_triangle){rp_load(snapshot->vertices + 3 * (size_t)corners[0]),
                         rp_load(snapshot->vertices + 3 * (size_t)corners[1]),
                         rp_load(snapshot->vertices + 3 * (size_t)corners[2])};
}

RP_INLINE bool rp_is_skipped(const rp_snapshot *snapshot, size_t row) {
    return snapshot->indices[3 * row] == snapshot->vertex_count;
}

/* Empty for a triangle that is skipped. */
RP_INLINE rp_box rp_box_of_row(const rp_snapshot *snapshot, size_t row) {
    const rp_triangle triangle = rp_triangle_at(snapshot, row);
    return rp_is_skipped(snapshot, row) ? rp_empty_box() : rp_triangle_box(&triangle);
}

#endif
