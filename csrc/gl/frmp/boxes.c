#include "gl/frmp/boxes.h"

#include "base/memory.h"
#include "gl/context/objects.h"
#include "gl/context/programs.h"
#include "gl/context/targets.h"

/* In one buffer. This bounds the pool of query objects, and the time for which a wait cannot be interrupted.
 */
enum { MAX_RUNS = 1 << 14 };

void rp_empty_layer(rp_layer *layer) {
    layer->boxes.count = layer->runs.count = layer->query_count = layer->issued = layer->read = 0;
}

void rp_free_layer(rp_layer *layer) {
    rp_list_clear(&layer->boxes);
    rp_list_clear(&layer->runs);
}

static rp_status add_runs(rp_layer *layer, rp_box_run run, rp_span rays) {
    for (run.first_ray = rays.first; run.first_ray < rays.end; run.first_ray += RP_RAYS_PER_BOX_RUN) {
        rp_box_run *added = rp_list_append(&layer->runs, 1, sizeof *added);
        if (!added)
            return RP_ERROR_MEMORY;
        run.ray_count = (uint32_t)rp_min_size(rays.end - run.first_ray, RP_RAYS_PER_BOX_RUN);
        *added = run;
    }
    return RP_OK;
}

/* What lies within a box's bounds on the screen. */
typedef struct coverage {
    size_t pixels, rays;
    size_t open_rays; /* those that have hit nothing so far */
    rp_area reach;
    rp_span spans[RP_MAX_BANDS]; /* the rays of each band */
} coverage;

/* Grows an area to hold the pixels of some rays of a band. Of a long span only the ends are looked at. The
 * pixels within a cell are in no order, so a cell's width is added to those. */
static rp_area grow_reach(rp_area reach, const rp_objects *objects, int32_t band, rp_span span) {
    const rp_pixel_grid *grid = &objects->wave->batch->grid;
    const rp_object_ray *rays = objects->rays.items;
    if (span.end - span.first > 4) {
        const double cell_width = 1 / grid->columns_per_pixel;
        const double left = rp_grid_pixel_at(grid, rays[span.first].pixel)->x - cell_width;
        const double right = rp_grid_pixel_at(grid, rays[span.end - 1].pixel)->x + cell_width;
        return rp_area_grow(rp_area_grow(reach, left, grid->tops[band]), right, grid->bottoms[band]);
    }
    for (uint32_t i = span.first; i < span.end; i++) {
        const rp_grid_pixel *pixel = rp_grid_pixel_at(grid, rays[i].pixel);
        reach = rp_area_grow(reach, pixel->x, pixel->y);
    }
    return reach;
}

static void find_coverage(const rp_objects *objects, const rp_object *owner, rp_cells cells, rp_area bounds,
                          coverage *out) {
    const rp_pixel_grid *grid = &objects->wave->batch->grid;
    if (grid->pixels.count == 1) { /* the cells have told that it is within the bounds */
        out->pixels = out->rays = out->open_rays = 1;
        out->reach = grid->area;
        out->spans[0] = owner->rays;
        return;
    }
    const uint32_t *open_before = objects->open_before.items;
    out->pixels = out->rays = out->open_rays = 0;
    out->reach = (rp_area){INFINITY, INFINITY, -INFINITY, -INFINITY};
    for (int32_t band = cells.y0; band < cells.y1; band++) {
        const rp_span pixels = rp_trim(grid, rp_pixels_in_band(grid, cells, band), bounds);
        const rp_span span = rp_rays_of(objects, owner, band, pixels);
        out->pixels += pixels.end - pixels.first;
        out->rays += span.end - span.first;
        out->open_rays += open_before[span.end] - open_before[span.first];
        out->reach = grow_reach(out->reach, objects, band, span);
        out->spans[band] = span;
    }
}

/* Where the host gives each triangle only the rays near it, a query on a box that the rays pass by would save
 * no tests. What is left for a query to find is that the box is hidden, and that needs nearly all the pixels
 * in its bounds to have a hit already. */
static bool can_prune(const rp_batch *batch, const coverage *within) {
    const rp_options *options = &batch->query->options;
    if (options->layers == RP_LAYERS_NONE)
        return false;
    if (!rp_lists_triangles(batch) || options->cull == RP_CULL_VIEW)
        return true;
    return 8 * within->open_rays <= within->pixels;
}

rp_status rp_add_box(rp_layer *layer, const rp_objects *objects, uint32_t object, int32_t cluster,
                     rp_area bounds) {
    const rp_batch *batch = objects->wave->batch;
    const rp_object *owner = rp_object_at(objects, object);
    const rp_cells cells = rp_cells_in(&batch->grid, owner->cells, bounds);
    if (cells.y0 == cells.y1)
        return RP_OK;
    coverage within;
    find_coverage(objects, owner, cells, bounds, &within);
    if (within.rays == 0)
        return RP_OK;
    const rp_snapshot *snapshot = owner->instance->mesh_ref->snapshot;
    const uint32_t *offsets = snapshot->clusters->offsets;
    const rp_span triangles = cluster < 0 ? (rp_span){0, (uint32_t)snapshot->triangle_count}
                                          : (rp_span){offsets[cluster], offsets[cluster + 1]};
    const size_t first_run = layer->runs.count;
    const bool has_query = can_prune(batch, &within);
    if (has_query || rp_has_chosen_test(batch->query)) { /* whose triangles are drawn with these runs */
        rp_box_run run = {0};
        rp_box_to_local(&snapshot->frame, cluster < 0 ? snapshot->box : snapshot->cluster_boxes[cluster],
                        run.lo, run.hi);
        for (int32_t band = cells.y0; band < cells.y1; band++)
            RP_TRY(add_runs(layer, run, within.spans[band]));
    }
    rp_box_query *added = rp_list_append(&layer->boxes, 1, sizeof *added);
    if (!added)
        return RP_ERROR_MEMORY;
    *added = (rp_box_query){.object = object,
                            .cluster = cluster,
                            .triangles = triangles,
                            .ray_count = within.rays,
                            .reach = within.reach,
                            .first_run = first_run,
                            .end_run = layer->runs.count,
                            .has_query = has_query,
                            .passed = true};
    layer->query_count += has_query;
    return RP_OK;
}

static size_t most_runs_in_part(const rp_context *context) {
    return rp_min_size(MAX_RUNS, context->max_texels / 4 / RP_BOX_RUN_TEXELS);
}

/* A bound on the runs of both layers. A box has at most one for each band, and one for each
 * RP_RAYS_PER_BOX_RUN rays. */
static size_t most_runs_in_wave(const rp_objects *objects) {
    size_t sum = 0;
    for (size_t i = 0; i < objects->objects.count && sum < MAX_RUNS; i++) {
        const rp_object *object = rp_object_at(objects, i);
        const size_t each = (size_t)(object->cells.y1 - object->cells.y0) +
                            (object->rays.end - object->rays.first) / RP_RAYS_PER_BOX_RUN;
        sum += each * (1 + object->instance->mesh_ref->snapshot->clusters->count);
    }
    return sum;
}

/* Puts runs into the buffer of the wave's rays, and returns the place of the first. They follow those that
 * are there if they fit, so that the driver need not wait for the draws that read those. */
static size_t send_runs(rp_objects *objects, const rp_box_run *runs, size_t count) {
    rp_context *context = objects->wave->batch->query->context;
    if (!objects->is_sent) {
        objects->run_room = rp_min_size(most_runs_in_wave(objects), most_runs_in_part(context));
        objects->runs_used = 0;
    }
    RP_ASSERT(count <= objects->run_room);
    rp_use_rays(objects, objects->run_room * sizeof *runs);
    const size_t place = objects->runs_used + count <= objects->run_room ? objects->runs_used : 0;
    const size_t offset = objects->rays.count * sizeof(rp_object_ray) + place * sizeof *runs;
    context->gl.BindBuffer(GL_TEXTURE_BUFFER, context->wave_rays[objects->slot].buffer);
    context->gl.BufferSubData(GL_TEXTURE_BUFFER, (GLintptr)offset, (GLsizeiptr)(count * sizeof *runs), runs);
    objects->runs_used = place + count;
    return place;
}

/* Issues the queries of the boxes from layer->issued to `end`. */
static rp_status issue_part(rp_layer *layer, rp_objects *objects, size_t end) {
    rp_context *context = objects->wave->batch->query->context;
    const GladGLContext *gl = &context->gl;
    const GLuint *names;
    RP_TRY(rp_occlusion_queries(context, layer->first_name + end - layer->issued, &names));
    RP_TRY(rp_use_program(context, RP_PROGRAM_FRMP_BOXES, 0, RP_FACES_BOTH));
    RP_TRY(rp_use_target(context, RP_TARGET_PIXEL, 1, 1)); /* step 2 */
    const size_t first_run = rp_box_at(layer, layer->issued)->first_run;
    const size_t place = send_runs(objects, (const rp_box_run *)layer->runs.items + first_run,
                                   rp_box_at(layer, end - 1)->end_run - first_run);
    gl->Uniform1i(context->uniforms->ray_count, (GLint)objects->rays.count);
    gl->BindVertexArray(rp_gl_make(context, RP_GL_VERTEX_ARRAY, &context->empty_array));
    gl->Disable(GL_DEPTH_TEST);
    gl->Enable(GL_DEPTH_CLAMP); /* step 3: no depth test, and no depth clipping */
    gl->ColorMask(GL_FALSE, GL_FALSE, GL_FALSE, GL_FALSE);
    for (names += layer->first_name; layer->issued < end; layer->issued++, names++) {
        const rp_box_query *box = rp_box_at(layer, layer->issued);
        if (!box->has_query)
            continue;
        gl->BeginQuery(GL_ANY_SAMPLES_PASSED, *names);
        gl->DrawArrays(GL_POINTS, (GLint)(place + box->first_run - first_run),
                       (GLsizei)(box->end_run - box->first_run));
        gl->EndQuery(GL_ANY_SAMPLES_PASSED);
    }
    gl->ColorMask(GL_TRUE, GL_TRUE, GL_TRUE, GL_TRUE);
    gl->Disable(GL_DEPTH_CLAMP);
    return RP_OK;
}

/* The end of the part that starts with the box at layer->issued. */
static size_t end_of_part(const rp_layer *layer, size_t most_runs) {
    const size_t first_run = rp_box_at(layer, layer->issued)->first_run;
    const size_t limit = rp_min_size(layer->boxes.count, layer->issued + MAX_RUNS);
    RP_ASSERT(rp_box_at(layer, layer->issued)->end_run - first_run <= most_runs);
    size_t end = layer->issued + 1;
    while (end < limit && rp_box_at(layer, end)->end_run - first_run <= most_runs)
        end++;
    return end;
}

rp_status rp_issue_queries(rp_layer *layer, rp_objects *objects, size_t unread) {
    rp_context *context = objects->wave->batch->query->context;
    layer->first_name = unread;
    while (layer->query_count && layer->issued < layer->boxes.count) {
        RP_TRY(rp_read_queries(layer, context));
        RP_TRY(issue_part(layer, objects, end_of_part(layer, most_runs_in_part(context))));
    }
    return RP_OK;
}

rp_status rp_read_queries(rp_layer *layer, rp_context *context) {
    if (layer->read == layer->issued)
        return RP_OK;
    const GLuint *names;
    RP_TRY(rp_occlusion_queries(context, 0, &names));
    /* Waiting for the last one first finds all the others ready. */
    for (size_t i = layer->issued; i-- > layer->read;) {
        rp_box_query *box = rp_box_at(layer, i);
        if (box->has_query)
            box->passed = rp_any_samples_passed(context, names[layer->first_name + i - layer->read]);
    }
    layer->read = layer->issued;
    RP_TRY(rp_gl_check(context));
    return rp_poll();
}

size_t rp_count_passed_queries(const rp_layer *layer) {
    size_t count = 0;
    for (size_t i = 0; i < layer->boxes.count; i++)
        count += rp_box_at(layer, i)->has_query && rp_box_at(layer, i)->passed;
    return count;
}

bool rp_any_box_passed(const rp_layer *layer) {
    for (size_t i = 0; i < layer->boxes.count; i++)
        if (rp_box_at(layer, i)->passed)
            return true;
    return false;
}

rp_status rp_report_boxes(const rp_layer *layer, const rp_objects *objects, rp_list *results) {
    for (size_t i = 0; i < layer->issued; i++) {
        const rp_box_query *box = rp_box_at(layer, i);
        const rp_box_result result = {rp_object_at(objects, box->object)->instance->id, box->cluster,
                                      box->passed};
        if (box->has_query)
            RP_TRY(rp_list_push(results, &result, sizeof result));
    }
    return RP_OK;
}
