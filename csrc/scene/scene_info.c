/* Reading scenes back. */
#include "base/memory.h"
#include "scene/scene.h"

rp_status rp_scene_describe(rp_scene *scene, rp_scene_info *info) {
    RP_TRY(rp_scene_enter(scene));
    *info = (rp_scene_info){.object_count = scene->objects.count - scene->removed};
    for (size_t i = 0; i < scene->holdings.count; i++) {
        const rp_holding *holding = ((rp_holding **)scene->holdings.items)[i];
        info->triangle_count += (uint64_t)holding->users * holding->mesh->triangle_count;
    }
    rp_scene_leave(scene);
    return RP_OK;
}

static void describe_object(const rp_object *object, rp_object_info *info) {
    memset(info, 0, sizeof *info);
    info->id = object->id;
    info->visible = object->visible;
    for (size_t row = 0; row < 3; row++) {
        rp_store(info->transform + 4 * row, object->map.linear.row[row]);
        info->transform[4 * row + 3] = rp_axis(object->map.shift, (int)row);
    }
    info->transform[15] = 1;
}

rp_status rp_scene_object(rp_scene *scene, int32_t id, rp_object_info *info) {
    RP_TRY(rp_scene_enter(scene));
    rp_object *object;
    const rp_status status = rp_scene_find(scene, id, &object);
    if (status == RP_OK)
        describe_object(object, info);
    rp_scene_leave(scene);
    return status;
}

rp_status rp_scene_objects(rp_scene *scene, rp_list *infos) {
    RP_TRY(rp_scene_enter(scene));
    rp_object_info *info = rp_list_append(infos, scene->objects.count - scene->removed, sizeof *info);
    for (size_t i = 0; info && i < scene->objects.count; i++)
        if (rp_object_at(scene, i)->holding)
            describe_object(rp_object_at(scene, i), info++);
    rp_scene_leave(scene);
    return info ? RP_OK : RP_ERROR_MEMORY;
}

/* Only the clusters that could push `bounds` further out are opened. */
static rp_box grow_bounds(rp_box bounds, const rp_object *object) {
    const rp_mesh *mesh = object->holding->mesh;
    const rp_shape *shape = object->holding->shape;
    for (size_t cluster = 0; cluster < mesh->cluster_count; cluster++) {
        const rp_box box = shape->boxes[cluster];
        if (rp_box_is_empty(box) || rp_box_holds(bounds, rp_place_box(&object->map, box)))
            continue;
        for (size_t slot = mesh->cluster_offsets[cluster]; slot < mesh->cluster_offsets[cluster + 1];
             slot++) {
            const rp_triangle own = rp_triangle_at(mesh, shape->vertices, rp_row_at(mesh, slot));
            const rp_triangle placed = {rp_place(&object->map, own.a), rp_place(&object->map, own.b),
                                        rp_place(&object->map, own.c)};
            bounds = rp_box_join(bounds, rp_triangle_box(&placed));
        }
    }
    return bounds;
}

rp_status rp_scene_bounds(rp_scene *scene, double box[6]) {
    RP_TRY(rp_scene_enter(scene));
    rp_box bounds = rp_empty_box();
    rp_status status = rp_scene_clusters(scene);
    for (size_t i = 0; status == RP_OK && i < scene->objects.count; i++) {
        const rp_object *object = rp_object_at(scene, i);
        if (rp_is_shown(object) && !rp_box_holds(bounds, object->box)) {
            bounds = grow_bounds(bounds, object);
            status = rp_poll();
        }
    }
    rp_scene_leave(scene);
    rp_box_store(box, bounds);
    return status;
}
