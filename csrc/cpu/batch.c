/* Deals a job's rays to threads in blocks, and turns what they find into the job's output. */
#include "cpu/batch.h"

#include "base/memory.h"

enum {
    MAX_TASK_RAYS = 1024,
    TILE_ROWS = RP_LANES / RP_ROW_LANES,
    WAVE_TASKS = 64, /* findings are held for this many tasks at a time, so that scratch memory stays flat */
    MAX_DIRECTIONS = 64
};

typedef struct batch {
    const rp_job *job;
    const rp_tracer *tracer;
    size_t task_rays, first_task;
    size_t columns, tiled;        /* the first `tiled` rays are whole tiles of an image this wide */
    size_t stripes, stripe_tasks; /* so that threads write far apart, and never fault in the same new page */
    rp_list findings[WAVE_TASKS];
} batch;

static void stop(rp_block *block, rp_status status) {
    if (status == RP_OK || block->status != RP_OK)
        return;
    block->status = status;
    block->live = 0;
}

void rp_block_keep(rp_block *block, const rp_found *found) {
    stop(block, rp_keep_finding(block->findings, found));
}

void rp_block_poll(rp_block *block) {
    block->tried = 0;
    stop(block, rp_poll());
}

rp_status rp_load_block(rp_block *block, size_t first, size_t count) {
    rp_ray ray = {0};
    block->live = 0;
    for (int lane = 0; lane < (count < RP_MIN_VECTOR_LANES ? (int)count : RP_LANES); lane++) {
        if ((size_t)lane < count) {
            RP_TRY(rp_job_ray(block->job, first + rp_lane_offset(block, (size_t)lane), &ray));
            block->live |= (uint32_t)(ray.t_min <= ray.t_max) << lane;
        }
        rp_set_lane(&block->origins, lane, ray.origin);
        rp_set_lane(&block->directions, lane, ray.direction);
        block->lengths[lane] = ray.length;
        block->t_min[lane] = ray.t_min;
        block->t_max[lane] = ray.t_max;
    }
    return RP_OK;
}

static int by_ray_and_object(const void *left, const void *right) {
    const rp_found *a = left, *b = right;
    return a->ray != b->ray ? RP_COMPARE(a->ray, b->ray) : RP_COMPARE(a->object, b->object);
}

/* Sets the flag of each point that is on an object, or whose ray crosses one an odd number of times. Returns
 * the lanes that met an edge or a corner instead, where a touch cannot be told from a crossing. */
static uint32_t judge_parity(const rp_block *block, size_t first) {
    const rp_found *found = block->findings->items;
    const size_t count = block->findings->count;
    uint32_t inside = 0, doubtful = 0;
    rp_list_sort(block->findings, sizeof *found, by_ray_and_object);
    for (size_t start = 0, end = 0; start < count; start = end) {
        bool on_surface = false, on_edge = false;
        for (; end < count && by_ray_and_object(&found[start], &found[end]) == 0; end++) {
            on_surface |= found[end].at.t == 0;
            on_edge |= found[end].at.on_edge;
        }
        const uint32_t lane = 1U << (found[start].ray - first);
        doubtful |= on_edge ? lane : 0;
        if (on_surface || (!on_edge && (end - start) % 2)) {
            inside |= lane;
            block->job->flags[found[start].ray] = true;
        }
    }
    return doubtful & ~inside;
}

static rp_status find_insides(const batch *work, rp_block *block, size_t first, size_t count) {
    memset(block->job->flags + first, 0, count * sizeof(bool));
    for (int attempt = 1; block->live && attempt <= MAX_DIRECTIONS; attempt++) {
        /* Irrational steps: no model is lined up with these. */
        const rp_vec direction = {fmod(attempt * sqrt(2), 1) - 0.5, fmod(attempt * sqrt(3), 1) - 0.5,
                                  fmod(attempt * sqrt(5), 1) - 0.5};
        for (int lane = 0; lane < RP_LANES; lane++)
            rp_set_lane(&block->directions, lane, direction);
        block->findings->count = 0;
        work->tracer->trace(block);
        RP_TRY(block->status);
        block->live = judge_parity(block, first);
    }
    block->findings->count = 0;
    if (block->live)
        return RP_FAIL(RP_ERROR_VALUE,
                       "points row %zu meets an edge in each of %d directions; move it a little",
                       block->job->rays->first + first + (size_t)rp_lowest_bit(block->live), MAX_DIRECTIONS);
    return RP_OK;
}

static rp_status run_block(const batch *work, rp_block *block, size_t first, size_t count) {
    const rp_job *job = work->job;
    RP_TRY(work->tracer->load(block, first, count));
    block->placed = 0;
    for (size_t lane = 0; lane < count; lane++)
        rp_find_nothing(&block->nearest[lane], first + rp_lane_offset(block, lane));
    if (job->goal == RP_GOAL_INSIDE)
        return find_insides(work, block, first, count);
    work->tracer->trace(block);
    if (job->goal == RP_GOAL_NEAREST)
        work->tracer->record(block, count, job->hits + first);
    for (size_t lane = 0; job->goal == RP_GOAL_ANY && lane < count; lane++)
        job->flags[block->nearest[lane].ray] = block->nearest[lane].object != RP_NONE;
    return block->status;
}

static rp_status run_task(void *data, size_t task) {
    batch *work = data;
    const size_t place = work->first_task + task % work->stripes * work->stripe_tasks + task / work->stripes;
    const size_t first = place * work->task_rays;
    const size_t end = rp_min_size(first + work->task_rays, work->job->count);
    rp_list findings = {0};
    rp_block block;
    block.job = work->job;
    block.findings = &findings;
    block.tried = 0;
    block.status = RP_OK;
    rp_status status = RP_OK;
    for (size_t at = first; status == RP_OK && at < end; at += RP_LANES) {
        const size_t along = at < work->tiled ? at % (TILE_ROWS * work->columns) : 0;
        block.pitch = at < work->tiled ? work->columns : RP_ROW_LANES;
        status = run_block(work, &block, at - along + along / TILE_ROWS, rp_min_size(RP_LANES, end - at));
    }
    if (status == RP_OK && work->job->list) {
        rp_settle(work->job, &findings);
        work->findings[task] = findings;
    } else {
        rp_list_clear(&findings);
    }
    return status;
}

static rp_status run_waves(batch *work, size_t tasks, size_t grain) {
    rp_status status = RP_OK;
    for (; status == RP_OK && work->first_task < tasks; work->first_task += WAVE_TASKS) {
        const size_t wave = rp_min_size(WAVE_TASKS, tasks - work->first_task);
        memset(work->findings, 0, sizeof work->findings);
        status = rp_parallel(wave, grain, run_task, work);
        for (size_t task = 0; task < wave; task++) {
            if (status == RP_OK)
                status = rp_record_all(work->job, &work->findings[task]);
            rp_list_clear(&work->findings[task]);
        }
    }
    return status;
}

rp_status rp_run_blocks(const rp_job *job, const rp_tracer *tracer, size_t grain) {
    batch work;
    work.job = job;
    work.tracer = tracer;
    work.task_rays = rp_min_size(rp_divide_up(grain, RP_LANES) * RP_LANES, MAX_TASK_RAYS);
    work.columns = job->rays ? job->rays->columns : job->xy ? 0 : (size_t)job->lens->width;
    const bool tiles = work.columns && work.columns <= job->count && work.columns % RP_ROW_LANES == 0 &&
                       !job->list && job->goal != RP_GOAL_INSIDE;
    work.tiled = tiles ? job->count - job->count % (TILE_ROWS * work.columns) : 0;
    work.first_task = 0;
    const size_t tasks = rp_divide_up(job->count, work.task_rays),
                 per_thread = rp_max_size(grain / work.task_rays, 1);
    work.stripes = job->list || tasks < WAVE_TASKS ? 1 : 2 * (size_t)rp_threads();
    work.stripe_tasks = rp_divide_up(tasks, work.stripes);
    return rp_name_first_bad_ray(
        job, job->list ? run_waves(&work, tasks, per_thread)
                       : rp_parallel(work.stripes * work.stripe_tasks, per_thread, run_task, &work));
}
