#include "rays/images.h"

#include "base/memory.h"
#include "kernels/choice.h"
#include "rays/ray_grids.h"
#include "rays/tiles.h"

enum {
    MIN_IMAGE_PIXELS = 256, /* fewer are faster as plain rays */
    MAX_TASK_TILES = 16,    /* side by side */
    TASKS_PER_THREAD = 8
};

typedef struct image {
    const rp_query *query;
    const rp_camera_frame *camera;
    size_t tile_columns, task_tiles, tasks_per_row;
} image;

/* The sink of one tile. */
typedef struct tile_output {
    const rp_query *query;
    size_t first, pitch; /* the index of its first pixel, and the image's width */
    int32_t width, height;
} tile_output;

static size_t pixel_at(const tile_output *tile, int column, int row) {
    return tile->first + (size_t)row * tile->pitch + (size_t)column;
}

/* A tile's rows are too many short runs for the processor to foresee. So this starts to fetch the records of
 * the batch below. */
static void prefetch_next_band(const tile_output *tile, int column, int row) {
    const rp_query *query = tile->query;
    const char *records = query->fields ? query->records : (const char *)query->hits;
    const size_t size = query->fields ? query->fields->stride : sizeof(rp_hit);
    for (int y = row + RP_BATCH_ROWS; records && y < row + 2 * RP_BATCH_ROWS && y < tile->height; y++)
        for (size_t line = 0; line < RP_ROW_LANES * size; line += 64)
            RP_PREFETCH((const char *)((uintptr_t)records + pixel_at(tile, column, y) * size + line));
}

static void record_batch(void *data, rp_ray_batch *batch, int column, int row) {
    const tile_output *tile = data;
    const uint32_t lanes = rp_lanes_within(tile->width - column, tile->height - row);
    prefetch_next_band(tile, column, row);
    if (lanes == UINT32_MAX) {
        rp_chosen_kernel()->rays.record(batch, RP_LANES);
        return;
    }
    for (uint32_t rest = lanes; rest; rest &= rest - 1) {
        const rp_raw_hit *raw = &batch->nearest[rp_lowest_bit(rest)];
        rp_clear_records(tile->query, raw->ray, 1);
        rp_record_nearest(tile->query, raw);
    }
}

static void record_misses(void *data, int column, int row, int width, int height) {
    const tile_output *tile = data;
    rp_record_misses(tile->query, pixel_at(tile, column, row), (size_t)width, (size_t)height, tile->pitch);
}

static rp_status trace_tiles(void *data, size_t task) {
    const image *work = data;
    const rp_camera_frame *camera = work->camera;
    const size_t first = task % work->tasks_per_row * work->task_tiles;
    const size_t end = rp_min_size(first + work->task_tiles, work->tile_columns);
    const size_t y = task / work->tasks_per_row * RP_MAX_TILE_SIDE;
    rp_tile_tracer *tracer = rp_tile_tracer_create(work->query, camera);
    rp_status status = tracer ? RP_OK : RP_ERROR_MEMORY;
    for (size_t x = first * RP_MAX_TILE_SIDE; status == RP_OK && x < end * RP_MAX_TILE_SIDE;
         x += RP_MAX_TILE_SIDE) {
        tile_output tile = {work->query, y * (size_t)camera->width + x, (size_t)camera->width,
                            (int32_t)rp_min_size(RP_MAX_TILE_SIDE, (size_t)camera->width - x),
                            (int32_t)rp_min_size(RP_MAX_TILE_SIDE, (size_t)camera->height - y)};
        status =
            rp_trace_tile(tracer, (rp_tile_area){(double)x, (double)y, tile.width, tile.height, tile.first},
                          (rp_tile_sink){record_batch, record_misses, &tile});
    }
    rp_tile_tracer_free(tracer);
    return status;
}

static rp_status trace_image(const rp_query *query, const rp_camera_frame *camera) {
    const size_t columns = rp_divide_up((size_t)camera->width, RP_MAX_TILE_SIDE);
    const size_t rows = rp_divide_up((size_t)camera->height, RP_MAX_TILE_SIDE);
    const size_t share = rp_divide_up(columns * rows, TASKS_PER_THREAD * (size_t)rp_threads());
    image work = {query, camera, columns, rp_min_size(share, MAX_TASK_TILES), 0};
    work.tasks_per_row = rp_divide_up(columns, work.task_tiles);
    return rp_parallel(rows * work.tasks_per_row, 1, trace_tiles, &work);
}

rp_status rp_trace_if_image(const rp_query *query, bool *traced) {
    *traced = false;
    /* A profile counts the nodes and triangles that rays meet, so it takes the rays. */
    if (query->count < MIN_IMAGE_PIXELS || query->kind != RP_QUERY_NEAREST_HIT || query->options.profile)
        return RP_OK;
    if (query->camera) {
        *traced = !query->xy && query->count == (size_t)query->camera->width * (size_t)query->camera->height;
        return *traced ? trace_image(query, query->camera) : RP_OK;
    }
    rp_camera_frame fitted;
    RP_TRY(rp_fit_camera(query, &fitted, traced));
    return *traced ? trace_image(query, &fitted) : RP_OK;
}
