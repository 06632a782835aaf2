/* Rays go to the CPU methods 32 at a time. A method only chooses which triangles to try; rp_try_triangle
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

typedef struct rp_block {
    _Alignas(64) rp_lane_vec origins;
    rp_lane_vec directions;
    double lengths[RP_LANES], t_min[RP_LANES], t_max[RP_LANES]; /* t_max shrinks to the nearest hit so far */
    rp_found nearest[RP_LANES];
    rp_surface surfaces[RP_LANES];
    uint32_t placed; /* a bit for each lane whose surface is that of its nearest */
    uint32_t live;   /* a bit for each lane that still searches */
    const rp_job *job;
    size_t pitch;      /* rays from one row of the tile to the next; RP_ROW_LANES if they are all in a row */
    rp_list *findings; /* for the goals that want more than the nearest */
    size_t tried;      /* triangles since the last poll */
    rp_status status;
} rp_block;

typedef struct rp_tracer {
    /* Fills the lanes from `count` rays, starting at `first`, and leaves the rest dead. */
    rp_status (*load)(rp_block *block, size_t first, size_t count);
    void (*trace)(rp_block *block);
    /* rp_record_block, compiled for the same processor. */
    void (*record)(const rp_block *block, size_t count, rp_hit *hits);
} rp_tracer;

/* Runs a job on all threads. `grain` is how many rays make one more thread worth starting. */
rp_status rp_run_blocks(const rp_job *job, const rp_tracer *tracer, size_t grain);
rp_status rp_load_block(rp_block *block, size_t first, size_t count);
void rp_block_keep(rp_block *block, const rp_found *found);
void rp_block_poll(rp_block *block);

/* How far a lane's ray is from the block's first. */
RP_INLINE size_t rp_lane_offset(const rp_block *block, size_t lane) {
    return lane / RP_ROW_LANES * block->pitch + lane % RP_ROW_LANES;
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
RP_INLINE bool rp_block_wants(const rp_block *block, const rp_object *object) {
    return rp_is_shown(object) &&
           (block->job->goal != RP_GOAL_INSIDE || object->holding->shape->closedness > 0);
}

RP_INLINE void rp_record_block(const rp_block *block, size_t count, rp_hit *hits) {
    const rp_job job = *block->job; /* a copy, which no record can alias */
    for (size_t lane = 0; lane < count; lane++)
        if (block->placed >> lane & 1)
            rp_record_surface(&job, &block->nearest[lane], block->surfaces[lane],
                              &hits[rp_lane_offset(block, lane)]);
        else
            rp_record(&job, &block->nearest[lane], &hits[rp_lane_offset(block, lane)]);
}

/* Keeps a long search for one ray interruptible. */
RP_INLINE void rp_block_count(rp_block *block, size_t triangles) {
    block->tried += triangles;
    if (block->tried >= 1 << 14)
        rp_block_poll(block);
}

/* Takes a crossing within the lane's range, unless the job rules it out. True if it is the new nearest. */
RP_INLINE bool rp_offer(rp_block *block, int lane, rp_crossing at, uint32_t object, const rp_holding *holding,
                        uint32_t row) {
    const rp_job *job = block->job;
    rp_found *nearest = &block->nearest[lane];
    if (!rp_faces_allow(job->options.faces, at.front))
        return false;
    if (holding->mesh->solid && job->goal != RP_GOAL_INSIDE && rp_is_hole(holding->mesh, row, at.u, at.v))
        return false;
    if (job->goal == RP_GOAL_NEAREST) {
        if (!rp_comes_before(&(rp_found){.at.t = at.t, .object = object, .triangle = row}, nearest))
            return false;
        block->t_max[lane] = nearest->at.t = at.t;
        nearest->at.u = at.u, nearest->at.v = at.v, nearest->at.front = at.front;
        nearest->object = object, nearest->triangle = row;
        block->placed &= ~(1U << lane);
    } else if (job->goal == RP_GOAL_ANY) {
        nearest->object = object;
        block->live &= ~(1U << lane);
    } else {
        rp_block_keep(block, &(rp_found){at, nearest->ray, object, row});
    }
    return job->goal == RP_GOAL_NEAREST;
}

/* `origin` and `direction` are the lane's, in the coordinates of the object's mesh. */
RP_INLINE void rp_try_triangle(rp_block *block, int lane, rp_vec origin, rp_vec direction, uint32_t object,
                               const rp_holding *holding, uint32_t row) {
    const rp_ray ray = {origin, direction, block->lengths[lane], block->t_min[lane], block->t_max[lane]};
    const rp_triangle triangle = rp_triangle_at(holding->mesh, holding->shape->vertices, row);
    rp_crossing at;
    if (rp_intersect(&ray, &triangle, &at))
        rp_offer(block, lane, at, object, holding, row);
}

#endif
