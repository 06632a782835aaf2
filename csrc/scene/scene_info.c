/* Reading scenes back. */
#include "base/float_mode.h"
#include "base/memory.h"
#include "scene/scene.h"

rp_status rp_scene_describe(rp_scene *scene, rp_scene_info *info) {
    RP_TRY(rp_scene_enter(scene));
    *info = (rp_scene_info){.object_count = scene->instances.count - scene->removed};
    for (size_t i = 0; i < scene->mesh_refs.count; i++) {
        const rp_mesh_ref *mesh_ref = ((rp_mesh_ref **)scene->mesh_refs.items)[i];
        info->triangle_count += (uint64_t)mesh_ref->instance_count * mesh_ref->mesh->triangle_count;
    }
    rp_scene_leave(scene);
    return RP_OK;
}

static void describe_instance(const rp_instance *instance, rp_object_info *info) {
    memset(info, 0, sizeof *info);
    info->id = instance->id;
    info->visible = instance->visible;
    for (size_t row = 0; row < 3; row++) {
        rp_store(info->transform + 4 * row, instance->transform.linear.row[row]);
        info->transform[4 * row + 3] = rp_axis(instance->transform.translation, (int)row);
    }
    info->transform[15] = 1;
}

rp_status rp_scene_object(rp_scene *scene, int32_t id, rp_object_info *info) {
    RP_TRY(rp_scene_enter(scene));
    rp_instance *instance;
    const rp_status status = rp_scene_find(scene, id, &instance);
    if (status == RP_OK)
        describe_instance(instance, info);
    rp_scene_leave(scene);
    return status;
}

rp_status rp_scene_objects(rp_scene *scene, rp_list *infos) {
    RP_TRY(rp_scene_enter(scene));
    rp_object_info *info = rp_list_append(infos, scene->instances.count - scene->removed, sizeof *info);
    for (size_t i = 0; info && i < scene->instances.count; i++)
        if (rp_instance_at(scene, i)->mesh_ref)
            describe_instance(rp_instance_at(scene, i), info++);
    rp_scene_leave(scene);
    return info ? RP_OK : RP_ERROR_MEMORY;
}

/* Grows `bounds` to an instance's triangles, skipping the clusters that lie inside it already. */
static rp_box grow_bounds(rp_box bounds, const rp_instance *instance) {
    const rp_clusters *clusters = instance->mesh_ref->snapshot->clusters;
    const rp_snapshot *snapshot = instance->mesh_ref->snapshot;
    for (size_t cluster = 0; cluster < clusters->count; cluster++) {
        const rp_box box = snapshot->cluster_boxes[cluster];
        if (rp_box_is_empty(box) || rp_box_contains(bounds, rp_transform_box(&instance->transform, box)))
            continue;
        for (size_t sorted = clusters->offsets[cluster]; sorted < clusters->offsets[cluster + 1]; sorted++) {
            const size_t row = rp_sorted_row(clusters, sorted);
            if (rp_is_skipped(snapshot, row))
                continue;
            const rp_triangle own = rp_triangle_at(snapshot, row);
            const rp_triangle transformed = {rp_transform_point(&instance->transform, own.a),
                                             rp_transform_point(&instance->transform, own.b),
                                             rp_transform_point(&instance->transform, own.c)};
            bounds = rp_box_join(bounds, rp_triangle_box(&transformed));
        }
    }
    return bounds;
}

/* The same for points or segments. A transform that keeps the axes apart takes their box to a tight one. */
static rp_box grow_to_points_and_lines(rp_box bounds, const rp_instance *instance) {
    const rp_mesh_ref *mesh_ref = instance->mesh_ref;
    const rp_affine *map = &instance->transform;
    const rp_box own = mesh_ref->snapshot->point_line_box;
    bool keeps_axes = true;
    for (const rp_vec *row = map->linear.row; row < map->linear.row + 3; row++)
        keeps_axes &= (row->x != 0) + (row->y != 0) + (row->z != 0) == 1;
    if (keeps_axes)
        return rp_box_grow(rp_box_grow(bounds, rp_transform_point(map, own.lo)),
                           rp_transform_point(map, own.hi));
    for (size_t row = 0; row < mesh_ref->mesh->point_line_count; row++) {
        uint32_t ends[2];
        rp_point_line_ends(mesh_ref->mesh, row, ends);
        for (int i = 0; i < 2 && !rp_box_is_empty(rp_point_line_box(mesh_ref->mesh, mesh_ref->snapshot, row));
             i++)
            bounds = rp_box_grow(bounds, rp_transform_point(map, rp_vertex_at(mesh_ref->snapshot, ends[i])));
    }
    return bounds;
}

rp_status rp_scene_bounds(rp_scene *scene, double box[6]) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_scene_bounds(scene, box));
    RP_TRY(rp_scene_enter(scene));
    rp_box bounds = rp_empty_box();
    rp_status status = rp_scene_update_clusters(scene);
    for (size_t i = 0; status == RP_OK && i < scene->instances.count; i++) {
        const rp_instance *instance = rp_instance_at(scene, i);
        if (rp_is_shown(instance) && !rp_box_contains(bounds, instance->box)) {
            bounds = grow_bounds(bounds, instance);
            status = rp_poll();
        } else if (scene->point_line_meshes && !rp_box_contains(bounds, rp_shown_point_line_box(instance))) {
            bounds = grow_to_points_and_lines(bounds, instance);
            status = rp_poll();
        }
    }
    rp_scene_leave(scene);
    rp_box_store(box, bounds);
    return status;
}
