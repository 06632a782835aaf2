/* Deals a job's rays to threads in blocks, and turns what they find into the job's output. */
#include "cpu/batch.h"

#include "base/memory.h"

enum {
    MAX_TASK_RAYS = 1024,
    TILE_ROWS = RP_LANES / RP_ROW_LANES,
    WAVE_TASKS = 64, /* findings are held for this many tasks at a time, so that scratch memory stays flat */
    MAX_DIRECTIONS = 64
};

typedef struct schedule {
    const rp_query *query;
    const rp_ray_kernel *kernel;
    size_t task_rays, first_task;
    size_t columns, tiled;        /* the first `tiled` rays are whole tiles of an image this wide */
    size_t stripes, stripe_tasks; /* so that threads write far apart, and never fault in the same new page */
    rp_list raw_hits[WAVE_TASKS];
} schedule;

static void stop(rp_ray_batch *batch, rp_status status) {
    if (status == RP_OK || batch->status != RP_OK)
        return;
    batch->status = status;
    batch->active = 0;
}

void rp_batch_collect(rp_ray_batch *batch, const rp_raw_hit *raw) {
    stop(batch, rp_append_raw_hit(batch->raw_hits, raw));
}

void rp_batch_poll(rp_ray_batch *batch) {
    batch->work_since_poll = 0;
    stop(batch, rp_poll());
}

rp_status rp_load_batch(rp_ray_batch *batch, size_t first, size_t count) {
    rp_ray ray = {0};
    batch->active = 0;
    for (int lane = 0; lane < (count < RP_MIN_VECTOR_LANES ? (int)count : RP_LANES); lane++) {
        if ((size_t)lane < count) {
            RP_TRY(rp_query_ray(batch->query, first + rp_lane_offset(batch, (size_t)lane), &ray));
            batch->active |= (uint32_t)(ray.t_min <= ray.t_max) << lane;
        }
        rp_set_lane(&batch->origins, lane, ray.origin);
        rp_set_lane(&batch->directions, lane, ray.direction);
        batch->lengths[lane] = ray.length;
        batch->t_min[lane] = ray.t_min;
        batch->t_max[lane] = ray.t_max;
    }
    return RP_OK;
}

static int by_ray_and_object(const void *left, const void *right) {
    const rp_raw_hit *a = left, *b = right;
    return a->ray != b->ray ? RP_COMPARE(a->ray, b->ray) : RP_COMPARE(a->instance, b->instance);
}

/* Sets the flag of each point that is on an object, or whose ray crosses one an odd number of times. Returns
 * the lanes that met an edge or a corner instead, where a touch cannot be told from a crossing. */
static uint32_t judge_parity(const rp_ray_batch *batch, size_t first) {
    const rp_raw_hit *raw = batch->raw_hits->items;
    const size_t count = batch->raw_hits->count;
    uint32_t inside = 0, doubtful = 0;
    rp_list_sort(batch->raw_hits, sizeof *raw, by_ray_and_object);
    for (size_t start = 0, end = 0; start < count; start = end) {
        bool on_surface = false, on_edge = false;
        for (; end < count && by_ray_and_object(&raw[start], &raw[end]) == 0; end++) {
            on_surface |= raw[end].at.t == 0;
            on_edge |= raw[end].at.on_edge;
        }
        const uint32_t lane = 1U << (raw[start].ray - first);
        doubtful |= on_edge ? lane : 0;
        if (on_surface || (!on_edge && (end - start) % 2)) {
            inside |= lane;
            batch->query->flags[raw[start].ray] = true;
        }
    }
    return doubtful & ~inside;
}

static rp_status find_insides(const schedule *work, rp_ray_batch *batch, size_t first, size_t count) {
    memset(batch->query->flags + first, 0, count * sizeof(bool));
    for (int attempt = 1; batch->active && attempt <= MAX_DIRECTIONS; attempt++) {
        /* Irrational steps: no model is lined up with these. */
        const rp_vec direction = {fmod(attempt * sqrt(2), 1) - 0.5, fmod(attempt * sqrt(3), 1) - 0.5,
                                  fmod(attempt * sqrt(5), 1) - 0.5};
        for (int lane = 0; lane < RP_LANES; lane++)
            rp_set_lane(&batch->directions, lane, direction);
        batch->raw_hits->count = 0;
        work->kernel->trace(batch);
        RP_TRY(batch->status);
        batch->active = judge_parity(batch, first);
    }
    batch->raw_hits->count = 0;
    if (batch->active)
        return RP_FAIL(
            RP_ERROR_VALUE, "points row %zu meets an edge in each of %d directions; move it a little",
            batch->query->rays->first + first + (size_t)rp_lowest_bit(batch->active), MAX_DIRECTIONS);
    return RP_OK;
}

static rp_status run_batch(const schedule *work, rp_ray_batch *batch, size_t first, size_t count) {
    const rp_query *query = work->query;
    RP_TRY(work->kernel->load(batch, first, count));
    batch->has_surface = 0;
    for (size_t lane = 0; lane < count; lane++)
        rp_set_miss(&batch->nearest[lane], first + rp_lane_offset(batch, lane));
    if (query->kind == RP_QUERY_INSIDE)
        return find_insides(work, batch, first, count);
    work->kernel->trace(batch);
    if (query->kind == RP_QUERY_NEAREST_HIT)
        work->kernel->record(batch, count, query->hits + first);
    for (size_t lane = 0; query->kind == RP_QUERY_ANY_HIT && lane < count; lane++)
        query->flags[batch->nearest[lane].ray] = batch->nearest[lane].instance != RP_NONE;
    return batch->status;
}

static rp_status run_task(void *data, size_t task) {
    schedule *work = data;
    const size_t place = work->first_task + task % work->stripes * work->stripe_tasks + task / work->stripes;
    const size_t first = place * work->task_rays;
    const size_t end = rp_min_size(first + work->task_rays, work->query->count);
    rp_list raw_hits = {0};
    rp_ray_batch batch;
    batch.query = work->query;
    batch.raw_hits = &raw_hits;
    batch.work_since_poll = 0;
    batch.status = RP_OK;
    rp_status status = RP_OK;
    for (size_t at = first; status == RP_OK && at < end; at += RP_LANES) {
        const size_t along = at < work->tiled ? at % (TILE_ROWS * work->columns) : 0;
        batch.pitch = at < work->tiled ? work->columns : RP_ROW_LANES;
        status = run_batch(work, &batch, at - along + along / TILE_ROWS, rp_min_size(RP_LANES, end - at));
    }
    if (status == RP_OK && work->query->list) {
        rp_sort_and_merge_hits(work->query, &raw_hits);
        work->raw_hits[task] = raw_hits;
    } else {
        rp_list_clear(&raw_hits);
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

rp_status rp_run_batches(const rp_query *query, const rp_ray_kernel *kernel, size_t grain) {
    schedule work;
    work.query = query;
    work.kernel = kernel;
    work.task_rays = rp_min_size(rp_divide_up(grain, RP_LANES) * RP_LANES, MAX_TASK_RAYS);
    work.columns = query->rays ? query->rays->columns : query->xy ? 0 : (size_t)query->camera->width;
    const bool tiles = work.columns && work.columns <= query->count && work.columns % RP_ROW_LANES == 0 &&
                       !query->list && query->kind != RP_QUERY_INSIDE;
    work.tiled = tiles ? query->count - query->count % (TILE_ROWS * work.columns) : 0;
    work.first_task = 0;
    const size_t tasks = rp_divide_up(query->count, work.task_rays),
                 per_thread = rp_max_size(grain / work.task_rays, 1);
    work.stripes = query->list || tasks < WAVE_TASKS ? 1 : 2 * (size_t)rp_threads();
    work.stripe_tasks = rp_divide_up(tasks, work.stripes);
    return rp_name_first_bad_ray(
        query, query->list ? run_waves(&work, tasks, per_thread)
                           : rp_parallel(work.stripes * work.stripe_tasks, per_thread, run_task, &work));
}
