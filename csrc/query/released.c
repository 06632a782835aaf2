/* The functions that are kept for released programs. Each is a newer one with some defaults. */
#include "raypick.h"

#define PINHOLE(camera) (&(rp_camera_ex){.base = *(camera)})

rp_status rp_camera_describe(const rp_camera *camera, rp_camera_info *info) {
    return rp_camera_describe_ex(PINHOLE(camera), info);
}

rp_status rp_camera_rays(const rp_camera *camera, const double *xy, size_t count, double *origins,
                         double *directions) {
    return rp_camera_rays_ex(PINHOLE(camera), xy, count, origins, directions);
}

rp_status rp_camera_project(const rp_camera *camera, const double *points, size_t count, double *xy,
                            double *depths) {
    return rp_camera_project_ex(PINHOLE(camera), points, count, xy, depths);
}

rp_status rp_camera_unproject(const rp_camera *camera, const double *xy, const double *depths, size_t count,
                              double *points) {
    return rp_camera_unproject_ex(PINHOLE(camera), xy, depths, count, points);
}

rp_status rp_camera_z(const rp_camera *camera, const double *points, size_t count, double *z) {
    return rp_camera_z_ex(PINHOLE(camera), points, count, z);
}

rp_status rp_camera_unproject_z(const rp_camera *camera, const double *xy, const double *z, size_t count,
                                double *points) {
    return rp_camera_unproject_z_ex(PINHOLE(camera), xy, z, count, points);
}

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

rp_status rp_render_ex(rp_scene *scene, const rp_camera *camera, const rp_render_options *options,
                       uint8_t *rgba) {
    return rp_render_with(scene, PINHOLE(camera), options ? &(rp_render_options_ex){.base = *options} : NULL,
                          rgba);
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
    return rp_sees_with(scene, PINHOLE(camera), points, NULL, seen);
}

rp_status rp_snap(rp_scene *scene, const rp_camera *camera, const double *xy, size_t count, double radius,
                  const rp_snap_options *options, rp_snap_hit *hits) {
    return rp_snap_with(scene, PINHOLE(camera), xy, count, radius, options, NULL, hits);
}

rp_status rp_select(rp_scene *scene, const rp_camera *camera, const rp_region *region, rp_list *ids) {
    return rp_select_with(scene, PINHOLE(camera), &(rp_region_ex){.base = *region}, false, ids);
}

rp_status rp_select_subpixel(rp_scene *scene, const rp_camera *camera, const rp_region *region,
                             rp_list *ids) {
    return rp_select_with(scene, PINHOLE(camera), &(rp_region_ex){.base = *region}, true, ids);
}

rp_status rp_select_vertices(rp_scene *scene, const rp_camera *camera, const rp_region *region,
                             const rp_vertex_options *options, rp_list *ids) {
    return rp_select_vertices_with(scene, PINHOLE(camera), &(rp_region_ex){.base = *region}, options, NULL,
                                   ids);
}
