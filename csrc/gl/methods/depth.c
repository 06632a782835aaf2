/* The method depth, after Cozzi, "Picking using the Depth Buffer": narrow the frustum to the pixel, draw each
 * instance that is left, and unproject its depth. As he suggests, each instance has a pixel of its own in one
 * target, so there is one readback. Pixels that lie close together share a frustum, and each instance then
 * has a patch of the target as large as the rectangle around them. */
#include "base/memory.h"
#include "gl/context/counting.h"
#include "gl/methods/methods.h"
#include "gl/methods/raster.h"
#include "scene/hit_lists.h"

enum { CELL = 32, ATLAS_SIDE = 256 };

typedef struct picking {
    const rp_query *query;
    rp_raster raster;
    int32_t side;
    size_t patches; /* how many have been drawn and not yet read */
    rp_readback readback;
    double *nearest; /* for a pick: the t of each pixel's best hit so far */
    rp_list drilled; /* for a drill: rp_raw_hit */
} picking;

static rp_rect patch_at(const picking *work, size_t index) {
    const rp_rect window = work->raster.window;
    const int32_t across = work->side / window.width;
    return (rp_rect){(int32_t)index % across * window.width, (int32_t)index / across * window.height,
                     window.width, window.height};
}

static rp_status accept_hit(picking *work, rp_raw_hit *raw) {
    const rp_query *query = work->query;
    raw->triangle = RP_NONE;
    raw->at.u = raw->at.v = NAN;
    if (query->list)
        return rp_append_raw_hit(&work->drilled, raw);
    if (raw->at.t < work->nearest[raw->ray]) {
        work->nearest[raw->ray] = raw->at.t;
        rp_record_nearest(query, raw);
    }
    return RP_OK;
}

static rp_status read_patches(picking *work, const uint64_t *entries, size_t count) {
    if (work->patches == 0)
        return RP_OK;
    const rp_rect window = work->raster.window, last = patch_at(work, work->patches - 1);
    const int32_t width = last.y ? work->side : last.x + last.width;
    RP_TRY(rp_read_hits(work->query, (rp_rect){0, 0, width, last.y + last.height}, &work->readback));
    for (size_t i = 0; i < count; i++) {
        int32_t x, y;
        rp_entry_pixel(work->query, entries[i], &x, &y);
        for (size_t index = 0; index < work->patches; index++) {
            const rp_rect patch = patch_at(work, index);
            const size_t texel =
                (size_t)(patch.y + y - window.y) * (size_t)width + (size_t)(patch.x + x - window.x);
            rp_raw_hit raw;
            RP_TRY(rp_raster_decode(&work->raster, &work->readback, texel, entries[i], &raw));
            if (raw.instance != RP_NONE)
                RP_TRY(accept_hit(work, &raw));
        }
    }
    work->patches = 0;
    return RP_OK;
}

static rp_status pick_cell(void *data, const uint64_t *entries, size_t count, rp_rect around) {
    picking *work = data;
    const rp_query *query = work->query;
    const GladGLContext *gl = &query->context->gl;
    const bool narrow = query->options.cull == RP_CULL_PIXEL;
    const rp_frustum frustum = rp_rect_frustum(
        query->camera, narrow ? around : (rp_rect){0, 0, query->camera->width, query->camera->height});
    const size_t capacity = (size_t)(work->side / around.width) * (size_t)(work->side / around.height);
    work->raster.window = work->raster.scissor = around;
    for (uint32_t instance = 0; instance < query->scene->instances.count; instance++) {
        if (!rp_instance_in_frustum(query->scene, rp_instance_at(query->scene, instance), &frustum))
            continue;
        if (work->patches == capacity)
            RP_TRY(read_patches(work, entries, count));
        if (work->patches == 0) {
            RP_TRY(rp_raster_target(&work->raster, RP_TARGET_ATLAS, work->side, work->side));
            rp_clear_hits(query);
        }
        const rp_rect patch = patch_at(work, work->patches++);
        gl->Viewport(patch.x, patch.y, patch.width, patch.height);
        gl->Scissor(patch.x, patch.y, patch.width, patch.height);
        RP_TRY(narrow ? rp_raster_clusters(&work->raster, instance, &frustum)
                      : rp_raster_queue(&work->raster, instance));
        RP_TRY(rp_raster_flush(&work->raster));
    }
    return read_patches(work, entries, count);
}

static rp_status run(const void *data) {
    const rp_query *query = data;
    picking work = {.query = query,
                    .side = (int32_t)rp_min(ATLAS_SIDE, query->context->info.max_target_side)};
    work.nearest = rp_alloc(query->count, sizeof(double));
    if (!work.nearest)
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < query->count; i++)
        work.nearest[i] = INFINITY;
    rp_status status = rp_raster_begin(&work.raster, query, RP_PROGRAM_IDS);
    if (status == RP_OK)
        status = rp_each_cell(query, CELL, rp_image_area(query->camera), pick_cell, &work);
    if (status == RP_OK && query->list) {
        rp_keep_nearest_per_object(&work.drilled, query->options.limit);
        status = rp_record_all(query, &work.drilled);
    }
    rp_raster_end(&work.raster);
    rp_readback_free(&work.readback);
    rp_list_clear(&work.drilled);
    rp_free(work.nearest);
    return status;
}

rp_status rp_run_depth(const rp_query *query) {
    return rp_with_context_of(query, run, query);
}
