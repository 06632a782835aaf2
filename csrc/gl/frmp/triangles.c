/* For one pixel, each box's triangles are drawn as they lie in GL's copy of the mesh. For many, they are
 * drawn as listing.c has listed them. */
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
    return rp_object_at(objects, box->object)->rays.first;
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

/* Turns a number into a sorted index, and returns its object. Sets RP_NONE if nothing had that number. */
static size_t find_numbered(const rp_layer *boxes, numbering *at, uint32_t *triangle) {
    for (; at->box < boxes->boxes.count; at->box++) {
        const rp_box_query *box = rp_box_at(boxes, at->box);
        const uint32_t count = box->passed ? box->triangles.end - box->triangles.first : 0;
        if (*triangle - at->first_number < count) {
            *triangle += box->triangles.first - at->first_number;
            return box->object;
        }
        at->first_number += count;
    }
    *triangle = RP_NONE;
    return 0;
}

/* ---- Many pixels. A triangle's number is its sorted index. ---- */

enum { MAX_RUNS = 1 << 12 }; /* in one draw; the smallest buffer that a context may have holds as many */

/* Draws some runs of one mesh, with a draw for each MAX_RUNS of them and for each page. `corners` is room for
 * the indices of one draw. */
static rp_status draw_runs(const rp_query *query, const rp_mesh_ref *mesh_ref, const rp_triangle_run *runs,
                           size_t count, uint32_t *corners) {
    rp_context *context = query->context;
    const rp_upload *upload;
    RP_TRY(rp_use_mesh(context, mesh_ref, RP_UPLOAD_FOR_RAYS, &upload));
    while (count) {
        const size_t page = runs[0].triangle / upload->page_triangles;
        const size_t page_start = page * upload->page_triangles;
        size_t taken = 0;
        size_t tests = 0;
        for (; taken < rp_min_size(count, MAX_RUNS); taken++) {
            const rp_triangle_run *run = &runs[taken];
            if (run->triangle < page_start || run->triangle >= page_start + upload->page_triangles)
                break;
            for (size_t corner = 0; corner < 3; corner++)
                corners[3 * taken + corner] =
                    rp_vertex_in_page(upload, mesh_ref->mesh, run->triangle, run->row, corner);
            tests += run->end_ray - run->first_ray;
        }
        rp_texels_stream(context, &context->runs, RP_UNIT_RUNS, runs, taken * sizeof *runs);
        rp_draw_listed(context, &upload->pages[page], corners, taken);
        RP_COUNT(query, triangles_tested, tests);
        RP_TRY(rp_gl_throttle(context, (double)(RP_TRIANGLE_WORK * tests)));
        runs += taken;
        count -= taken;
    }
    return RP_OK;
}

static rp_status draw_part(const rp_query *query, const rp_listing *listing, uint32_t *corners) {
    const rp_triangle_run *runs = listing->runs.items;
    const rp_mesh_runs *meshes = listing->meshes.items;
    size_t first = 0;
    for (size_t i = 0; i < listing->meshes.count; i++) {
        RP_TRY(draw_runs(query, meshes[i].mesh_ref, runs + first, meshes[i].end - first, corners));
        first = meshes[i].end;
    }
    return RP_OK;
}

static rp_status draw_listed(const rp_objects *objects, const rp_layer *boxes, rp_listing *listing) {
    uint32_t *corners = rp_alloc(MAX_RUNS, 3 * sizeof *corners);
    if (!corners)
        return RP_ERROR_MEMORY;
    rp_status status = RP_OK;
    while (status == RP_OK && listing->runs.count) {
        status = draw_part(objects->wave->batch->query, listing, corners);
        if (status == RP_OK)
            status = rp_list_next_part(listing, objects, boxes);
    }
    rp_free(corners);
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

static rp_status use_target(const rp_objects *objects) {
    const int32_t side = objects->wave->side;
    const rp_target_kind kind =
        side == 1 ? RP_TARGET_PIXEL : (rp_target_kind)(RP_TARGET_PAIRS + objects->slot);
    return rp_use_target(objects->wave->batch->query->context, kind, side, side);
}

static rp_status use_test(const rp_objects *objects) {
    const rp_query *query = objects->wave->batch->query;
    if (rp_has_chosen_test(query))
        return rp_use_chosen_test(query);
    return rp_use_program(query->context,
                          is_one_pixel(objects) ? RP_PROGRAM_FRMP_ONE_RAY : RP_PROGRAM_FRMP_RAYS,
                          rp_variant_for(query->scene), query->options.faces);
}

/* Draws whole boxes of triangles, under one occlusion query. */
static rp_status draw_boxes(const rp_objects *objects, const rp_layer *boxes, bool *any_hit) {
    const rp_query *query = objects->wave->batch->query;
    rp_context *context = query->context;
    const GLuint *occlusion;
    RP_TRY(rp_occlusion_queries(context, 1, &occlusion));
    context->gl.BeginQuery(GL_ANY_SAMPLES_PASSED, *occlusion);
    const rp_status status = rp_has_chosen_test(query)
                                 ? rp_draw_for_chosen_test(objects, boxes, is_one_pixel(objects))
                                 : draw_for_one_pixel(objects, boxes);
    context->gl.EndQuery(GL_ANY_SAMPLES_PASSED);
    *any_hit = rp_any_samples_passed(context, *occlusion);
    return status == RP_OK ? rp_gl_check(context) : status;
}

/* Listed triangles get no occlusion query. It would nearly always pass, and only add a wait. */
rp_status rp_test_triangles(rp_objects *objects, const rp_layer *boxes, rp_listing *listing,
                            bool *may_have_hit) {
    const rp_query *query = objects->wave->batch->query;
    const bool is_listed = rp_lists_triangles(objects->wave->batch);
    const int32_t side = objects->wave->side;
    rp_context *context = query->context;
    const GladGLContext *gl = &context->gl;
    *may_have_hit = is_listed ? listing->runs.count > 0 : rp_any_box_passed(boxes);
    if (!*may_have_hit)
        return RP_OK;
    RP_TRY(use_test(objects));
    RP_TRY(use_target(objects));
    gl->Uniform1i(context->uniforms->side, side);
    rp_use_rays(objects, 0);
    rp_use_vertices(context, false);
    gl->Scissor(0, 0, side, rows_in_use(objects));
    rp_clear_hits(query);                                  /* step 6: the depth test is on again */
    gl->ClearBufferuiv(GL_COLOR, 0, (const GLuint[4]){0}); /* no hit has a depth of 0 */
    return is_listed ? draw_listed(objects, boxes, listing) : draw_boxes(objects, boxes, may_have_hit);
}

rp_status rp_read_target(const rp_objects *objects, rp_list *texels) {
    const rp_query *query = objects->wave->batch->query;
    const int32_t side = objects->wave->side, rows = rows_in_use(objects);
    texels->count = 0;
    void *room = rp_list_reserve(texels, (size_t)side * (size_t)rows, sizeof(uint32_t[4]));
    if (!room)
        return RP_ERROR_MEMORY;
    RP_TRY(use_target(objects));
    query->context->gl.ReadPixels(0, 0, side, rows, GL_RGBA_INTEGER, GL_UNSIGNED_INT, room);
    texels->count = side == 1 ? 1 : objects->rays.count;
    RP_COUNT(query, readbacks, 1);
    return rp_gl_check(query->context);
}

rp_status rp_decode_hits(const rp_objects *objects, const rp_layer *boxes, const rp_list *texels) {
    const rp_object_ray *rays = objects->rays.items;
    numbering search = {0};
    size_t owner = 0;
    for (size_t i = 0; i < texels->count; i++) {
        const uint32_t *texel = (const uint32_t *)texels->items + 4 * i;
        if (texel[3] == 0)
            continue;
        uint32_t sorted = texel[0] & ~(RP_GRAZING_BIT | RP_FRONT_BIT);
        if (is_one_pixel(objects))
            owner = find_numbered(boxes, &search, &sorted);
        else
            while (i >= rp_object_at(objects, owner)->rays.end)
                owner++;
        const rp_object *object = rp_object_at(objects, owner);
        const rp_snapshot *snapshot = object->instance->mesh_ref->snapshot;
        if (sorted >= snapshot->triangle_count)
            return RP_FAIL(RP_ERROR_CONTEXT, "the driver returned ids that were never drawn");
        rp_raw_hit raw = {.instance = object->index,
                          .triangle = rp_sorted_row(snapshot->clusters, sorted),
                          .at = {.front = texel[0] & RP_FRONT_BIT,
                                 .u = rp_bits_float(texel[1]),
                                 .v = rp_bits_float(texel[2])}};
        const double t = rp_decode_depth(texel[3], texel[0]);
        RP_TRY(rp_batch_add_hit(objects->wave->batch, rays[i].pixel, &raw, texel[3], t));
    }
    return RP_OK;
}
