/* Finds the triangles that overlap a region by clipping each to the region's frustum (Sutherland and
 * Hodgman), in float64. Nothing is rasterised, so a triangle counts however small or hidden it is. */
#include "screen/select_through.h"

#include "base/memory.h"
#include "scene/scene_bvh.h"
#include "screen/screen_search.h"

typedef struct selection {
    rp_screen_search screen;
    rp_area reach; /* the area, with a margin that is far above the rounding of clipping */
    rp_frustum frustum;
    const rp_stencil *stencil;
    bool objects_only;
    rp_list *ids;
} selection;

static void clip_to_frustum(rp_polygon *polygon, const rp_frustum *frustum) {
    for (int plane = 0; plane < 6; plane++) {
        double heights[RP_MAX_CORNERS];
        bool any_outside = false;
        for (int i = 0; i < polygon->count; i++) {
            heights[i] = rp_dot(frustum->normals[plane], polygon->corners[i]) + frustum->offsets[plane];
            any_outside |= heights[i] < 0;
        }
        if (any_outside)
            rp_clip_polygon(polygon, heights);
    }
}

/* `map` takes the triangle from object space to offsets from the eye. */
static bool overlaps_region(const selection *region, const rp_affine *map, const rp_triangle *triangle) {
    const rp_screen_search *screen = &region->screen;
    rp_polygon polygon;
    rp_clip_triangle(&screen->scene->clipping, &screen->instance->transform, triangle, &polygon);
    for (int i = 0; i < polygon.count; i++)
        polygon.corners[i] = rp_transform_point(map, polygon.corners[i]);
    clip_to_frustum(&polygon, &region->frustum);
    if (polygon.count == 0 || rp_is_degenerate(triangle))
        return false;
    if (rp_is_rectangle(region->stencil))
        return true;
    rp_point corners[RP_MAX_CORNERS];
    for (int i = 0; i < polygon.count; i++) {
        double xy[2];
        rp_project_to_pixel(screen->camera, rp_apply(&screen->camera->from_world, polygon.corners[i]), xy);
        corners[i] = (rp_point){xy[0], xy[1]};
    }
    return rp_stencil_overlaps(region->stencil, corners, polygon.count);
}

static double bound_box(const rp_screen_search *screen, const rp_screen_box *box) {
    return rp_bound_by_area(screen, box, ((const selection *)screen)->reach);
}

static rp_status visit_rows(rp_screen_search *screen, const uint32_t rows[RP_BVH_WIDTH]) {
    const selection *region = (const selection *)screen;
    const rp_instance *instance = screen->instance;
    const rp_affine map = {instance->transform.linear,
                           rp_sub(instance->transform.translation, screen->camera->eye)};
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        if (rows[slot] == RP_NONE)
            continue;
        const rp_triangle triangle = rp_triangle_at(instance->mesh_ref->snapshot, rows[slot]);
        if (!overlaps_region(region, &map, &triangle))
            continue;
        rp_triangle_id *id = rp_list_append(region->ids, 1, sizeof *id);
        if (!id)
            return RP_ERROR_MEMORY;
        *id = (rp_triangle_id){instance->id, region->objects_only ? -1 : (int32_t)rows[slot]};
        if (region->objects_only) {
            screen->limit = -INFINITY; /* one triangle selects the object */
            break;
        }
    }
    return RP_OK;
}

rp_status rp_select_through(rp_scene *scene, const rp_camera_frame *camera, rp_area area,
                            const rp_stencil *stencil, bool objects_only, rp_list *ids) {
    selection region = {.screen = {.scene = scene,
                                   .camera = camera,
                                   .x = (area.x0 + area.x1) / 2,
                                   .y = (area.y0 + area.y1) / 2,
                                   .bound = bound_box,
                                   .visit = visit_rows,
                                   .limit_by_instance = true},
                        .reach = {area.x0 - 0.5, area.y0 - 0.5, area.x1 + 0.5, area.y1 + 0.5},
                        .frustum = rp_area_frustum(camera, area),
                        .stencil = stencil,
                        .objects_only = objects_only,
                        .ids = ids};
    RP_TRY(rp_scene_update_bvhs(scene));
    return rp_search_triangles(&region.screen);
}
