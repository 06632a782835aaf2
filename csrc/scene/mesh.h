/* A mesh is what never changes (rows, clusters, parts, holes) and its current shape. Deforming makes a new
 * shape, so a query that holds the old one needs no lock. */
#ifndef RP_MESH_H
#define RP_MESH_H

#include "base/threads.h"
#include "bvh/bvh.h"
#include "math/triangle.h"

#include <stdatomic.h>

/* Outlives its mesh or scene, so that a GL context can find out that its copy may go. */
typedef struct rp_weak_ref {
    atomic_size_t ref_count;
    atomic_bool expired;
} rp_weak_ref;

rp_weak_ref *rp_weak_ref_create(void);
void rp_weak_ref_release(rp_weak_ref *weak_ref);
/* The owner's release. */
void rp_weak_ref_expire(rp_weak_ref *weak_ref);
/* How many tokens have expired so far. */
uint64_t rp_expired_weak_refs(void);

typedef struct rp_snapshot {
    atomic_size_t ref_count;
    uint64_t serial;
    double *vertices;
    rp_box tight; /* of the triangles */
    rp_box box;   /* the caller's, widened to hold them; else the same */
    rp_local_frame frame;
    rp_box *_Atomic
        cluster_boxes;       /* of the clusters, likewise; NULL until rp_mesh_update_clusters has made them */
    bool has_degenerate;     /* some triangle has no area; known once there are boxes */
    atomic_int closedness;   /* 0 until rp_is_closed has looked */
    _Atomic double overdraw; /* 0 until rp_overdraw has looked */
    rp_bvh *_Atomic bvh;     /* NULL until rp_mesh_update_bvh has made it */
} rp_snapshot;

struct rp_mesh {
    atomic_size_t ref_count;
    uint64_t serial;
    rp_weak_ref *weak_ref;
    size_t vertex_count, triangle_count, cluster_count, part_count;
    uint32_t *indices;
    uint32_t *order;           /* the row at each slot; NULL if the caller gave the clusters */
    uint32_t *cluster_offsets; /* slots */
    uint32_t *part_offsets;    /* rows; may be NULL */
    double *texcoords;
    uint32_t *alpha_mask; /* a bit for each texel, row by row; NULL if there are no holes */
    uint32_t alpha_width, alpha_height;

    rp_snapshot *snapshot;     /* under the monitor */
    rp_lock build_lock;        /* for clusters and trees, which are made when first needed */
    rp_bvh_topology *topology; /* of the latest tree, for the next shape to refit; under build_lock */
};

/* Gives the mesh `order` and its clusters, all at once or not at all. */
rp_status rp_cluster(rp_mesh *mesh, const double *vertices);

/* A shape with checked vertices, and nothing else yet. */
rp_status rp_snapshot_create(const rp_mesh *mesh, rp_array vertices, rp_snapshot **snapshot);
/* Gives it its box and frame, and its clusters' boxes if the mesh has clusters. */
rp_status rp_snapshot_bound(const rp_mesh *mesh, rp_snapshot *snapshot);
/* Comes before any use of the mesh's clusters, or the shape's `boxes` and `has_degenerate`. */
rp_status rp_mesh_update_clusters(rp_mesh *mesh, rp_snapshot *snapshot);
rp_snapshot *rp_mesh_acquire_snapshot(rp_mesh *mesh);
void rp_snapshot_release(rp_snapshot *snapshot);
rp_status rp_mesh_update_bvh(rp_mesh *mesh, rp_snapshot *snapshot);
bool rp_is_closed(const rp_mesh *mesh, rp_snapshot *snapshot);
/* Roughly how many triangles a ray through the shape crosses; 1 or more. */
double rp_overdraw(const rp_mesh *mesh, rp_snapshot *snapshot);
/* How many times any mesh has been deformed. */
uint64_t rp_deformations(void);

RP_INLINE uint32_t rp_row_at(const rp_mesh *mesh, size_t sorted) {
    return mesh->order ? mesh->order[sorted] : (uint32_t)sorted;
}

RP_INLINE rp_triangle rp_triangle_at(const rp_mesh *mesh, const double *vertices, size_t row) {
    const uint32_t *corners = mesh->indices + 3 * row;
    return (rp_triangle){rp_load(vertices + 3 * (size_t)corners[0]),
                         rp_load(vertices + 3 * (size_t)corners[1]),
                         rp_load(vertices + 3 * (size_t)corners[2])};
}

static inline size_t rp_alpha_mask_words(const rp_mesh *mesh) {
    return ((size_t)mesh->alpha_width * mesh->alpha_height + 31) / 32;
}

/* For a mesh that has `alpha_mask`. */
bool rp_is_hole(const rp_mesh *mesh, size_t row, double u, double v);
/* For a mesh that has `part_offsets`. */
int32_t rp_part_of(const rp_mesh *mesh, size_t row);

#endif
