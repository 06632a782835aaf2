#include "gl/methods/frmp_passes.h"
#include "base/memory.h"
#include "gl/context/upload.h"

void rp_probe_ray(const rp_lens *lens, const double xy[2], double unit, rp_ray *ray) {
    rp_lens_ray(lens, xy[0], xy[1], ray);
    const double t_min = rp_clamp(ray->t_min / unit, -2, 2), t_max = rp_clamp(ray->t_max / unit, -2, 2);
    ray->direction = rp_scale(ray->direction, unit);
    ray->t_min = t_min - 0x1p-21 * fabs(t_min); /* both planes count, whatever float32 rounds to */
    ray->t_max = t_max + 0x1p-21 * fabs(t_max);
}

void rp_make_probe(const rp_ray *ray, const rp_object *object, uint32_t index, uint32_t slot,
                   rp_probe *probe) {
    const rp_shape *shape = object->holding->shape;
    const rp_vec along = rp_scale(rp_direction_in(object, ray->direction), shape->frame.scale);
    rp_vec origin = rp_to_frame(&shape->frame, rp_origin_in(object, ray->origin));

    /* From afar, step up to the mesh in float64, so that float32 sees only numbers of the mesh's own size. */
    double start = 0;
    if (rp_max_abs(origin) > 2) {
        start = -rp_dot(origin, along) / rp_dot(along, along);
        origin = rp_add(origin, rp_scale(along, start));
        if (rp_max_abs(origin) > 0x1p30) /* a miss either way */
            origin = rp_scale(origin, 0x1p30 / rp_max_abs(origin));
    }
    const double steps[5] = {along.x, along.y, along.z, along.x, along.y};
    const int axis = rp_major_axis(along);
    const double rate = 1 / steps[axis];
    rp_store_floats(probe->origin, origin);
    probe->start = (float)start;
    probe->slope[0] = (float)(steps[axis + 1] * rate);
    probe->slope[1] = (float)(steps[axis + 2] * rate);
    probe->rate = (float)copysign(rp_max(fabs(rate), 0x1p-100), rate);
    probe->axis_and_slot = (uint32_t)axis | slot << 2;
    probe->t_min = (float)ray->t_min;
    probe->t_max = (float)ray->t_max;
    probe->object = index;
    probe->padding = 0;
}

bool rp_probe_reaches(const rp_probe *probe, const rp_box_test *box) {
    static const int AFTER[] = {1, 2, 0, 1};
    const uint32_t z = probe->axis_and_slot & 3;
    const int x = AFTER[z], y = AFTER[z + 1];
    float centre[3], reach[3], size = 0;
    for (int axis = 0; axis < 3; axis++) {
        centre[axis] = 0.5F * (box->lo[axis] + box->hi[axis]) - probe->origin[axis];
        reach[axis] = 0.5F * (box->hi[axis] - box->lo[axis]);
        size += fabsf(probe->origin[axis]) + fabsf(box->lo[axis]) + fabsf(box->hi[axis]);
    }
    const float pad = 3e-6F * size, lean_x = fabsf(probe->slope[0]), lean_y = fabsf(probe->slope[1]);
    const float reach_x = reach[x] + pad, reach_y = reach[y] + pad, reach_z = reach[z] + pad;
    return fabsf(centre[x] - probe->slope[0] * centre[z]) <= reach_x + lean_x * reach_z &&
           fabsf(centre[y] - probe->slope[1] * centre[z]) <= reach_y + lean_y * reach_z &&
           fabsf(probe->slope[1] * centre[x] - probe->slope[0] * centre[y]) <=
               lean_y * reach_x + lean_x * reach_y;
}

static bool any_samples_passed(const GladGLContext *gl, GLuint query) {
    GLuint passed = 0;
    gl->GetQueryObjectuiv(query, GL_QUERY_RESULT, &passed);
    return passed != 0;
}

rp_status rp_query_boxes(const rp_job *job, const rp_list *boxes, const rp_list *probes, bool *passed) {
    rp_context *context = job->context;
    const GladGLContext *gl = &context->gl;
    const rp_box_test *box = boxes->items;
    const GLuint *queries;
    RP_TRY(rp_gl_queries(context, boxes->count, &queries));
    RP_TRY(rp_use_program(context, RP_PROGRAM_FRMP_BOXES, NULL));
    RP_TRY(rp_use_target(context, RP_TARGET_PIXEL, 1, 1));
    const size_t probe_bytes = probes->count * sizeof(rp_probe), box_bytes = boxes->count * sizeof *box;
    rp_texels_stream(context, &context->rays, RP_UNIT_RAYS, NULL, probe_bytes + box_bytes);
    gl->BufferSubData(GL_TEXTURE_BUFFER, 0, (GLsizeiptr)probe_bytes, probes->items);
    gl->BufferSubData(GL_TEXTURE_BUFFER, (GLintptr)probe_bytes, (GLsizeiptr)box_bytes, box);
    gl->Uniform1i(context->uniforms->probe_count, (GLint)probes->count);
    gl->BindVertexArray(rp_gl_make(context, RP_GL_VERTEX_ARRAY, &context->bare_array));
    gl->Disable(GL_DEPTH_TEST);
    gl->Enable(GL_DEPTH_CLAMP); /* step 3: no depth test, and no depth clipping */
    gl->ColorMask(GL_FALSE, GL_FALSE, GL_FALSE, GL_FALSE);
    for (size_t i = 0; i < boxes->count; i++) {
        gl->BeginQuery(GL_ANY_SAMPLES_PASSED, queries[i]);
        gl->DrawArrays(GL_POINTS, (GLint)(i * RP_RUN), (GLsizei)rp_divide_up(box[i].probe_count, RP_RUN));
        gl->EndQuery(GL_ANY_SAMPLES_PASSED);
    }
    gl->ColorMask(GL_TRUE, GL_TRUE, GL_TRUE, GL_TRUE);
    gl->Disable(GL_DEPTH_CLAMP);
    for (size_t i = boxes->count; i-- > 0;) /* the last first: one wait, and the rest are ready */
        passed[i] = any_samples_passed(gl, queries[i]);
    RP_TRY(rp_gl_check(context));
    return rp_poll();
}

static rp_status draw_batch(const rp_job *job, const rp_batch *batch, const rp_probe *probes) {
    rp_context *context = job->context;
    const uint32_t object = probes[batch->first_probe].object;
    const rp_upload *upload;
    RP_TRY(rp_use_mesh(context, rp_object_at(job->scene, object)->holding, false, &upload));
    context->gl.Uniform1ui(context->uniforms->object, object);
    context->gl.Uniform1i(context->uniforms->first_probe, (GLint)batch->first_probe);
    context->gl.Uniform1i(context->uniforms->probe_count, (GLint)batch->probe_count);
    const size_t most = rp_max_size(RP_WORK_BUDGET / RP_TRIANGLE_WORK / batch->probe_count, 1);
    for (size_t slot = batch->first_slot, count; slot < batch->end_slot; slot += count) {
        count = rp_min_size(rp_drawable(upload, slot, batch->end_slot), most);
        context->gl.Uniform1ui(context->uniforms->first_triangle, (GLuint)slot);
        rp_draw_slots(context, upload, slot, count, rp_divide_up(batch->probe_count, RP_RUN));
        RP_COUNT(job, triangles_tested, count * batch->probe_count);
        RP_TRY(rp_gl_pace(context, (double)(RP_TRIANGLE_WORK * count * batch->probe_count)));
    }
    return RP_OK;
}

rp_status rp_query_triangles(const rp_job *job, const rp_list *batches, const rp_list *probes, int32_t side,
                             bool *passed) {
    rp_context *context = job->context;
    const GladGLContext *gl = &context->gl;
    const GLuint *query;
    RP_TRY(rp_gl_queries(context, 1, &query));
    RP_TRY(rp_use_program(context,
                          probes->count == batches->count ? RP_PROGRAM_FRMP_ONE_RAY : RP_PROGRAM_FRMP_RAYS,
                          job->scene));
    RP_TRY(rp_use_target(context, side == 1 ? RP_TARGET_PIXEL : RP_TARGET_SLOTS, side, side));
    gl->Uniform1i(context->uniforms->side, side);
    gl->Uniform1i(context->uniforms->faces, (GLint)job->options.faces);
    rp_texels_stream(context, &context->rays, RP_UNIT_RAYS, probes->items, probes->count * sizeof(rp_probe));
    rp_use_vertices(context, false);
    rp_clear_findings(context);

    rp_status status = RP_OK;
    gl->BeginQuery(GL_ANY_SAMPLES_PASSED, *query);
    for (size_t i = 0; status == RP_OK && i < batches->count; i++)
        status = draw_batch(job, (const rp_batch *)batches->items + i, probes->items);
    gl->EndQuery(GL_ANY_SAMPLES_PASSED);
    *passed = any_samples_passed(gl, *query);
    return status == RP_OK ? rp_gl_check(context) : status;
}
