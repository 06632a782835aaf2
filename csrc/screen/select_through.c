/* Finds the triangles that overlap a region by clipping each to the region's frustum (Sutherland and
 * Hodgman), in float64. Nothing is rasterised, so a triangle counts however small or hidden it is. */
#include "screen/select_through.h"

#include "base/memory.h"
#include "scene/scene_bvh.h"
#include "screen/screen_search.h"

/* Clipping by a plane adds at most one corner to a convex polygon. Rounding can make it slightly concave, and
 * then n corners become at most 1.5 n. Six planes take a triangle to 4, 6, 9, 13, 19 and 28 corners. */
enum { MAX_CORNERS = 28 };

typedef struct selection {
    rp_screen_search screen;
    rp_area reach; /* the area, with a margin that is far above the rounding of clipping */
    rp_frustum frustum;
    const rp_lasso *lasso;
    bool objects_only;
    rp_list *ids;
} selection;

static int clip(const rp_vec *from, int count, rp_vec normal, double offset, rp_vec *to) {
    int kept = 0;
    for (int i = 0; i < count; i++) {
        const rp_vec a = from[i], b = from[(i + 1) % count];
        const double here = rp_dot(normal, a) + offset, there = rp_dot(normal, b) + offset;
        if (here >= 0)
            to[kept++] = a;
        if ((here >= 0) != (there >= 0))
            to[kept++] = rp_add(a, rp_scale(rp_sub(b, a), here / (here - there)));
    }
    RP_ASSERT(kept <= MAX_CORNERS);
    return kept;
}

/* `map` takes the triangle from object space to offsets from the eye. */
static bool overlaps_region(const selection *region, const rp_affine *map, const rp_triangle *triangle) {
    rp_vec polygons[2][MAX_CORNERS];
    polygons[0][0] = rp_transform_point(map, triangle->a);
    polygons[0][1] = rp_transform_point(map, triangle->b);
    polygons[0][2] = rp_transform_point(map, triangle->c);
    int count = 3;
    for (int i = 0; count && i < 6; i++)
        count = clip(polygons[i % 2], count, region->frustum.normals[i], region->frustum.offsets[i],
                     polygons[(i + 1) % 2]);
    if (count == 0 || rp_is_degenerate(triangle))
        return false;
    if (!region->lasso)
        return true;
    rp_point corners[MAX_CORNERS];
    for (int i = 0; i < count; i++) {
        double xy[2];
        rp_project_to_pixel(region->screen.camera,
                            rp_apply(&region->screen.camera->from_world, polygons[0][i]), xy);
        corners[i] = (rp_point){xy[0], xy[1]};
    }
    return rp_lasso_overlaps(region->lasso, corners, count);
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
                            const rp_lasso *lasso, bool objects_only, rp_list *ids) {
    selection region = {.screen = {.scene = scene,
                                   .camera = camera,
                                   .x = (area.x0 + area.x1) / 2,
                                   .y = (area.y0 + area.y1) / 2,
                                   .bound = bound_box,
                                   .visit = visit_rows,
                                   .limit_by_instance = true},
                        .reach = {area.x0 - 0.5, area.y0 - 0.5, area.x1 + 0.5, area.y1 + 0.5},
                        .frustum = rp_area_frustum(camera, area),
                        .lasso = lasso,
                        .objects_only = objects_only,
                        .ids = ids};
    RP_TRY(rp_scene_update_bvhs(scene));
    return rp_search_triangles(&region.screen);
}
