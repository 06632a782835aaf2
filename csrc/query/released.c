/* The functions that are kept for released programs. Each is a newer one with some defaults. */
#include "raypick.h"

rp_status rp_cast(rp_scene *scene, rp_context *context, const rp_rays *rays, const rp_options *options,
                  rp_hit *hits) {
    return rp_cast_ex(scene, context, &(rp_rays_ex){.base = *rays}, options, hits);
}

rp_status rp_occluded(rp_scene *scene, rp_context *context, const rp_rays *rays, const rp_options *options,
                      bool *occluded) {
    return rp_occluded_ex(scene, context, &(rp_rays_ex){.base = *rays}, options, occluded);
}

rp_status rp_cast_all(rp_scene *scene, const rp_rays *rays, rp_faces faces, rp_list *hits) {
    return rp_cast_all_ex(scene, &(rp_rays_ex){.base = *rays}, faces, true, hits);
}

rp_status rp_contains(rp_scene *scene, const rp_rays *points, bool *inside) {
    return rp_contains_ex(scene, &(rp_rays_ex){.base = *points}, inside);
}

rp_status rp_contains_ex(rp_scene *scene, const rp_rays_ex *points, bool *inside) {
    return rp_contains_by(scene, points, RP_RULE_PARITY, inside, NULL);
}

rp_status rp_render(rp_scene *scene, rp_context *context, const rp_camera *camera,
                    const rp_triangle_id *marks, size_t mark_count, uint8_t *rgba) {
    (void)context;
    return rp_render_ex(scene, camera, &(rp_render_options){.marks = marks, .mark_count = mark_count}, rgba);
}

rp_status rp_closest(rp_scene *scene, const rp_rays_ex *points, rp_hit *hits) {
    return rp_closest_with(scene, points, RP_CLOSEST_TO_TRIANGLES, hits, NULL);
}

rp_status rp_closest_fields(rp_scene *scene, const rp_rays_ex *points, const rp_fields *fields) {
    return rp_closest_with(scene, points, RP_CLOSEST_TO_TRIANGLES, NULL, fields);
}

rp_status rp_signed_distance(rp_scene *scene, const rp_rays_ex *points, double *distances) {
    return rp_signed_distance_by(scene, points, RP_RULE_WINDING, distances, NULL);
}

rp_status rp_sees(rp_scene *scene, const rp_camera *camera, const rp_rays_ex *points, bool *seen) {
    return rp_sees_with(scene, camera, points, NULL, seen);
}

rp_status rp_snap(rp_scene *scene, const rp_camera *camera, const double *xy, size_t count, double radius,
                  const rp_snap_options *options, rp_snap_hit *hits) {
    return rp_snap_with(scene, camera, xy, count, radius, options, NULL, hits);
}

rp_status rp_select_vertices(rp_scene *scene, const rp_camera *camera, const rp_region *region,
                             const rp_vertex_options *options, rp_list *ids) {
    return rp_select_vertices_with(scene, camera, region, options, NULL, ids);
}
