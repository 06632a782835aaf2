#include "distance/point_blocks.h"

#include "base/memory.h"

enum { MAX_BLOCK = 1 << 16, BLOCKS_PER_THREAD = 4, CELLS = 256, SAMPLE_STEP = 13 };

typedef struct dealing {
    const rp_rays_ex *points;
    bool limited;
    rp_point_function answer;
    const void *query;
    size_t block_size;
} dealing;

/* Puts two zeros after each of eight bits. */
static uint64_t spread_bits(uint64_t bits) {
    bits = (bits | bits << 8) & 0x00f00f;
    bits = (bits | bits << 4) & 0x0c30c3;
    return (bits | bits << 2) & 0x249249;
}

/* A key is a point's place in the block, with its 24-bit Morton code from bit 32 on. The cells cover the box
 * of a sample. */
static rp_status make_keys(const dealing *work, size_t first, size_t count, uint64_t *keys) {
    rp_query_point point;
    rp_box box = rp_empty_box();
    for (size_t i = 0; i < count; i += SAMPLE_STEP) {
        RP_TRY(rp_read_point(work->points, first + i, work->limited, &point));
        box = rp_box_grow(box, point.at);
    }
    const double scale = CELLS / rp_max(rp_max_abs(rp_sub(box.hi, box.lo)), 1e-200);
    for (size_t i = 0; i < count; i++) {
        RP_TRY(rp_read_point(work->points, first + i, work->limited, &point));
        const rp_vec place = rp_scale(rp_sub(point.at, box.lo), scale);
        keys[i] = i;
        for (int axis = 0; axis < 3; axis++)
            keys[i] |= spread_bits((uint32_t)rp_clamp(rp_axis(place, axis), 0, CELLS - 1)) << (32 + axis);
    }
    return RP_OK;
}

/* One pass of a radix sort, by the byte at `shift`. */
static void sort_by_byte(const uint64_t *keys, size_t count, int shift, uint64_t *sorted) {
    uint32_t starts[257] = {0};
    for (size_t i = 0; i < count; i++)
        starts[(keys[i] >> shift & 255) + 1]++;
    for (size_t i = 1; i < 256; i++)
        starts[i] += starts[i - 1];
    for (size_t i = 0; i < count; i++)
        sorted[starts[keys[i] >> shift & 255]++] = keys[i];
}

/* A NULL `keys` is the order in which they were given. */
static rp_status answer_in_order(const dealing *work, size_t first, size_t count, const uint64_t *keys) {
    const rp_array origins = work->points->base.origins;
    for (size_t start = 0; start < count; start += RP_MAX_POINT_RUN) {
        rp_query_point run[RP_MAX_POINT_RUN];
        const size_t length = rp_min_size(RP_MAX_POINT_RUN, count - start);
        if (start > 0)
            RP_TRY(rp_poll());
        for (size_t i = 0; keys && !work->points->read && i < length; i++)
            RP_PREFETCH((const char *)origins.data +
                        (ptrdiff_t)(first + (uint32_t)keys[start + i]) * origins.stride);
        for (size_t i = 0; i < length; i++)
            RP_TRY(rp_read_point(work->points, first + (keys ? (uint32_t)keys[start + i] : start + i),
                                 work->limited, &run[i]));
        RP_TRY(work->answer(work->query, run, length));
    }
    return RP_OK;
}

static rp_status answer_block(void *data, size_t block) {
    const dealing *work = data;
    const size_t first = block * work->block_size;
    const size_t count = rp_min_size(work->block_size, work->points->base.count - first);
    if (count <= RP_MAX_POINT_RUN)
        return answer_in_order(work, first, count, NULL);
    uint64_t *keys = rp_alloc(count, 2 * sizeof *keys);
    rp_status status = keys ? make_keys(work, first, count, keys) : RP_ERROR_MEMORY;
    if (status == RP_OK) {
        sort_by_byte(keys, count, 32, keys + count);
        sort_by_byte(keys + count, count, 40, keys);
        sort_by_byte(keys, count, 48, keys + count);
        status = answer_in_order(work, first, count, keys + count);
    }
    rp_free(keys);
    return status;
}

rp_status rp_run_point_blocks(const rp_rays_ex *points, bool limited, rp_point_function answer,
                              const void *query) {
    const size_t count = points->base.count;
    const size_t share =
        count <= RP_MAX_POINT_RUN ? 0 : rp_divide_up(count, BLOCKS_PER_THREAD * (size_t)rp_threads());
    dealing work = {points, limited, answer, query,
                    rp_min_size(rp_max_size(share, RP_MAX_POINT_RUN), MAX_BLOCK)};
    return rp_name_first_bad_point(points, limited,
                                   rp_parallel(rp_divide_up(count, work.block_size), 1, answer_block, &work));
}
