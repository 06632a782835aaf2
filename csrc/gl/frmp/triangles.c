/* For one pixel, each box's triangles are drawn as they lie in GL's copy of the mesh. For many, that would
 * test every triangle against every ray of its box. So each triangle is listed once for each run of rays
 * inside its bounds on the screen, and the work follows the triangles plus the pixels. */
#include "gl/frmp/triangles.h"

#include "base/memory.h"
#include "gl/context/objects.h"
#include "gl/context/programs.h"
#include "gl/context/targets.h"
#include "gl/context/throttle.h"
#include "gl/context/upload.h"
#include "gl/frmp/chosen.h"
#include "gl/methods/readback.h"

_Static_assert(RP_MAX_TRIANGLES <= RP_FRONT_BIT, "a triangle's number leaves the two flag bits free");

/* ---- One pixel. A triangle's number counts all that were drawn before it, so it tells the object too. ----
 */

static uint32_t only_ray(const rp_objects *objects, const rp_box_query *box) {
    return rp_rays_of(objects, rp_object_at(objects, box->object), 0, (rp_span){0, 1}).first;
}

static rp_status draw_range(const rp_objects *objects, const rp_box_query *box, rp_span range,
                            uint32_t *number) {
    const rp_query *query = objects->wave->batch->query;
    rp_context *context = query->context;
    const rp_upload *upload;
    RP_TRY(rp_use_mesh(context, rp_object_at(objects, box->object)->instance->mesh_ref, RP_UPLOAD_FOR_RAYS,
                       &upload));
    context->gl.Uniform1i(context->uniforms->first_ray, (GLint)only_ray(objects, box));
    for (size_t first = range.first, count; first < range.end; first += count) {
        count =
            rp_min_size(rp_triangles_in_page(upload, first, range.end), RP_WORK_BUDGET / RP_TRIANGLE_WORK);
        context->gl.Uniform1ui(context->uniforms->first_triangle, *number);
        rp_draw_triangles(context, upload, first, count, 1);
        *number += (uint32_t)count;
        RP_COUNT(query, triangles_tested, count);
        RP_TRY(rp_gl_throttle(context, (double)(RP_TRIANGLE_WORK * count)));
    }
    return RP_OK;
}

static rp_status draw_for_one_pixel(const rp_objects *objects, const rp_layer *boxes) {
    uint32_t number = 0;
    for (size_t i = 0; i < boxes->boxes.count;) {
        const rp_box_query *box = rp_box_at(boxes, i++);
        if (!box->passed)
            continue;
        rp_span range = box->triangles;
        for (; i < boxes->boxes.count; i++) { /* clusters that follow each other share a draw */
            const rp_box_query *next = rp_box_at(boxes, i);
            if (!next->passed || next->object != box->object || next->triangles.first != range.end)
                break;
            range.end = next->triangles.end;
        }
        RP_TRY(draw_range(objects, box, range, &number));
    }
    return RP_OK;
}

/* Where a search through the boxes has come to. Numbers rise from one pixel of the target to the next. */
typedef struct numbering {
    size_t box;
    uint32_t first_number;
} numbering;

/* Turns a number into a sorted index, and finds its ray. Sets RP_NONE if nothing had that number. */
static void find_numbered(const rp_objects *objects, const rp_layer *boxes, numbering *at, uint32_t *triangle,
                          size_t *ray) {
    for (; at->box < boxes->boxes.count; at->box++) {
        const rp_box_query *box = rp_box_at(boxes, at->box);
        const uint32_t count = box->passed ? box->triangles.end - box->triangles.first : 0;
        if (*triangle - at->first_number < count) {
            *triangle += box->triangles.first - at->first_number;
            *ray = only_ray(objects, box);
            return;
        }
        at->first_number += count;
    }
    *triangle = RP_NONE;
}

/* ---- Many pixels. A triangle's number is its sorted index. ---- */

enum { MAX_RUNS = 1 << 12 }; /* in one draw; the smallest buffer that a context may have holds as many */

/* As frmp_triangle.geom reads it. */
typedef struct rp_triangle_run {
    uint32_t triangle, first_ray, end_ray, padding;
} rp_triangle_run;

/* The runs that wait to be drawn, all of one page of one mesh. */
typedef struct listing {
    const rp_objects *objects;
    const rp_mesh_ref *mesh_ref;
    const rp_upload *upload;
    size_t page, count, tests;
    rp_triangle_run runs[MAX_RUNS];
    uint32_t corners[MAX_RUNS][3];
} listing;

static rp_status draw_listed(listing *list) {
    const rp_query *query = list->objects->wave->batch->query;
    rp_context *context = query->context;
    const size_t tests = list->tests;
    if (list->count == 0)
        return RP_OK;
    rp_texels_stream(context, &context->runs, RP_UNIT_RUNS, list->runs, list->count * sizeof *list->runs);
    rp_draw_listed(context, &list->upload->pages[list->page], list->corners[0], list->count);
    RP_COUNT(query, triangles_tested, tests);
    list->count = list->tests = 0;
    return rp_gl_throttle(context, (double)(RP_TRIANGLE_WORK * tests));
}

static rp_status list_runs(listing *list, uint32_t sorted, uint32_t row, rp_span rays) {
    for (uint32_t first = rays.first; first < rays.end; first += RP_RAYS_PER_TRIANGLE_RUN) {
        if (list->count == MAX_RUNS)
            RP_TRY(draw_listed(list));
        const uint32_t end = (uint32_t)rp_min_size(first + RP_RAYS_PER_TRIANGLE_RUN, rays.end);
        for (size_t corner = 0; corner < 3; corner++)
            list->corners[list->count][corner] =
                rp_vertex_in_page(list->upload, list->mesh_ref->mesh, sorted, row, corner);
        list->runs[list->count++] = (rp_triangle_run){sorted, first, end, 0};
        list->tests += end - first;
    }
    return RP_OK;
}

/* The pixels of a band that may be inside a triangle. Its bounds in that band are worked out only if its
 * whole bounds leave more than a few. */
static rp_span pixels_near(const rp_pixel_grid *grid, const rp_screen_triangle *triangle, rp_cells cells,
                           int32_t band) {
    const double top = grid->tops[band], bottom = grid->bottoms[band];
    if (top > triangle->bounds.y1 || bottom < triangle->bounds.y0)
        return (rp_span){0};
    const rp_span span = rp_pixels_in_band(grid, cells, band);
    if (span.end - span.first <= RP_RAYS_PER_TRIANGLE_RUN)
        return rp_trim(grid, span, triangle->bounds);
    const rp_area bounds =
        rp_bounds_in_band(triangle, rp_max(top, triangle->bounds.y0), rp_min(bottom, triangle->bounds.y1));
    return rp_trim(grid, rp_pixels_in_band(grid, rp_cells_in(grid, cells, bounds), band), bounds);
}

static rp_status list_triangles(listing *list, const rp_object *object, rp_area reach, rp_span range) {
    const rp_pixel_grid *grid = &list->objects->wave->batch->grid;
    const rp_snapshot *snapshot = object->instance->mesh_ref->snapshot;
    const rp_projector projector = rp_object_projector(list->objects, object);
    const bool has_degenerate = rp_has_degenerate(object->instance->mesh_ref->snapshot);
    const rp_sides sides = rp_sides_of(&projector, reach);
    for (uint32_t sorted = range.first; sorted < range.end; sorted++) {
        const uint32_t row = rp_sorted_row(snapshot->clusters, sorted);
        const rp_triangle triangle = rp_triangle_at(snapshot, row);
        if (rp_is_outside(&sides, snapshot->frame.centre, &triangle) ||
            (has_degenerate && rp_is_degenerate(&triangle)))
            continue;
        rp_screen_triangle seen = {0};
        rp_project_triangle(&projector, &triangle, &seen);
        const rp_cells cells = rp_cells_in(grid, object->cells, seen.bounds);
        for (int32_t band = cells.y0; band < cells.y1; band++)
            RP_TRY(list_runs(list, sorted, row,
                             rp_rays_of(list->objects, object, band, pixels_near(grid, &seen, cells, band))));
    }
    return rp_poll();
}

static rp_status list_box(listing *list, const rp_box_query *box) {
    const rp_object *object = rp_object_at(list->objects, box->object);
    if (!list->mesh_ref || object->instance->mesh_ref != list->mesh_ref) {
        RP_TRY(draw_listed(list));
        list->mesh_ref = object->instance->mesh_ref;
        RP_TRY(rp_use_mesh(list->objects->wave->batch->query->context, list->mesh_ref, RP_UPLOAD_FOR_RAYS,
                           &list->upload));
    }
    for (rp_span range = {.end = box->triangles.first}; range.end < box->triangles.end;) {
        range.first = range.end;
        range.end += (uint32_t)rp_min_size(
            rp_triangles_in_page(list->upload, range.first, box->triangles.end), 1 << 16);
        if (range.first / list->upload->page_triangles != list->page)
            RP_TRY(draw_listed(list));
        list->page = range.first / list->upload->page_triangles;
        RP_TRY(list_triangles(list, object, box->reach, range));
    }
    return RP_OK;
}

static rp_status draw_for_many_pixels(const rp_objects *objects, const rp_layer *boxes) {
    listing *list = rp_alloc(1, sizeof *list);
    if (!list)
        return RP_ERROR_MEMORY;
    list->objects = objects;
    list->mesh_ref = NULL;
    list->page = list->count = list->tests = 0;
    rp_status status = RP_OK;
    for (size_t i = 0; status == RP_OK && i < boxes->boxes.count; i++)
        if (rp_box_at(boxes, i)->passed)
            status = list_box(list, rp_box_at(boxes, i));
    if (status == RP_OK)
        status = draw_listed(list);
    rp_free(list);
    return status;
}

/* ---- Both ---- */

static bool is_one_pixel(const rp_objects *objects) {
    return objects->wave->batch->pixels.count == 1;
}

/* The rows of the target that the wave's rays have pixels in. */
static int32_t rows_in_use(const rp_objects *objects) {
    const int32_t side = objects->wave->side;
    return side == 1 ? 1 : (int32_t)rp_divide_up(objects->rays.count, (size_t)side);
}

static rp_status use_test(const rp_objects *objects) {
    const rp_query *query = objects->wave->batch->query;
    if (rp_has_chosen_test(query))
        return rp_use_chosen_test(query);
    return rp_use_program(query->context,
                          is_one_pixel(objects) ? RP_PROGRAM_FRMP_ONE_RAY : RP_PROGRAM_FRMP_RAYS,
                          rp_variant_for(query->scene), query->options.faces);
}

static rp_status draw(const rp_objects *objects, const rp_layer *boxes) {
    if (rp_has_chosen_test(objects->wave->batch->query))
        return rp_draw_for_chosen_test(objects, boxes, is_one_pixel(objects));
    return is_one_pixel(objects) ? draw_for_one_pixel(objects, boxes) : draw_for_many_pixels(objects, boxes);
}

rp_status rp_test_triangles(const rp_objects *objects, const rp_layer *boxes, bool *any_hit) {
    const rp_query *query = objects->wave->batch->query;
    const int32_t side = objects->wave->side;
    rp_context *context = query->context;
    const GladGLContext *gl = &context->gl;
    const GLuint *occlusion;
    *any_hit = false;
    if (rp_count_passed(boxes) == 0)
        return RP_OK;
    RP_TRY(rp_occlusion_queries(context, 1, &occlusion));
    RP_TRY(use_test(objects));
    RP_TRY(rp_use_target(context, side == 1 ? RP_TARGET_PIXEL : RP_TARGET_PAIRS, side, side));
    gl->Uniform1i(context->uniforms->side, side);
    rp_texels_stream(context, &context->rays, RP_UNIT_RAYS, objects->rays.items,
                     objects->rays.count * sizeof(rp_object_ray));
    rp_use_vertices(context, false);
    gl->Scissor(0, 0, side, rows_in_use(objects));
    rp_clear_hits(query);                                  /* step 6: the depth test is on again */
    gl->ClearBufferuiv(GL_COLOR, 0, (const GLuint[4]){0}); /* no hit has a depth of 0 */

    gl->BeginQuery(GL_ANY_SAMPLES_PASSED, *occlusion);
    const rp_status status = draw(objects, boxes);
    gl->EndQuery(GL_ANY_SAMPLES_PASSED);
    *any_hit = rp_any_samples_passed(context, *occlusion);
    return status == RP_OK ? rp_gl_check(context) : status;
}

static rp_status decode_hits(const rp_objects *objects, const rp_layer *boxes, uint32_t (*texels)[4]) {
    rp_batch *batch = objects->wave->batch;
    const size_t count = objects->wave->side == 1 ? 1 : objects->rays.count;
    numbering search = {0};
    for (size_t pixel = 0; pixel < count; pixel++) {
        const uint32_t *texel = texels[pixel];
        if (texel[3] == 0)
            continue;
        uint32_t sorted = texel[0] & ~(RP_GRAZING_BIT | RP_FRONT_BIT);
        size_t index = pixel;
        if (is_one_pixel(objects))
            find_numbered(objects, boxes, &search, &sorted, &index);
        const rp_object_ray *ray = (const rp_object_ray *)objects->rays.items + index;
        const rp_snapshot *snapshot = rp_instance_at(batch->query->scene, ray->instance)->mesh_ref->snapshot;
        if (sorted >= snapshot->triangle_count)
            return RP_FAIL(RP_ERROR_CONTEXT, "the driver returned ids that were never drawn");
        rp_raw_hit raw = {.triangle = rp_sorted_row(snapshot->clusters, sorted),
                          .at = {.front = texel[0] & RP_FRONT_BIT,
                                 .u = rp_bits_float(texel[1]),
                                 .v = rp_bits_float(texel[2])}};
        RP_TRY(rp_batch_add_hit(batch, ray, &raw, texel[3], rp_decode_depth(texel[3], texel[0])));
    }
    return RP_OK;
}

rp_status rp_read_back_hits(const rp_objects *objects, const rp_layer *boxes) {
    const rp_query *query = objects->wave->batch->query;
    const int32_t side = objects->wave->side, rows = rows_in_use(objects);
    uint32_t(*texels)[4] = rp_alloc((size_t)side * (size_t)rows, sizeof *texels);
    if (!texels)
        return RP_ERROR_MEMORY;
    query->context->gl.ReadPixels(0, 0, side, rows, GL_RGBA_INTEGER, GL_UNSIGNED_INT, texels);
    RP_COUNT(query, readbacks, 1);
    rp_status status = rp_gl_check(query->context);
    if (status == RP_OK)
        status = decode_hits(objects, boxes, texels);
    rp_free(texels);
    return status;
}
