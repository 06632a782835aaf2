#include "scene/scene_bvh.h"

#include "base/memory.h"
#include "base/system.h"
#include "bvh/refit.h"

enum { LARGE_MESH = 1 << 14 }; /* triangles */

static rp_status update_bottom_level(void *mesh_refs, size_t index) {
    return rp_update_bvh(((rp_mesh_ref **)mesh_refs)[index]->snapshot);
}

/* Large meshes are done one after another, each on all threads. Small ones get a thread each. */
static rp_status update_bottom_levels(const rp_scene *scene) {
    rp_mesh_ref **all = scene->mesh_refs.items;
    rp_list small = {0};
    rp_status status = RP_OK;
    for (size_t i = 0; status == RP_OK && i < scene->mesh_refs.count; i++) {
        if (all[i]->snapshot->has_bvh)
            continue;
        if (all[i]->mesh->triangle_count > LARGE_MESH)
            status = update_bottom_level(all, i);
        else
            status = rp_list_push(&small, &all[i], sizeof(rp_mesh_ref *));
    }
    if (status == RP_OK && small.count)
        status = rp_parallel(small.count, 2, update_bottom_level, small.items);
    rp_list_clear(&small);
    return status;
}

/* A hidden instance has an empty box but keeps its leaf, so the topology stays valid when it is shown again.
 */
static rp_box box_of_instance(const void *scene, size_t index) {
    const rp_instance *instance = rp_instance_at(scene, index);
    return rp_is_shown(scene, instance) ? instance->box : rp_empty_box();
}

/* No other query uses the old BVH, since each has to come through here first. */
rp_status rp_replace_top_level(rp_scene *scene, rp_box box, rp_box (*box_of)(const void *scene, size_t index),
                               rp_bvh_topology **topology, rp_bvh **bvh) {
    const size_t count = scene->instances.count;
    const rp_bvh_source source = {.data = scene,
                                  .count = count,
                                  .box_of = box_of,
                                  .frame = rp_local_frame_around(box, box_of, scene, count)};
    rp_bvh *made;
    RP_TRY(rp_bvh_create(&source, topology, &made));
    rp_defer_fork();
    rp_bvh_free(*bvh);
    *bvh = made;
    rp_allow_fork();
    return RP_OK;
}

static rp_status build_bvhs(void *data) {
    rp_scene *scene = data;
    RP_TRY(update_bottom_levels(scene));
    if (rp_lacks_top_level(scene))
        return RP_OK;
    return rp_replace_top_level(scene, scene->box, box_of_instance, &scene->topology, &scene->bvh);
}

rp_status rp_scene_update_bvhs(rp_scene *scene) {
    scene = scene->owner;
    return rp_build_once(&scene->build_lock, &scene->bvh_version, scene->version, build_bvhs, scene);
}
