#include "rays/schedule.h"

#include "base/memory.h"
#include "base/system.h"
#include "rays/crossings.h"
#include "scene/hit_lists.h"

enum {
    MAX_TASK_RAYS = 1024,
    /* A query with a list runs this many tasks, appends their hits in order, and goes on to the next wave.
     * So the memory for raw hits does not grow with the number of rays. */
    WAVE_TASKS = 64
};

typedef struct schedule {
    const rp_query *query;
    const rp_ray_kernel *kernel;
    size_t task_rays;
    size_t first_task; /* of the current wave */

    /* If the rays are an image `columns` wide, its first `tiled` rays are traced in tiles. A tile's rays are
     * closer together than those of a strip, so they share more of their way through a BVH. */
    size_t columns, tiled;

    /* The rays are cut into stripes, and consecutive tasks go to different stripes. Threads then write far
     * apart, and do not wait for each other on the page faults of a new output array. */
    size_t stripes, stripe_tasks;

    rp_list raw_hits[WAVE_TASKS];
} schedule;

/* Sorts the hits that a batch has collected, which start at `first`, and drops those that are not reported.
 */
static void reduce_hits(const rp_ray_batch *batch, size_t first) {
    if (batch->raw_hits->count == first)
        return;
    rp_list own = {.items = (rp_raw_hit *)batch->raw_hits->items + first,
                   .count = batch->raw_hits->count - first};
    if (batch->query->kind == RP_QUERY_ALL_HITS)
        rp_resolve_crossings(batch, &own);
    else
        rp_keep_nearest_per_object(&own, batch->query->options.limit);
    batch->raw_hits->count = first + own.count;
}

static rp_status run_batch(const rp_ray_kernel *kernel, rp_ray_batch *batch, size_t first, size_t count) {
    const rp_query *query = batch->query;
    const size_t listed = batch->raw_hits->count;
    RP_TRY(rp_load_and_trace(kernel, batch, first, count));
    if (query->kind == RP_QUERY_NEAREST_HIT)
        kernel->record(batch, count);
    if (query->list)
        reduce_hits(batch, listed);
    if (query->kind == RP_QUERY_ANY_HIT)
        for (size_t lane = 0; lane < count; lane++)
            query->flags[batch->nearest[lane].ray] = batch->nearest[lane].instance != RP_NONE;
    return RP_OK;
}

static rp_status run_task(void *data, size_t task) {
    schedule *work = data;
    const size_t place = work->first_task + task % work->stripes * work->stripe_tasks + task / work->stripes;
    const size_t first = place * work->task_rays;
    const size_t end = rp_min_size(first + work->task_rays, work->query->count);
    rp_list raw_hits = {0};
    rp_ray_batch batch;
    rp_batch_init(&batch, work->query, &raw_hits);
    rp_status status = RP_OK;
    for (size_t at = first; status == RP_OK && at < end; at += RP_LANES) {
        /* Tiles run left to right through a band of RP_BATCH_ROWS rows. After `along` of the band's rays,
         * along / RP_BATCH_ROWS columns are done. */
        const size_t along = at < work->tiled ? at % (RP_BATCH_ROWS * work->columns) : 0;
        batch.pitch = at < work->tiled ? work->columns : RP_ROW_LANES;
        status = run_batch(work->kernel, &batch, at - along + along / RP_BATCH_ROWS,
                           rp_min_size(RP_LANES, end - at));
    }
    if (status == RP_OK && work->query->list)
        work->raw_hits[task] = raw_hits;
    else
        rp_list_clear(&raw_hits);
    if (batch.profiled) {
        rp_monitor_enter();
        RP_COUNT(work->query, triangles_tested, batch.triangles_tested);
        RP_COUNT(work->query, nodes_visited, batch.nodes_visited);
        rp_monitor_leave();
    }
    return status;
}

static rp_status run_waves(schedule *work, size_t tasks, size_t grain) {
    rp_status status = RP_OK;
    for (; status == RP_OK && work->first_task < tasks; work->first_task += WAVE_TASKS) {
        const size_t wave = rp_min_size(WAVE_TASKS, tasks - work->first_task);
        memset(work->raw_hits, 0, sizeof work->raw_hits);
        status = rp_parallel(wave, grain, run_task, work);
        for (size_t task = 0; task < wave; task++) {
            if (status == RP_OK)
                status = rp_record_all(work->query, &work->raw_hits[task]);
            rp_list_clear(&work->raw_hits[task]);
        }
    }
    return status;
}

/* The width of the image that the query's rays make, or 0 if they make none. */
static size_t columns_of(const rp_query *query) {
    if (query->rays)
        return query->rays->base.columns;
    return query->xy ? 0 : (size_t)query->camera->width;
}

rp_status rp_run_batches(const rp_query *query, const rp_ray_kernel *kernel, size_t grain) {
    schedule work; /* not zeroed: that would be a noticeable part of the cost of one ray */
    work.query = query;
    work.kernel = kernel;
    work.task_rays = rp_min_size(rp_divide_up(grain, RP_LANES) * RP_LANES, MAX_TASK_RAYS);
    work.columns = columns_of(query);
    /* Tiles would put a list's hits out of order. */
    const bool tiles =
        work.columns && work.columns <= query->count && work.columns % RP_ROW_LANES == 0 && !query->list;
    work.tiled = tiles ? query->count - query->count % (RP_BATCH_ROWS * work.columns) : 0;
    work.first_task = 0;
    const size_t tasks = rp_divide_up(query->count, work.task_rays);
    const size_t per_thread = rp_max_size(grain / work.task_rays, 1);
    work.stripes = query->list || tasks < WAVE_TASKS ? 1 : 2 * (size_t)rp_threads();
    work.stripe_tasks = rp_divide_up(tasks, work.stripes);
    return rp_name_first_bad_ray(
        query, query->list ? run_waves(&work, tasks, per_thread)
                           : rp_parallel(work.stripes * work.stripe_tasks, per_thread, run_task, &work));
}
