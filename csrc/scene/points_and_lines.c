#include "scene/points_and_lines.h"

#include "bvh/refit.h"
#include "scene/scene_bvh.h"

static rp_box box_of_row(const void *data, size_t row) {
    const rp_mesh_ref *mesh_ref = data;
    return rp_point_line_box(mesh_ref->mesh, mesh_ref->snapshot, row);
}

static rp_box fill_leaf(const void *mesh_ref, const rp_bvh_slots *rows, void *storage) {
    rp_bvh_slots *leaf = storage;
    rp_box box = rp_empty_box();
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        const uint32_t row = rows->members[slot];
        const rp_box own = row == RP_NONE ? rp_empty_box() : box_of_row(mesh_ref, row);
        leaf->members[slot] = rp_box_is_empty(own) ? RP_NONE : row;
        box = rp_box_join(box, own);
    }
    return box;
}

static rp_status update_mesh_locked(const rp_mesh_ref *mesh_ref) {
    const size_t count = mesh_ref->mesh->point_line_count;
    const rp_bvh_source source = {
        .data = mesh_ref,
        .count = count,
        .box_of = box_of_row,
        .frame = rp_local_frame_around(mesh_ref->snapshot->point_line_box, box_of_row, mesh_ref, count),
        .leaf_bytes = sizeof(rp_bvh_slots),
        .fill_leaf = fill_leaf};
    rp_bvh *bvh;
    RP_TRY(rp_bvh_create(&source, &mesh_ref->mesh->point_line_topology, &bvh));
    mesh_ref->snapshot->point_line_bvh = bvh;
    return RP_OK;
}

static rp_status update_mesh(const rp_mesh_ref *mesh_ref) {
    if (!mesh_ref->mesh->point_line_count || mesh_ref->snapshot->point_line_bvh)
        return RP_OK;
    RP_TRY(rp_lock_acquire(&mesh_ref->mesh->build_lock));
    const rp_status status = mesh_ref->snapshot->point_line_bvh ? RP_OK : update_mesh_locked(mesh_ref);
    rp_lock_release(&mesh_ref->mesh->build_lock);
    return status;
}

static rp_box box_of_instance(const void *scene, size_t index) {
    return rp_shown_point_line_box(rp_instance_at(scene, index));
}

static rp_status update_locked(rp_scene *scene) {
    for (size_t i = 0; i < scene->mesh_refs.count; i++) {
        RP_TRY(update_mesh(((rp_mesh_ref **)scene->mesh_refs.items)[i]));
        RP_TRY(rp_poll());
    }
    rp_box box = rp_empty_box();
    for (size_t i = 0; i < scene->instances.count; i++)
        box = rp_box_join(box, box_of_instance(scene, i));
    return rp_replace_top_level(scene, box, box_of_instance, &scene->point_line_topology,
                                &scene->point_line_bvh, &scene->point_line_version);
}

rp_status rp_scene_update_points_and_lines(rp_scene *scene) {
    if (!scene->point_line_meshes || scene->point_line_version == scene->version)
        return RP_OK;
    RP_TRY(rp_lock_acquire(&scene->build_lock));
    const rp_status status = scene->point_line_version == scene->version ? RP_OK : update_locked(scene);
    rp_lock_release(&scene->build_lock);
    return status;
}
