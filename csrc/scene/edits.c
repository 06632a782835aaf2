/* Editing scenes. Each edit checks all its input before it changes anything. */
#include "base/float_mode.h"
#include "base/memory.h"
#include "base/system.h"
#include "scene/scene.h"

static rp_status begin_edit(rp_scene *scene) {
    if (rp_is_subset(scene))
        return rp_refuse_subset();
    RP_TRY(rp_scene_lock(scene, true));
    rp_defer_fork();
    return RP_OK;
}

static rp_status end_edit(rp_scene *scene, rp_status status) {
    scene->version += status == RP_OK;
    rp_allow_fork();
    rp_rw_lock_release(&scene->lock, true);
    return status;
}

static rp_status check_ids(const rp_scene *scene, const int32_t *ids, size_t count) {
    const bool no_gaps = scene->removed == 0 && scene->instances.count == (size_t)scene->next_id;
    rp_instance *instance;
    for (size_t i = 0; i < count; i++)
        if (!no_gaps || ids[i] < 0 || ids[i] >= scene->next_id)
            RP_TRY(rp_scene_find(scene, ids[i], &instance));
    return RP_OK;
}

static rp_status check_transforms(const double *transforms, size_t count) {
    for (size_t row = 0; row < count; row++) {
        const char *fault = rp_affine_fault(transforms + 16 * row);
        if (fault)
            return count == 1 ? RP_FAIL(RP_ERROR_VALUE, "transform %s", fault)
                              : RP_FAIL(RP_ERROR_VALUE, "transforms row %zu %s", row, fault);
    }
    return RP_OK;
}

static void set_transform(rp_instance *instance, const double matrix[16]) {
    const rp_affine map = rp_load_affine(matrix);
    instance->transform = map;
    instance->inverse = rp_inverse(&map.linear);
    rp_update_instance_box(instance);
}

static rp_mesh_ref *reference_mesh(rp_scene *scene, rp_mesh *mesh) {
    if (!rp_list_reserve(&scene->mesh_refs, 1, sizeof(rp_mesh_ref *)))
        return NULL;
    const size_t index = rp_mesh_ref_index(scene, mesh);
    rp_mesh_ref **at = (rp_mesh_ref **)scene->mesh_refs.items + index;
    if (index < scene->mesh_refs.count && (*at)->mesh == mesh)
        return *at;
    rp_mesh_ref *mesh_ref = rp_alloc(1, sizeof *mesh_ref);
    if (!mesh_ref)
        return NULL;
    mesh->ref_count++;
    *mesh_ref = (rp_mesh_ref){.mesh = mesh, .snapshot = rp_mesh_acquire_snapshot(mesh)};
    memmove(at + 1, at, (scene->mesh_refs.count - index) * sizeof(rp_mesh_ref *));
    *at = mesh_ref;
    scene->mesh_refs.count++;
    scene->meshes_version++;
    scene->alpha_tested_meshes += mesh->alpha_mask != NULL;
    scene->point_line_meshes += mesh->point_line_count > 0;
    return mesh_ref;
}

static void unreference_mesh(rp_scene *scene, rp_mesh_ref *mesh_ref) {
    if (--mesh_ref->instance_count)
        return;
    const size_t index = rp_mesh_ref_index(scene, mesh_ref->mesh);
    rp_mesh_ref **at = (rp_mesh_ref **)scene->mesh_refs.items + index;
    RP_ASSERT(index < scene->mesh_refs.count && *at == mesh_ref);
    scene->mesh_refs.count--;
    memmove(at, at + 1, (scene->mesh_refs.count - index) * sizeof(rp_mesh_ref *));
    scene->meshes_version++;
    scene->alpha_tested_meshes -= mesh_ref->mesh->alpha_mask != NULL;
    scene->point_line_meshes -= mesh_ref->mesh->point_line_count > 0;
    rp_mesh_ref_free(mesh_ref);
}

/* New objects. With one mesh for all, `mesh_step` is 0, and otherwise 1. A NULL `visible` shows them all. */
typedef struct additions {
    rp_mesh *const *meshes;
    size_t mesh_step;
    const double *transforms;
    const bool *visible;
    size_t count;
} additions;

/* Gives each new instance its reference to its mesh. On failure the scene has none of them. */
static rp_status reference_meshes(rp_scene *scene, const additions *added, rp_instance *instances) {
    rp_mesh_ref *mesh_ref = NULL;
    for (size_t i = 0; i < added->count; i++) {
        rp_mesh *mesh = added->meshes[i * added->mesh_step];
        if (!mesh_ref || mesh_ref->mesh != mesh)
            mesh_ref = reference_mesh(scene, mesh);
        if (!mesh_ref) {
            for (size_t done = 0; done < i; done++)
                unreference_mesh(scene, instances[done].mesh_ref);
            return RP_ERROR_MEMORY;
        }
        mesh_ref->instance_count++;
        instances[i].mesh_ref = mesh_ref;
    }
    return RP_OK;
}

static rp_status add(rp_scene *scene, const additions *added, int32_t *first_id) {
    if (added->count > (size_t)(RP_MAX_OBJECTS - scene->next_id))
        return RP_FAIL(RP_ERROR_VALUE, "a scene can hand out at most %d object ids", RP_MAX_OBJECTS);
    *first_id = (int32_t)scene->next_id;
    if (added->count == 0)
        return RP_OK;
    RP_TRY(check_transforms(added->transforms, added->count));
    rp_instance *instances = rp_list_reserve(&scene->instances, added->count, sizeof *instances);
    if (!instances)
        return RP_ERROR_MEMORY;
    /* The lists may have moved, whether or not this edit succeeds, and subsets share them. */
    scene->version++;
    RP_TRY(reference_meshes(scene, added, instances));
    for (size_t i = 0; i < added->count; i++) {
        instances[i].id = (int32_t)scene->next_id++;
        instances[i].visible = !added->visible || added->visible[i];
        set_transform(&instances[i], added->transforms + 16 * i);
    }
    scene->instances.count += added->count;
    rp_forget_topologies(scene);
    return RP_OK;
}

static rp_status lock_and_add(rp_scene *scene, additions added, int32_t *first_id) {
    RP_IN_DEFAULT_FLOAT_MODE(lock_and_add(scene, added, first_id));
    RP_TRY(begin_edit(scene));
    return end_edit(scene, add(scene, &added, first_id));
}

rp_status rp_scene_add(rp_scene *scene, rp_mesh *mesh, const double *transforms, size_t count,
                       int32_t *first_id) {
    return lock_and_add(scene, (additions){&mesh, 0, transforms, NULL, count}, first_id);
}

rp_status rp_scene_add_objects(rp_scene *scene, rp_mesh *const *meshes, const double *transforms,
                               const bool *visible, size_t count, int32_t *first_id) {
    return lock_and_add(scene, (additions){meshes, 1, transforms, visible, count}, first_id);
}

rp_status rp_scene_next_id(rp_scene *scene, int64_t *next_id) {
    scene = scene->whole;
    RP_TRY(rp_scene_lock(scene, false));
    *next_id = scene->next_id;
    rp_rw_lock_release(&scene->lock, false);
    return RP_OK;
}

rp_status rp_scene_skip_ids(rp_scene *scene, int64_t next_id) {
    RP_TRY(begin_edit(scene));
    if (next_id < scene->next_id || next_id > RP_MAX_OBJECTS)
        return end_edit(scene, RP_FAIL(RP_ERROR_VALUE, "the next id must lie from %lld to %d",
                                       (long long)scene->next_id, RP_MAX_OBJECTS));
    scene->next_id = next_id;
    return end_edit(scene, RP_OK);
}

static rp_status move(rp_scene *scene, const int32_t *ids, size_t count, const double *transforms) {
    RP_TRY(check_ids(scene, ids, count));
    RP_TRY(check_transforms(transforms, count));
    for (size_t i = 0; i < count; i++) {
        rp_instance *instance;
        RP_TRY(rp_scene_find(scene, ids[i], &instance));
        set_transform(instance, transforms + 16 * i);
    }
    return RP_OK;
}

rp_status rp_scene_set_transforms(rp_scene *scene, const int32_t *ids, size_t count,
                                  const double *transforms) {
    RP_IN_DEFAULT_FLOAT_MODE(rp_scene_set_transforms(scene, ids, count, transforms));
    RP_TRY(begin_edit(scene));
    return end_edit(scene, move(scene, ids, count, transforms));
}

rp_status rp_scene_set_visible(rp_scene *scene, const int32_t *ids, size_t count, const bool *visible) {
    RP_TRY(begin_edit(scene));
    const rp_status status = check_ids(scene, ids, count);
    rp_instance *instance;
    for (size_t i = 0; status == RP_OK && i < count; i++)
        if (rp_scene_find(scene, ids[i], &instance) == RP_OK)
            instance->visible = visible[i];
    return end_edit(scene, status);
}

/* Closes the gaps of removed instances. Waiting until they are half of all makes removing n instances one by
 * one take O(n) time, not O(n^2). */
static void compact(rp_scene *scene) {
    rp_instance *instances = scene->instances.items;
    size_t kept = 0;
    for (size_t i = 0; i < scene->instances.count; i++)
        if (instances[i].mesh_ref)
            instances[kept++] = instances[i];
    RP_ASSERT(kept + scene->removed == scene->instances.count);
    scene->instances.count = kept;
    scene->removed = 0;
    rp_forget_topologies(scene);
}

rp_status rp_scene_remove(rp_scene *scene, const int32_t *ids, size_t count) {
    RP_TRY(begin_edit(scene));
    const rp_status status = check_ids(scene, ids, count);
    for (size_t i = 0; status == RP_OK && i < count; i++) {
        rp_instance *instance = rp_look_up(scene, ids[i]);
        if (!instance || !instance->mesh_ref)
            continue; /* the id was given twice */
        unreference_mesh(scene, instance->mesh_ref);
        *instance = (rp_instance){.box = rp_empty_box(), .id = instance->id};
        scene->removed++;
    }
    if (2 * scene->removed > scene->instances.count)
        compact(scene);
    return end_edit(scene, status);
}
