/* A round takes one wave from each of several batches through frmp's steps side by side. The host's part of a
 * step then runs on a thread for each wave, and the waves share each wait for occlusion queries. */
#ifndef RP_FRMP_ROUNDS_H
#define RP_FRMP_ROUNDS_H

#include "gl/frmp/listing.h"

/* A batch, its present wave, and the outputs of that wave's steps. The lists are kept from wave to wave only
 * for their memory. */
typedef struct rp_job {
    rp_batch batch;
    const uint64_t *new_entries; /* the pixels that the batch is to start on, if there are any */
    size_t new_count;
    rp_wave wave;
    rp_objects rays;
    rp_layer objects, clusters;
    rp_listing listing;
    bool may_have_hit;
    rp_list texels;
} rp_job;

typedef struct rp_round {
    const rp_query *query;
    rp_job *jobs[RP_WAVES_AT_ONCE];
    size_t count;
    double clock; /* for rp_end_stage */
} rp_round;

/* Calls `pick_round` until every wave of every batch has been in a round, and completes the query's result.
 */
rp_status rp_each_round(const rp_query *query, rp_status (*pick_round)(rp_round *round));
/* Runs a step for each job of a round, on several threads. The step must not call GL, or count. */
rp_status rp_on_threads(const rp_round *round, rp_status (*step)(rp_job *job));
/* Sets a job's wave, after starting its batch if that is new. */
rp_status rp_next_wave(rp_job *job);

#endif
