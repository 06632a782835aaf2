#include "distance/point_blocks.h"

#include "base/memory.h"
#include "base/sorting.h"

enum { MAX_BLOCK = 1 << 16, BLOCKS_PER_THREAD = 4, CELLS = 256, SAMPLE_STEP = 13 };

typedef struct dealing {
    rp_point_job job;
    size_t block_size;
} dealing;

/* A sort key holds a point's place in its block in the low 32 bits, and its 24-bit Morton code above them. */
enum { CODE_SHIFT = 32 };

static size_t place_in_key(uint64_t key) {
    return (uint32_t)key;
}

/* Puts two zeros after each of eight bits. */
static uint64_t spread_bits(uint64_t bits) {
    bits = (bits | bits << 8) & 0x00f00f;
    bits = (bits | bits << 4) & 0x0c30c3;
    return (bits | bits << 2) & 0x249249;
}

/* The Morton codes are those of a grid over the box of a sample of the points. A point outside that box gets
 * the nearest cell. */
static rp_status make_keys(const dealing *work, size_t first, size_t count, uint64_t *keys) {
    rp_query_point point;
    rp_box box = rp_empty_box();
    for (size_t i = 0; i < count; i += SAMPLE_STEP) {
        RP_TRY(rp_read_point(work->job.points, first + i, work->job.limited, &point));
        if (rp_is_finite(point.at))
            box = rp_box_grow(box, point.at);
    }
    const double scale = CELLS / rp_max(rp_max_abs(rp_sub(box.hi, box.lo)), 1e-200);
    for (size_t i = 0; i < count; i++) {
        RP_TRY(rp_read_point(work->job.points, first + i, work->job.limited, &point));
        const rp_vec place = rp_scale(rp_sub(point.at, box.lo), scale);
        keys[i] = i;
        for (int axis = 0; rp_is_finite(place) && axis < 3; axis++) {
            const uint32_t cell = (uint32_t)rp_clamp(rp_axis(place, axis), 0, CELLS - 1);
            keys[i] |= spread_bits(cell) << (CODE_SHIFT + axis);
        }
    }
    return RP_OK;
}

RP_INLINE void prefetch_points(rp_array origins, size_t first, const uint64_t *keys, size_t count) {
    for (size_t i = 0; i < count; i++)
        RP_PREFETCH((const char *)origins.data + (ptrdiff_t)(first + place_in_key(keys[i])) * origins.stride);
}

/* Answers a block's points in the order of `keys`, or in their own order if `keys` is NULL. */
static rp_status answer_in_order(const dealing *work, size_t first, size_t count, const uint64_t *keys) {
    const rp_array origins = work->job.points->base.origins;
    for (size_t start = 0; start < count; start += RP_MAX_POINT_RUN) {
        rp_query_point run[RP_MAX_POINT_RUN];
        const size_t length = rp_min_size(RP_MAX_POINT_RUN, count - start);
        if (start > 0)
            RP_TRY(rp_poll());
        if (keys && !work->job.points->read)
            prefetch_points(origins, first, keys + start, length);
        size_t finite = 0;
        for (size_t i = 0; i < length; i++) {
            const size_t place = keys ? place_in_key(keys[start + i]) : start + i;
            RP_TRY(rp_read_point(work->job.points, first + place, work->job.limited, &run[finite]));
            if (rp_is_finite(run[finite].at))
                finite++;
            else
                work->job.skip(work->job.query, first + place);
        }
        RP_TRY(work->job.answer(work->job.query, run, finite));
    }
    return RP_OK;
}

static rp_status answer_block(void *data, size_t block) {
    const dealing *work = data;
    const size_t first = block * work->block_size;
    const size_t count = rp_min_size(work->block_size, work->job.points->base.count - first);
    if (count <= RP_MAX_POINT_RUN)
        return answer_in_order(work, first, count, NULL);
    uint64_t *keys = rp_alloc(count, 2 * sizeof *keys);
    if (!keys)
        return RP_ERROR_MEMORY;
    rp_status status = make_keys(work, first, count, keys);
    if (status == RP_OK)
        status = answer_in_order(work, first, count, rp_sort_keys(keys, keys + count, count, CODE_SHIFT));
    rp_free(keys);
    return status;
}

/* Each thread gets several blocks, but no block is shorter than a run or longer than MAX_BLOCK. */
static size_t block_size_for(size_t count) {
    if (count <= RP_MAX_POINT_RUN)
        return RP_MAX_POINT_RUN;
    const size_t share = rp_divide_up(count, BLOCKS_PER_THREAD * (size_t)rp_threads());
    return rp_min_size(rp_max_size(share, RP_MAX_POINT_RUN), MAX_BLOCK);
}

rp_status rp_run_point_blocks(const rp_point_job *job) {
    const size_t count = job->points->base.count;
    dealing work = {*job, block_size_for(count)};
    const rp_status status = rp_parallel(rp_divide_up(count, work.block_size), 1, answer_block, &work);
    return rp_name_first_bad_point(job->points, job->limited, status);
}
