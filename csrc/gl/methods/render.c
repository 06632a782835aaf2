/* Shaded pictures, with picks marked as in Figure 3 of Zhao et al. */
#include "base/memory.h"
#include "gl/context/current.h"
#include "gl/context/shader_constants.h"
#include "gl/context/targets.h"
#include "gl/methods/raster.h"

typedef struct picture {
    rp_query query;
    size_t mark_count;
    rp_triangle_id *marks; /* sorted, and with each object's id replaced by its index */
    uint32_t *rows;        /* their triangles */
    uint8_t *rgba;
} picture;

static rp_status sort_marks(picture *work) {
    const rp_scene *scene = work->query.scene;
    for (size_t i = 0; i < work->mark_count; i++) {
        rp_triangle_id *mark = &work->marks[i];
        rp_instance *instance;
        RP_TRY(rp_scene_find(scene, mark->object, &instance));
        if (mark->triangle < -1 || mark->triangle >= (int64_t)instance->mesh_ref->mesh->triangle_count)
            return RP_FAIL(RP_ERROR_VALUE,
                           "highlight row %zu names triangle %d, which object %d does not have", i,
                           mark->triangle, mark->object);
        mark->object = (int32_t)(instance - rp_instance_at(scene, 0));
    }
    rp_list_sort(&(rp_list){.items = work->marks, .count = work->mark_count}, sizeof *work->marks,
                 rp_compare_triangle_ids);
    for (size_t i = 0; i < work->mark_count; i++)
        work->rows[i] = (uint32_t)work->marks[i].triangle;
    return RP_OK;
}

static rp_status set_style(rp_raster *raster, GLint style) {
    RP_TRY(rp_raster_flush(raster));
    raster->query->context->gl.Uniform1i(raster->query->context->uniforms->style, style);
    return RP_OK;
}

/* Marked triangles are drawn filled and then as lines, which keeps one that is smaller than a pixel in sight.
 */
static rp_status draw_marked(const picture *work, rp_raster *raster, uint32_t instance, size_t first,
                             size_t end) {
    const GladGLContext *gl = &work->query.context->gl;
    RP_TRY(set_style(raster, RP_STYLE_WIREFRAME));
    RP_TRY(rp_raster_queue(raster, instance));
    RP_TRY(set_style(raster, RP_STYLE_MARKED));
    while (first < end && work->marks[first].triangle < 0)
        first++;
    RP_TRY(rp_raster_rows(raster, instance, work->rows + first, end - first));
    gl->PolygonMode(GL_FRONT_AND_BACK, GL_LINE);
    const rp_status status = rp_raster_rows(raster, instance, work->rows + first, end - first);
    gl->PolygonMode(GL_FRONT_AND_BACK, GL_FILL);
    RP_TRY(status);
    return set_style(raster, RP_STYLE_SHADED);
}

/* Sets to_view, which takes the viewport's coordinates to ones with the same scale on every axis. Normals
 * that are computed in those have true angles. */
static void set_lighting(const rp_raster *raster) {
    const rp_camera_frame *camera = raster->query->camera;
    const rp_rect tile = raster->window;
    const double unit = camera->perspective ? 1 : raster->unit;
    const double x = rp_length(rp_apply(&camera->to_world, (rp_vec){1, 0, 0})) / unit,
                 y = rp_length(rp_apply(&camera->to_world, (rp_vec){0, 1, 0})) / unit;
    const double middle_x = camera->perspective ? rp_ndc_x(camera, tile.x + (tile.width - 1) / 2.0) : 0;
    const double middle_y = camera->perspective ? rp_ndc_y(camera, tile.y + (tile.height - 1) / 2.0) : 0;
    const GLfloat rows[9] = {(float)(x * tile.width / camera->width),
                             0,
                             (float)(x * middle_x),
                             0,
                             (float)(-y * tile.height / camera->height),
                             (float)(y * middle_y),
                             0,
                             0,
                             1};
    raster->query->context->gl.UniformMatrix3fv(raster->query->context->uniforms->to_view, 1, GL_TRUE, rows);
}

static rp_status draw_tile(const picture *work, rp_raster *raster) {
    const rp_query *query = &work->query;
    const GladGLContext *gl = &query->context->gl;
    const rp_rect tile = raster->window;
    const rp_frustum frustum = rp_rect_frustum(query->camera, tile);
    const GLfloat white[4] = {1, 1, 1, 1};
    RP_TRY(rp_use_target(query->context, RP_TARGET_PICTURE, tile.width, tile.height));
    rp_clear_hits(query->context);
    gl->ClearBufferfv(GL_COLOR, 0, white);
    set_lighting(raster);
    RP_TRY(set_style(raster, RP_STYLE_SHADED));
    size_t end = 0;
    for (uint32_t instance = 0; instance < query->scene->instances.count; instance++) {
        const size_t first = end;
        while (end < work->mark_count && (uint32_t)work->marks[end].object == instance)
            end++;
        if (rp_instance_in_frustum(rp_instance_at(query->scene, instance), &frustum))
            RP_TRY(end > first ? draw_marked(work, raster, instance, first, end)
                               : rp_raster_queue(raster, instance));
    }
    RP_TRY(rp_raster_flush(raster));
    gl->PixelStorei(GL_PACK_ROW_LENGTH, query->camera->width);
    gl->ReadPixels(0, 0, tile.width, tile.height, GL_RGBA, GL_UNSIGNED_BYTE,
                   work->rgba + 4 * ((size_t)tile.y * (size_t)query->camera->width + (size_t)tile.x));
    gl->PixelStorei(GL_PACK_ROW_LENGTH, 0);
    return rp_poll();
}

static rp_status draw(const void *data) {
    const picture *work = data;
    const int32_t side = work->query.context->info.max_target_side;
    rp_raster raster;
    rp_status status = rp_raster_begin(&raster, &work->query, RP_PROGRAM_SHADED);
    raster.label_ids = true; /* so that an object keeps its colour when others are removed */
    for (int32_t y = 0; y < work->query.camera->height; y += side)
        for (int32_t x = 0; status == RP_OK && x < work->query.camera->width; x += side) {
            raster.window = raster.scissor = rp_tile_at(&work->query, x, y);
            status = draw_tile(work, &raster);
        }
    rp_raster_end(&raster);
    return status;
}

rp_status rp_render(rp_scene *scene, rp_context *context, const rp_camera *matrices,
                    const rp_triangle_id *marks, size_t mark_count, uint8_t *rgba) {
    rp_camera_frame camera;
    RP_TRY(rp_camera_frame_init(&camera, matrices));
    if (!context)
        return RP_FAIL(RP_ERROR_CONTEXT, "rendering needs a GL context");
    RP_TRY(rp_scene_enter(scene));
    picture work = {{.scene = scene, .context = context, .camera = &camera},
                    mark_count,
                    rp_duplicate(marks, mark_count, sizeof *marks),
                    rp_alloc(mark_count, sizeof(uint32_t)),
                    rgba};
    rp_status status = work.marks && work.rows ? sort_marks(&work) : RP_ERROR_MEMORY;
    if (status == RP_OK)
        status = rp_with_context(context, draw, &work);
    rp_scene_leave(scene);
    rp_free(work.marks);
    rp_free(work.rows);
    return status;
}
