/* Selecting by rectangle or lasso. The visible triangles are found by cpu_bvh, a batch of pixels at a time.
 * So a selection is exact, needs no GL, and takes memory only for its answer. */
#include "base/float_mode.h"
#include "base/memory.h"
#include "rays/methods.h"
#include "scene/entry.h"
#include "screen/select_points.h"
#include "screen/select_through.h"

enum { BATCH = 1 << 15 };

/* In pixels. A rectangle is shrunk by this, so that a triangle that only touches it from outside is left out.
 * A lasso's bounds are grown by it, since its outline counts. */
static const double EDGE_TOLERANCE = 1e-7;

/* What to select. With neither, it is triangles. */
typedef struct selection_kind {
    bool subpixel, vertices;
    rp_vertex_options options;
    const rp_sight_options *sight;
} selection_kind;

/* The arguments of a selection, checked. */
typedef struct selection_call {
    const rp_region *region;
    selection_kind kind;
    rp_camera_frame camera;
    rp_sight sight;
    const rp_lasso *lasso; /* NULL for a rectangle */
    rp_list *ids;
} selection_call;

typedef struct selection {
    rp_query query;
    bool objects_only;
    rp_list *ids;
    size_t distinct; /* the number of ids when repeats were last removed */
    double xy[2 * BATCH];
    rp_hit hits[BATCH];
} selection;

static void make_distinct(rp_list *ids) {
    rp_list_sort_distinct(ids, sizeof(rp_triangle_id), rp_compare_triangle_ids);
}

static rp_status flush(selection *work) {
    RP_TRY(rp_run_cpu_bvh(&work->query));
    if (!rp_list_reserve(work->ids, work->query.count, sizeof(rp_triangle_id)))
        return RP_ERROR_MEMORY;
    rp_triangle_id *ids = work->ids->items;
    for (size_t i = 0; i < work->query.count; i++) {
        const rp_triangle_id id = {work->hits[i].object, work->objects_only ? -1 : work->hits[i].triangle};
        if (work->hits[i].hit &&
            (work->ids->count == 0 || rp_compare_triangle_ids(&ids[work->ids->count - 1], &id)))
            ids[work->ids->count++] = id;
    }
    if (work->ids->count > 2 * work->distinct + BATCH) {
        make_distinct(work->ids);
        work->distinct = work->ids->count;
    }
    work->query.count = 0;
    return RP_OK;
}

static rp_status scan(selection *work, rp_area area, const rp_lasso *lasso) {
    for (int32_t y = (int32_t)ceil(area.y0); y <= area.y1; y++) {
        RP_TRY(rp_poll());
        for (int32_t x = (int32_t)ceil(area.x0); x <= area.x1; x++) {
            if (lasso && !rp_lasso_contains(lasso, (rp_point){x, y}))
                continue;
            work->xy[2 * work->query.count] = x;
            work->xy[2 * work->query.count + 1] = y;
            if (++work->query.count == BATCH)
                RP_TRY(flush(work));
        }
    }
    return flush(work);
}

static rp_status select_by_pixels(rp_scene *scene, const rp_camera_frame *camera, const rp_region *region,
                                  rp_area area, const rp_lasso *lasso, rp_list *ids) {
    selection *work = rp_alloc(1, sizeof *work);
    if (!work)
        return RP_ERROR_MEMORY;
    work->query =
        rp_pixel_query(scene, camera, work->xy, 0, (rp_output){RP_QUERY_NEAREST_HIT, .hits = work->hits});
    work->objects_only = region->objects_only;
    work->ids = ids;
    work->distinct = 0;
    const rp_status status = scan(work, area, lasso);
    rp_free(work);
    return status;
}

static rp_status select_entered(rp_scene *scene, void *data) {
    const selection_call *call = data;
    const rp_camera_frame *camera = &call->camera;
    const rp_region *region = call->region;
    const rp_lasso *lasso = call->lasso;
    const selection_kind kind = call->kind;
    rp_list *ids = call->ids;
    const double *xy = region->xy, margin = lasso ? EDGE_TOLERANCE : 0.5 - EDGE_TOLERANCE;
    const rp_area window = rp_image_area(camera);
    rp_area area = lasso ? lasso->bounds
                         : (rp_area){floor(rp_min(xy[0], xy[2]) + 0.5), floor(rp_min(xy[1], xy[3]) + 0.5),
                                     floor(rp_max(xy[0], xy[2]) + 0.5), floor(rp_max(xy[1], xy[3]) + 0.5)};
    area = (rp_area){rp_max(area.x0 - margin, window.x0 + EDGE_TOLERANCE),
                     rp_max(area.y0 - margin, window.y0 + EDGE_TOLERANCE),
                     rp_min(area.x1 + margin, window.x1 - EDGE_TOLERANCE),
                     rp_min(area.y1 + margin, window.y1 - EDGE_TOLERANCE)};
    if (area.x0 > area.x1 || area.y0 > area.y1)
        return RP_OK;
    const rp_point_region points = {camera,
                                    {rp_nearest_pixel(area.x0), rp_nearest_pixel(area.y0),
                                     rp_nearest_pixel(area.x1), rp_nearest_pixel(area.y1)},
                                    lasso,
                                    .through = region->through,
                                    .centroids = kind.subpixel,
                                    .skip_triangles = kind.options.skip_triangles,
                                    .sight = &call->sight};
    if (kind.vertices)
        return rp_select_points(scene, &points, ids);
    if (region->through) {
        RP_TRY(rp_select_through(scene, camera, area, lasso, region->objects_only, ids));
    } else {
        RP_TRY(select_by_pixels(scene, camera, region, area, lasso, ids));
        if (kind.subpixel)
            RP_TRY(rp_select_points(scene, &points, ids));
        for (size_t i = 0; region->objects_only && i < ids->count; i++)
            ((rp_triangle_id *)ids->items)[i].triangle = -1;
    }
    make_distinct(ids);
    return RP_OK;
}

static rp_status check_region(const rp_region *region) {
    if (!region->xy || region->count < 2)
        return RP_FAIL(RP_ERROR_VALUE,
                       "region must be two corners of a rectangle, or a lasso of three or more points");
    RP_TRY(rp_check_pixels("region", region->xy, region->count));
    for (size_t i = 0; i < 2 * region->count; i++)
        if (fabs(region->xy[i]) > RP_MAX_COORDINATE)
            return RP_FAIL(RP_ERROR_VALUE, "region row %zu must be no larger than 1e30", i / 2);
    return RP_OK;
}

static rp_status check_and_select(rp_scene *scene, const rp_camera *matrices, selection_call *call) {
    RP_IN_DEFAULT_FLOAT_MODE(check_and_select(scene, matrices, call));
    const rp_region *region = call->region;
    if (call->kind.vertices && region->objects_only)
        return RP_FAIL(RP_ERROR_VALUE, "a selection of vertices cannot be of objects only");
    RP_TRY(rp_camera_frame_init(&call->camera, matrices));
    RP_TRY(rp_sight_init(&call->sight, &call->camera, call->kind.sight, call->kind.options.slack));
    RP_TRY(check_region(region));
    if (region->count == 2)
        return rp_with_scene(scene, select_entered, call);
    rp_lasso lasso = {0};
    RP_TRY(rp_lasso_init(&lasso, region->xy, region->count));
    call->lasso = &lasso;
    const rp_status status = rp_with_scene(scene, select_entered, call);
    call->lasso = NULL;
    rp_lasso_free(&lasso);
    return status;
}

/* However a selection fails, its list is left empty. */
static rp_status run(rp_scene *scene, const rp_camera *matrices, const rp_region *region, selection_kind kind,
                     rp_list *ids) {
    ids->count = 0;
    const rp_status status = check_and_select(scene, matrices, &(selection_call){region, kind, .ids = ids});
    if (status != RP_OK)
        rp_list_clear(ids);
    return status;
}

rp_status rp_select(rp_scene *scene, const rp_camera *camera, const rp_region *region, rp_list *ids) {
    return run(scene, camera, region, (selection_kind){0}, ids);
}

rp_status rp_select_subpixel(rp_scene *scene, const rp_camera *camera, const rp_region *region,
                             rp_list *ids) {
    const rp_sight_options exact = {.has_tolerance = true}; /* as the pixels are */
    return run(scene, camera, region, (selection_kind){.subpixel = true, .sight = &exact}, ids);
}

rp_status rp_select_vertices_with(rp_scene *scene, const rp_camera *camera, const rp_region *region,
                                  const rp_vertex_options *options, const rp_sight_options *sight,
                                  rp_list *ids) {
    const selection_kind kind = {
        .vertices = true, .options = options ? *options : (rp_vertex_options){0}, .sight = sight};
    return run(scene, camera, region, kind, ids);
}
