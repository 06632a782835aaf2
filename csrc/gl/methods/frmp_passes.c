#include "gl/methods/frmp_passes.h"

#include "base/memory.h"
#include "gl/context/objects.h"
#include "gl/context/programs.h"
#include "gl/context/targets.h"
#include "gl/context/throttle.h"
#include "gl/context/upload.h"
#include "gl/methods/readback.h"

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
    RP_TRY(rp_use_program(context, RP_PROGRAM_FRMP_BOXES, false, RP_FACES_BOTH));
    RP_TRY(rp_use_target(context, RP_TARGET_PIXEL, 1, 1)); /* step 2 */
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
        RP_ASSERT(box[i].ray_count > 0 && box[i].ray_count <= RP_PIXELS_PER_BATCH);
        gl->BeginQuery(GL_ANY_SAMPLES_PASSED, queries[i]);
        gl->DrawArrays(GL_POINTS, (GLint)(i * RP_POINTS_PER_BOX),
                       (GLsizei)rp_divide_up(box[i].ray_count, RP_RAYS_PER_INVOCATION));
        gl->EndQuery(GL_ANY_SAMPLES_PASSED);
    }
    gl->ColorMask(GL_TRUE, GL_TRUE, GL_TRUE, GL_TRUE);
    gl->Disable(GL_DEPTH_CLAMP);
    for (size_t i = boxes->count; i-- > 0;) /* waiting for the last one first finds all the others ready */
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
    context->gl.Uniform1ui(context->uniforms->instance, instance);
    context->gl.Uniform1i(context->uniforms->first_ray, (GLint)draw->first_ray);
    context->gl.Uniform1i(context->uniforms->ray_count, (GLint)draw->ray_count);
    const size_t most = rp_max_size(RP_WORK_BUDGET / RP_TRIANGLE_WORK / draw->ray_count, 1);
    for (size_t first = draw->first_triangle, count; first < draw->end_triangle; first += count) {
        count = rp_min_size(rp_triangles_in_page(upload, first, draw->end_triangle), most);
        context->gl.Uniform1ui(context->uniforms->first_triangle, (GLuint)first);
        rp_draw_triangles(context, upload, first, count,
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
                          query->scene->alpha_tested_meshes, query->options.faces));
    RP_TRY(rp_use_target(context, side == 1 ? RP_TARGET_PIXEL : RP_TARGET_PAIRS, side, side));
    gl->Uniform1i(context->uniforms->side, side);
    rp_texels_stream(context, &context->rays, RP_UNIT_RAYS, object_rays->items,
                     object_rays->count * sizeof(rp_object_ray));
    rp_use_vertices(context, false);
    rp_clear_hits(context); /* step 6: the depth test is on again */

    rp_status status = RP_OK;
    gl->BeginQuery(GL_ANY_SAMPLES_PASSED, *occlusion);
    for (size_t i = 0; status == RP_OK && i < draws->count; i++)
        status = draw_triangles(query, (const rp_triangle_draw *)draws->items + i, object_rays->items);
    gl->EndQuery(GL_ANY_SAMPLES_PASSED);
    *passed = any_samples_passed(gl, *occlusion);
    return status == RP_OK ? rp_gl_check(context) : status;
}
