/* Rays go to the CPU methods 32 at a time. A method only chooses which triangles to try; rp_test_triangle
 * decides, so every method, kernel and thread count gives the same answer. */
#ifndef RP_BATCH_H
#define RP_BATCH_H

#include "scene/query.h"

enum {
    RP_LANES = 32,
    RP_ROW_LANES = 8,       /* from an image, a block takes a tile this wide */
    RP_MIN_VECTOR_LANES = 5 /* for fewer, kernels work lane by lane and read no other lane */
};

typedef struct rp_lane_vec {
    double x[RP_LANES], y[RP_LANES], z[RP_LANES];
} rp_lane_vec;

typedef struct rp_ray_batch {
    _Alignas(64) rp_lane_vec origins;
    rp_lane_vec directions;
    double lengths[RP_LANES], t_min[RP_LANES], t_max[RP_LANES]; /* t_max shrinks to the nearest hit so far */
    rp_raw_hit nearest[RP_LANES];
    rp_surface surfaces[RP_LANES];
    uint32_t has_surface; /* a bit for each lane whose surface is that of its nearest */
    uint32_t active;      /* a bit for each lane that still searches */
    const rp_query *query;
    size_t pitch;      /* rays from one row of the tile to the next; RP_ROW_LANES if they are all in a row */
    rp_list *raw_hits; /* for the goals that want more than the nearest */
    size_t work_since_poll; /* triangles since the last poll */
    rp_status status;
} rp_ray_batch;

typedef struct rp_ray_kernel {
    /* Fills the lanes from `count` rays, starting at `first`, and leaves the rest dead. */
    rp_status (*load)(rp_ray_batch *batch, size_t first, size_t count);
    void (*trace)(rp_ray_batch *batch);
    /* rp_record_batch, compiled for the same processor. */
    void (*record)(const rp_ray_batch *batch, size_t count, rp_hit *hits);
} rp_ray_kernel;

/* Runs a job on all threads. `grain` is how many rays make one more thread worth starting. */
rp_status rp_run_batches(const rp_query *query, const rp_ray_kernel *kernel, size_t grain);
rp_status rp_load_batch(rp_ray_batch *batch, size_t first, size_t count);
void rp_batch_collect(rp_ray_batch *batch, const rp_raw_hit *raw);
void rp_batch_poll(rp_ray_batch *batch);

/* How far a lane's ray is from the block's first. */
RP_INLINE size_t rp_lane_offset(const rp_ray_batch *batch, size_t lane) {
    return lane / RP_ROW_LANES * batch->pitch + lane % RP_ROW_LANES;
}

RP_INLINE rp_vec rp_lane(const rp_lane_vec *vectors, int lane) {
    return (rp_vec){vectors->x[lane], vectors->y[lane], vectors->z[lane]};
}

RP_INLINE void rp_set_lane(rp_lane_vec *vectors, int lane, rp_vec value) {
    vectors->x[lane] = value.x, vectors->y[lane] = value.y, vectors->z[lane] = value.z;
}

RP_INLINE int rp_lowest_bit(uint32_t bits) {
#if defined(__GNUC__) || defined(__clang__)
    return __builtin_ctz(bits);
#else
    int index = 0;
    while (!(bits >> index & 1))
        index++;
    return index;
#endif
}

/* Whether the block's job looks at this object at all. */
RP_INLINE bool rp_batch_wants(const rp_ray_batch *batch, const rp_instance *instance) {
    return rp_is_shown(instance) &&
           (batch->query->kind != RP_QUERY_INSIDE || instance->mesh_ref->snapshot->closedness > 0);
}

RP_INLINE void rp_record_batch(const rp_ray_batch *batch, size_t count, rp_hit *hits) {
    const rp_query query = *batch->query; /* a copy, which no record can alias */
    for (size_t lane = 0; lane < count; lane++)
        if (batch->has_surface >> lane & 1)
            rp_record_surface(&query, &batch->nearest[lane], batch->surfaces[lane],
                              &hits[rp_lane_offset(batch, lane)]);
        else
            rp_record(&query, &batch->nearest[lane], &hits[rp_lane_offset(batch, lane)]);
}

/* Keeps a long search for one ray interruptible. */
RP_INLINE void rp_batch_count_work(rp_ray_batch *batch, size_t triangles) {
    batch->work_since_poll += triangles;
    if (batch->work_since_poll >= 1 << 14)
        rp_batch_poll(batch);
}

/* Takes a crossing within the lane's range, unless the job rules it out. True if it is the new nearest. */
RP_INLINE bool rp_accept_hit(rp_ray_batch *batch, int lane, rp_intersection at, uint32_t instance,
                             const rp_mesh_ref *mesh_ref, uint32_t row) {
    const rp_query *query = batch->query;
    rp_raw_hit *nearest = &batch->nearest[lane];
    if (!rp_faces_allow(query->options.faces, at.front))
        return false;
    if (mesh_ref->mesh->alpha_mask && query->kind != RP_QUERY_INSIDE &&
        rp_is_hole(mesh_ref->mesh, row, at.u, at.v))
        return false;
    if (query->kind == RP_QUERY_NEAREST_HIT) {
        if (!rp_comes_before(&(rp_raw_hit){.at.t = at.t, .instance = instance, .triangle = row}, nearest))
            return false;
        batch->t_max[lane] = nearest->at.t = at.t;
        nearest->at.u = at.u, nearest->at.v = at.v, nearest->at.front = at.front;
        nearest->instance = instance, nearest->triangle = row;
        batch->has_surface &= ~(1U << lane);
    } else if (query->kind == RP_QUERY_ANY_HIT) {
        nearest->instance = instance;
        batch->active &= ~(1U << lane);
    } else {
        rp_batch_collect(batch, &(rp_raw_hit){at, nearest->ray, instance, row});
    }
    return query->kind == RP_QUERY_NEAREST_HIT;
}

/* `origin` and `direction` are the lane's, in the coordinates of the object's mesh. */
RP_INLINE void rp_test_triangle(rp_ray_batch *batch, int lane, rp_vec origin, rp_vec direction,
                                uint32_t instance, const rp_mesh_ref *mesh_ref, uint32_t row) {
    const rp_ray ray = {origin, direction, batch->lengths[lane], batch->t_min[lane], batch->t_max[lane]};
    const rp_triangle triangle = rp_triangle_at(mesh_ref->mesh, mesh_ref->snapshot->vertices, row);
    rp_intersection at;
    if (rp_intersect(&ray, &triangle, &at))
        rp_accept_hit(batch, lane, at, instance, mesh_ref, row);
}

#endif
