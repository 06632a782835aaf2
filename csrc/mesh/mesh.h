/* A mesh: what deforming leaves alone (indices, parts, the alpha mask), and its latest snapshot. */
#ifndef RP_MESH_H
#define RP_MESH_H

#include "base/weak_ref.h"
#include "mesh/clusters.h"

struct rp_mesh {
    atomic_size_t ref_count;
    uint64_t serial;
    rp_weak_ref *weak_ref;
    size_t vertex_count, triangle_count, part_count;
    uint32_t *indices;
    bool skip_invalid;

    /* A mesh with no triangles may have points or segments instead; see scene/points_and_lines.h. */
    size_t point_line_count;
    uint32_t *segments; /* 2 vertices for each; NULL for points, which are the vertices themselves */
    rp_bvh_topology *point_line_topology; /* like `topology` */

    uint32_t *part_offsets; /* each part's first row, and then the end; may be NULL */
    double *texcoords;      /* only if there is an alpha mask */
    uint32_t *alpha_mask;   /* a bit for each texel, row by row, and 0 in the holes; NULL if there are none */
    uint32_t alpha_width, alpha_height;

    rp_snapshot *snapshot; /* guarded by the monitor */
    rp_lock build_lock;    /* held while anything is built for one of its snapshots */

    /* The rest is guarded by build_lock. */
    rp_bvh_topology *topology; /* that of the latest BVH, for the next snapshot to refit */
    rp_list pieces;            /* the rp_piece that are its primitives; empty if the triangles are */
    rp_snapshot
        *undeformed; /* a copy of the first snapshot, if the mesh was deformed before it had clusters */
    rp_stamp has_undeformed;
};

/* A new reference to the mesh's latest snapshot. */
rp_snapshot *rp_mesh_acquire_snapshot(rp_mesh *mesh);
/* Gives a new snapshot its mesh, its boxes and its frame. If it has clusters it bounds them, and makes
 * computed ones again if they have become loose. */
rp_status rp_bound_snapshot(rp_mesh *mesh, rp_snapshot *snapshot);
/* Must come before any use of the snapshot's clusters or cluster_boxes. */
rp_status rp_update_clusters(rp_snapshot *snapshot);
/* How many times any mesh has been deformed. While this stays the same, a scene's snapshots are the latest.
 */
uint64_t rp_deformations(void);

/* Calls build(snapshot), unless one of the snapshot's stamps says that it has been done. */
static inline rp_status rp_build_for(rp_snapshot *snapshot, rp_stamp *stamp,
                                     rp_status (*build)(void *snapshot)) {
    return rp_build_once(&snapshot->mesh->build_lock, stamp, RP_BUILT, build, snapshot);
}

/* The two ends of a segment, or a point twice. */
RP_INLINE void rp_point_line_ends(const rp_mesh *mesh, size_t row, uint32_t ends[2]) {
    RP_ASSERT(row < mesh->point_line_count);
    ends[0] = mesh->segments ? mesh->segments[2 * row] : (uint32_t)row;
    ends[1] = mesh->segments ? mesh->segments[2 * row + 1] : (uint32_t)row;
}

/* The vertices of a triangle, a segment or a point. Returns how many there are. */
RP_INLINE int rp_vertices_of(const rp_mesh *mesh, size_t row, uint32_t vertices[3]) {
    if (mesh->point_line_count) {
        rp_point_line_ends(mesh, row, vertices);
        return mesh->segments ? 2 : 1;
    }
    memcpy(vertices, mesh->indices + 3 * row, 3 * sizeof *vertices);
    return 3;
}

/* Empty for a point or a segment that is skipped. */
RP_INLINE rp_box rp_point_line_box(const rp_mesh *mesh, const rp_snapshot *snapshot, size_t row) {
    uint32_t ends[2];
    rp_point_line_ends(mesh, row, ends);
    const rp_vec a = rp_vertex_at(snapshot, ends[0]), b = rp_vertex_at(snapshot, ends[1]);
    return snapshot->all_in_range || (rp_in_range(a) && rp_in_range(b)) ? rp_box_grow((rp_box){a, a}, b)
                                                                        : rp_empty_box();
}

static inline size_t rp_alpha_mask_words(const rp_mesh *mesh) {
    return ((size_t)mesh->alpha_width * mesh->alpha_height + 31) / 32;
}

/* The alpha test at a point of a triangle. The mesh must have an alpha mask. */
bool rp_is_hole(const rp_mesh *mesh, size_t row, double u, double v);
/* The part that a triangle is in. The mesh must have part_offsets. */
int32_t rp_part_of(const rp_mesh *mesh, size_t row);

#endif
