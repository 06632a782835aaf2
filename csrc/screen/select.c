/* Selecting by rectangle or lasso. It is exact, needs no GL, and takes memory only for its answer. */
#include "base/float_mode.h"
#include "base/memory.h"
#include "scene/entry.h"
#include "screen/select_pixels.h"
#include "screen/select_points.h"
#include "screen/select_through.h"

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
        RP_TRY(rp_select_pixels(scene, camera, area, lasso, region->objects_only, ids));
        if (kind.subpixel)
            RP_TRY(rp_select_points(scene, &points, ids));
        for (size_t i = 0; region->objects_only && i < ids->count; i++)
            ((rp_triangle_id *)ids->items)[i].triangle = -1;
    }
    rp_list_sort_distinct(ids, sizeof(rp_triangle_id), rp_compare_triangle_ids);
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
