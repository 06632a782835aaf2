/* Cuts frmp's work into pieces that fit GL's buffers and targets.
 *
 * Neighbouring pixels make a batch. The objects that frustum culling leaves for a batch are cut into waves. A
 * wave goes through the paper's steps together: one occlusion query then answers for all the rays that are
 * given to its box. Where only the nearest hits are wanted, the waves go from front to back, and each ray
 * ends at its nearest hit so far. Nothing here calls GL, so each batch may be on a thread of its own. */
#ifndef RP_FRMP_BATCHES_H
#define RP_FRMP_BATCHES_H

#include "gl/context/context.h"
#include "gl/frmp/object_rays.h"
#include "gl/frmp/pixel_grid.h"
#include "gl/methods/pixel_order.h"
#include "scene/records.h"

/* An instance that culling has left, and the cells of the batch whose pixels may meet it. */
typedef struct rp_candidate {
    uint32_t instance;
    rp_cells cells;
    double near_depth; /* its rp_near_depth */
} rp_candidate;

/* What a batch keeps for each pixel of its grid. */
typedef struct rp_pixel_state {
    rp_scaled_ray ray;
    uint32_t depth;    /* of its nearest hit so far: a positive float's bits, which sort as it does */
    uint32_t instance; /* of that hit */
} rp_pixel_state;

typedef struct rp_batch {
    const rp_query *query;
    double unit;    /* the rp_distance_unit */
    bool ends_rays; /* at their nearest hits so far */
    rp_pixel_grid grid;
    rp_list pixels; /* rp_pixel_state */
    /* For each pixel a double: the depth from the eye beyond which its ray can find nothing better. These are
     * kept apart from the pixels, since they are all that is read of a hidden one. */
    rp_list end_depths;
    rp_list candidates; /* rp_candidate */
    size_t taken;       /* how many of those have been put into waves */
    rp_list drilled;    /* if the query is a drill, the rp_raw_hit of this batch and of those it was before */
} rp_batch;

typedef struct rp_wave {
    rp_batch *batch;
    const rp_candidate *candidates;
    size_t count;
    size_t most_rays; /* one for each pixel in each candidate's cells */
    /* Each object ray has a pixel of a square target, and the host compares their depths. A pick of one pixel
     * has the paper's 1x1 target, which its rays share. */
    int32_t side;
} rp_wave;

/* Orders the query's pixels so that each batch's are consecutive. See rp_order_pixels. */
rp_status rp_order_for_batches(const rp_query *query, rp_pixel_order *order);
/* The end of the batch that starts at entry `first`. */
size_t rp_end_of_batch(const rp_query *query, const rp_pixel_order *order, size_t first);

/* Gives a batch new pixels, and culls the objects for them. Its `query` and `unit` must be set. */
rp_status rp_start_batch(rp_batch *batch, const uint64_t *entries, size_t count);
void rp_free_batch(rp_batch *batch);

/* Whether the host lists each triangle with the rays near it. Otherwise whole boxes of triangles are drawn.
 */
static inline bool rp_lists_triangles(const rp_batch *batch) {
    return batch->pixels.count > 1 && !rp_has_chosen_test(batch->query);
}

static inline bool rp_has_waves_left(const rp_batch *batch) {
    return batch->taken < batch->candidates.count;
}

/* As many of the candidates that are left as belong in one wave, which is at least one if there are any. */
rp_wave rp_take_wave(rp_batch *batch);

/* Takes a hit of a pixel's ray. `raw` lacks only its ray and t. */
rp_status rp_batch_add_hit(rp_batch *batch, uint32_t pixel, rp_raw_hit *raw, uint32_t depth, double t);

/* The t, from its base, at which a pixel's ray has been ended. A hit that ties with its best comes before. */
double rp_end_of_ray(const rp_pixel_state *pixel);

RP_INLINE bool rp_has_hit(const rp_pixel_state *pixel) {
    return pixel->depth != UINT32_MAX;
}

#endif
