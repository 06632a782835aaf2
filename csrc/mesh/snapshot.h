/* A mesh's vertices at one time, and all that is derived from them.
 *
 * Deforming a mesh makes a new snapshot. A query keeps a reference to the one that it started with, so it
 * needs no lock on the mesh. What has a stamp is built when first needed, and never changes afterwards.
 */
#ifndef RP_SNAPSHOT_H
#define RP_SNAPSHOT_H

#include "math/triangle.h"
#include "mesh/shell.h"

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

typedef enum rp_finding { RP_UNKNOWN, RP_NO, RP_YES } rp_finding;

typedef struct rp_snapshot {
    atomic_size_t ref_count;
    uint64_t serial;
    rp_mesh *mesh; /* whoever holds a snapshot holds its mesh too */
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

    rp_clusters *clusters;            /* see rp_update_clusters */
    rp_box *cluster_boxes;            /* like `box`, for each cluster */
    rp_bvh *bvh;                      /* the bottom-level BVH; see rp_update_bvh */
    rp_bvh *point_line_bvh;           /* see rp_scene_update_points_and_lines */
    rp_solid *solid;                  /* see rp_update_solid */
    double *normals;                  /* 3 for each vertex; see rp_update_normals */
    uint32_t *twins;                  /* see rp_find_twin */
    struct rp_components *components; /* one allocation; see rp_update_components */
    uint8_t *first_copies;            /* see rp_update_first_copies */
    rp_stamp has_clusters, has_bvh, has_point_line_bvh, has_solid, has_normals, has_twins;
    rp_stamp has_components, has_first_copies;
    atomic_size_t twin_scans; /* how many rays have done without `twins` */

    /* Threads may race to work these out, since all find the same. */
    _Atomic rp_finding degenerate; /* see rp_has_degenerate */
    _Atomic double overdraw;       /* 0 until rp_overdraw has looked */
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
/* Given the hashes of a triangle's corners, this tells its two windings apart, whichever corner is first. */
RP_INLINE bool rp_rises_cyclically(uint64_t a, uint64_t b, uint64_t c) {
    return (a < b) + (b < c) + (c < a) == 2;
}
/* Whether some triangle has no area. */
bool rp_has_degenerate(rp_snapshot *snapshot);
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
