/* Cuts frmp's work into pieces that fit GL's buffers and targets.
 *
 * Neighbouring pixels make a batch. The objects that frustum culling leaves for a batch are cut into waves. A
 * wave goes through the paper's steps together: one occlusion query then answers for all the rays that are
 * given to its box. */
#ifndef RP_FRMP_BATCHES_H
#define RP_FRMP_BATCHES_H

#include "gl/context/context.h"
#include "gl/frmp/object_rays.h"
#include "gl/frmp/pixel_grid.h"
#include "scene/records.h"

/* An instance that culling has left, and the cells of the batch whose pixels get a ray for it. */
typedef struct rp_candidate {
    uint32_t instance;
    rp_cells cells;
} rp_candidate;

/* What a batch keeps for each pixel of its grid. */
typedef struct rp_pixel_state {
    rp_scaled_ray ray;
    uint32_t depth; /* of its nearest hit so far: a positive float's bits, which sort as it does */
} rp_pixel_state;

typedef struct rp_batch {
    const rp_query *query;
    double unit; /* the rp_distance_unit */
    rp_pixel_grid grid;
    rp_list pixels;     /* rp_pixel_state */
    rp_list candidates; /* rp_candidate */
    rp_list drilled;    /* the rp_raw_hit of all batches, if the query is a drill */
} rp_batch;

typedef struct rp_wave {
    rp_batch *batch;
    const rp_candidate *candidates;
    size_t count, ray_count;
    /* Each object ray has a pixel of a square target, and the host compares their depths. A pick of one pixel
     * has the paper's 1x1 target, which its rays share. */
    int32_t side;
} rp_wave;

/* Calls `pick_wave` for each wave of each batch, and then completes the query's result. */
rp_status rp_each_wave(const rp_query *query, rp_status (*pick_wave)(void *data, const rp_wave *wave),
                       void *data);

/* Takes a hit of an object ray. `raw` lacks only its ray, its instance and t. */
rp_status rp_batch_add_hit(rp_batch *batch, const rp_object_ray *ray, rp_raw_hit *raw, uint32_t depth,
                           double t);

#endif
