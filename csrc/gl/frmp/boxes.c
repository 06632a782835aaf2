#include "gl/frmp/boxes.h"

#include "base/memory.h"
#include "gl/context/objects.h"
#include "gl/context/programs.h"
#include "gl/context/targets.h"

/* In one buffer. This bounds the pool of query objects, and the time for which a wait cannot be interrupted.
 */
enum { MAX_RUNS = 1 << 14 };

void rp_empty_layer(rp_layer *layer) {
    layer->boxes.count = layer->runs.count = layer->issued = layer->read = 0;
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

rp_status rp_add_box(rp_layer *layer, const rp_objects *objects, uint32_t object, int32_t cluster,
                     rp_area bounds) {
    const rp_object *owner = rp_object_at(objects, object);
    const size_t first_run = layer->runs.count;
    const rp_pixel_grid *grid = &objects->wave->batch->grid;
    const rp_cells cells = rp_cells_in(grid, owner->cells, bounds);
    if (cells.y0 == cells.y1)
        return RP_OK;
    const rp_snapshot *snapshot = owner->instance->mesh_ref->snapshot;
    const uint32_t *offsets = snapshot->clusters->offsets;
    const rp_span triangles = cluster < 0 ? (rp_span){0, (uint32_t)snapshot->triangle_count}
                                          : (rp_span){offsets[cluster], offsets[cluster + 1]};
    rp_box_run run = {0};
    rp_box_to_local(&snapshot->frame, cluster < 0 ? snapshot->box : snapshot->cluster_boxes[cluster], run.lo,
                    run.hi);
    rp_area reach = {INFINITY, INFINITY, -INFINITY, -INFINITY};
    for (int32_t band = cells.y0; band < cells.y1; band++) {
        const rp_span pixels = rp_trim(grid, rp_pixels_in_band(grid, cells, band), bounds);
        for (uint32_t i = pixels.first; i < pixels.end; i++)
            reach = rp_area_grow(reach, rp_grid_pixel_at(grid, i)->x, rp_grid_pixel_at(grid, i)->y);
        RP_TRY(add_runs(layer, run, rp_rays_of(objects, owner, band, pixels)));
    }
    if (layer->runs.count == first_run)
        return RP_OK;
    rp_box_query *added = rp_list_append(&layer->boxes, 1, sizeof *added);
    if (!added)
        return RP_ERROR_MEMORY;
    *added = (rp_box_query){object, cluster, triangles, reach, first_run, layer->runs.count, true};
    return RP_OK;
}

/* Issues the queries of the boxes from layer->issued to `end`. */
static rp_status issue_part(rp_layer *layer, const rp_objects *objects, size_t end) {
    rp_context *context = objects->wave->batch->query->context;
    const GladGLContext *gl = &context->gl;
    const GLuint *names;
    RP_TRY(rp_occlusion_queries(context, layer->first_name + end - layer->issued, &names));
    RP_TRY(rp_use_program(context, RP_PROGRAM_FRMP_BOXES, 0, RP_FACES_BOTH));
    RP_TRY(rp_use_target(context, RP_TARGET_PIXEL, 1, 1)); /* step 2 */
    const size_t first_run = rp_box_at(layer, layer->issued)->first_run;
    const size_t ray_bytes = objects->rays.count * sizeof(rp_object_ray),
                 run_bytes = (rp_box_at(layer, end - 1)->end_run - first_run) * sizeof(rp_box_run);
    rp_texels_stream(context, &context->rays, RP_UNIT_RAYS, NULL, ray_bytes + run_bytes);
    gl->BufferSubData(GL_TEXTURE_BUFFER, 0, (GLsizeiptr)ray_bytes, objects->rays.items);
    gl->BufferSubData(GL_TEXTURE_BUFFER, (GLintptr)ray_bytes, (GLsizeiptr)run_bytes,
                      (const rp_box_run *)layer->runs.items + first_run);
    gl->Uniform1i(context->uniforms->ray_count, (GLint)objects->rays.count);
    gl->BindVertexArray(rp_gl_make(context, RP_GL_VERTEX_ARRAY, &context->empty_array));
    gl->Disable(GL_DEPTH_TEST);
    gl->Enable(GL_DEPTH_CLAMP); /* step 3: no depth test, and no depth clipping */
    gl->ColorMask(GL_FALSE, GL_FALSE, GL_FALSE, GL_FALSE);
    for (names += layer->first_name; layer->issued < end; layer->issued++) {
        const rp_box_query *box = rp_box_at(layer, layer->issued);
        gl->BeginQuery(GL_ANY_SAMPLES_PASSED, *names++);
        gl->DrawArrays(GL_POINTS, (GLint)(box->first_run - first_run),
                       (GLsizei)(box->end_run - box->first_run));
        gl->EndQuery(GL_ANY_SAMPLES_PASSED);
    }
    gl->ColorMask(GL_TRUE, GL_TRUE, GL_TRUE, GL_TRUE);
    gl->Disable(GL_DEPTH_CLAMP);
    return RP_OK;
}

rp_status rp_issue_queries(rp_layer *layer, const rp_objects *objects, size_t unread) {
    rp_context *context = objects->wave->batch->query->context;
    const size_t most = rp_min_size(MAX_RUNS, context->max_texels / 4 / RP_BOX_RUN_TEXELS);
    layer->first_name = unread;
    while (layer->issued < layer->boxes.count) {
        RP_TRY(rp_read_queries(layer, context));
        const size_t first_run = rp_box_at(layer, layer->issued)->first_run;
        size_t end = layer->issued + 1;
        /* A box has at most one run for each band, and one for each RP_RAYS_PER_BOX_RUN rays. */
        RP_ASSERT(rp_box_at(layer, layer->issued)->end_run - first_run <= most);
        while (end < layer->boxes.count && rp_box_at(layer, end)->end_run - first_run <= most)
            end++;
        RP_TRY(issue_part(layer, objects, end));
    }
    return RP_OK;
}

rp_status rp_read_queries(rp_layer *layer, rp_context *context) {
    if (layer->read == layer->issued)
        return RP_OK;
    const GLuint *names;
    RP_TRY(rp_occlusion_queries(context, 0, &names));
    for (size_t i = layer->issued;
         i-- > layer->read;) /* waiting for the last one first finds all the others ready */
        rp_box_at(layer, i)->passed =
            rp_any_samples_passed(context, names[layer->first_name + i - layer->read]);
    layer->read = layer->issued;
    RP_TRY(rp_gl_check(context));
    return rp_poll();
}

size_t rp_count_passed(const rp_layer *layer) {
    size_t count = 0;
    for (size_t i = 0; i < layer->boxes.count; i++)
        count += rp_box_at(layer, i)->passed;
    return count;
}

rp_status rp_report_boxes(const rp_layer *layer, const rp_objects *objects, rp_list *results) {
    for (size_t i = 0; i < layer->issued; i++) {
        const rp_box_query *box = rp_box_at(layer, i);
        const rp_box_result result = {rp_object_at(objects, box->object)->instance->id, box->cluster,
                                      box->passed};
        RP_TRY(rp_list_push(results, &result, sizeof result));
    }
    return RP_OK;
}
