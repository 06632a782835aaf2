#include "scene/scene_bvh.h"

#include "base/system.h"
#include "bvh/refit.h"

enum {
    LARGE_MESH = 1 << 14, /* triangles */
    SMALL_MESHES_AT_ONCE = 1024
};

static rp_status update_bottom_level(void *mesh_refs, size_t index) {
    return rp_update_bvh(((rp_mesh_ref **)mesh_refs)[index]->snapshot);
}

/* Large meshes are done one after another, each on all threads. Small ones get a thread each. */
static rp_status build_bottom_levels(void *data) {
    const rp_scene *scene = data;
    rp_mesh_ref **all = scene->mesh_refs.items;
    rp_mesh_ref *small[SMALL_MESHES_AT_ONCE];
    size_t count = 0;
    for (size_t i = 0; i < scene->mesh_refs.count; i++) {
        if (all[i]->snapshot->has_bvh)
            continue;
        if (all[i]->mesh->triangle_count > LARGE_MESH)
            RP_TRY(update_bottom_level(all, i));
        else
            small[count++] = all[i];
        if (count == SMALL_MESHES_AT_ONCE) {
            RP_TRY(rp_parallel(count, 2, update_bottom_level, small));
            count = 0;
        }
    }
    return count ? rp_parallel(count, 2, update_bottom_level, small) : RP_OK;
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

static rp_status build_top_level(void *data) {
    rp_scene *scene = data;
    if (rp_lacks_top_level(scene))
        return RP_OK;
    return rp_replace_top_level(scene, scene->box, box_of_instance, &scene->topology, &scene->bvh);
}

rp_status rp_scene_update_bottom_levels(rp_scene *scene) {
    scene = scene->owner;
    return rp_build_once(&scene->build_lock, &scene->bottom_levels_version, scene->meshes_version,
                         build_bottom_levels, scene);
}

rp_status rp_scene_update_bvhs(rp_scene *scene) {
    scene = scene->owner;
    RP_TRY(rp_scene_update_bottom_levels(scene));
    return rp_build_once(&scene->build_lock, &scene->bvh_version, scene->version, build_top_level, scene);
}
