#include "distance/solids.h"

#include "base/memory.h"
#include "mesh/solid.h"

static rp_status build_solids(void *data) {
    rp_scene *scene = data;
    scene->closed_count = 0;
    scene->open_instances.count = 0;
    scene->bounded_instances.count = 0;
    for (uint32_t i = 0; i < scene->instances.count; i++) {
        const rp_instance *instance = rp_instance_at(scene, i);
        if (!rp_is_shown(scene, instance))
            continue;
        rp_snapshot *snapshot = instance->mesh_ref->snapshot;
        RP_TRY(rp_update_solid(snapshot));
        const rp_solid *solid = snapshot->solid;
        if (solid->parity->closed)
            scene->closed_count++;
        else
            RP_TRY(rp_list_push(&scene->open_instances, &i, sizeof i));
        if (solid->as_stored.boundary_count || solid->winding->boundary_count)
            RP_TRY(rp_list_push(&scene->bounded_instances, &i, sizeof i));
    }
    return RP_OK;
}

rp_status rp_scene_update_solids(rp_scene *scene) {
    scene = scene->owner;
    return rp_build_once(&scene->build_lock, &scene->solids_version, scene->version, build_solids, scene);
}

bool rp_has_closed_instance(const rp_scene *scene) {
    const rp_scene *owner = scene->owner;
    if (owner == scene)
        return scene->closed_count > 0;
    size_t left_out = 0;
    for (size_t i = 0; i < scene->filter.count; i++) {
        const rp_instance *instance = rp_look_up(owner, scene->filter.ids[i]);
        left_out += instance && rp_is_shown(owner, instance) && rp_solid_of(instance)->parity->closed;
    }
    return owner->closed_count > left_out;
}

int32_t rp_first_open_object(const rp_scene *scene) {
    const rp_list *open = &scene->owner->open_instances;
    for (size_t i = 0; i < open->count; i++) {
        const rp_instance *instance = rp_instance_at(scene, ((const uint32_t *)open->items)[i]);
        if (rp_is_shown(scene, instance))
            return instance->id;
    }
    return -1;
}
