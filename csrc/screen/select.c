/* Selecting by rectangle, lasso or mask. It is exact, needs no GL, and takes memory only for its answer. */
#include "base/float_mode.h"
#include "base/memory.h"
#include "scene/entry.h"
#include "screen/select_pixels.h"
#include "screen/select_points.h"
#include "screen/select_through.h"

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
    rp_stencil stencil;
    rp_list *ids;
} selection_call;

/* The area that holds the region, as far as that is in the image. */
static rp_area bounds_of(const selection_call *call) {
    const rp_stencil *stencil = &call->stencil;
    const double *xy = call->region->xy;
    rp_area area;
    if (stencil->lasso)
        area = stencil->lasso->bounds;
    else if (stencil->mask)
        area = rp_mask_bounds(stencil);
    else
        area = (rp_area){floor(rp_min(xy[0], xy[2]) + 0.5), floor(rp_min(xy[1], xy[3]) + 0.5),
                         floor(rp_max(xy[0], xy[2]) + 0.5), floor(rp_max(xy[1], xy[3]) + 0.5)};
    const double margin = stencil->lasso ? RP_EDGE_TOLERANCE : 0.5 - RP_EDGE_TOLERANCE;
    const rp_area window = rp_image_area(&call->camera);
    return (rp_area){rp_max(area.x0 - margin, window.x0 + RP_EDGE_TOLERANCE),
                     rp_max(area.y0 - margin, window.y0 + RP_EDGE_TOLERANCE),
                     rp_min(area.x1 + margin, window.x1 - RP_EDGE_TOLERANCE),
                     rp_min(area.y1 + margin, window.y1 - RP_EDGE_TOLERANCE)};
}

static rp_status select_entered(rp_scene *scene, void *data) {
    const selection_call *call = data;
    const rp_camera_frame *camera = &call->camera;
    const rp_region *region = call->region;
    const rp_stencil *stencil = &call->stencil;
    const selection_kind kind = call->kind;
    rp_list *ids = call->ids;
    const rp_area area = bounds_of(call);
    if (area.x0 > area.x1 || area.y0 > area.y1)
        return RP_OK;
    const rp_point_region points = {camera,
                                    {rp_nearest_pixel(area.x0), rp_nearest_pixel(area.y0),
                                     rp_nearest_pixel(area.x1), rp_nearest_pixel(area.y1)},
                                    stencil,
                                    .through = region->through,
                                    .centroids = kind.subpixel,
                                    .skip_triangles = kind.options.skip_triangles,
                                    .sight = &call->sight};
    if (kind.vertices)
        return rp_select_points(scene, &points, ids);
    if (region->through) {
        RP_TRY(rp_select_through(scene, camera, area, stencil, region->objects_only, ids));
    } else {
        RP_TRY(rp_select_pixels(scene, camera, area, stencil, region->objects_only, ids));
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

static rp_status check_and_select(rp_scene *scene, const rp_camera_ex *camera, const uint8_t *mask,
                                  selection_call *call) {
    RP_IN_DEFAULT_FLOAT_MODE(check_and_select(scene, camera, mask, call));
    const rp_region *region = call->region;
    if (call->kind.vertices && region->objects_only)
        return RP_FAIL(RP_ERROR_VALUE, "a selection of vertices cannot be of objects only");
    RP_TRY(rp_camera_frame_init(&call->camera, camera));
    if (region->through && !call->kind.vertices)
        RP_TRY(rp_require_pinhole(&call->camera, "selecting triangles or objects with through",
                                  "select what shows, or select vertices with through"));
    RP_TRY(rp_sight_init(&call->sight, &call->camera, call->kind.sight, call->kind.options.slack));
    call->stencil = (rp_stencil){NULL, mask, call->camera.width, call->camera.height};
    if (!mask)
        RP_TRY(check_region(region));
    if (mask || region->count == 2)
        return rp_with_scene(scene, select_entered, call);
    rp_lasso lasso = {0};
    RP_TRY(rp_lasso_init(&lasso, region->xy, region->count));
    call->stencil.lasso = &lasso;
    const rp_status status = rp_with_scene(scene, select_entered, call);
    call->stencil.lasso = NULL;
    rp_lasso_free(&lasso);
    return status;
}

/* However a selection fails, its list is left empty. */
static rp_status run(rp_scene *scene, const rp_camera_ex *camera, const rp_region_ex *region,
                     selection_kind kind, rp_list *ids) {
    ids->count = 0;
    const rp_status status =
        check_and_select(scene, camera, region->mask, &(selection_call){&region->base, kind, .ids = ids});
    if (status != RP_OK)
        rp_list_clear(ids);
    return status;
}

rp_status rp_select_with(rp_scene *scene, const rp_camera_ex *camera, const rp_region_ex *region,
                         bool subpixel, rp_list *ids) {
    const rp_sight_options exact = {.has_tolerance = true}; /* as the pixels are */
    return run(scene, camera, region, (selection_kind){.subpixel = subpixel, .sight = &exact}, ids);
}

rp_status rp_select_vertices_with(rp_scene *scene, const rp_camera_ex *camera, const rp_region_ex *region,
                                  const rp_vertex_options *options, const rp_sight_options *sight,
                                  rp_list *ids) {
    const selection_kind kind = {
        .vertices = true, .options = options ? *options : (rp_vertex_options){0}, .sight = sight};
    return run(scene, camera, region, kind, ids);
}
