#include "gl/frmp/rounds.h"

#include "base/memory.h"
#include "base/system.h"
#include "gl/methods/readback.h"
#include "scene/hit_lists.h"

typedef struct threaded_step {
    const rp_round *round;
    rp_status (*step)(rp_job *job);
} threaded_step;

static rp_status run_step(void *data, size_t index) {
    const threaded_step *work = data;
    return work->step(work->round->jobs[index]);
}

rp_status rp_on_threads(const rp_round *round, rp_status (*step)(rp_job *)) {
    return rp_parallel(round->count, 1, run_step, &(threaded_step){round, step});
}

rp_status rp_next_wave(rp_job *job) {
    if (job->new_count)
        RP_TRY(rp_start_batch(&job->batch, job->new_entries, job->new_count));
    job->new_count = 0;
    job->wave = rp_take_wave(&job->batch);
    return RP_OK;
}

/* A job whose batch is finished gets the next one, while there are any. */
static rp_status run_rounds(rp_round *round, rp_job *jobs, size_t job_count, const rp_pixel_order *order,
                            rp_status (*pick_round)(rp_round *)) {
    size_t first = 0;
    while (true) {
        round->count = 0;
        for (rp_job *job = jobs; job < jobs + job_count; job++) {
            if (!rp_has_waves_left(&job->batch)) {
                if (first == order->count)
                    continue;
                job->new_entries = order->entries + first;
                job->new_count = rp_end_of_batch(round->query, order, first) - first;
                first += job->new_count;
            }
            round->jobs[round->count++] = job;
        }
        if (round->count == 0)
            return RP_OK;
        RP_TRY(pick_round(round));
        RP_TRY(rp_poll());
    }
}

/* Gathers the hits of all the jobs in the first one's list, and records them. */
static rp_status finish_drill(const rp_query *query, rp_job *jobs, size_t job_count) {
    rp_list *all = &jobs[0].batch.drilled;
    for (size_t i = 1; i < job_count; i++) {
        RP_TRY(rp_list_extend(all, &jobs[i].batch.drilled, sizeof(rp_raw_hit)));
        rp_list_clear(&jobs[i].batch.drilled);
    }
    rp_keep_nearest_per_object(all, query->options.limit);
    return rp_record_all(query, all);
}

static void free_job(rp_job *job) {
    rp_free_batch(&job->batch);
    rp_free_objects(&job->rays);
    rp_free_layer(&job->objects);
    rp_free_layer(&job->clusters);
    rp_free_listing(&job->listing);
    rp_list_clear(&job->texels);
}

static rp_status pick_in_order(rp_round *round, const rp_pixel_order *order,
                               rp_status (*pick_round)(rp_round *)) {
    const rp_query *query = round->query;
    const bool is_one_batch = rp_end_of_batch(query, order, 0) == order->count;
    const size_t job_count = is_one_batch ? 1 : RP_WAVES_AT_ONCE;
    rp_job *jobs = rp_alloc_zeroed(job_count, sizeof *jobs);
    if (!jobs)
        return RP_ERROR_MEMORY;
    const double unit = rp_distance_unit(query->scene, query->camera);
    for (size_t i = 0; i < job_count; i++) {
        jobs[i].batch.query = query;
        jobs[i].batch.unit = unit;
        jobs[i].rays.slot = i;
    }
    rp_status status = run_rounds(round, jobs, job_count, order, pick_round);
    if (status == RP_OK && query->list)
        status = finish_drill(query, jobs, job_count);
    for (size_t i = 0; i < job_count; i++)
        free_job(&jobs[i]);
    rp_free(jobs);
    return status;
}

rp_status rp_each_round(const rp_query *query, rp_status (*pick_round)(rp_round *)) {
    rp_round round = {.query = query, .clock = rp_seconds()};
    rp_pixel_order order;
    rp_status status = rp_order_for_batches(query, &order);
    if (status == RP_OK)
        status = pick_in_order(&round, &order, pick_round);
    rp_free(order.entries);
    rp_end_stage(query, RP_STAGE_CULL, &round.clock);
    return status;
}
