#include "scene/points_and_lines.h"

#include "bvh/refit.h"
#include "scene/scene_bvh.h"

static rp_box box_of_row(const void *data, size_t row) {
    const rp_snapshot *snapshot = data;
    return rp_point_line_box(snapshot->mesh, snapshot, row);
}

static rp_box fill_leaf(const void *snapshot, const rp_bvh_slots *rows, void *storage) {
    rp_bvh_slots *leaf = storage;
    rp_box box = rp_empty_box();
    for (int slot = 0; slot < RP_BVH_WIDTH; slot++) {
        const uint32_t row = rows->members[slot];
        const rp_box own = row == RP_NONE ? rp_empty_box() : box_of_row(snapshot, row);
        leaf->members[slot] = rp_box_is_empty(own) ? RP_NONE : row;
        box = rp_box_join(box, own);
    }
    return box;
}

static rp_status build_bottom_level(void *data) {
    rp_snapshot *snapshot = data;
    const size_t count = snapshot->mesh->point_line_count;
    const rp_bvh_source source = {
        .data = snapshot,
        .count = count,
        .box_of = box_of_row,
        .frame = rp_local_frame_around(snapshot->point_line_box, box_of_row, snapshot, count),
        .leaf_bytes = sizeof(rp_bvh_slots),
        .fill_leaf = fill_leaf};
    return rp_bvh_create(&source, &snapshot->mesh->point_line_topology, &snapshot->point_line_bvh);
}

static rp_box box_of_instance(const void *scene, size_t index) {
    return rp_shown_point_line_box(scene, rp_instance_at(scene, index));
}

static rp_status build_bvhs(void *data) {
    rp_scene *scene = data;
    for (size_t i = 0; i < scene->mesh_refs.count; i++) {
        rp_snapshot *snapshot = rp_mesh_ref_at(scene, i)->snapshot;
        if (snapshot->mesh->point_line_count)
            RP_TRY(rp_build_for(snapshot, &snapshot->has_point_line_bvh, build_bottom_level));
        RP_TRY(rp_poll());
    }
    rp_box box = rp_empty_box();
    for (size_t i = 0; i < scene->instances.count; i++)
        box = rp_box_join(box, box_of_instance(scene, i));
    return rp_replace_top_level(scene, box, box_of_instance, &scene->point_line_topology,
                                &scene->point_line_bvh);
}

rp_status rp_scene_update_points_and_lines(rp_scene *scene) {
    scene = scene->owner;
    if (!scene->point_line_meshes)
        return RP_OK;
    return rp_build_once(&scene->build_lock, &scene->point_line_version, scene->version, build_bvhs, scene);
}
