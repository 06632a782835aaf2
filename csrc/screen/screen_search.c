#include "screen/screen_search.h"

#include "bvh/nearest_first.h"
#include "camera/lens_bounds.h"
#include "mesh/mesh_bvh.h"

/* Shearing a pinhole's view so that the search's pixel is on its axis keeps the boxes near that pixel tight.
 */
static rp_affine shear_of(const rp_screen_search *search) {
    const rp_camera_frame *camera = search->camera;
    const double half_width = camera->width / 2.0, half_height = camera->height / 2.0;
    const double x = -half_width * rp_ndc_x(camera, search->x), y = half_height * rp_ndc_y(camera, search->y);
    const double spread = camera->perspective;
    return (rp_affine){{{{half_width, 0, spread * x}, {0, -half_height, spread * y}, {0, 0, 1}}},
                       {(1 - spread) * x, (1 - spread) * y, 0}};
}

/* A vertex's pixel and a box's each take under 20 roundings of 2^-53, relative to the magnitudes of all the
 * terms. The error allows for 128. */
static rp_screen_map map_of(const rp_screen_search *search, const rp_affine *transform,
                            const rp_local_frame *frame) {
    const rp_camera_frame *camera = search->camera;
    const double half_width = camera->width / 2.0, half_height = camera->height / 2.0;
    const rp_affine shear = rp_has_lens(camera) ? RP_IDENTITY : shear_of(search);
    const rp_affine to_camera = rp_centred_to_camera(camera, transform, frame->centre);
    const rp_linear linear = rp_compose(&shear.linear, &to_camera.linear);

    const rp_vec in_object = rp_frame_magnitude(frame);
    const rp_vec in_world = rp_add(rp_apply_abs(&transform->linear, in_object),
                                   rp_add(rp_abs(transform->translation), rp_abs(camera->eye)));
    const rp_vec in_camera = rp_apply_abs(&camera->from_world, in_world);
    const double w = camera->perspective ? in_camera.z : 1;
    const rp_vec magnitude = {half_width * (in_camera.x + 2 * w), half_height * (in_camera.y + 2 * w),
                              in_camera.z};
    return (rp_screen_map){
        {rp_scale_linear(&linear, 1 / frame->scale), rp_transform_point(&shear, to_camera.translation)},
        rp_scale(rp_has_lens(camera) ? rp_splat(rp_sum_abs(in_camera)) : magnitude, 0x1p-46)};
}

/* Dividing by z takes a coordinate nearest to zero at the far end of the box, and furthest at the near end.
 */
RP_INLINE double bound_for_pinhole(const rp_screen_search *search, rp_vec lo, rp_vec hi) {
    const rp_camera_frame *camera = search->camera;
    const double nearest = rp_max(lo.z, camera->padded_near), furthest = rp_min(hi.z, camera->padded_far);
    if (nearest > furthest)
        return NAN;
    const double most = camera->perspective ? 1 / nearest : 1, least = camera->perspective ? 1 / furthest : 1;
    const rp_area area = {rp_min(lo.x * least, lo.x * most), rp_min(lo.y * least, lo.y * most),
                          rp_max(hi.x * least, hi.x * most), rp_max(hi.y * least, hi.y * most)};
    return search->bound(search, &(rp_screen_box){area, nearest});
}

static double bound_for_lens(const rp_screen_search *search, rp_box box) {
    rp_area area;
    double nearest;
    if (!rp_bound_through_lens(search->camera, box, &area, &nearest))
        return NAN;
    area = (rp_area){area.x0 - search->x, area.y0 - search->y, area.x1 - search->x, area.y1 - search->y};
    return search->bound(search, &(rp_screen_box){area, nearest});
}

static void bound_children(const rp_screen_search *search, const rp_screen_map *screen,
                           const rp_bvh_node *node, double bounds[RP_BVH_WIDTH]) {
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        const rp_box box = rp_child_box(node, slot);
        bounds[slot] = NAN;
        if (rp_box_is_empty(box))
            continue;
        const rp_vec centre = rp_transform_point(&screen->map, rp_box_centre(box));
        const rp_vec half = rp_add(rp_apply_abs(&screen->map.linear, rp_box_half(box)), screen->error);
        const rp_vec lo = rp_sub(centre, half), hi = rp_add(centre, half);
        bounds[slot] = rp_has_lens(search->camera) ? bound_for_lens(search, (rp_box){lo, hi})
                                                   : bound_for_pinhole(search, lo, hi);
    }
}

static void bound_top(void *search, const rp_bvh_node *node, double bounds[RP_BVH_WIDTH]) {
    bound_children(search, &((rp_screen_search *)search)->top, node, bounds);
}

static void bound_bottom(void *search, const rp_bvh_node *node, double bounds[RP_BVH_WIDTH]) {
    bound_children(search, &((rp_screen_search *)search)->bottom, node, bounds);
}

static rp_status visit_leaf(void *data, uint32_t leaf) {
    rp_screen_search *search = data;
    const rp_mesh_ref *mesh_ref = search->instance->mesh_ref;
    return search->visit(
        search, mesh_ref->mesh->point_line_count
                    ? ((const rp_bvh_slots *)mesh_ref->snapshot->point_line_bvh->leaves)[leaf].members
                    : rp_leaf_at(mesh_ref->snapshot->bvh, leaf)->rows);
}

rp_status rp_search_instance(rp_screen_search *search, const rp_instance *instance) {
    const rp_mesh_ref *mesh_ref = instance->mesh_ref;
    const rp_bvh *bvh =
        mesh_ref->mesh->point_line_count ? mesh_ref->snapshot->point_line_bvh : mesh_ref->snapshot->bvh;
    search->instance = instance;
    search->bottom = map_of(search, &instance->transform, &bvh->frame);
    const double limit = search->limit;
    RP_TRY(rp_bvh_nearest_first(bvh, search, &search->limit, bound_bottom, visit_leaf));
    if (search->limit_by_instance)
        search->limit = limit;
    return RP_OK;
}

static rp_status visit_instance(void *search, uint32_t index) {
    const rp_scene *scene = ((rp_screen_search *)search)->scene;
    const rp_instance *instance = rp_instance_at(scene, index);
    const bool shown =
        rp_is_shown(scene, instance) || !rp_box_is_empty(rp_shown_point_line_box(scene, instance));
    return shown ? rp_search_instance(search, instance) : RP_OK;
}

static rp_status search_top_level(rp_screen_search *search, const rp_bvh *bvh) {
    search->top = map_of(search, &RP_IDENTITY, &bvh->frame);
    return rp_bvh_nearest_first(bvh, search, &search->limit, bound_top, visit_instance);
}

rp_status rp_search_triangles(rp_screen_search *search) {
    RP_ASSERT(search->scene->owner->bvh_version == search->scene->version);
    if (!rp_lacks_top_level(search->scene))
        return search_top_level(search, search->scene->owner->bvh);
    for (size_t i = 0; i < search->scene->instances.count; i++)
        if (rp_is_shown(search->scene, rp_instance_at(search->scene, i)))
            RP_TRY(rp_search_instance(search, rp_instance_at(search->scene, i)));
    return RP_OK;
}

rp_status rp_search_points_and_lines(rp_screen_search *search) {
    RP_ASSERT(!search->scene->point_line_meshes ||
              search->scene->owner->point_line_version == search->scene->version);
    return search->scene->point_line_meshes ? search_top_level(search, search->scene->owner->point_line_bvh)
                                            : RP_OK;
}
