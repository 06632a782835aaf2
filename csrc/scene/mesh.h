/* A mesh is what never changes (rows, clusters, parts, holes) and its current shape. Deforming makes a new
 * shape, so a query that holds the old one needs no lock. */
#ifndef RP_MESH_H
#define RP_MESH_H

#include "base/threads.h"
#include "bvh/bvh.h"
#include "math/triangle.h"

#include <stdatomic.h>

/* Outlives its mesh or scene, so that a GL context can find out that its copy may go. */
typedef struct rp_token {
    atomic_size_t holders;
    atomic_bool expired;
} rp_token;

rp_token *rp_token_create(void);
void rp_token_release(rp_token *token);
/* The owner's release. */
void rp_token_expire(rp_token *token);
/* How many tokens have expired so far. */
uint64_t rp_expired_tokens(void);

typedef struct rp_shape {
    atomic_size_t holders;
    uint64_t serial;
    double *vertices;
    rp_box tight; /* of the triangles */
    rp_box box;   /* the caller's, widened to hold them; else the same */
    rp_frame frame;
    rp_box *_Atomic boxes;   /* of the clusters, likewise; NULL until rp_shape_clusters has made them */
    bool has_flat;           /* some triangle has no area; known once there are boxes */
    atomic_int closedness;   /* 0 until rp_is_closed has looked */
    _Atomic double overdraw; /* 0 until rp_overdraw has looked */
    rp_tree *_Atomic tree;   /* NULL until rp_shape_tree has made it */
} rp_shape;

struct rp_mesh {
    atomic_size_t holders;
    uint64_t serial;
    rp_token *token;
    size_t vertex_count, triangle_count, cluster_count, part_count;
    uint32_t *indices;
    uint32_t *order;           /* the row at each slot; NULL if the caller gave the clusters */
    uint32_t *cluster_offsets; /* slots */
    uint32_t *part_offsets;    /* rows; may be NULL */
    double *texcoords;
    uint32_t *solid; /* a bit for each texel, row by row; NULL if there are no holes */
    uint32_t solid_width, solid_height;

    rp_shape *shape;    /* under the monitor */
    rp_lock build_lock; /* for clusters and trees, which are made when first needed */
    rp_layout *layout;  /* of the latest tree, for the next shape to refit; under build_lock */
};

/* Gives the mesh `order` and its clusters, all at once or not at all. */
rp_status rp_cluster(rp_mesh *mesh, const double *vertices);

/* A shape with checked vertices, and nothing else yet. */
rp_status rp_shape_create(const rp_mesh *mesh, rp_array vertices, rp_shape **shape);
/* Gives it its box and frame, and its clusters' boxes if the mesh has clusters. */
rp_status rp_shape_fit(const rp_mesh *mesh, rp_shape *shape);
/* Comes before any use of the mesh's clusters, or the shape's `boxes` and `has_flat`. */
rp_status rp_shape_clusters(rp_mesh *mesh, rp_shape *shape);
rp_shape *rp_shape_acquire(rp_mesh *mesh);
void rp_shape_release(rp_shape *shape);
rp_status rp_shape_tree(rp_mesh *mesh, rp_shape *shape);
bool rp_is_closed(const rp_mesh *mesh, rp_shape *shape);
/* Roughly how many triangles a ray through the shape crosses; 1 or more. */
double rp_overdraw(const rp_mesh *mesh, rp_shape *shape);
/* How many times any mesh has been deformed. */
uint64_t rp_deformations(void);

RP_INLINE uint32_t rp_row_at(const rp_mesh *mesh, size_t slot) {
    return mesh->order ? mesh->order[slot] : (uint32_t)slot;
}

RP_INLINE rp_triangle rp_triangle_at(const rp_mesh *mesh, const double *vertices, size_t row) {
    const uint32_t *corners = mesh->indices + 3 * row;
    return (rp_triangle){rp_load(vertices + 3 * (size_t)corners[0]),
                         rp_load(vertices + 3 * (size_t)corners[1]),
                         rp_load(vertices + 3 * (size_t)corners[2])};
}

static inline size_t rp_solid_words(const rp_mesh *mesh) {
    return ((size_t)mesh->solid_width * mesh->solid_height + 31) / 32;
}

/* For a mesh that has `solid`. */
bool rp_is_hole(const rp_mesh *mesh, size_t row, double u, double v);
/* For a mesh that has `part_offsets`. */
int32_t rp_part_of(const rp_mesh *mesh, size_t row);

#endif
