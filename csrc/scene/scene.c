/* A scene's lifetime, and finding things in it. */
#include "scene/scene.h"

#include "base/memory.h"
#include "base/system.h"
#include "bvh/refit.h"
#include "bvh/topology.h"

rp_status rp_refuse_subset(void) {
    return RP_FAIL(RP_ERROR_VALUE,
                   "a subset cannot be edited or closed; use the scene that it was made from");
}

rp_status rp_scene_lock(rp_scene *scene, bool write) {
    RP_ASSERT(!rp_is_subset(scene));
    RP_TRY(rp_rw_lock_acquire(&scene->lock, write));
    if (!scene->closed)
        return RP_OK;
    rp_rw_lock_release(&scene->lock, write);
    return RP_FAIL(RP_ERROR_VALUE, "the scene is closed");
}

void rp_forget_topologies(rp_scene *scene) {
    rp_bvh_topology_free(scene->topology);
    rp_bvh_topology_free(scene->point_line_topology);
    scene->topology = NULL;
    scene->point_line_topology = NULL;
}

void rp_mesh_ref_free(rp_mesh_ref *mesh_ref) {
    rp_snapshot_release(mesh_ref->snapshot);
    rp_mesh_release(mesh_ref->mesh);
    rp_free(mesh_ref);
}

rp_status rp_scene_create(rp_scene **scene) {
    rp_weak_ref *weak_ref = rp_weak_ref_create();
    *scene = weak_ref ? rp_alloc(1, sizeof **scene) : NULL;
    if (!*scene) {
        rp_weak_ref_release(weak_ref);
        return RP_ERROR_MEMORY;
    }
    **scene = (rp_scene){.ref_count = 1,
                         .whole = *scene,
                         .owner = *scene,
                         .weak_ref = weak_ref,
                         .serial = rp_next_serial(),
                         .version = 1,
                         .meshes_version = 1};
    return RP_OK;
}

/* Frees what was built from the instances. */
static void free_caches(rp_scene *scene) {
    rp_forget_topologies(scene);
    rp_bvh_free(scene->bvh);
    rp_bvh_free(scene->point_line_bvh);
    rp_list_clear(&scene->open_instances);
    rp_list_clear(&scene->bounded_instances);
    rp_list_clear(&scene->groups);
    rp_list_clear(&scene->terms);
    rp_list_clear(&scene->sheets);
}

static void close_locked(rp_scene *scene) {
    rp_defer_fork();
    if (!scene->closed) {
        scene->closed = true;
        for (size_t i = 0; i < scene->mesh_refs.count; i++)
            rp_mesh_ref_free(rp_mesh_ref_at(scene, i));
        rp_list_clear(&scene->mesh_refs);
        rp_list_clear(&scene->instances);
        free_caches(scene);
        rp_weak_ref_expire(scene->weak_ref);
    }
    rp_allow_fork();
    rp_rw_lock_release(&scene->lock, true);
}

rp_status rp_scene_close(rp_scene *scene) {
    if (rp_is_subset(scene))
        return rp_refuse_subset();
    RP_TRY(rp_rw_lock_acquire(&scene->lock, true));
    close_locked(scene);
    return RP_OK;
}

static void free_subset(rp_scene *subset) {
    free_caches(subset);
    if (subset->owner == subset) {
        rp_list_clear(&subset->instances);
        rp_list_clear(&subset->mesh_refs);
    }
    rp_free(subset->filter.ids);
    rp_scene_destroy(subset->whole);
}

void rp_scene_destroy(rp_scene *scene) {
    if (!scene || --scene->ref_count)
        return;
    if (rp_is_subset(scene))
        free_subset(scene);
    else
        close_locked(scene); /* no other thread may use the scene now, so the lock is not taken */
    rp_free(scene);
}

bool rp_filter_names(const rp_filter *filter, int32_t id) {
    size_t low = 0;
    for (size_t high = filter->count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (filter->ids[middle] < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low < filter->count && filter->ids[low] == id;
}

rp_status rp_scene_update_clusters(rp_scene *scene) {
    scene = scene->owner;
    if (scene->clustered_version == scene->meshes_version)
        return RP_OK;
    for (size_t i = 0; i < scene->mesh_refs.count; i++) {
        RP_TRY(rp_update_clusters(rp_mesh_ref_at(scene, i)->snapshot));
        RP_TRY(rp_poll());
    }
    scene->clustered_version = scene->meshes_version;
    return RP_OK;
}

/* Until the first compaction, an id is its own index. */
rp_instance *rp_look_up(const rp_scene *scene, int32_t id) {
    rp_instance *instances = scene->instances.items;
    size_t low = 0, high = scene->instances.count;
    if (id >= 0 && (size_t)id < high && instances[id].id == id)
        return &instances[id];
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (instances[middle].id == id)
            return &instances[middle];
        if (instances[middle].id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return NULL;
}

rp_status rp_scene_find(const rp_scene *scene, int32_t id, rp_instance **instance) {
    *instance = rp_look_up(scene, id);
    if (*instance && rp_is_member(scene, *instance))
        return RP_OK;
    return RP_FAIL(RP_ERROR_KEY, "the %s has no object %d", rp_is_subset(scene) ? "subset" : "scene", id);
}

int rp_compare_triangle_ids(const void *left, const void *right) {
    const rp_triangle_id *a = left, *b = right;
    return a->object != b->object ? RP_COMPARE(a->object, b->object) : RP_COMPARE(a->triangle, b->triangle);
}

size_t rp_mesh_ref_index(const rp_scene *scene, const rp_mesh *mesh) {
    rp_mesh_ref **mesh_refs = scene->mesh_refs.items;
    size_t low = 0, high = scene->mesh_refs.count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (mesh_refs[middle]->mesh->serial < mesh->serial)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
