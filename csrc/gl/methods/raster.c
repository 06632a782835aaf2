#include "gl/methods/raster.h"

#include "base/memory.h"
#include "gl/context/upload.h"

/* As raster.vert reads it. */
typedef struct instance {
    float rows[3][4];
    uint32_t object, clockwise, padding[2];
} instance;

rp_frustum rp_rect_frustum(const rp_lens *lens, rp_rect rect) {
    return rp_lens_frustum(
        lens, (rp_area){rect.x - 0.5, rect.y - 0.5, rect.x + rect.width - 0.5, rect.y + rect.height - 0.5});
}

rp_rect rp_tile_at(const rp_job *job, int32_t x, int32_t y) {
    const int32_t side = job->context->info.max_target_side;
    x -= x % side;
    y -= y % side;
    return (rp_rect){x, y, (int32_t)rp_min(side, job->lens->width - x),
                     (int32_t)rp_min(side, job->lens->height - y)};
}

rp_status rp_raster_begin(rp_raster *raster, const rp_job *job, rp_program program) {
    rp_context *context = job->context;
    const rp_lens *lens = job->lens;
    *raster = (rp_raster){.job = job, .unit = rp_distance_unit(job->scene, lens)};
    RP_TRY(rp_scene_clusters(job->scene));
    RP_TRY(rp_use_program(context, program, job->scene));
    /* Both planes count, whatever interpolation rounds to. In perspective the clip plane must stay off zero.
     */
    const double near_depth = rp_clamp(lens->near_depth / raster->unit, lens->perspective ? 0x1p-60 : -2, 2);
    const double far_depth = rp_clamp(lens->far_depth / raster->unit, -2, 2);
    context->gl.Uniform2f(context->uniforms->depth_range, (float)(near_depth - 0x1p-20 * fabs(near_depth)),
                          (float)(far_depth + 0x1p-20 * fabs(far_depth)));
    context->gl.Uniform1i(context->uniforms->perspective, lens->perspective);
    context->gl.Uniform1i(context->uniforms->faces, (GLint)job->options.faces);
    return RP_OK;
}

void rp_raster_end(rp_raster *raster) {
    rp_list_clear(&raster->instances);
}

/* Lens coordinates to those of the viewport. Perspective ones are homogeneous, so all three take the unit. */
static rp_affine window_map(const rp_raster *raster) {
    const rp_lens *lens = raster->job->lens;
    const rp_rect window = raster->window;
    const double k = 1 / raster->unit, zoom_x = (double)lens->width / window.width,
                 zoom_y = -(double)lens->height / window.height;
    const double x = -zoom_x * rp_lens_x(lens, window.x + (window.width - 1) / 2.0);
    const double y = -zoom_y * rp_lens_y(lens, window.y + (window.height - 1) / 2.0);
    return lens->perspective
               ? (rp_affine){{{{zoom_x * k, 0, x * k}, {0, zoom_y * k, y * k}, {0, 0, k}}}, {0, 0, 0}}
               : (rp_affine){{{{zoom_x, 0, 0}, {0, zoom_y, 0}, {0, 0, k}}}, {x, y, 0}};
}

static double work_of(const rp_raster *raster, const rp_object *object) {
    const rp_area cover = rp_lens_cover(raster->job->lens, object->box);
    const double pixels = rp_min(cover.x1 - cover.x0, raster->scissor.width) *
                          rp_min(cover.y1 - cover.y0, raster->scissor.height);
    const rp_mesh *mesh = object->holding->mesh;
    return RP_TRIANGLE_WORK * (double)mesh->triangle_count +
           (pixels > RP_TRIANGLE_WORK ? pixels * rp_overdraw(mesh, object->holding->shape) : 0);
}

static rp_status add_instance(rp_raster *raster, uint32_t index) {
    const rp_object *object = rp_object_at(raster->job->scene, index);
    const rp_frame *frame = &object->holding->shape->frame;
    const rp_affine to_lens = rp_lens_map(raster->job->lens, &object->map, frame->centre),
                    to_window = window_map(raster);
    const rp_linear linear = rp_compose(&to_window.linear, &to_lens.linear);
    const rp_vec shift = rp_place(&to_window, to_lens.shift);
    instance *added = rp_list_append(&raster->instances, 1, sizeof *added);
    if (!added)
        return RP_ERROR_MEMORY;
    *added = (instance){.object = raster->label_ids ? (uint32_t)object->id : index,
                        .clockwise = rp_det(&linear) > 0};
    for (int row = 0; row < 3; row++) {
        rp_store_floats(added->rows[row], rp_scale(linear.row[row], 1 / frame->scale));
        added->rows[row][3] = (float)rp_axis(shift, row);
    }
    raster->holding = object->holding;
    raster->work = (raster->instances.count > 1 ? raster->work : 0) + work_of(raster, object);
    return RP_OK;
}

/* Sends the waiting instances, and makes their mesh ready to draw. */
static rp_status send(rp_raster *raster, const rp_upload **upload) {
    rp_context *context = raster->job->context;
    RP_TRY(rp_use_mesh(context, raster->holding, true, upload));
    rp_gl_fill(context, GL_ARRAY_BUFFER, &context->instances, raster->instances.items,
               raster->instances.count * sizeof(instance), GL_STREAM_DRAW);
    rp_use_vertices(context, true);
    raster->instances.count = 0;
    return RP_OK;
}

static rp_status draw(const rp_raster *raster, const rp_upload *upload, size_t slot, size_t end,
                      size_t instances) {
    rp_context *context = raster->job->context;
    const double work_each = raster->work / (double)raster->holding->mesh->triangle_count;
    for (size_t count; slot < end; slot += count) {
        count = rp_min_size(rp_drawable(upload, slot, end), (size_t)(RP_WORK_BUDGET / work_each) + 1);
        context->gl.Uniform1ui(context->uniforms->first_triangle,
                               (GLuint)(slot - slot % upload->page_triangles));
        rp_draw_slots(context, upload, slot, count, instances);
        RP_COUNT(raster->job, triangles_tested, count * instances);
        RP_TRY(rp_gl_pace(context, work_each * (double)count));
    }
    return RP_OK;
}

rp_status rp_raster_flush(rp_raster *raster) {
    const size_t instances = raster->instances.count;
    const rp_upload *upload;
    if (instances == 0)
        return RP_OK;
    RP_TRY(send(raster, &upload));
    return draw(raster, upload, 0, raster->holding->mesh->triangle_count, instances);
}

rp_status rp_raster_queue(rp_raster *raster, uint32_t object) {
    const rp_holding *holding = rp_object_at(raster->job->scene, object)->holding;
    const size_t after = raster->instances.count + 1;
    if (holding != raster->holding || 2 * raster->work > RP_WORK_BUDGET ||
        after * sizeof(instance) > raster->job->context->info.max_buffer_bytes)
        RP_TRY(rp_raster_flush(raster));
    return add_instance(raster, object);
}

static rp_status send_alone(rp_raster *raster, uint32_t object, const rp_upload **upload) {
    RP_TRY(rp_raster_flush(raster));
    RP_TRY(add_instance(raster, object));
    return send(raster, upload);
}

rp_status rp_raster_clusters(rp_raster *raster, uint32_t object, const rp_frustum *frustum) {
    const rp_object *placed = rp_object_at(raster->job->scene, object);
    const rp_mesh *mesh = placed->holding->mesh;
    const rp_upload *upload = NULL;
    for (size_t first = 0, end = 0; first < mesh->cluster_count; first = ++end) {
        while (end < mesh->cluster_count && rp_cluster_in_frustum(placed, end, frustum))
            end++;
        if (end == first)
            continue;
        if (end - first == mesh->cluster_count)
            return rp_raster_queue(raster, object);
        if (!upload)
            RP_TRY(send_alone(raster, object, &upload));
        RP_TRY(draw(raster, upload, mesh->cluster_offsets[first], mesh->cluster_offsets[end], 1));
    }
    return RP_OK;
}

rp_status rp_raster_rows(rp_raster *raster, uint32_t object, const uint32_t *rows, size_t count) {
    const rp_upload *upload;
    RP_TRY(send_alone(raster, object, &upload));
    return rp_draw_rows(raster->job->context, raster->holding, rows, count);
}

rp_status rp_raster_decode(const rp_raster *raster, const rp_readback *readback, size_t index, uint64_t entry,
                           rp_found *found) {
    RP_TRY(rp_decode_finding(raster->job, readback, index, found));
    found->ray = (uint32_t)entry;
    if (found->object == RP_NONE)
        return RP_OK;
    int32_t x, y;
    rp_ray ray;
    rp_entry_pixel(raster->job, entry, &x, &y);
    found->at.t *= raster->unit * rp_lens_ray(raster->job->lens, x, y, &ray);
    return RP_OK;
}
