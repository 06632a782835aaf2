#include "gl/methods/frmp_passes.h"
#include "base/memory.h"
#include "gl/context/upload.h"

void rp_scaled_pixel_ray(const rp_camera_frame *camera, const double xy[2], double unit, rp_ray *ray) {
    rp_pixel_ray(camera, xy[0], xy[1], ray);
    const double t_min = rp_clamp(ray->t_min / unit, -2, 2), t_max = rp_clamp(ray->t_max / unit, -2, 2);
    ray->direction = rp_scale(ray->direction, unit);
    ray->t_min = t_min - 0x1p-21 * fabs(t_min); /* both planes count, whatever float32 rounds to */
    ray->t_max = t_max + 0x1p-21 * fabs(t_max);
}

void rp_make_object_ray(const rp_ray *ray, const rp_instance *instance, uint32_t index, uint32_t pixel,
                        rp_object_ray *out) {
    const rp_snapshot *snapshot = instance->mesh_ref->snapshot;
    const rp_vec along = rp_scale(rp_direction_to_object(instance, ray->direction), snapshot->frame.scale);
    rp_vec origin = rp_to_local(&snapshot->frame, rp_origin_to_object(instance, ray->origin));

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
    rp_store_floats(out->origin, origin);
    out->start = (float)start;
    out->slope[0] = (float)(steps[axis + 1] * rate);
    out->slope[1] = (float)(steps[axis + 2] * rate);
    out->rate = (float)copysign(rp_max(fabs(rate), 0x1p-100), rate);
    out->axis_and_pixel = (uint32_t)axis | pixel << 2;
    out->t_min = (float)ray->t_min;
    out->t_max = (float)ray->t_max;
    out->instance = index;
    out->padding = 0;
}

bool rp_ray_may_hit_box(const rp_object_ray *out, const rp_box_test *box) {
    static const int AFTER[] = {1, 2, 0, 1};
    const uint32_t z = out->axis_and_pixel & 3;
    const int x = AFTER[z], y = AFTER[z + 1];
    float centre[3], half[3], size = 0;
    for (int axis = 0; axis < 3; axis++) {
        centre[axis] = 0.5F * (box->lo[axis] + box->hi[axis]) - out->origin[axis];
        half[axis] = 0.5F * (box->hi[axis] - box->lo[axis]);
        size += fabsf(out->origin[axis]) + fabsf(box->lo[axis]) + fabsf(box->hi[axis]);
    }
    const float pad = 3e-6F * size, lean_x = fabsf(out->slope[0]), lean_y = fabsf(out->slope[1]);
    const float half_x = half[x] + pad, half_y = half[y] + pad, half_z = half[z] + pad;
    return fabsf(centre[x] - out->slope[0] * centre[z]) <= half_x + lean_x * half_z &&
           fabsf(centre[y] - out->slope[1] * centre[z]) <= half_y + lean_y * half_z &&
           fabsf(out->slope[1] * centre[x] - out->slope[0] * centre[y]) <= lean_y * half_x + lean_x * half_y;
}

static bool any_samples_passed(const GladGLContext *gl, GLuint query) {
    GLuint passed = 0;
    gl->GetQueryObjectuiv(query, GL_QUERY_RESULT, &passed);
    return passed != 0;
}

rp_status rp_box_pass(const rp_query *query, const rp_list *boxes, const rp_list *object_rays, bool *passed) {
    rp_context *context = query->context;
    const GladGLContext *gl = &context->gl;
    const rp_box_test *box = boxes->items;
    const GLuint *queries;
    RP_TRY(rp_occlusion_queries(context, boxes->count, &queries));
    RP_TRY(rp_use_program(context, RP_PROGRAM_FRMP_BOXES, NULL));
    RP_TRY(rp_use_target(context, RP_TARGET_PIXEL, 1, 1));
    const size_t ray_bytes = object_rays->count * sizeof(rp_object_ray),
                 box_bytes = boxes->count * sizeof *box;
    rp_texels_stream(context, &context->rays, RP_UNIT_RAYS, NULL, ray_bytes + box_bytes);
    gl->BufferSubData(GL_TEXTURE_BUFFER, 0, (GLsizeiptr)ray_bytes, object_rays->items);
    gl->BufferSubData(GL_TEXTURE_BUFFER, (GLintptr)ray_bytes, (GLsizeiptr)box_bytes, box);
    gl->Uniform1i(context->uniforms->ray_count, (GLint)object_rays->count);
    gl->BindVertexArray(rp_gl_make(context, RP_GL_VERTEX_ARRAY, &context->empty_array));
    gl->Disable(GL_DEPTH_TEST);
    gl->Enable(GL_DEPTH_CLAMP); /* step 3: no depth test, and no depth clipping */
    gl->ColorMask(GL_FALSE, GL_FALSE, GL_FALSE, GL_FALSE);
    for (size_t i = 0; i < boxes->count; i++) {
        gl->BeginQuery(GL_ANY_SAMPLES_PASSED, queries[i]);
        gl->DrawArrays(GL_POINTS, (GLint)(i * RP_RAYS_PER_INVOCATION),
                       (GLsizei)rp_divide_up(box[i].ray_count, RP_RAYS_PER_INVOCATION));
        gl->EndQuery(GL_ANY_SAMPLES_PASSED);
    }
    gl->ColorMask(GL_TRUE, GL_TRUE, GL_TRUE, GL_TRUE);
    gl->Disable(GL_DEPTH_CLAMP);
    for (size_t i = boxes->count; i-- > 0;) /* the last first: one wait, and the rest are ready */
        passed[i] = any_samples_passed(gl, queries[i]);
    RP_TRY(rp_gl_check(context));
    return rp_poll();
}

static rp_status draw_triangles(const rp_query *query, const rp_triangle_draw *draw,
                                const rp_object_ray *object_rays) {
    rp_context *context = query->context;
    const uint32_t instance = object_rays[draw->first_ray].instance;
    const rp_upload *upload;
    RP_TRY(rp_use_mesh(context, rp_instance_at(query->scene, instance)->mesh_ref, false, &upload));
    context->gl.Uniform1ui(context->uniforms->object, instance);
    context->gl.Uniform1i(context->uniforms->first_ray, (GLint)draw->first_ray);
    context->gl.Uniform1i(context->uniforms->ray_count, (GLint)draw->ray_count);
    const size_t most = rp_max_size(RP_WORK_BUDGET / RP_TRIANGLE_WORK / draw->ray_count, 1);
    for (size_t pixel = draw->first_triangle, count; pixel < draw->end_triangle; pixel += count) {
        count = rp_min_size(rp_triangles_in_page(upload, pixel, draw->end_triangle), most);
        context->gl.Uniform1ui(context->uniforms->first_triangle, (GLuint)pixel);
        rp_draw_triangles(context, upload, pixel, count,
                          rp_divide_up(draw->ray_count, RP_RAYS_PER_INVOCATION));
        RP_COUNT(query, triangles_tested, count * draw->ray_count);
        RP_TRY(rp_gl_throttle(context, (double)(RP_TRIANGLE_WORK * count * draw->ray_count)));
    }
    return RP_OK;
}

rp_status rp_triangle_pass(const rp_query *query, const rp_list *draws, const rp_list *object_rays,
                           int32_t side, bool *passed) {
    rp_context *context = query->context;
    const GladGLContext *gl = &context->gl;
    const GLuint *occlusion;
    RP_TRY(rp_occlusion_queries(context, 1, &occlusion));
    RP_TRY(rp_use_program(context,
                          object_rays->count == draws->count ? RP_PROGRAM_FRMP_ONE_RAY : RP_PROGRAM_FRMP_RAYS,
                          query->scene));
    RP_TRY(rp_use_target(context, side == 1 ? RP_TARGET_PIXEL : RP_TARGET_PAIRS, side, side));
    gl->Uniform1i(context->uniforms->side, side);
    gl->Uniform1i(context->uniforms->faces, (GLint)query->options.faces);
    rp_texels_stream(context, &context->rays, RP_UNIT_RAYS, object_rays->items,
                     object_rays->count * sizeof(rp_object_ray));
    rp_use_vertices(context, false);
    rp_clear_hits(context);

    rp_status status = RP_OK;
    gl->BeginQuery(GL_ANY_SAMPLES_PASSED, *occlusion);
    for (size_t i = 0; status == RP_OK && i < draws->count; i++)
        status = draw_triangles(query, (const rp_triangle_draw *)draws->items + i, object_rays->items);
    gl->EndQuery(GL_ANY_SAMPLES_PASSED);
    *passed = any_samples_passed(gl, *occlusion);
    return status == RP_OK ? rp_gl_check(context) : status;
}
