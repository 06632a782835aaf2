/* Reading scenes back. */
#include "base/memory.h"
#include "scene/entry.h"

static rp_scene_info count_members(const rp_scene *subset) {
    rp_scene_info info = {0};
    for (size_t i = 0; i < subset->instances.count; i++) {
        const rp_instance *instance = rp_instance_at(subset, i);
        if (rp_is_member(subset, instance)) {
            info.object_count++;
            info.triangle_count += instance->mesh_ref->mesh->triangle_count;
        }
    }
    return info;
}

static rp_status describe_scene(rp_scene *scene, void *data) {
    rp_scene_info *info = data;
    if (rp_is_subset(scene)) {
        *info = count_members(scene);
        return RP_OK;
    }
    *info = (rp_scene_info){.object_count = scene->instances.count - scene->removed};
    for (size_t i = 0; i < scene->mesh_refs.count; i++) {
        const rp_mesh_ref *mesh_ref = rp_mesh_ref_at(scene, i);
        info->triangle_count += (uint64_t)mesh_ref->instance_count * mesh_ref->mesh->triangle_count;
    }
    return RP_OK;
}

rp_status rp_scene_describe(rp_scene *scene, rp_scene_info *info) {
    return rp_with_scene(scene, describe_scene, info);
}

static void describe_instance(const rp_instance *instance, rp_object_info *info) {
    memset(info, 0, sizeof *info);
    info->id = instance->id;
    info->visible = instance->visible;
    rp_store_affine(info->transform, &instance->transform);
}

/* The info comes with its id set. */
static rp_status describe_object(rp_scene *scene, void *data) {
    rp_object_info *info = data;
    rp_instance *instance;
    RP_TRY(rp_scene_find(scene, info->id, &instance));
    describe_instance(instance, info);
    return RP_OK;
}

rp_status rp_scene_object(rp_scene *scene, int32_t id, rp_object_info *info) {
    info->id = id;
    return rp_with_scene(scene, describe_object, info);
}

static rp_status describe_objects(rp_scene *scene, void *data) {
    rp_list *infos = data;
    if (!rp_list_reserve(infos, scene->instances.count, sizeof(rp_object_info)))
        return RP_ERROR_MEMORY;
    for (size_t i = 0; i < scene->instances.count; i++)
        if (rp_is_member(scene, rp_instance_at(scene, i)))
            describe_instance(rp_instance_at(scene, i), (rp_object_info *)infos->items + infos->count++);
    return RP_OK;
}

rp_status rp_scene_objects(rp_scene *scene, rp_list *infos) {
    return rp_with_scene(scene, describe_objects, infos);
}
