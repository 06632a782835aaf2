/* Our own test has an error bound, so listing.c gives a triangle only the rays near it. A chosen test
 * has none, and its false hits are part of what a study measures. So here every triangle of a box meets every
 * ray of that box, as it would if each pixel were picked alone. */
#include "gl/frmp/chosen.h"

#include "base/memory.h"
#include "gl/context/given_tests.h"
#include "gl/context/objects.h"
#include "gl/context/programs.h"
#include "gl/context/throttle.h"
#include "gl/context/upload.h"

rp_status rp_use_chosen_test(const rp_query *query) {
    const unsigned variant = rp_variant_for(query->scene) | rp_variant_with(&query->method_options);
    if (variant & RP_WITH_GIVEN_TEST)
        return rp_use_given_test(query->context, &query->method_options, variant, query->options.faces);
    return rp_use_program(query->context, RP_PROGRAM_FRMP_CHOSEN, variant, query->options.faces);
}

/* The matrix is composed in float64, and rounded once. */
static void send_model_view(const rp_query *query, const rp_instance *instance) {
    const rp_linear linear = rp_compose(&query->camera->view, &instance->transform.linear);
    const rp_vec translation = rp_world_to_view(query->camera, instance->transform.translation);
    float rows[3][4];
    for (int row = 0; row < 3; row++) {
        rp_store_floats(rows[row], linear.row[row]);
        rows[row][3] = (float)rp_axis(translation, row);
    }
    query->context->gl.Uniform4fv(query->context->uniforms->model_view, 3, *rows);
    query->context->gl.Uniform1i(query->context->uniforms->mirrored, rp_det(&linear) < 0);
}

/* Sends a box and its runs, and returns how many rays they have. */
static size_t send_box(rp_context *context, const rp_layer *boxes, const rp_box_query *box) {
    const rp_box_run *runs = (const rp_box_run *)boxes->runs.items + box->first_run;
    const size_t count = box->end_run - box->first_run;
    rp_texels_stream(context, &context->runs, RP_UNIT_RUNS, runs, count * sizeof *runs);
    float corners[2][3];
    memcpy(corners[0], runs->lo, sizeof runs->lo);
    memcpy(corners[1], runs->hi, sizeof runs->hi);
    context->gl.Uniform3fv(context->uniforms->box, 2, *corners);
    size_t rays = 0;
    for (size_t i = 0; i < count; i++)
        rays += runs[i].ray_count;
    return rays;
}

/* `number` is that of the box's first triangle. */
static rp_status draw_box(const rp_objects *objects, const rp_layer *boxes, const rp_box_query *box,
                          uint32_t number) {
    const rp_query *query = objects->wave->batch->query;
    rp_context *context = query->context;
    const rp_instance *instance = rp_object_at(objects, box->object)->instance;
    const bool in_view = query->method_options.space == RP_SPACE_VIEW;
    const rp_upload *upload;
    RP_TRY(
        rp_use_mesh(context, instance->mesh_ref, in_view ? RP_UPLOAD_AS_GIVEN : RP_UPLOAD_FOR_RAYS, &upload));
    if (in_view)
        send_model_view(query, instance);
    const size_t rays = send_box(context, boxes, box);
    const size_t most = RP_WORK_BUDGET / RP_TRIANGLE_WORK / rp_max_size(rays, 1);
    for (size_t first = box->triangles.first, count; first < box->triangles.end; first += count) {
        count = rp_min_size(rp_triangles_in_page(upload, first, box->triangles.end), most);
        context->gl.Uniform1ui(context->uniforms->first_triangle, number);
        rp_draw_triangles(context, upload, first, count, box->end_run - box->first_run);
        number += (uint32_t)count;
        RP_COUNT(query, triangles_tested, count * rays);
        RP_TRY(rp_gl_throttle(context, (double)(RP_TRIANGLE_WORK * count * rays)));
    }
    return RP_OK;
}

rp_status rp_draw_for_chosen_test(const rp_objects *objects, const rp_layer *boxes, bool one_pixel) {
    const rp_query *query = objects->wave->batch->query;
    rp_context *context = query->context;
    rp_texels_stream(context, &context->plain_rays, RP_UNIT_PLAIN_RAYS, objects->plain_rays.items,
                     objects->plain_rays.count * sizeof(rp_plain_ray));
    context->gl.Uniform1i(context->uniforms->has_box, query->options.layers != RP_LAYERS_NONE);
    uint32_t drawn = 0;
    for (size_t i = 0; i < boxes->boxes.count; i++) {
        const rp_box_query *box = rp_box_at(boxes, i);
        if (!box->passed)
            continue;
        RP_TRY(draw_box(objects, boxes, box, one_pixel ? drawn : box->triangles.first));
        drawn += box->triangles.end - box->triangles.first;
    }
    return RP_OK;
}
