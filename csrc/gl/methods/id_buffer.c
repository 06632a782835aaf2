/* The methods id_buffer and screen_space: draw ids, and read the pixel back. This is the WYSIWYG method of
 * Hanrahan and Haeberli, with Lander's interpolated barycentrics. cull="pixel" only scissors, and keeps the
 * whole window's projection, so both kinds of culling give the same bits. */
#include "base/memory.h"
#include "gl/context/counting.h"
#include "gl/methods/methods.h"
#include "gl/methods/raster.h"

typedef struct picking {
    const rp_query *query;
    rp_program program;
    rp_raster raster;
    rp_readback readback;
} picking;

static rp_status draw_scene(rp_raster *raster, rp_rect around) {
    const rp_query *query = raster->query;
    const bool narrow = query->options.cull == RP_CULL_PIXEL;
    const rp_rect tile = raster->window = rp_tile_at(query, around.x, around.y);
    raster->scissor = narrow ? around : tile;
    const rp_frustum frustum = rp_rect_frustum(query->camera, raster->scissor);
    RP_TRY(rp_raster_target(raster, RP_TARGET_WINDOW, tile.width, tile.height));
    if (narrow)
        query->context->gl.Scissor(around.x - tile.x, around.y - tile.y, around.width, around.height);
    rp_clear_hits(query);
    for (uint32_t instance = 0; instance < query->scene->instances.count; instance++)
        if (rp_instance_in_frustum(query->scene, rp_instance_at(query->scene, instance), &frustum))
            RP_TRY(narrow ? rp_raster_clusters(raster, instance, &frustum)
                          : rp_raster_queue(raster, instance));
    return rp_raster_flush(raster);
}

/* The pixels of one tile, which have been read back. */
typedef struct decoding {
    const picking *work;
    const uint64_t *entries;
    size_t count;
    rp_rect around;
} decoding;

static rp_status decode_pixels(void *data, size_t task) {
    const decoding tile = *(const decoding *)data;
    const picking *work = tile.work;
    const size_t first = task * RP_PIXELS_PER_TASK, end = rp_min_size(first + RP_PIXELS_PER_TASK, tile.count);
    for (size_t i = first; i < end; i++) {
        int32_t x, y;
        rp_raw_hit raw;
        rp_entry_pixel(work->query, tile.entries[i], &x, &y);
        const size_t index =
            (size_t)(y - tile.around.y) * (size_t)tile.around.width + (size_t)(x - tile.around.x);
        RP_TRY(rp_raster_decode(&work->raster, &work->readback, index, tile.entries[i], &raw));
        RP_TRY(rp_take_facing_twin(work->query, &raw));
        if (raw.instance != RP_NONE)
            rp_record_nearest(work->query, &raw);
    }
    return RP_OK;
}

static rp_status pick_tile(void *data, const uint64_t *entries, size_t count, rp_rect around) {
    picking *work = data;
    RP_TRY(draw_scene(&work->raster, around));
    const rp_rect tile = work->raster.window;
    RP_TRY(rp_read_hits(work->query,
                        (rp_rect){around.x - tile.x, around.y - tile.y, around.width, around.height},
                        &work->readback));
    return rp_parallel(rp_divide_up(count, RP_PIXELS_PER_TASK), 2, decode_pixels,
                       &(decoding){work, entries, count, around});
}

static rp_status run(const void *data) {
    picking work = *(const picking *)data;
    rp_status status = rp_raster_begin(&work.raster, work.query, work.program);
    if (status == RP_OK)
        status = rp_each_cell(work.query, work.query->context->info.max_target_side,
                              rp_area_of_scene(work.query), pick_tile, &work);
    rp_raster_end(&work.raster);
    rp_readback_free(&work.readback);
    return status;
}

rp_status rp_run_id_buffer(const rp_query *query) {
    return rp_with_context_of(query, run, &(picking){.query = query, .program = RP_PROGRAM_IDS});
}

rp_status rp_run_screen_space(const rp_query *query) {
    return rp_with_context_of(query, run, &(picking){.query = query, .program = RP_PROGRAM_SCREEN_SPACE});
}
