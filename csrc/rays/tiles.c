#include "rays/tiles.h"

#include "base/memory.h"
#include "camera/lens_bounds.h"
#include "kernels/choice.h"

_Static_assert((int)RP_MAX_TILE_SIDE == (int)RP_FILTER_SIDE, "a tile has to fit the filter");

enum {
    ALIGNMENT = 64,
    /* A tile did not pay if the rasteriser gave up, or left more than one in this many pixels doubtful. */
    DOUBTFUL_SHARE = 3,
    /* The tiles after it then go straight to the rays: one at first, and twice as many each time, up to this.
     */
    LONGEST_PAUSE = 16
};

struct rp_tile_tracer {
    rp_tile_filter filter;
    rp_ray_batch batch;
    void *memory; /* the allocation that this is aligned within */
    size_t first_ray;
    int pause, tiles_to_pause;
    rp_area scene_area; /* with a lens: no pixel outside this hits anything */
};

static rp_area bound_scene(const rp_scene *scene, const rp_camera_frame *camera) {
    rp_area area = {INFINITY, INFINITY, -INFINITY, -INFINITY};
    if (rp_box_is_empty(scene->box))
        return area;
    const rp_box from_eye = {rp_sub(scene->box.lo, camera->eye), rp_sub(scene->box.hi, camera->eye)};
    double nearest;
    rp_bound_through_lens(camera, rp_transform_box(&(rp_affine){.linear = camera->from_world}, from_eye),
                          &area, &nearest);
    return area;
}

/* A lens bends the edges of triangles and of tiles, so nothing is rasterised. */
static rp_tile_verdict judge_through_lens(const rp_tile_tracer *tracer, rp_tile_area tile) {
    const rp_area *scene = &tracer->scene_area;
    const bool overlaps = tile.x <= scene->x1 && tile.x + tile.width > scene->x0 && tile.y <= scene->y1 &&
                          tile.y + tile.height > scene->y0;
    return overlaps ? RP_TILE_FOR_RAYS : RP_TILE_EMPTY;
}

rp_tile_tracer *rp_tile_tracer_create(const rp_query *query, const rp_camera_frame *camera) {
    RP_ASSERT(query->kind == RP_QUERY_NEAREST_HIT);
    char *memory = rp_alloc(1, sizeof(rp_tile_tracer) + ALIGNMENT);
    if (!memory)
        return NULL;
    rp_tile_tracer *tracer = (rp_tile_tracer *)(memory + -(uintptr_t)memory % ALIGNMENT);
    tracer->memory = memory;
    tracer->pause = 0;
    tracer->tiles_to_pause = 0;
    if (rp_has_lens(camera))
        tracer->scene_area = bound_scene(query->scene, camera);
    rp_tile_filter_init(&tracer->filter, query, camera);
    rp_batch_init(&tracer->batch, query, NULL);
    tracer->batch.pitch = (size_t)camera->width;
    return tracer;
}

void rp_tile_tracer_free(rp_tile_tracer *tracer) {
    rp_free(tracer ? tracer->memory : NULL);
}

/* Adds the number of rays that had to be traced to *traced. */
static rp_status trace_batch(rp_tile_tracer *tracer, const rp_cpu_kernel *kernel, bool filtered, int column,
                             int row, int *traced) {
    rp_ray_batch *batch = &tracer->batch;
    batch->back_hits = 0;
    rp_clear_batch_hits(batch, tracer->first_ray + (size_t)row * batch->pitch + (size_t)column, RP_LANES);
    kernel->tiles.load(batch, &tracer->filter, filtered, column, row);
    if (batch->clipped)
        rp_clip_batch(batch);
    for (uint32_t lanes = filtered ? batch->active : 0; lanes; lanes &= lanes - 1)
        ++*traced;
    if (batch->active)
        kernel->rays.trace(batch);
    RP_TRY(batch->status);
    return batch->back_hits ? rp_take_facing_twins(batch) : RP_OK;
}

static void give_misses(rp_tile_sink sink, int column, int row, int width, int height) {
    if (sink.take_misses)
        sink.take_misses(sink.data, column, row, width, height);
}

static rp_status trace_band(rp_tile_tracer *tracer, const rp_cpu_kernel *kernel, bool filtered, int row,
                            rp_tile_sink sink, int *traced) {
    const rp_tile_filter *filter = &tracer->filter;
    const int height = (int)rp_min(RP_BATCH_ROWS, filter->height - row);
    for (int column = 0; column < filter->width;) {
        int end = column;
        while (filtered && end < filter->width && rp_is_batch_empty(filter, end, row))
            end += RP_ROW_LANES;
        if (end > column) {
            give_misses(sink, column, row, (int)rp_min(end, filter->width) - column, height);
            column = end;
            continue;
        }
        RP_TRY(trace_batch(tracer, kernel, filtered, column, row, traced));
        sink.take_batch(sink.data, &tracer->batch, column, row);
        column += RP_ROW_LANES;
    }
    return RP_OK;
}

static void note_outcome(rp_tile_tracer *tracer, bool paid) {
    tracer->pause = paid ? 0 : (int)rp_clamp(2 * tracer->pause, 1, LONGEST_PAUSE);
    tracer->tiles_to_pause = tracer->pause;
}

rp_status rp_trace_tile(rp_tile_tracer *tracer, rp_tile_area area, rp_tile_sink sink) {
    RP_ASSERT(area.width <= RP_MAX_TILE_SIDE && area.height <= RP_MAX_TILE_SIDE);
    const rp_cpu_kernel *kernel = rp_chosen_kernel();
    rp_tile_filter *filter = &tracer->filter;
    tracer->first_ray = area.first_ray;
    filter->first_x = area.x;
    filter->first_y = area.y;
    filter->width = area.width;
    filter->height = area.height;
    /* The rasteriser knows nothing of sides and clip planes, so with those its winners would not be the
     * answers. */
    filter->only_culls =
        tracer->tiles_to_pause > 0 || tracer->batch.clipped || tracer->batch.faces != RP_FACES_BOTH;
    const rp_tile_verdict verdict =
        rp_has_lens(filter->camera) ? judge_through_lens(tracer, area) : kernel->tiles.rasterise(filter);
    if (verdict == RP_TILE_EMPTY) {
        give_misses(sink, 0, 0, area.width, area.height);
        return rp_poll();
    }
    int doubtful = 0;
    for (int row = 0; row < area.height; row += RP_BATCH_ROWS)
        RP_TRY(trace_band(tracer, kernel, verdict == RP_TILE_FILTERED, row, sink, &doubtful));
    if (tracer->tiles_to_pause > 0)
        tracer->tiles_to_pause--;
    else if (verdict != RP_TILE_FOR_RAYS)
        note_outcome(tracer,
                     verdict == RP_TILE_FILTERED && DOUBTFUL_SHARE * doubtful <= area.width * area.height);
    return rp_poll();
}
