#include "screen/select_pixels.h"

#include "base/memory.h"
#include "rays/tiles.h"
#include "scene/scene_bvh.h"

/* So many tiles are traced side by side. Their ids are then gathered, so memory does not grow with the area.
 */
enum { WAVE_TILES = 256 };

_Static_assert(RP_MAX_TILE_SIDE <= 64, "a row of a tile is the bits of a uint64_t");

typedef struct selection {
    rp_query query;
    const rp_stencil *stencil;
    bool objects_only;
    int32_t x0, y0, x1, y1; /* the pixels of the area, inclusive */
    size_t tile_columns, first_tile;
    rp_list found[WAVE_TILES];
} selection;

/* The sink of one tile. */
typedef struct tile_ids {
    const selection *work;
    uint64_t in_region[RP_MAX_TILE_SIDE]; /* for each row, a bit for each pixel */
    int first_row;                        /* that is traced */
    size_t count;
    rp_triangle_id ids[RP_MAX_TILE_SIDE * RP_MAX_TILE_SIDE];
} tile_ids;

static void take_batch(void *data, rp_ray_batch *batch, int column, int row) {
    tile_ids *tile = data;
    const size_t first = tile->count;
    for (int lane = 0; lane < RP_LANES; lane++) {
        const rp_raw_hit *hit = &batch->nearest[lane];
        if (hit->instance == RP_NONE ||
            !(tile->in_region[tile->first_row + row + lane / RP_ROW_LANES] >> (column + lane % RP_ROW_LANES) &
              1))
            continue;
        const rp_triangle_id id = {rp_instance_at(batch->query->scene, hit->instance)->id,
                                   tile->work->objects_only ? -1 : (int32_t)hit->triangle};
        bool is_new = true;
        for (size_t i = first; i < tile->count; i++)
            is_new &= tile->ids[i].object != id.object || tile->ids[i].triangle != id.triangle;
        if (is_new)
            tile->ids[tile->count++] = id;
    }
}

/* Sets in_region, and narrows the area to the rows that have some pixel in the region. */
static void find_region(tile_ids *tile, rp_tile_area *area) {
    const rp_stencil *stencil = tile->work->stencil;
    const bool is_whole = rp_is_rectangle(stencil);
    int end_row = 0;
    tile->first_row = area->height;
    for (int row = 0; row < area->height; row++) {
        tile->in_region[row] = is_whole ? UINT64_MAX : 0;
        for (int column = 0; !is_whole && column < area->width; column++)
            tile->in_region[row] |=
                (uint64_t)rp_stencil_contains(stencil, (rp_point){area->x + column, area->y + row}) << column;
        if (tile->in_region[row]) {
            tile->first_row = row < tile->first_row ? row : tile->first_row;
            end_row = row + 1;
        }
    }
    area->y += tile->first_row;
    area->height = end_row - tile->first_row;
}

static rp_status select_in_tile(void *data, size_t task) {
    selection *work = data;
    const size_t index = work->first_tile + task;
    const int32_t x = work->x0 + (int32_t)(index % work->tile_columns) * RP_MAX_TILE_SIDE;
    const int32_t y = work->y0 + (int32_t)(index / work->tile_columns) * RP_MAX_TILE_SIDE;
    rp_tile_area area = {x, y, (int32_t)rp_min(RP_MAX_TILE_SIDE, work->x1 + 1 - x),
                         (int32_t)rp_min(RP_MAX_TILE_SIDE, work->y1 + 1 - y), 0};
    tile_ids tile; /* not zeroed, since it is large */
    tile.work = work;
    tile.count = 0;
    find_region(&tile, &area);
    if (area.height <= 0)
        return RP_OK;
    rp_tile_tracer *tracer = rp_tile_tracer_create(&work->query, work->query.camera);
    const rp_status status =
        tracer ? rp_trace_tile(tracer, area, (rp_tile_sink){.take_batch = take_batch, .data = &tile})
               : RP_ERROR_MEMORY;
    rp_tile_tracer_free(tracer);
    RP_TRY(status);
    rp_list own = {.items = tile.ids, .count = tile.count};
    rp_list_sort_distinct(&own, sizeof *tile.ids, rp_compare_triangle_ids);
    return rp_list_extend(&work->found[task], &own, sizeof *tile.ids);
}

static rp_status select_in_wave(selection *work, size_t tiles, rp_list *ids) {
    rp_status status = rp_parallel(tiles, 1, select_in_tile, work);
    for (size_t task = 0; task < tiles; task++) {
        if (status == RP_OK)
            status = rp_list_extend(ids, &work->found[task], sizeof(rp_triangle_id));
        rp_list_clear(&work->found[task]);
    }
    return status;
}

rp_status rp_select_pixels(rp_scene *scene, const rp_camera_frame *camera, rp_area area,
                           const rp_stencil *stencil, bool objects_only, rp_list *ids) {
    selection work = {.query = rp_pixel_query(scene, camera, NULL, 0,
                                              (rp_output){RP_QUERY_NEAREST_HIT, .fields = &(rp_fields){0}}),
                      .stencil = stencil,
                      .objects_only = objects_only,
                      .x0 = (int32_t)ceil(area.x0),
                      .y0 = (int32_t)ceil(area.y0),
                      .x1 = (int32_t)floor(area.x1),
                      .y1 = (int32_t)floor(area.y1)};
    if (work.x0 > work.x1 || work.y0 > work.y1)
        return RP_OK;
    RP_TRY(rp_scene_update_bvhs(scene));
    work.tile_columns = (size_t)(work.x1 - work.x0) / RP_MAX_TILE_SIDE + 1;
    const size_t tiles = work.tile_columns * ((size_t)(work.y1 - work.y0) / RP_MAX_TILE_SIDE + 1);
    size_t distinct = 0; /* the number of ids when repeats were last removed */
    for (; work.first_tile < tiles; work.first_tile += WAVE_TILES) {
        if (ids->count > 2 * distinct) {
            rp_list_sort_distinct(ids, sizeof(rp_triangle_id), rp_compare_triangle_ids);
            distinct = ids->count;
        }
        RP_TRY(select_in_wave(&work, rp_min_size(WAVE_TILES, tiles - work.first_tile), ids));
    }
    return RP_OK;
}
